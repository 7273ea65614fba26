//! The totals of a state, and its budgets.
//!
//! Before time is discretised, K + E_p + E_v + E_s + (subgrid loss) − (boundary gain) is constant.
//! The losses are part of the state, so the defect is the error of the time step alone.

use super::SingleField;
use super::spaces::Eight;
use crate::fem::Transform;
use crate::integrator::{BedPoint, Budgets, Measures, SpeciesBudget, Totals, Variable};
use crate::simd::{self, LANES, Real};

impl<R: Real> SingleField<'_, R> {
    /// Collective.
    pub(super) fn measures(&self) -> Measures {
        let (flow, state) = (&self.flow, &self.stepper.state);
        let (spaces, layout, domain) = (&flow.spaces, &flow.layout, flow.spaces.domain);
        let squares = &flow.curl.squares;
        let [mean, waves, enstrophy, divergence, total_vorticity] = domain.world.sum([
            0.5 * squares[0],
            0.5 * squares[1..].iter().sum::<f64>(),
            0.5 * self.squared_vorticity(),
            self.squared_divergence(),
            domain
                .unit
                .iter()
                .zip(flow.curl.spin.iter().step_by(spaces.columns))
                .map(|(unit, spin)| unit * spin.wide())
                .sum(),
        ]);
        let species: Vec<SpeciesBudget> =
            (0..layout.species.len()).map(|index| self.budget(index)).collect();
        let held: f64 = species.iter().map(|one| one.potential + one.settling_loss).sum();
        let totals = Totals(domain.world.sum(layout.totals(state).0));
        let defect = totals.balance(mean + waves + held) - self.stepper.initial;
        let crossed = layout
            .species
            .iter()
            .map(|own| domain.world.sum([state[own.inflow], state[own.outflow]]));

        let fed: f64 = flow.open.largest_concentration;
        Measures {
            budgets: Budgets {
                species,
                kinetic: mean + waves,
                totals,
                energy_residual: defect,
                budget_defect: defect,
            },
            enstrophy,
            total_vorticity,
            divergence: divergence.sqrt(),
            vorticity_mismatch: None,
            cfl: self.cfl(),
            largest_concentration: self.largest_concentration.max(fed),
            time_step: Some(self.stepper.step_in_use()),
            largest_energy: self.stepper.largest,
            missed_feed: flow.open.forecast.missed(),
            driving_force: flow.pump().map(|pump| pump.force),
            kinetic_3d: (!spaces.is_flat()).then_some(waves),
            crossed: flow.physics.is_open().then(|| crossed.collect()),
        }
    }

    fn budget(&self, index: usize) -> SpeciesBudget {
        let (flow, state, own) =
            (&self.flow, &self.stepper.state, &self.flow.layout.species[index]);
        let mean: Vec<f64> =
            self.concentration(index).iter().step_by(flow.spaces.columns).copied().collect();
        let fields = [&mean[..], &state[own.exposure.clone()]];
        let totals =
            |_: BedPoint, at: usize| [state[own.deposit.start + at], state[own.eroded.start + at]];
        let (domain, physics) = (flow.spaces.domain, flow.physics);
        let mut budget =
            flow.functionals.budget(domain, physics, &flow.bed.bed, index, fields, totals);
        if physics.modifies_sinking() {
            let [sunk, landing] = domain
                .world
                .sum([state[own.sunk], flow.bed.landing.get(index).copied().unwrap_or(0.0)]);
            budget.settling_loss += physics.species[index].weight * sunk;
            budget.sedimentation_rate = landing;
        }
        budget
    }

    /// This rank's share of ⟨ω, ω⟩.
    fn squared_vorticity(&self) -> f64 {
        let (spaces, cells) = (&self.flow.spaces, self.flow.spaces.domain.all_cells());
        let squares = (if spaces.is_flat() { 2 } else { 0 }..3).map(|axis| {
            let part = self.field(Variable::Vorticity(axis), &cells);
            let cells = spaces.determinants.iter().enumerate();
            cells
                .map(|(cell, det)| det.abs() * simd::dot(part.on(cell), part.on(cell)))
                .sum::<f64>()
        });
        squares.sum()
    }

    /// This rank's share of ⟨div u, div u⟩.
    fn squared_divergence(&self) -> f64 {
        let (spaces, [u, w]) = (&self.flow.spaces, self.velocity());
        let squares = spaces.determinants.iter().enumerate().map(|(cell, determinant)| {
            let (jacobian, mut square) = (determinant.abs(), Eight::zero());
            if spaces.is_flat() {
                return 2.0 * spaces.outflow(cell, u).powi(2) / jacobian;
            }
            spaces.visit_divergence(cell, u, |at, column, planar| {
                let whole = planar
                    + Eight::load(&spaces.wavenumbers[column..]) * Eight::load(&w[at..]) * jacobian;
                square += whole * whole;
            });
            square.total() / jacobian
        });
        squares.sum()
    }

    /// Collective. The largest speed in the plane times Δt N/h, where h is a cell's smallest height.
    fn cfl(&self) -> f64 {
        let (spanwise, domain) = (self.flow.spaces.spanwise, self.flow.spaces.domain);
        let velocity = [0, 1].map(|axis| self.field(Variable::Velocity(axis), &domain.all_cells()));
        let mut transform = Transform::new(
            spanwise,
            spanwise.planes.next_multiple_of(if spanwise.has_walls() { LANES } else { 1 }),
        );
        domain.courant(self.stepper.step_in_use(), |cell| {
            velocity
                .each_ref()
                .map(|part| part.values(cell, &domain.reference.lattice, &mut transform))
        })
    }
}
