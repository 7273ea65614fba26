//! The transport of a species on cells:
//!
//! ⟨φ (u + u_s g) − κ∇φ, ∇ζ⟩.
//!
//! This takes the derivatives in the plane, and leaves the flux along z for the one along z. That is φ w,
//! and where the bed varies along z also the diffusion, which is then no factor on each column.

use super::lean::component;
use super::site::Site;
use super::spaces::Spaces;
use super::tables::{Tables, Vector};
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
    /// The modes of ∂φ/∂y; then at the points that, and ∂φ/∂z on the reference mesh.
    slopes: [Vec<Pack<R>>; 3],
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
            slopes: [tables.low_modes, tables.points, tables.points].map(Pack::zeros),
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
        (index, hindered): (usize, Option<&[Pack<R>]>),
        extra: Option<Extra<R>>,
        load: &mut [R],
        carried: &mut [R],
    ) {
        let Site { spaces, tables, slab, shape, motion, .. } = site;
        let species = &site.physics.species[index];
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
        if !spaces.is_flat() {
            self.find_flux_along_z(site, index);
        }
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
            tables.scalar_points.back.set(&shape.jacobian, &self.values, y);
            slab.scatter(places, y, carried);
        }
    }

    /// Turns the values into the flux along z, and takes what follows the mesh's slope from that in the plane.
    fn find_flux_along_z(&mut self, site: Site<R>, index: usize) {
        let Site { physics, tables, tile, slab, shape, motion, .. } = site;
        let points = self.values.iter_mut().zip(&motion.spanwise_points);
        let Some(lean) = site.lean else {
            return simd::vectorised(
                #[inline(always)]
                || {
                    for (value, w) in points {
                        *value = *value * *w;
                    }
                },
            );
        };
        // ∂φ/∂y is the x component of curl φ.
        let ([modes, upwards, along_z], [x, y]) = (&mut self.slopes, &mut self.flux.points);
        component(&lean.forward, &self.slope.lowered, modes);
        tables.low_points.forth.apply(modes, upwards);
        tables.scalar_points.forth.apply(tile.species_slope(slab, index), along_z);
        let slopes = upwards.iter().zip(along_z.iter()).zip(&motion.slopes);
        let points = points.zip(slopes).zip(x.iter_mut().zip(y));
        simd::vectorised(
            #[inline(always)]
            || {
                let diffusivity = Pack::splat(physics.species[index].diffusivity);
                let up = [lean.up[0] * shape.orientation, lean.up[1] * shape.orientation];
                for (((value, w), ((upwards, along_z), c)), (x, y)) in points {
                    *value = *value * *w - diffusivity * (*along_z - *c * *upwards);
                    let rising = *c * *value;
                    *x -= up[1] * rising;
                    *y += up[0] * rising;
                }
            },
        );
    }
}
