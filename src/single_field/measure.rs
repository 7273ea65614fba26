//! The totals of a state, and its budgets.
//!
//! Before time is discretised, K + E_p + E_v + E_s + (subgrid loss) − (boundary gain) is constant.
//! The losses are part of the state, so the defect is the error of the time step alone.

use super::SingleField;
use super::spaces::Eight;
use crate::element::modal;
use crate::element::quadrature::Rule;
use crate::fem::{Relief, Transform};
use crate::integrator::{BedPoint, Budgets, Measures, SpeciesBudget, Totals, Variable};
use crate::simd::{self, LANES, Real};

impl<R: Real> SingleField<'_, R> {
    /// Collective.
    pub(super) fn measures(&self) -> Measures {
        let (flow, state) = (&self.flow, &self.stepper.state);
        let (spaces, layout, domain) = (&flow.spaces, &flow.layout, flow.spaces.domain);
        let own = spaces
            .relief
            .as_ref()
            .map_or_else(|| self.level_sums(), |relief| self.true_sums(relief));
        let [mean, waves, enstrophy, total_vorticity] = domain.world.sum(own);
        let [divergence] = domain.world.sum([self.squared_divergence()]);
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

    /// This rank's shares of the kinetic energy in the span mean and outside it, of the enstrophy, and of ⟨ω_z, 1⟩.
    fn level_sums(&self) -> [f64; 4] {
        let (spaces, curl) = (&self.flow.spaces, &self.flow.curl);
        let spins = spaces.domain.unit.iter().zip(curl.spin.iter().step_by(spaces.columns));
        [
            0.5 * curl.squares[0],
            0.5 * curl.squares[1..].iter().sum::<f64>(),
            0.5 * self.squared_vorticity(),
            spins.map(|(unit, spin)| unit * spin.wide()).sum(),
        ]
    }

    /// The same over a `relief`. The span mean follows the mesh, and is weighted by the volume.
    fn true_sums(&self, relief: &Relief) -> [f64; 4] {
        let (spaces, domain) = (&self.flow.spaces, self.flow.spaces.domain);
        let (rule, cells) = (Rule::symmetric(2 * domain.degree() + 2), domain.all_cells());
        let table = modal::tabulate(domain.degree(), &rule.points);
        let fields = [Variable::Velocity, Variable::Vorticity]
            .map(|kind| [0, 1, 2].map(|axis| self.field(kind(axis), &cells)));
        let mut transform = Transform::new(spaces.spanwise, spaces.product_planes);
        let (planes, [mut mean, mut enstrophy, mut spin]) = (transform.planes().clone(), [0.0; 3]);
        for (index, (cell, determinant)) in
            domain.part.cells.iter().zip(&spaces.determinants).enumerate()
        {
            let [velocity, vorticity] = fields.each_ref().map(|parts| {
                parts.each_ref().map(|part| part.values(index, &table, &mut transform))
            });
            let mut means = vec![[0.0; 3]; rule.points.len()];
            for (at, frame) in relief
                .frames(&cell.corners, &rule.points, &planes.positions)
                .into_iter()
                .enumerate()
            {
                let (point, share) =
                    (at % means.len(), planes.shares[at / means.len()] * frame.stretch);
                let own = frame.velocity(velocity.each_ref().map(|part| part[at]));
                means[point] = [0, 1, 2].map(|axis| means[point][axis] + share * own[axis]);
                let [x, y, z] = frame.vorticity(vorticity.each_ref().map(|part| part[at]));
                let volume = share * rule.weights[point] * determinant.abs();
                (enstrophy, spin) =
                    (enstrophy + 0.5 * volume * (x * x + y * y + z * z), spin + volume * z);
            }
            // Between walls, all of w counts as three-dimensional.
            let axes = if spaces.spanwise.has_walls() { 2 } else { 3 };
            let squares = means
                .iter()
                .zip(&rule.weights)
                .map(|(own, weight)| weight * simd::dot(&own[..axes], &own[..axes]));
            mean += 0.5 * determinant.abs() * squares.sum::<f64>();
        }
        [mean, 0.5 * self.flow.curl.squares[0] - mean, enstrophy, spin]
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
            let field = self.concentration(index);
            let [mass, potential] =
                domain.world.sum([flow.surplus.mass(field), flow.surplus.potential(field)]);
            budget.suspended_mass += mass;
            budget.potential += physics.species[index].weight * potential;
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
            let mut values = velocity
                .each_ref()
                .map(|part| part.values(cell, &domain.reference.lattice, &mut transform));
            // Over a relief, the speed across the reference mesh is û/j.
            if let Some(relief) = &self.flow.spaces.relief {
                for (plane, &z) in transform.planes().positions.iter().enumerate() {
                    let (stretch, size) = (
                        relief.section(&domain.part.cells[cell].corners, z).stretch,
                        domain.functions(),
                    );
                    values
                        .iter_mut()
                        .flat_map(|part| &mut part[plane * size..][..size])
                        .for_each(|value| *value /= stretch);
                }
            }
            values
        })
    }
}
