//! Step 4, the saddle point of momentum and continuity:
//!
//! ⟨(u^{k+3/2} − u^{k+½})/Δt, v⟩ + ⟨ω^{k+1} × ū, v⟩ − ⟨p̄, div v⟩ = −ν⟨curl ω^{k+1}, v⟩ + ⟨b^{k+1} g, v⟩,
//!
//! ⟨div u^{k+3/2}, q⟩ = 0.

use crate::error::Result;
use crate::fem::{Coefficients, Domain, Form, Skew, Work};
use crate::physics::Physics;
use crate::simd::{self, Lanes, SkewEntries};
use crate::solver::{Load, Role, Settings, System};

pub(super) struct Momentum {
    /// Its solution is ū, then θ p̄ / `Domain::constraint` on each cell.
    pub system: System,
    areas: Vec<f64>,
}

impl Momentum {
    pub fn new(domain: &Domain, settings: &Settings) -> Result<Self> {
        let form = Form::new(Coefficients::SaddlePoint);
        let cells = 0..domain.part.cells.len();
        Ok(Self {
            system: System::new(domain, form, Role::Momentum, settings)?,
            areas: cells.map(|cell| domain.cell_area(cell)).collect(),
        })
    }

    /// Finds ū and p̄ from the old velocity, ω^{k+1} and b^{k+1}.
    pub fn solve(
        &mut self,
        domain: &Domain,
        physics: &Physics,
        old: &[f64],
        vorticity: &[f64],
        buoyancy: &[f64],
    ) -> Result<()> {
        let theta = physics.half_step();
        let friction = Lanes::splat(-theta * physics.viscosity);
        let (mut u, mut s) = (Work::default(), Work::default());
        let load = Load {
            cells: &mut |batch, y| {
                domain.flow.gather(batch, old, &mut u);
                // div ū = ½ div u^{k+½}, so that what one solve leaves does not stay in the next.
                y[domain.functions()]
                    .add_scaled(0.5 * domain.constraint, &domain.outflow(batch, &u));
                domain.scalars.gather(batch, vorticity, &mut s);
                domain.reference.curl.add_to(&friction, &s, &mut u);
                domain.add_velocity_mass(batch, SkewEntries::None, &u, y);
                domain.scalars.gather(batch, buoyancy, &mut s);
                domain.add_force(batch, physics.gravity.map(|g| theta * g), &s, y);
            },
            rest: &|_| {},
        };
        self.system.solve(domain, Skew::Rotation(theta, vorticity), load)?;
        self.remove_mean_pressure(domain);
        Ok(())
    }

    /// No residual restrains the mean, so predicted guesses would let it grow without bound.
    fn remove_mean_pressure(&mut self, domain: &Domain) {
        let owned = domain.flow.owned;
        let pressures = &mut self.system.solution[owned - self.areas.len()..owned];
        let [integral] = domain.world.sum([simd::dot(pressures, &self.areas)]);
        let mean = integral / domain.area;
        pressures.iter_mut().for_each(|pressure| *pressure -= mean);
    }

    /// The mean of p̄ on a cell.
    pub fn mean_pressure(&self, domain: &Domain, physics: &Physics, cell: usize) -> f64 {
        let unknown = self.system.solution[domain.flow.owned - self.areas.len() + cell];
        unknown * domain.constraint / physics.half_step()
    }
}
