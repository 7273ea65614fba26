//! The forces on cells: rotation, buoyancy, and the drag of the spin.
//!
//! −⟨ω × u, v⟩ + ⟨b g, v⟩ − ν⟨curl spin, v⟩,
//!
//! where −ω × u is spin (u_y, −u_x) − w O in the plane, and O·u along z, for the tilt O.

use super::site::Site;
use super::spaces::Spaces;
use super::state::{Fields, Loads};
use super::tables::{Tables, Vector};
use crate::simd::{self, Lanes};

pub(super) struct Rotation {
    coefficients: Vec<Lanes>,
    spin: Vec<Lanes>,
    /// The curl of the spin.
    drag: Vector,
    tilt: Vector,
    force: Vector,
}

impl Rotation {
    pub fn new(spaces: &Spaces, tables: &Tables) -> Self {
        Self {
            coefficients: vec![Lanes::ZERO; spaces.vectors.per_cell],
            spin: vec![Lanes::ZERO; tables.points],
            drag: Vector::new(tables, tables.low_modes),
            tilt: Vector::new(tables, tables.vector_modes),
            force: Vector::new(tables, tables.vector_modes),
        }
    }

    /// `buoyancy` is b at the points.
    pub fn add(&mut self, site: Site, fields: &Fields, buoyancy: &[Lanes], loads: &mut Loads) {
        let Site { spaces, physics, tables, block, shape, motion } = site;
        block.gather(spaces.domain.scalars.table(), &fields.spin, &mut self.coefficients);
        tables.scalar_points.forth.apply(&self.coefficients, &mut self.spin);
        tables.curl.forth.apply(&self.coefficients, &mut self.drag.modes);

        let ([u, v], [x, y]) = (&motion.planar.points, &mut self.force.points);
        let points = x.iter_mut().zip(y).zip(u.iter().zip(v)).zip(self.spin.iter().zip(buoyancy));
        simd::vectorised(
            #[inline(always)]
            || {
                let (gravity, sign) =
                    (shape.cells.force_along(physics.gravity), shape.cells.orientation);
                for (((x, y), (u, v)), (spin, b)) in points {
                    let spin = sign * *spin;
                    (*x, *y) = (*b * gravity[0] + spin * *v, *b * gravity[1] - spin * *u);
                }
            },
        );
        if !spaces.is_flat() {
            self.add_tilt(site, fields, loads);
        }
        self.force.integrate(&tables.vector_points);

        let (x, y) = self.force.modes.split_at_mut(tables.vector_modes);
        let (a, b) = self.drag.modes.split_at(tables.low_modes);
        simd::vectorised(
            #[inline(always)]
            || {
                for ((x, y), (a, b)) in x.iter_mut().zip(y).zip(a.iter().zip(b)) {
                    let [a, b] = shape.lower([*a, *b]);
                    *x -= a * physics.viscosity;
                    *y -= b * physics.viscosity;
                }
            },
        );
        tables.vector.back.apply(&self.force.modes, &mut self.coefficients);
        block.scatter(spaces.vectors.table(), &mut self.coefficients, &mut loads.velocity);
    }

    /// Adds −w O to the force at the points, and O·u to the load along z.
    fn add_tilt(&mut self, site: Site, fields: &Fields, loads: &mut Loads) {
        let Site { spaces, tables, block, shape, motion, .. } = site;
        block.gather(spaces.vectors.table(), &fields.tilt, &mut self.coefficients);
        tables.vector.forth.apply(&self.coefficients, &mut self.tilt.lowered);
        shape.lower_modes(&self.tilt.lowered, &mut self.tilt.modes);
        self.tilt.evaluate(&tables.vector_points);

        let ([u, v], [x, y], [a, b]) =
            (&motion.planar.points, &mut self.force.points, &self.tilt.points);
        // The spin has been used, so its room takes the force along z.
        let forces = x.iter_mut().zip(y).zip(&mut self.spin);
        let speeds = u.iter().zip(v).zip(&motion.spanwise_points);
        simd::vectorised(
            #[inline(always)]
            || {
                for ((((x, y), z), ((u, v), w)), (a, b)) in forces.zip(speeds).zip(a.iter().zip(b))
                {
                    *x -= *w * *a;
                    *y -= *w * *b;
                    *z = *u * *a + *v * *b;
                }
            },
        );
        tables.low_points.back.apply(&self.spin, &mut self.coefficients);
        block.scatter(&spaces.low_places, &mut self.coefficients, &mut loads.spanwise);
    }
}
