//! The transport of a species on cells:
//!
//! ⟨φ (u + u_s g) − κ∇φ, ∇ζ⟩.
//!
//! This takes the derivatives in the plane, and leaves ⟨φ w, ζ⟩ for the one along z.

use super::site::Site;
use super::spaces::Spaces;
use super::tables::{Tables, Vector};
use crate::physics::Species;
use crate::simd::{self, Pack, Real};

pub(super) struct Transport<R: Real> {
    /// The modes of curl φ.
    pub slope: Vector<R>,
    /// What the subgrid model adds to the load, if it says so. Capturing puts the two linear modes
    /// of its push behind that.
    pub extra_load: Vec<Pack<R>>,
    /// φ at the points.
    pub values: Vec<Pack<R>>,
    /// The flux turned by a right angle, so that curl ζ tests it.
    flux: Vector<R>,
}

/// What the subgrid model adds on a slab.
#[derive(Clone, Copy, Default)]
pub(super) struct Extra<R: Real> {
    pub diffusivity: Pack<R>,
    pub has_load: bool,
}

impl<R: Real> Transport<R> {
    pub fn new(spaces: &Spaces, tables: &Tables<R>) -> Self {
        Self {
            slope: Vector::new(tables, tables.low_modes),
            extra_load: Pack::zeros(spaces.domain.functions() + 2),
            values: Pack::zeros(tables.points),
            flux: Vector::new(tables, tables.low_modes),
        }
    }

    /// Takes up a species, and returns ⟨∇φ, ∇φ⟩.
    pub fn read(&mut self, site: Site<R>, index: usize) -> Pack<R> {
        let coefficients = site.tile.species(site.slab, index);
        site.tables.scalar_points.forth.apply(coefficients, &mut self.values);
        site.tables.curl.forth.apply(coefficients, &mut self.slope.modes);
        site.shape.lower_modes(&self.slope.modes, &mut self.slope.lowered)
    }

    /// Adds the transport of the concentration that was read to its `load` and to what is `carried`
    /// along z. `hindered` has the factor on u_s at each point.
    pub fn add(
        &mut self,
        site: Site<R>,
        (species, hindered): (&Species, Option<&[Pack<R>]>),
        extra: Option<Extra<R>>,
        load: &mut [R],
        carried: &mut [R],
    ) {
        let Site { spaces, tables, slab, shape, motion, .. } = site;
        let ([u, v], [x, y]) = (&motion.planar.points, &mut self.flux.points);
        let sources = u.iter().zip(v).zip(&self.values);
        let points = x.iter_mut().zip(y).zip(sources);
        simd::vectorised(
            #[inline(always)]
            || {
                let ([first, second], sign) = (shape.fall, shape.orientation);
                let fall = [first * species.settling_velocity, second * species.settling_velocity];
                let Some(factors) = hindered else {
                    for ((x, y), ((u, v), value)) in points {
                        (*x, *y) =
                            (*value * (sign * *v + fall[1]), -*value * (sign * *u + fall[0]));
                    }
                    return;
                };
                for (((x, y), ((u, v), value)), factor) in points.zip(factors) {
                    (*x, *y) = (
                        *value * (sign * *v + fall[1] * *factor),
                        -*value * (sign * *u + fall[0] * *factor),
                    );
                }
            },
        );
        self.flux.integrate(&tables.low_points);
        let modes = self.flux.modes.iter_mut().zip(&self.slope.lowered);
        simd::vectorised(
            #[inline(always)]
            || {
                let more = extra.map_or(Pack::zero(), |extra| extra.diffusivity);
                let diffusivity = Pack::splat(species.diffusivity) + more;
                for (flux, slope) in modes {
                    *flux -= diffusivity * *slope;
                }
            },
        );
        let (places, y) = (spaces.domain.scalars.table(), &mut self.extra_load);
        match extra.is_some_and(|extra| extra.has_load) {
            true => tables.curl.back.add_to(&Pack::splat(1.0), &self.flux.modes, y),
            false => tables.curl.back.apply(&self.flux.modes, y),
        }
        slab.scatter(places, y, load);

        if !spaces.is_flat() {
            let points = self.values.iter_mut().zip(&motion.spanwise_points);
            simd::vectorised(
                #[inline(always)]
                || {
                    for (value, w) in points {
                        *value = *value * *w;
                    }
                },
            );
            tables.scalar_points.back.set(&shape.jacobian, &self.values, y);
            slab.scatter(places, y, carried);
        }
    }
}
