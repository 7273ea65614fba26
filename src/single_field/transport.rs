//! The transport of a species on cells:
//!
//! ⟨φ (u + u_s g) − κ∇φ, ∇ζ⟩.
//!
//! This takes the derivatives in the plane, and leaves ⟨φ w, ζ⟩ for the one along z.

use super::site::Site;
use super::spaces::Spaces;
use super::tables::{Tables, Vector};
use crate::physics::Species;
use crate::simd::{self, Lanes};

pub(super) struct Transport {
    /// b at the points, summed over the species so far.
    pub buoyancy: Vec<Lanes>,
    /// The coefficients of φ, and the modes of curl φ.
    pub coefficients: Vec<Lanes>,
    pub slope: Vector,
    /// What the subgrid model adds to the load, if it says so. Capturing puts the two linear modes
    /// of its push behind that.
    pub extra_load: Vec<Lanes>,
    values: Vec<Lanes>,
    /// The flux turned by a right angle, so that curl ζ tests it.
    flux: Vector,
}

/// What the subgrid model adds on a block.
#[derive(Clone, Copy, Default)]
pub(super) struct Extra {
    pub diffusivity: Lanes,
    pub has_load: bool,
}

impl Transport {
    pub fn new(spaces: &Spaces, tables: &Tables) -> Self {
        let (points, functions) =
            (vec![Lanes::ZERO; tables.points], vec![Lanes::ZERO; spaces.domain.functions()]);
        Self {
            buoyancy: points.clone(),
            coefficients: functions.clone(),
            slope: Vector::new(tables, tables.low_modes),
            extra_load: [&functions[..], &[Lanes::ZERO; 2]].concat(),
            values: points,
            flux: Vector::new(tables, tables.low_modes),
        }
    }

    /// Takes up a concentration, and returns ⟨∇φ, ∇φ⟩.
    pub fn read(&mut self, site: Site, field: &[f64]) -> Lanes {
        site.block.gather(site.spaces.domain.scalars.table(), field, &mut self.coefficients);
        site.tables.scalar_points.forth.apply(&self.coefficients, &mut self.values);
        site.tables.curl.forth.apply(&self.coefficients, &mut self.slope.modes);
        site.shape.lower_modes(&self.slope.modes, &mut self.slope.lowered)
    }

    /// Adds the transport of the concentration that was read to its `load` and to what is `carried`
    /// along z, and its weight to the buoyancy.
    pub fn add(
        &mut self,
        site: Site,
        species: &Species,
        extra: Option<Extra>,
        load: &mut [f64],
        carried: &mut [f64],
    ) {
        let Site { spaces, physics, tables, block, shape, motion } = site;
        let ([u, v], [x, y]) = (&motion.planar.points, &mut self.flux.points);
        let sources = u.iter().zip(v).zip(&self.values);
        let points = x.iter_mut().zip(y).zip(&mut self.buoyancy).zip(sources);
        simd::vectorised(
            #[inline(always)]
            || {
                let fall = physics.gravity.map(|g| species.settling_velocity * g);
                let (fall, sign) = (shape.cells.derivative_along(fall), shape.cells.orientation);
                for (((x, y), b), ((u, v), value)) in points {
                    (*x, *y) = (*value * (sign * *v + fall[1]), -*value * (sign * *u + fall[0]));
                    *b += *value * species.weight;
                }
            },
        );
        self.flux.integrate(&tables.low_points);
        let modes = self.flux.modes.iter_mut().zip(&self.slope.lowered);
        simd::vectorised(
            #[inline(always)]
            || {
                let more = extra.map_or(Lanes::ZERO, |extra| extra.diffusivity);
                let diffusivity = Lanes::splat(species.diffusivity) + more;
                for (flux, slope) in modes {
                    *flux -= diffusivity * *slope;
                }
            },
        );
        let (places, y) = (spaces.domain.scalars.table(), &mut self.extra_load);
        match extra.is_some_and(|extra| extra.has_load) {
            true => tables.curl.back.add_to(&Lanes::splat(1.0), &self.flux.modes, y),
            false => tables.curl.back.apply(&self.flux.modes, y),
        }
        block.scatter(places, y, load);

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
            tables.scalar_points.back.set(&shape.cells.jacobian, &self.values, y);
            block.scatter(places, y, carried);
        }
    }
}
