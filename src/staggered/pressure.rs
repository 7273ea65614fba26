//! The pressure of the staggered state.

use super::View;
use crate::element::modal::Modes;
use crate::integrator::{Balance, Recovery};

/// The pressure of the last step 4, whose mean over the domain is zero.
pub(crate) struct Pressure<'a> {
    scheme: View<'a>,
    recovery: Recovery<'a>,
    acceleration: Vec<f64>,
}

impl<'a> Pressure<'a> {
    /// Not collective.
    pub fn new(scheme: View<'a>) -> Self {
        // The state's velocity is at the end of the last step 4, or at the start of the trial one.
        let time = scheme.physics.half_step() * if scheme.state.step == 0 { -1.0 } else { 1.0 };
        let ends = scheme.state.flow.iter().zip(&scheme.steps.momentum.system.solution);
        Self {
            scheme,
            recovery: Recovery::new(scheme.domain, scheme.physics),
            acceleration: ends.map(|(end, middle)| (end - middle) / time).collect(),
        }
    }

    /// The modal coefficients of p̄ on a cell.
    pub fn modes(&self, cell: usize) -> Modes {
        let View { domain, physics, state, steps, .. } = self.scheme;
        let (momentum, buoyancy) = (&steps.momentum, &steps.buoyancy);
        let vorticity = domain.scalar_modes(cell, &state.vorticity);
        let [u, v] = domain.velocity_modes(cell, &momentum.system.solution);
        let balance = Balance {
            acceleration: domain.velocity_modes(cell, &self.acceleration),
            buoyancy: domain.scalar_modes(cell, buoyancy),
            // ω × u = ω (−v, u)
            products: vec![(vorticity, [v.map(|mode| -mode), u])],
            vorticity,
        };
        self.recovery.modes(cell, momentum.mean_pressure(domain, physics, cell), &balance)
    }
}
