//! Measures of the flow that are not part of a budget.

use super::{Integrator, Measures, Scheme, Survey};
use crate::error::Result;
use crate::fem::Spanwise;
use crate::mesh::Span;
use crate::simd::{self, dot};

/// Measures of the state after a step.
pub struct Diagnostics {
    /// The largest x where the particles reach the threshold, if they do anywhere.
    pub front: Option<f64>,
    /// ½⟨ω, ω⟩
    pub enstrophy: f64,
    /// ⟨ω, 1⟩
    pub total_vorticity: f64,
    /// The L² norm of div u^{k+½}.
    pub divergence: f64,
    /// ‖ω̄ − ω̃‖ / ‖ω̄‖
    pub vorticity_mismatch: f64,
    /// See [`Scheme::cfl`].
    pub cfl: f64,
    /// The range of all particles together over the lattice, if there are any.
    pub concentration: Option<Span>,
}

impl Scheme<'_> {
    /// The concentration of all classes of particles together.
    pub fn total_concentration(&self) -> Vec<f64> {
        let classes = &self.state.concentrations[..self.physics.classes()];
        let terms: Vec<(f64, &[f64])> = classes.iter().map(|field| (1.0, &field[..])).collect();
        let mut total = self.domain.scalars.zeros();
        simd::combine(&terms, &mut total);
        total
    }

    /// Collective. The `threshold` of the front is by default a quarter of the initial maximum.
    pub fn diagnostics(&mut self, threshold: Option<f64>) -> Result<Diagnostics> {
        let (flow, domain) = (self.measure_flow()?, self.domain);
        let species = self.concentrations(self.physics.species.len());
        let threshold = threshold.unwrap_or(flow.front_threshold());
        let mut survey = Survey::new(domain, Spanwise::FLAT);
        let found = survey.measure(domain, self.physics, &species, threshold);
        Ok(Diagnostics {
            front: found.front,
            enstrophy: flow.enstrophy,
            total_vorticity: flow.total_vorticity,
            divergence: flow.divergence,
            vorticity_mismatch: flow.vorticity_mismatch.unwrap_or_default(),
            cfl: flow.cfl,
            concentration: found.concentration,
        })
    }

    /// Collective.
    pub(super) fn measure_flow(&mut self) -> Result<Measures> {
        let (domain, world) = (self.domain, self.domain.world);
        let squared = |field: &[f64]| {
            let cells = (0..domain.part.cells.len()).map(|cell| {
                let modes = domain.scalar_modes(cell, field);
                2.0 * domain.cell_area(cell) * dot(&modes, &modes)
            });
            world.sum([cells.sum()])[0]
        };
        let mut vorticity_mismatch = 0.0;
        if self.state.step > 0 {
            let (weak, midpoint) =
                (self.curl.of_last_step(domain)?, &self.vorticity.system.solution);
            let difference: Vec<f64> = midpoint.iter().zip(weak).map(|(a, b)| a - b).collect();
            let size = squared(midpoint);
            if size > 0.0 {
                vorticity_mismatch = (squared(&difference) / size).sqrt();
            }
        }

        let mut u = crate::fem::Work::default();
        let outflows = (0..domain.batches.len()).flat_map(|batch| {
            domain.flow.gather(batch, &self.state.flow, &mut u);
            domain.outflow(batch, &u).0
        });
        let [outflow, total_vorticity] = world.sum([
            (0..domain.part.cells.len())
                .zip(outflows)
                .map(|(cell, net)| net * net / domain.cell_area(cell))
                .sum(),
            dot(&domain.unit, &self.state.vorticity),
        ]);

        Ok(Measures {
            budgets: self.budgets(),
            enstrophy: 0.5 * squared(&self.state.vorticity),
            total_vorticity,
            divergence: outflow.sqrt(),
            vorticity_mismatch: Some(vorticity_mismatch),
            cfl: self.cfl(),
            largest_load: self.state.ledger.initial_maximum,
            time_step: None,
            subgrid_loss: None,
            kinetic_3d: None,
            crossing: None,
        })
    }

    /// Collective. The largest |u| Δt N / h, where h is the smallest height of a cell.
    pub fn cfl(&self) -> f64 {
        let domain = self.domain;
        domain.courant(self.physics.step, |cell| {
            let modes = domain.velocity_modes(cell, &self.state.flow);
            modes
                .map(|component| domain.on_lattice(&component).into_iter().take(domain.functions()))
        })
    }
}
