//! The full-degree total pressure, recovered cell by cell.
//!
//! The integrators solve for the mean of p̄ on each cell. Testing momentum with the bubbles z of RT_N, whose
//! divergences are the other modes of DG_{N−1}, gives the rest:
//!
//! ⟨p̄, div z⟩ = ⟨∂u/∂t + ω × ū + ν curl ω − b g, z⟩.

use crate::element::modal::{self, CONSTANT_MODE, Modes};
use crate::element::quadrature::Rule;
use crate::element::{Dense, MAX_FUNCTIONS, determinant};
use crate::fem::{Domain, add_product};
use crate::physics::Physics;

/// The terms that the pressure balances on a cell.
pub(crate) struct Balance {
    pub acceleration: [Modes; 2],
    pub vorticity: Modes,
    pub buoyancy: Modes,
    /// ω × u, as a sum of products of a scalar and a vector.
    pub products: Vec<(Modes, [Modes; 2])>,
}

/// Finds the modes of the pressure from its mean and its [`Balance`].
pub(crate) struct Recovery<'a> {
    domain: &'a Domain,
    physics: &'a Physics,
    /// The modes at the points of a rule that is exact for ⟨ω × ū, z⟩.
    to_points: Dense,
    to_modes: Dense,
    bubbles: [Dense; 2],
}

impl<'a> Recovery<'a> {
    pub fn new(domain: &'a Domain, physics: &'a Physics) -> Self {
        let rule = Rule::symmetric(3 * domain.degree());
        let to_points = modal::tabulate(domain.degree(), &rule.points);
        Self {
            to_modes: rule.weigh(to_points.clone()).transpose(),
            bubbles: domain.reference.velocity.bubbles.each_ref().map(Dense::transpose),
            to_points,
            domain,
            physics,
        }
    }

    /// The modal coefficients of the pressure on a cell.
    pub fn modes(&self, cell: usize, mean: f64, balance: &Balance) -> Modes {
        let (domain, mut modes) = (self.domain, [0.0; MAX_FUNCTIONS]);
        if domain.degree() > 1 {
            let sign = determinant(&domain.part.cells[cell].corners).signum();
            let forces = domain.pull_back(cell, &self.force(cell, balance));
            for (bubbles, force) in self.bubbles.iter().zip(forces) {
                add_product(bubbles, force.map(|mode| sign * mode), &mut modes[1..]);
            }
        }
        modes[0] = mean / CONSTANT_MODE;
        modes
    }

    /// −∇p̄ as the other terms give it, projected on degree N.
    fn force(&self, cell: usize, balance: &Balance) -> [Modes; 2] {
        let Self { domain, physics, .. } = self;
        let at_points = |modes: Modes| {
            let mut values = vec![0.0; self.to_points.nrows()];
            add_product(&self.to_points, modes, &mut values);
            values
        };
        let mut force = balance.acceleration;
        for (scalar, vector) in &balance.products {
            let scalar = at_points(*scalar);
            for (force, part) in force.iter_mut().zip(vector.map(at_points)) {
                add_product(&self.to_modes, scalar.iter().zip(part).map(|(a, b)| a * b), force);
            }
        }
        // curl ω = (∂y ω, −∂x ω)
        for ((force, direction), g) in
            force.iter_mut().zip([[0.0, 1.0], [-1.0, 0.0]]).zip(physics.gravity)
        {
            let weights = domain.reference_direction(cell, direction);
            for (derivative, weight) in domain.reference.derivatives.iter().zip(weights) {
                add_product(
                    derivative,
                    balance.vorticity.map(|w| physics.viscosity * weight * w),
                    force,
                );
            }
            force.iter_mut().zip(balance.buoyancy).for_each(|(force, b)| *force -= b * g);
        }
        force
    }
}
