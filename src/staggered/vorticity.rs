//! Step 3, the transport of vorticity:
//!
//! ⟨(ω^{k+1} − ω^k)/Δt, ξ⟩ + ⟨u^{k+½}·∇ω̄, ξ⟩ + ν⟨∇ω̄, ∇ξ⟩ = ⟨∇b̄ × g, ξ⟩ + ν ∫_no-slip (∇ω̃·n) ξ,
//!
//! with ω = 0 on free-slip walls.

use crate::error::Result;
use crate::fem::{Coefficients, Domain, Form, Skew, Triplets, Work};
use crate::physics::Physics;
use crate::solver::{Load, Role, Settings, System};

pub(super) struct Vorticity {
    pub system: System,
    wall_flux: Triplets,
}

impl Vorticity {
    pub fn new(domain: &Domain, physics: &Physics, settings: &Settings) -> Result<Self> {
        let coefficients = Coefficients::Scalar {
            diffusion: physics.half_step() * physics.viscosity,
            drift: [0.0; 2],
        };
        let form = Form { fixed: domain.slip_places(), ..Form::new(coefficients) };
        Ok(Self {
            system: System::new(domain, form, Role::Vorticity, settings)?,
            wall_flux: domain.wall_flux(|wall| wall.condition.no_slip),
        })
    }

    /// Finds ω̄ from the convection by u^{k+½}, ω^k, ω̃ and b̄.
    pub fn solve(
        &mut self,
        domain: &Domain,
        physics: &Physics,
        convection: Skew,
        old: &[f64],
        weak_curl: &[f64],
        buoyancy: &[f64],
    ) -> Result<()> {
        let (theta, [g_x, g_y]) = (physics.half_step(), physics.gravity);
        let mut x = Work::default();
        let load = Load {
            cells: &mut |batch, y| {
                domain.scalars.gather(batch, old, &mut x);
                domain.add_mass(batch, &x, y);
                domain.scalars.gather(batch, buoyancy, &mut x);
                domain.add_derivative(batch, [theta * g_y, -theta * g_x], &x, y);
            },
            rest: &|load| self.wall_flux.add_to(theta * physics.viscosity, weak_curl, load),
        };
        self.system.solve(domain, convection, load)
    }
}
