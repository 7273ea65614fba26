//! The three systems of a stage, each with the reference mesh's solver as its preconditioner.

use super::super::curl::Solvers;
use super::super::open::Open;
use super::super::projection::Projection;
use super::super::spaces::{Eight, Spaces};
use super::super::state::Loads;
use super::super::tables::Geometry;
use super::iteration::{Guess, System};
use super::masses::{Masses, Metric};
use crate::error::Result;
use crate::fem::Basis;
use crate::simd::{self, Buffer, LANES, Real};
use crate::solver::Inverse;

/// What they all need.
pub(super) struct Shared<'a, R: Real> {
    pub spaces: &'a Spaces<'a>,
    pub geometry: &'a Geometry<R>,
    pub masses: &'a mut Masses<R>,
    /// Room for a residual: a velocity's loads and one species'.
    pub residual: &'a mut Loads<R>,
}

pub(super) struct Scalar<'a, R: Real> {
    pub shared: Shared<'a, R>,
    pub inverse: &'a mut Inverse<R>,
}

impl<R: Real> System<R, R> for Scalar<'_, R> {
    fn precondition(
        &mut self,
        [load, _]: [&[R]; 2],
        guess: &Guess<R, R>,
        [correction, _]: [&mut [R]; 2],
    ) -> Result<()> {
        let (halo, residual) =
            (&self.shared.spaces.scalar_halo, &mut self.shared.residual.species[0]);
        simd::sum_of(load, -1.0, &guess.image[0], residual);
        halo.accumulate(residual)?;
        self.inverse.solve(residual, correction)?;
        halo.update(correction)
    }

    fn multiply(&mut self, [field, _]: [&[R]; 2], [image, _]: [&mut [R]; 2]) {
        let Shared { spaces, geometry, masses, .. } = &mut self.shared;
        masses.scalar((spaces, geometry, Metric::True), field, image);
    }
}

/// The spin and the tilt.
pub(super) struct Vorticity<'a, R: Real> {
    pub shared: Shared<'a, R>,
    pub solvers: &'a mut Solvers<R>,
}

impl<R: Real> System<R, R> for Vorticity<'_, R> {
    fn precondition(
        &mut self,
        load: [&[R]; 2],
        guess: &Guess<R, R>,
        [spin, tilt]: [&mut [R]; 2],
    ) -> Result<()> {
        let (spaces, Loads { species, velocity, .. }) =
            (self.shared.spaces, &mut *self.shared.residual);
        simd::sum_of(load[0], -1.0, &guess.image[0], &mut species[0]);
        simd::sum_of(load[1], -1.0, &guess.image[1], velocity);
        self.solvers.spin(spaces, &mut species[0], spin)?;
        spaces.spanwise.restrict_to_velocity(Basis::Own, spaces.columns, spin);
        self.solvers.tilt(spaces, velocity, tilt)
    }

    fn multiply(&mut self, vorticity: [&[R]; 2], image: [&mut [R]; 2]) {
        let Shared { spaces, geometry, masses, .. } = &mut self.shared;
        masses.vorticity((spaces, geometry, Metric::True), vorticity, image);
    }
}

/// The projection. Every correction is solenoidal, so the velocity is too, however early the iteration ends.
///
/// A load is mostly a gradient, whose rounding errors would derail the iteration. So a guess's image includes
/// the gradient of the pressure found so far.
pub(super) struct Velocity<'a, 'b, R: Real> {
    pub shared: Shared<'a, R>,
    pub projection: &'a mut Projection<R>,
    /// That pressure. The projection has what the last correction adds to it.
    pub pressure: &'a mut Buffer<R>,
    /// Its given values are what the guess lacks of them.
    pub open: &'a mut Open<'b>,
    pub is_displaced: bool,
    /// See [`Projection::solve`].
    pub base: Option<(&'a [f64], f64)>,
}

impl<R: Real> System<R, f64> for Velocity<'_, '_, R> {
    fn precondition(
        &mut self,
        load: [&[R]; 2],
        guess: &Guess<R, f64>,
        correction: [&mut [f64]; 2],
    ) -> Result<()> {
        let (spaces, residual) = (self.shared.spaces, &mut *self.shared.residual);
        simd::sum_of(load[0], -1.0, &guess.image[0], &mut residual.velocity);
        simd::sum_of(load[1], -1.0, &guess.image[1], &mut residual.spanwise);
        residual.mean.fill(0.0);
        self.projection.mean_pressure.fill(0.0);
        let bases = [Some((&*guess.unknown[0], 1.0)), self.base];
        self.projection.solve(spaces, self.open, residual, &bases, correction)?;
        spaces.balance_mean_bubbles(&residual.velocity, &mut self.projection.pressure);
        Ok(())
    }

    fn multiply(&mut self, velocity: [&[f64]; 2], image: [&mut [R]; 2]) {
        let Shared { spaces, geometry, masses, .. } = &mut self.shared;
        masses.velocity((spaces, geometry, Metric::True), velocity, image);
    }

    fn react(&mut self, [planar, spanwise]: [&mut [R]; 2], is_all: bool) {
        if !is_all {
            simd::blend(self.pressure, [1.0; 2], &self.projection.pressure);
            self.open.given_mut().clear();
        }
        let (spaces, pressure) = (
            self.shared.spaces,
            if is_all { &**self.pressure } else { &*self.projection.pressure },
        );
        simd::vectorised(
            #[inline(always)]
            || {
                for (cell, determinant) in spaces.determinants.iter().enumerate() {
                    spaces.add_gradient(
                        cell,
                        planar,
                        #[inline(always)]
                        |at, _| -Eight::load(&pressure[at..]),
                    );
                    for row in
                        (cell * spaces.low_length()..).step_by(spaces.columns).take(spaces.lows)
                    {
                        for (at, k) in
                            (row..).step_by(LANES).zip(spaces.wavenumbers.chunks_exact(LANES))
                        {
                            let push =
                                Eight::load(&pressure[at..]) * Eight::load(k) * -determinant.abs();
                            push.add_into(&mut spanwise[at..]);
                        }
                    }
                }
            },
        );
    }

    fn is_displaced(&self) -> bool {
        self.is_displaced
    }
}
