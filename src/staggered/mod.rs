//! The dual-field MEEVC scheme of de Diego, Palha and Gerritsma; `docs/method.md` states it.
//!
//! Steps 2 to 4 are midpoint rules. Each is solved for its midpoint value x̄, from which the new
//! value is 2 x̄ − x. Everything here is dimensionless, and θ stands for Δt/2.

mod budgets;
mod curl;
mod diagnostics;
mod erosion;
mod holder;
mod identity;
mod momentum;
mod pressure;
mod stability;
mod start;
mod state;
mod stored;
mod transport;
mod vorticity;

pub(crate) use holder::{Holder, Staggered};
pub(crate) use pressure::Pressure;
pub use stability::wall_step_limit;
pub use state::{Ledger, State};
pub(crate) use stored::hand_over;

use std::time::{Duration, Instant};

use crate::error::Result;
use crate::fem::Domain;
use crate::integrator::{Bed, Functionals};
use crate::mesh::Interval;
use crate::physics::Physics;
use crate::simd;
use crate::solver::{Effort, Settings};

/// The solvers of the four steps, and what they carry from one time step to the next.
pub(crate) struct Steps {
    /// The time of step 0, which is not 0 in a run that goes on from another.
    origin: f64,
    /// The range of each species' initial values.
    ranges: Vec<Interval>,
    curl: curl::Curl,
    transport: Vec<transport::Transport>,
    vorticity: vorticity::Vorticity,
    momentum: momentum::Momentum,
    /// b = Σ weight × concentration, at the time that the step in progress needs.
    buoyancy: Vec<f64>,
    /// K^{k−½} and K^{k+½}.
    kinetic: [f64; 2],
    functionals: Functionals,
    /// Absent where the solves are so tight that the identity holds without it.
    identity: Option<identity::Identity>,
    watch: stability::Watch,
    /// The wall time of each of the four steps so far.
    times: [Duration; 4],
}

/// The parts of the scheme, as a [`Holder`] lends them to be read.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub domain: &'a Domain,
    pub physics: &'a Physics,
    pub state: &'a State,
    pub bed: &'a Bed,
    pub steps: &'a Steps,
}

/// The same, lent to be advanced.
pub(crate) struct Stepping<'a> {
    pub domain: &'a Domain,
    pub physics: &'a Physics,
    pub state: &'a mut State,
    pub bed: &'a mut Bed,
    pub steps: &'a mut Steps,
}

impl Steps {
    /// Collective. Builds the solvers.
    pub fn new(domain: &Domain, physics: &Physics, settings: &Settings) -> Result<Self> {
        let functionals = Functionals::new(domain, physics.gravity);
        let identity = settings.is_loose().then(|| identity::Identity::new(domain, physics));
        let tests = identity.as_ref().map(|identity| (identity, &functionals.slope[..]));
        Ok(Self {
            // The largest factorisation goes first, while the least else is in memory.
            momentum: momentum::Momentum::new(domain, settings)?,
            curl: curl::Curl::new(domain, physics, settings)?,
            transport: transport::Transport::all(domain, physics, settings, tests)?,
            vorticity: vorticity::Vorticity::new(domain, physics, settings)?,
            origin: 0.0,
            ranges: Vec::new(),
            buoyancy: domain.scalars.zeros(),
            kinetic: [0.0; 2],
            functionals,
            identity,
            watch: stability::Watch::default(),
            times: Default::default(),
        })
    }
}

impl Stepping<'_> {
    fn view(&self) -> View<'_> {
        let Self { domain, physics, state, bed, steps } = self;
        View { domain, physics, state, bed, steps }
    }

    /// Collective. Takes (φ^k, ω^k, u^{k+½}) to (φ^{k+1}, ω^{k+1}, u^{k+3/2}).
    pub fn advance(&mut self) -> Result<()> {
        if self.state.step == 0 {
            self.start()?;
        }
        self.timed(0, Self::step_curl)?;
        self.timed(1, Self::step_transport)?;
        let turn = self.timed(2, Self::step_vorticity)?;
        self.timed(3, Self::step_momentum)?;
        self.timed(0, |scheme| scheme.close_step(turn))
    }

    /// Runs a part of one of the four steps, and charges it with the time.
    fn timed<T>(&mut self, step: usize, part: impl FnOnce(&mut Self) -> T) -> T {
        let (clock, result) = (Instant::now(), part(self));
        self.steps.times[step] += clock.elapsed();
        result
    }

    fn step_curl(&mut self) -> Result<()> {
        self.steps.curl.solve_for_walls(self.domain)?;
        self.steps.curl.remember(self.domain);
        Ok(())
    }

    fn step_transport(&mut self) -> Result<()> {
        self.solve_transport()?;
        self.commit_transport();
        Ok(())
    }

    /// Returns this rank's share of [`stability::turn`].
    fn step_vorticity(&mut self) -> Result<[f64; 2]> {
        self.solve_vorticity()?;
        let midpoint = &self.steps.vorticity.system.solution;
        let turn = stability::turn(self.domain, &self.state.vorticity, midpoint);
        reflect(&mut self.state.vorticity, midpoint);
        self.steps.vorticity.system.remember(self.domain);
        Ok(turn)
    }

    fn step_momentum(&mut self) -> Result<()> {
        self.solve_momentum()?;
        reflect(&mut self.state.flow, &self.steps.momentum.system.solution);
        self.steps.momentum.system.remember(self.domain);
        Ok(())
    }

    /// Loads the next step 1, brings the ledger up to date, and looks for a blow-up.
    fn close_step(&mut self, turn: [f64; 2]) -> Result<()> {
        let (world, physics) = (self.domain.world, self.physics);
        let share = self.steps.curl.load(self.domain, &self.state.flow);
        // ε_v = ν⟨curl ω^{k+1}, ū⟩, from the loads of step 1 for the old and the new velocity.
        let work = |scheme: &Self| -> f64 {
            scheme
                .steps
                .curl
                .loads
                .iter()
                .map(|load| simd::dot(load, &scheme.state.vorticity))
                .sum()
        };
        let [mut kinetic, mut drag, overlap, size] =
            world.sum([share, work(self), turn[0], turn[1]]);
        if self.steps.identity.is_some() {
            kinetic = self.correct_velocity([self.steps.kinetic[1], kinetic]);
            [drag] = world.sum([work(self)]);
        }
        self.state.ledger.viscous_loss += physics.half_step() * physics.viscosity * drag;
        self.steps.kinetic = [self.steps.kinetic[1], kinetic];
        self.state.step += 1;
        self.steps.watch.check(physics, self.state, kinetic, [overlap, size])
    }

    /// Step 3, after steps 1 and 2.
    fn solve_vorticity(&mut self) -> Result<()> {
        let midpoints = self.steps.transport.iter().map(|step| &step.system.solution);
        self.physics.buoyancy(midpoints, &mut self.steps.buoyancy);
        let (old, weak) = (&self.state.vorticity, &self.steps.curl.system.solution);
        (self.steps.vorticity).solve(
            self.domain,
            self.physics,
            transport::convection(&self.steps.transport, self.physics, &self.state.flow),
            old,
            weak,
            &self.steps.buoyancy,
        )
    }

    /// Step 4, from the state's velocity, with its vorticity and concentrations.
    fn solve_momentum(&mut self) -> Result<()> {
        let State { flow, vorticity, concentrations, .. } = &*self.state;
        self.physics.buoyancy(concentrations.iter(), &mut self.steps.buoyancy);
        self.steps.momentum.solve(self.domain, self.physics, flow, vorticity, &self.steps.buoyancy)
    }
}

impl<'a> View<'a> {
    /// The velocity at the time of φ^k and ω^k: u^0, or the mean of u^{k−½} and u^{k+½}.
    pub fn velocity(self) -> &'a [f64] {
        match self.state.step {
            0 => &self.state.flow,
            _ => &self.steps.momentum.system.solution,
        }
    }

    /// The wall time and the Krylov work of each of the four steps, not counting the start.
    pub fn costs(&self) -> [(Duration, Effort); 4] {
        let transport = self.steps.transport.iter().map(|step| step.system.effort);
        let efforts = [
            self.steps.curl.system.effort,
            transport.fold(Effort::default(), Effort::plus),
            self.steps.vorticity.system.effort,
            self.steps.momentum.system.effort,
        ];
        std::array::from_fn(|step| (self.steps.times[step], efforts[step]))
    }
}

/// Takes a field from the start of a step to its end, given its midpoint value.
fn reflect(field: &mut [f64], midpoint: &[f64]) {
    simd::update(field, -1.0, 2.0, midpoint);
}
