//! Step 1, the weak curl of the velocity:
//!
//! ⟨ω̃, ξ⟩ = ⟨u^{k+½}, curl ξ⟩, with ω̃ = 0 on free-slip walls.

use crate::error::Result;
use crate::fem::{Coefficients, Domain, Form, Work};
use crate::physics::Physics;
use crate::simd::{self, Lanes, SkewEntries};
use crate::solver::{Role, Settings, System};

pub(super) struct Curl {
    pub system: System,
    /// This rank's share of ⟨u, curl ξ⟩ for the previous velocity and for the latest.
    pub loads: [Vec<f64>; 2],
    /// Whether step 3 has a wall term. Without one, only the diagnostics need ω̃.
    pub feeds_walls: bool,
}

impl Curl {
    pub fn new(domain: &Domain, physics: &Physics, settings: &Settings) -> Result<Self> {
        let form = Form { fixed: domain.slip_places(), ..Form::new(Coefficients::MASS) };
        let sticks = domain.walls.iter().any(|wall| wall.condition.no_slip);
        Ok(Self {
            system: System::new(domain, form, Role::Curl, settings)?,
            loads: [domain.scalars.zeros(), domain.scalars.zeros()],
            feeds_walls: domain.world.max([f64::from(sticks)]) == [1.0] && physics.viscosity > 0.0,
        })
    }

    /// Assembles the right side for a new velocity, and returns this rank's share of ½⟨u, u⟩.
    pub fn load(&mut self, domain: &Domain, flow: &[f64]) -> f64 {
        let (mut u, mut moments) = (Work::default(), Work::default());
        let (size, mut energy) = (domain.functions(), 0.0);
        self.loads.swap(0, 1);

        domain.scalars.assemble(&mut self.loads[1], |batch, y| {
            domain.flow.gather(batch, flow, &mut u);
            moments[..size].fill(Lanes::ZERO);
            domain.add_velocity_mass(batch, SkewEntries::None, &u, &mut moments);
            (domain.reference.curl_transposed).set(&Lanes::splat(1.0), &moments, y);
            energy += simd::dot(
                Lanes::arrays(&u[..size]).as_flattened(),
                Lanes::arrays(&moments).as_flattened(),
            );
        });
        0.5 * energy
    }

    /// Finds ω̃ for the latest velocity, if step 3 needs it.
    pub fn solve_for_walls(&mut self, domain: &Domain) -> Result<()> {
        match self.feeds_walls {
            true => self.system.solve_for(domain, &self.loads[1]),
            false => Ok(()),
        }
    }

    pub fn remember(&mut self, domain: &Domain) {
        if self.feeds_walls {
            self.system.remember(domain);
        }
    }

    /// ω̃ for the velocity that carried the last step.
    pub fn of_last_step(&mut self, domain: &Domain) -> Result<&[f64]> {
        if !self.feeds_walls {
            self.system.solve_for(domain, &self.loads[0])?;
        }
        Ok(&self.system.solution)
    }
}
