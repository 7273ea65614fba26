//! Step 2 over a bed that erodes.
//!
//! The law is explicit, in the shear stress and the bed of step k. Its limit is implicit:
//! F = min(law, bed/Δt + settling flux of φ̄), so that the step leaves no bed negative.

use super::Stepping;
use crate::error::{Error, Result};
use crate::fem::Skew;
use crate::integrator::BedPoint;
use crate::mesh::Interval;
use crate::physics::Erosion;

/// The limited flux is consistent once it moves by this share of the settling velocity.
const TOLERANCE: f64 = 1e-9;
const MAX_ITERATIONS: usize = 100;

impl Stepping<'_> {
    /// Step 2 for the classes of particles, if the bed erodes. Returns how many it solved.
    pub(super) fn solve_with_erosion(&mut self) -> Result<usize> {
        let Some(erosion) = &self.physics.erosion else {
            return Ok(0);
        };
        for index in 0..self.bed.len() {
            self.demand(erosion, self.bed.point(self.domain, index));
        }
        (0..erosion.grains.len()).try_for_each(|class| self.solve_class(class))?;
        Ok(erosion.grains.len())
    }

    /// Sets each class's flux by the law at a point.
    fn demand(&mut self, erosion: &Erosion, point: BedPoint) {
        let (physics, at) = (self.physics, point.index);
        // What is settling counts as bed, so that a bare bed has a composition too.
        for class in 0..erosion.grains.len() {
            let arriving = point.settling(physics, class, &self.state.concentrations[class]);
            self.bed.demands[class][at] =
                self.view().bed_mass(point, class) + physics.step * arriving.max(0.0);
        }
        erosion.demand(
            &physics.species,
            self.state.shear_stress(physics.viscosity, point),
            &mut self.bed.demands,
            at,
        );
    }

    /// Solves for φ̄ and F together, by iteration where the bed limits F.
    fn solve_class(&mut self, class: usize) -> Result<()> {
        let (domain, physics) = (self.domain, self.physics);
        let tolerance = TOLERANCE * physics.species[class].settling_velocity;
        self.steps.transport[class].system.predict(domain)?;
        for _ in 0..MAX_ITERATIONS {
            for index in 0..self.bed.len() {
                self.bed.fluxes[class][index] = self.limited(self.bed.point(domain, index), class);
            }
            let (bed, old) = (&self.bed, &self.state.concentrations[class]);
            let sources = bed.points(domain).zip(&bed.fluxes[class]);
            let sources = sources.map(|(point, flux)| (point, physics.half_step() * flux));
            let add = |load: &mut [f64]| {
                sources
                    .clone()
                    .for_each(|(point, source)| point.wall.add_load(point.along, source, load));
            };
            let identity = self.steps.identity.as_ref();
            let supply = sources.clone().fold([0.0; 2], |[mass, moment], (point, source)| {
                let height = identity.map_or(0.0, |own| own.height_at(physics, point.position()));
                [mass + point.length() * source, moment + point.length() * source * height]
            });
            let convection = Skew::Convection(physics.half_step(), &self.state.flow);
            self.steps.transport[class].solve(domain, convection, old, &add, supply, identity)?;
            let changes = (bed.points(domain).zip(&bed.fluxes[class]))
                .map(|(point, flux)| (self.limited(point, class) - flux).abs());
            if domain.world.max([Interval::of(changes).high])[0] <= tolerance {
                return Ok(());
            }
        }
        Err(Error::Unstable(format!(
            "the flux from a bare bed did not converge in {MAX_ITERATIONS} iterations"
        )))
    }

    /// The law's flux, or all that the bed holds and receives in this step if that is less.
    fn limited(&self, point: BedPoint, class: usize) -> f64 {
        let (physics, at) = (self.physics, point.index);
        let held = self.bed.at_start(class, at) + self.state.deposit(physics, point, class);
        let arriving = point.settling(physics, class, &self.steps.transport[class].system.solution);
        self.bed.demands[class][at].min(held / physics.step + arriving)
    }
}
