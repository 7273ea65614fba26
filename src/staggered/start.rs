//! The initial state, and the implicit step that staggers the velocity.

use super::Stepping;
use super::state::State;
use crate::error::{Error, Result};
use crate::fem::{Coefficients, Form, Polynomials};
use crate::integrator::{Conditions, Start};
use crate::mesh::Interval;
use crate::solver::{Effort, Role, Settings, System};

/// The Picard iteration ends when the flow changes by this share of its size.
const TOLERANCE: f64 = 1e-10;
const MAX_ITERATIONS: usize = 200;

impl Stepping<'_> {
    /// Collective. Projects a start to give φ^0, u^0 and ω^0.
    pub fn begin(
        &mut self,
        mut start: Start,
        conditions: &Conditions,
        settings: &Settings,
    ) -> Result<()> {
        let domain = self.domain;
        self.steps.origin = start.time;
        self.bed.inherit(&mut start.species);
        self.bed.lay(domain, &conditions.beds)?;
        if !start.species.is_empty() {
            let mass = Form::new(Coefficients::MASS);
            let mut system = System::new(domain, mass, Role::Projection, settings)?;
            for (stock, field) in start.species.iter().zip(&mut self.state.concentrations) {
                let load = domain.scalar_load(|cell| stock.concentration.column(cell, 0));
                system.project(domain, &load)?;
                field.copy_from_slice(&system.solution);
            }
        }
        if let [Some(x), Some(y), _] = &start.velocity {
            let load =
                domain.velocity_load(|cell| [x, y].map(|part: &Polynomials| part.column(cell, 0)));
            self.steps.momentum.system.project(domain, &load)?;
            self.state.flow.copy_from_slice(&self.steps.momentum.system.solution);
        }
        self.take_velocity();
        self.steps.curl.system.project(domain, &self.steps.curl.loads[1])?;
        self.state.vorticity =
            start.vorticity.unwrap_or_else(|| self.steps.curl.system.solution.clone());

        self.steps.ranges = start.species.iter().map(|stock| stock.range).collect();
        self.state.ledger.initial_energy = self.steps.kinetic[1] + self.view().potential();
        self.state.ledger.initial_maximum = start.largest_concentration;
        self.bound_speed();

        // A trial of step 4 gives the first snapshot its pressure.
        self.solve_momentum()
    }

    /// Collective. Goes on from a state that `load` fills in.
    pub fn resume(
        &mut self,
        conditions: &Conditions,
        load: impl FnOnce(&mut State) -> Result<()>,
    ) -> Result<()> {
        self.bed.lay(self.domain, &conditions.beds)?;
        load(self.state)?;
        self.take_velocity();
        Ok(())
    }

    /// Brings step 1's right side and the kinetic energy in line with the state's velocity.
    pub(super) fn take_velocity(&mut self) {
        let share = self.steps.curl.load(self.domain, &self.state.flow);
        self.steps.kinetic = [self.domain.world.sum([share])[0]; 2];
        if let Some(identity) = &mut self.steps.identity {
            identity.load(self.domain, self.physics, &self.state.flow);
        }
    }

    /// Takes u^0 to u^{½} = (u^0 + u^1)/2, by one implicit midpoint step of the coupled system.
    pub(super) fn start(&mut self) -> Result<()> {
        let (domain, physics) = (self.domain, self.physics);
        let initial = self.state.flow.clone();
        for _ in 0..MAX_ITERATIONS {
            self.steps.curl.solve_for_walls(domain)?;

            self.solve_transport()?;
            self.solve_vorticity()?;
            let vorticity = &self.steps.vorticity.system.solution;

            (self.steps.momentum).solve(
                domain,
                physics,
                &initial,
                vorticity,
                &self.steps.buoyancy,
            )?;

            let half = &self.steps.momentum.system.solution;
            let changes = half.iter().zip(&self.state.flow).map(|(a, b)| (a - b).abs());
            let sizes = half.iter().map(|value| value.abs());
            let [change, size] =
                domain.world.max([Interval::of(changes).high, Interval::of(sizes).high]);
            self.state.flow.copy_from_slice(half);
            self.take_velocity();
            if change <= TOLERANCE * size {
                self.state.ledger.staggered_energy = self.view().staggered_energy();
                self.forget_effort();
                return Ok(());
            }
        }
        Err(Error::Unstable(format!(
            "the implicit start did not converge in {MAX_ITERATIONS} Picard iterations"
        )))
    }

    fn forget_effort(&mut self) {
        let transport = self.steps.transport.iter_mut().map(|step| &mut step.system);
        let others = [
            &mut self.steps.curl.system,
            &mut self.steps.vorticity.system,
            &mut self.steps.momentum.system,
        ];
        for system in transport.chain(others) {
            system.effort = Effort::default();
        }
    }
}
