//! Measures of the flow that are not part of a budget.

use super::{Stepping, View};
use crate::error::Result;
use crate::integrator::Measures;
use crate::simd::dot;

impl Stepping<'_> {
    /// Collective.
    pub fn measure(&mut self) -> Result<Measures> {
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
                (self.steps.curl.of_last_step(domain)?, &self.steps.vorticity.system.solution);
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
            budgets: self.view().budgets(),
            enstrophy: 0.5 * squared(&self.state.vorticity),
            total_vorticity,
            divergence: outflow.sqrt(),
            vorticity_mismatch: Some(vorticity_mismatch),
            cfl: self.view().cfl(),
            largest_concentration: self.state.ledger.initial_maximum,
            time_step: None,
            largest_energy: 0.0,
            missed_feed: 0.0,
            kinetic_3d: None,
            driving_force: None,
            crossed: None,
        })
    }
}

impl View<'_> {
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
