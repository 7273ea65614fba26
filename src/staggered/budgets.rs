//! The budgets of the staggered state, and the exact identity that they meet.

use super::View;
use crate::element::dot;
use crate::integrator::{BedPoint, Budgets, SpeciesBudget, Term, Totals};
use crate::simd;

impl View<'_> {
    /// Collective. The budgets, from the fields themselves.
    pub fn budgets(&self) -> Budgets {
        let count = self.physics.species.len();
        let species: Vec<SpeciesBudget> = (0..count).map(|s| self.species_budget(s)).collect();
        let ledger = &self.state.ledger;
        let settling: f64 = species.iter().map(|species| species.settling_loss).sum();
        let losses = ledger.viscous_loss + settling;
        let kinetic = 0.5 * (self.steps.kinetic[0] + self.steps.kinetic[1]);
        let mut totals = Totals::default();
        totals[Term::ViscousLoss] = ledger.viscous_loss;
        Budgets {
            species,
            kinetic,
            totals,
            energy_residual: kinetic + self.potential() + losses - ledger.initial_energy,
            budget_defect: match self.state.step {
                0 => 0.0,
                _ => self.staggered_energy() + losses - ledger.staggered_energy,
            },
        }
    }

    /// Collective. E_p^k
    pub(super) fn potential(&self) -> f64 {
        let fields = self.physics.species.iter().zip(&self.state.concentrations);
        let shares =
            fields.map(|(s, field)| s.weight * simd::dot(&self.steps.functionals.height, field));
        self.domain.world.sum([shares.sum()])[0]
    }

    /// Collective. K^{k+½} + E_p^k − θ⟨b^k g, u^{k+½}⟩
    pub(super) fn staggered_energy(&self) -> f64 {
        let (domain, physics) = (self.domain, self.physics);
        let mut buoyancy = domain.scalars.zeros();
        physics.buoyancy(self.state.concentrations.iter(), &mut buoyancy);
        let power = (0..domain.part.cells.len()).map(|cell| {
            let b = domain.scalar_modes(cell, &buoyancy);
            let parts = domain.velocity_modes(cell, &self.state.flow).map(|u| simd::dot(&b, &u));
            2.0 * domain.cell_area(cell) * dot(physics.gravity, parts)
        });
        let [power] = domain.world.sum([power.sum()]);
        self.steps.kinetic[1] + self.potential() - physics.half_step() * power
    }

    /// The mass per unit length of a class in the bed: the initial bed plus the net deposit.
    pub fn bed_mass(&self, point: BedPoint, class: usize) -> f64 {
        let deposit = self.state.deposit(self.physics, point, class);
        self.physics.bed_mass(self.bed.at_start(class, point.index) + deposit)
    }

    fn species_budget(&self, index: usize) -> SpeciesBudget {
        let (physics, state) = (self.physics, &self.state);
        let fields = [&state.concentrations[index][..], &state.exposures[index]];
        let totals = |point: BedPoint, at: usize| {
            [state.deposit(physics, point, index), state.eroded[index][at]]
        };
        self.steps.functionals.budget(self.domain, physics, self.bed, index, fields, totals)
    }
}
