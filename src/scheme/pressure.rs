//! The full-degree total pressure, recovered cell by cell.
//!
//! Step 4 solves for the mean of p̄ on each cell. Testing it with the bubbles z of RT_N, whose
//! divergences are the other modes of DG_{N−1}, gives the rest:
//!
//! ⟨p̄, div z⟩ = ⟨∂u/∂t + ω × ū + ν curl ω − b g, z⟩.

use super::Scheme;
use crate::element::modal::{self, CONSTANT_MODE, Modes};
use crate::element::quadrature::Rule;
use crate::element::{Dense, MAX_FUNCTIONS, determinant};
use crate::fem::add_product;

/// The pressure of the last step 4, whose mean over the domain is zero.
pub struct Pressure<'a> {
    scheme: &'a Scheme<'a>,
    /// The modes at the points of a rule that is exact for ⟨ω × ū, z⟩.
    to_points: Dense,
    to_modes: Dense,
    bubbles: [Dense; 2],
    acceleration: Vec<f64>,
}

impl<'a> Pressure<'a> {
    /// Not collective.
    pub fn new(scheme: &'a Scheme<'a>) -> Self {
        let degree = scheme.domain.degree();
        let rule = Rule::exact_to(3 * degree);
        let to_points = modal::tabulate(degree, &rule.points);
        // The state's velocity is at the end of the last step 4, or at the start of the trial one.
        let time = scheme.physics.half_step() * if scheme.state.step == 0 { -1.0 } else { 1.0 };
        let ends = scheme.state.flow.iter().zip(&scheme.momentum.system.solution);
        Self {
            scheme,
            to_modes: rule.weigh(to_points.clone()).transpose(),
            to_points,
            bubbles: scheme.domain.reference.velocity.bubbles.each_ref().map(Dense::transpose),
            acceleration: ends.map(|(end, middle)| (end - middle) / time).collect(),
        }
    }

    /// The modal coefficients of p̄ on a cell.
    pub fn modes(&self, cell: usize) -> Modes {
        let Scheme { domain, physics, momentum, .. } = self.scheme;
        let mut modes = [0.0; MAX_FUNCTIONS];
        if domain.degree() > 1 {
            let sign = determinant(&domain.part.cells[cell].corners).signum();
            for (bubbles, force) in
                self.bubbles.iter().zip(domain.pull_back(cell, &self.force(cell)))
            {
                add_product(bubbles, force.map(|mode| sign * mode), &mut modes[1..]);
            }
        }
        modes[0] = momentum.mean_pressure(domain, physics, cell) / CONSTANT_MODE;
        modes
    }

    /// −∇p̄ as the other terms give it, projected on degree N.
    fn force(&self, cell: usize) -> [Modes; 2] {
        let Scheme { domain, physics, state, momentum, buoyancy, .. } = self.scheme;
        let at_points = |modes: Modes| {
            let mut values = vec![0.0; self.to_points.nrows()];
            add_product(&self.to_points, modes, &mut values);
            values
        };
        let (vorticity, b) =
            (domain.scalar_modes(cell, &state.vorticity), domain.scalar_modes(cell, buoyancy));
        let [u, v] = domain.velocity_modes(cell, &momentum.system.solution).map(at_points);
        let spin = at_points(vorticity);

        let mut force = domain.velocity_modes(cell, &self.acceleration);
        // ω × u = ω (−v, u) and curl ω = (∂y ω, −∂x ω).
        let parts = [(v, -1.0, [0.0, 1.0]), (u, 1.0, [-1.0, 0.0])];
        for ((force, (other, sign, direction)), g) in
            force.iter_mut().zip(parts).zip(physics.gravity)
        {
            add_product(&self.to_modes, spin.iter().zip(other).map(|(w, u)| sign * w * u), force);
            let weights = domain.reference_direction(cell, direction);
            for (derivative, weight) in domain.reference.derivatives.iter().zip(weights) {
                add_product(derivative, vorticity.map(|w| physics.viscosity * weight * w), force);
            }
            force.iter_mut().zip(b).for_each(|(force, b)| *force -= b * g);
        }
        force
    }
}
