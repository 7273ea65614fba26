//! The forces on cells: rotation, buoyancy, and the viscous force of the spin.
//!
//! −⟨ω × u, v⟩ + ⟨b g, v⟩ − ν⟨curl spin, v⟩,
//!
//! where −ω × u is spin (u_y, −u_x) − w O in the plane, and O·u along z, for the tilt O.
//!
//! With the weak curl for ω this keeps energy, but momentum only where the flow is resolved: eddies of
//! the cells' size feed on a stream, as a false drag that is as large as a bed's. So a stream takes each
//! cell's own curl, and the sheets between cells from `subgrid::crossing`.

use super::relief::{Shearing, Viscosity};
use super::site::Site;
use super::spaces::Spaces;
use super::state::Loads;
use super::tables::{Tables, Vector};
use crate::element::Dense;
use crate::simd::{self, Operator, Pack, Real};

/// Derivatives within a cell.
struct Broken<R: Real> {
    /// From the lowered modes of the velocity to those of |det J| times its spin.
    spin: Operator<R>,
    /// From the modes of w to those of its derivative along each reference axis.
    gradient: [Operator<R>; 2],
}

impl<R: Real> Broken<R> {
    fn new(spaces: &Spaces, tables: &Tables<R>) -> Self {
        let ([x, y], modes) = (&spaces.domain.reference.derivatives, tables.vector_modes);
        let spin = Dense::from_fn(tables.low_modes, 2 * modes, |row, column| {
            if column < modes { -y[(row, column)] } else { x[(row, column - modes)] }
        });
        let shape = ((tables.low_modes - spaces.domain.degree()).max(1), tables.low_modes);
        let gradient = [x, y].map(|along| Operator::new(&along.view((0, 0), shape).into()));
        Self { spin: Operator::new(&spin), gradient }
    }
}

pub(super) struct Rotation<R: Real> {
    broken: Option<Broken<R>>,
    /// Only where the bed varies along z: the whole viscous force, and for a stream ∂u/∂z.
    pub viscosity_over_relief: Option<Viscosity<R>>,
    shearing: Option<Shearing<R>>,
    /// The force along z, tested against the modes of w.
    along_z: Vec<Pack<R>>,
    coefficients: Vec<Pack<R>>,
    spin: Vec<Pack<R>>,
    /// The modes of the curl of the spin.
    spin_curl: Vec<Pack<R>>,
    tilt: Vector<R>,
    force: Vector<R>,
}

impl<R: Real> Rotation<R> {
    pub fn new(spaces: &Spaces, tables: &Tables<R>) -> Self {
        Self {
            broken: spaces.is_stream.then(|| Broken::new(spaces, tables)),
            viscosity_over_relief: spaces.relief.is_some().then(|| Viscosity::new(spaces, tables)),
            shearing: (spaces.relief.is_some() && spaces.is_stream)
                .then(|| Shearing::new(spaces, tables)),
            along_z: Pack::zeros(spaces.lows),
            coefficients: Pack::zeros(spaces.vectors.per_cell),
            spin: Pack::zeros(tables.points),
            spin_curl: Pack::zeros(2 * tables.low_modes),
            tilt: Vector::new(tables, tables.vector_modes),
            force: Vector::new(tables, tables.vector_modes),
        }
    }

    /// `buoyancy` is the modes of b.
    pub fn add(&mut self, site: Site<R>, buoyancy: &[Pack<R>], loads: &mut Loads<R>) {
        let Site { spaces, physics, tables, tile, slab, shape, motion, .. } = site;
        if let Some(broken) = &self.broken {
            broken.spin.set(&shape.inverse_jacobian, &motion.planar.lowered, &mut self.spin_curl);
            tables.low_points.forth.apply(&self.spin_curl, &mut self.spin);
        } else {
            tables.scalar_points.forth.apply(tile.spin(slab), &mut self.spin);
        }
        tables.curl.forth.apply(tile.spin(slab), &mut self.spin_curl);
        if !spaces.is_flat() {
            self.find_tilt(site);
        }
        let ([u, v], [x, y]) = (&motion.planar.points, &mut self.force.points);
        let points = x.iter_mut().zip(y).zip(u.iter().zip(v)).zip(&self.spin);
        simd::vectorised(
            #[inline(always)]
            || {
                let sign = shape.orientation;
                for (((x, y), (u, v)), spin) in points {
                    let spin = sign * *spin;
                    (*x, *y) = (spin * *v, -spin * *u);
                }
            },
        );
        if !spaces.is_flat() {
            self.add_tilt(site);
        }
        self.force.integrate(&tables.vector_points);
        let (x, y) = self.force.modes.split_at_mut(tables.vector_modes);
        let level_curl =
            if self.viscosity_over_relief.is_none() { &self.spin_curl[..] } else { &[] };
        let (a, b) = level_curl.split_at(level_curl.len() / 2);
        simd::vectorised(
            #[inline(always)]
            || {
                let (weight, viscosity) = (shape.weight, Pack::splat(physics.viscosity));
                for ((x, y), b) in x.iter_mut().zip(y.iter_mut()).zip(buoyancy) {
                    *x += *b * weight[0];
                    *y += *b * weight[1];
                }
                for ((x, y), (a, b)) in x.iter_mut().zip(y).zip(a.iter().zip(b)) {
                    let [a, b] = shape.lower([*a, *b]);
                    *x -= a * viscosity;
                    *y -= b * viscosity;
                }
            },
        );
        if let Some((viscosity, lean)) = self.viscosity_over_relief.as_mut().zip(site.lean) {
            viscosity.add(
                (site, lean),
                &self.spin_curl,
                [&mut self.force.modes, &mut self.along_z],
            );
            let work = &mut self.coefficients[..tables.vector_modes];
            lean.pull(&tables.linear, (&self.force.modes, &mut self.along_z), work);
        }
        if !spaces.is_flat() {
            slab.scatter(&spaces.low_places, &self.along_z, &mut loads.spanwise);
        }
        tables.vector.back.apply(&self.force.modes, &mut self.coefficients);
        slab.scatter(spaces.vectors.table(), &self.coefficients, &mut loads.velocity);
    }

    /// Finds the tilt at the points, and takes from the spin what the mesh's slope has put there.
    fn find_tilt(&mut self, site: Site<R>) {
        let Site { tables, tile, slab, shape, motion, .. } = site;
        match self.shearing.as_mut().zip(site.lean) {
            Some((shearing, lean)) => shearing.find((site, lean), &mut self.tilt.lowered),
            None => tables.vector.forth.apply(tile.tilt(slab), &mut self.tilt.lowered),
        }
        shape.lower_modes(&self.tilt.lowered, &mut self.tilt.modes);
        let gradient = self.broken.iter().flat_map(|broken| &broken.gradient);
        for (along, modes) in gradient.zip(self.tilt.modes.chunks_exact_mut(tables.vector_modes)) {
            along.add_to(&-shape.orientation, site.spanwise, modes);
        }
        self.tilt.evaluate(&tables.vector_points);
        let Some(lean) = site.lean.filter(|_| self.broken.is_none()) else { return };
        let [a, b] = &self.tilt.points;
        let points = self.spin.iter_mut().zip(&motion.slopes).zip(a.iter().zip(b));
        simd::vectorised(
            #[inline(always)]
            || {
                for ((spin, c), (a, b)) in points {
                    *spin -= *c * (lean.forward[0] * *a + lean.forward[1] * *b);
                }
            },
        );
    }

    /// Adds −w O to the force at the points, and finds O·u along z.
    fn add_tilt(&mut self, site: Site<R>) {
        let Site { tables, motion, .. } = site;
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
        tables.low_points.back.apply(&self.spin, &mut self.along_z);
    }
}
