//! Step 2, the transport of each species:
//!
//! ⟨(φ^{k+1} − φ^k)/Δt, ζ⟩ − ⟨φ̄ (u^{k+½} + u_s g), ∇ζ⟩ + κ⟨∇φ̄, ∇ζ⟩
//!     + ∫_deposit max(u_s g·n, 0) φ̄ ζ = ∫_deposit F ζ,
//!
//! where F is the flux of eroded sediment.

use super::identity::{HeightTest, Identity};
use super::{Stepping, reflect};
use crate::element::dot;
use crate::error::Result;
use crate::fem::{Coefficients, Domain, Form, Skew, Work};
use crate::physics::{Physics, Species};
use crate::simd;
use crate::solver::{Load, Role, Settings, System};

pub(super) struct Transport {
    pub system: System,
    /// ⟨φ̄, 1⟩ + θ ∫_deposit max(u_s g·n, 0) φ̄, the left side for ζ = 1, as a functional.
    balance: Vec<f64>,
    /// The same for the height, if the species has a share in the identity and that is kept.
    height_test: Option<HeightTest>,
}

impl Transport {
    /// One for each species. `tests` are the identity to keep, and ⟨∇s, g⟩ as a functional.
    pub fn all(
        domain: &Domain,
        physics: &Physics,
        settings: &Settings,
        tests: Option<(&Identity, &[f64])>,
    ) -> Result<Vec<Self>> {
        let mut all = Vec::new();
        for species in &physics.species {
            let mut own = Self::new(domain, physics, species, settings, &all)?;
            let tests = tests.filter(|_| physics.has_potential && species.weight != 0.0);
            own.height_test = tests.map(|(identity, slope)| {
                identity.test(domain, physics, species, [&own.balance, slope])
            });
            own.system.always_keeps = all.is_empty() && settings.may_reuse_skew();
            all.push(own);
        }
        Ok(all)
    }

    fn new(
        domain: &Domain,
        physics: &Physics,
        species: &Species,
        settings: &Settings,
        earlier: &[Self],
    ) -> Result<Self> {
        let theta = physics.half_step();
        let drift = physics.gravity.map(|g| theta * species.settling_velocity * g);
        // The cells hold the skew part of the settling term; its symmetric part is on the walls.
        let walls = domain.wall_mass(|wall| {
            theta * physics.settling_speed(species, wall, wall.condition)
                - 0.5 * dot(drift, wall.normal)
        });
        let diffusion = theta * species.diffusivity;
        let form = Form { walls, ..Form::new(Coefficients::Scalar { diffusion, drift }) };
        let others = earlier.iter().map(|step| &step.system);
        let system = System::among(domain, form, Role::Transport, settings, others)?;
        let mut balance = domain.unit.clone();
        domain
            .wall_mass(|wall| theta * physics.settling_speed(species, wall, wall.condition))
            .add_to(1.0, &domain.one, &mut balance);
        Ok(Self { system, balance, height_test: None })
    }

    /// Finds φ̄. `source` adds θ ∫ F ζ to a load, and `supply` is this rank's share of θ ∫ F and of
    /// θ ∫ F h′.
    pub fn solve(
        &mut self,
        domain: &Domain,
        convection: Skew,
        old: &[f64],
        source: &dyn Fn(&mut [f64]),
        supply: [f64; 2],
        identity: Option<&Identity>,
    ) -> Result<()> {
        let mut x = Work::default();
        let load = Load {
            cells: &mut |batch, y| {
                domain.scalars.gather(batch, old, &mut x);
                domain.add_mass(batch, &x, y);
            },
            rest: source,
        };
        self.system.solve(domain, convection, load)?;

        // A constant shift makes the equation exact for ζ = 1, so mass is conserved to rounding
        // whatever the tolerance. The bed's small share of the denominator does not matter.
        let midpoint = &mut self.system.solution;
        let defect = simd::dot(&domain.unit, old) + supply[0] - simd::dot(&self.balance, midpoint);
        match identity.zip(self.height_test.as_ref()) {
            Some((identity, test)) => {
                identity.correct(domain, test, [defect, supply[1]], old, midpoint)
            }
            None => simd::update(
                midpoint,
                1.0,
                domain.world.sum([defect])[0] / domain.area,
                &domain.one,
            ),
        }
        Ok(())
    }
}

/// The convection by `flow`, which the first of the systems `solved` in this step may have kept.
pub(super) fn convection<'a>(solved: &[Transport], physics: &Physics, flow: &'a [f64]) -> Skew<'a> {
    match solved.first().is_some_and(|first| first.system.always_keeps) {
        true => Skew::Kept,
        false => Skew::Convection(physics.half_step(), flow),
    }
}

impl Stepping<'_> {
    /// Step 2 for every species. The state does not change.
    pub(super) fn solve_transport(&mut self) -> Result<()> {
        let eroding = self.solve_with_erosion()?;
        for index in eroding..self.steps.transport.len() {
            let convection =
                convection(&self.steps.transport[..index], self.physics, &self.state.flow);
            let (old, identity) = (&self.state.concentrations[index], self.steps.identity.as_ref());
            self.steps.transport[index].solve(
                self.domain,
                convection,
                old,
                &|_| {},
                [0.0; 2],
                identity,
            )?;
        }
        Ok(())
    }

    /// Takes the results of [`Self::solve_transport`] into the state.
    pub(super) fn commit_transport(&mut self) {
        let (state, step) = (&mut self.state, self.physics.step);
        for (index, Transport { system, .. }) in self.steps.transport.iter_mut().enumerate() {
            reflect(&mut state.concentrations[index], &system.solution);
            simd::update(&mut state.exposures[index], 1.0, step, &system.solution);
            system.remember(self.domain);
        }
        if self.physics.erosion.is_some() {
            for (eroded, flux) in state.eroded.iter_mut().zip(&self.bed.fluxes) {
                simd::update(eroded, 1.0, step, flux);
            }
        }
    }
}
