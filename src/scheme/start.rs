//! The initial state, and the implicit step that staggers the velocity.

use super::{Scheme, State};
use crate::element::Point;
use crate::error::{Error, Result};
use crate::fem::{Coefficients, Form, Moments};
use crate::mesh::Span;
use crate::solver::{Effort, Role, Settings, System};

/// The Picard iteration ends when the flow changes by this share of its size.
const TOLERANCE: f64 = 1e-10;
const MAX_ITERATIONS: usize = 200;

/// A function of position, which fails where it has no finite value.
pub type Function<'a> = Box<dyn Fn(Point) -> Result<f64> + 'a>;

/// The initial conditions.
pub struct Initial<'a> {
    /// The two components of the velocity, unless the fluid is at rest.
    pub velocity: Option<[Function<'a>; 2]>,
    /// The concentration of each species.
    pub concentrations: Vec<Function<'a>>,
    /// The mass per unit length of each class in the bed, unless it is bare.
    pub beds: Vec<Option<Function<'a>>>,
}

impl Scheme<'_> {
    /// Collective. Projects the initial conditions to give φ^0, u^0 and ω^0.
    pub fn initialise(&mut self, initial: &Initial, settings: &Settings) -> Result<()> {
        let domain = self.domain;
        self.bed.lay(domain, &initial.beds)?;
        let mut largest = Vec::new();
        if !initial.concentrations.is_empty() {
            let mass = Form::new(Coefficients::MASS);
            let mut system = System::new(domain, mass, Role::Projection, settings)?;
            for (function, field) in
                initial.concentrations.iter().zip(&mut self.state.concentrations)
            {
                let moments = Moments::new(domain, function)?;
                largest.extend(domain.world.max([moments.range.high.max(-moments.range.low)]));
                system.project(domain, &domain.scalar_load(|cell| moments.on(cell)))?;
                field.copy_from_slice(&system.solution);
            }
        }
        if let Some([x, y]) = &initial.velocity {
            let moments = [Moments::new(domain, x)?, Moments::new(domain, y)?];
            let load = domain.velocity_load(|cell| moments.each_ref().map(|m| m.on(cell)));
            self.momentum.system.project(domain, &load)?;
            self.state.flow.copy_from_slice(&self.momentum.system.solution);
        }
        self.take_velocity();
        self.curl.system.project(domain, &self.curl.loads[1])?;
        self.state.vorticity.copy_from_slice(&self.curl.system.solution);

        self.state.ledger.initial_energy = self.kinetic[1] + self.potential();
        self.state.ledger.initial_maximum = self.largest_initial_load(initial)?;
        self.bound_speed(&largest);

        // A trial of step 4 gives the first snapshot its pressure.
        self.solve_momentum()
    }

    /// Collective. Goes on from a state that `load` fills in.
    pub fn resume(
        &mut self,
        initial: &Initial,
        load: impl FnOnce(&mut State) -> Result<()>,
    ) -> Result<()> {
        self.bed.lay(self.domain, &initial.beds)?;
        load(&mut self.state)?;
        self.take_velocity();
        Ok(())
    }

    /// Brings step 1's right side and the kinetic energy in line with the state's velocity.
    fn take_velocity(&mut self) {
        let share = self.curl.load(self.domain, &self.state.flow);
        self.kinetic = [self.domain.world.sum([share])[0]; 2];
    }

    /// The maximum of the particles' initial expressions together, over the lattice of each cell.
    /// That of φ^0 would count the projection's overshoot at a sharp front.
    fn largest_initial_load(&self, initial: &Initial) -> Result<f64> {
        use crate::element::{lattice, map_to};
        let classes = &initial.concentrations[..self.physics.classes()];
        let points = lattice::points(self.domain.degree());
        let largest = self.domain.part.cells.iter().try_fold(0.0_f64, |largest, cell| {
            points.iter().try_fold(largest, |largest, &point| {
                let values = classes.iter().map(|class| class(map_to(&cell.corners, point)));
                Ok(largest.max(values.sum::<Result<f64>>()?))
            })
        });
        let world = self.domain.world;
        Ok(world.max([world.agree(largest)?])[0])
    }

    /// Takes u^0 to u^{½} = (u^0 + u^1)/2, by one implicit midpoint step of the coupled system.
    pub(super) fn start(&mut self) -> Result<()> {
        let (domain, physics) = (self.domain, self.physics);
        let initial = self.state.flow.clone();
        for _ in 0..MAX_ITERATIONS {
            self.curl.solve_for_walls(domain)?;

            self.solve_transport()?;
            self.solve_vorticity()?;
            let vorticity = &self.vorticity.system.solution;

            (self.momentum).solve(domain, physics, &initial, vorticity, &self.buoyancy)?;

            let half = &self.momentum.system.solution;
            let changes = half.iter().zip(&self.state.flow).map(|(a, b)| (a - b).abs());
            let sizes = half.iter().map(|value| value.abs());
            let [change, size] = domain.world.max([Span::of(changes).high, Span::of(sizes).high]);
            self.state.flow.copy_from_slice(half);
            self.take_velocity();
            if change <= TOLERANCE * size {
                self.state.ledger.staggered_energy = self.staggered_energy();
                self.forget_effort();
                return Ok(());
            }
        }
        Err(Error::Unstable(format!(
            "the implicit start did not converge in {MAX_ITERATIONS} Picard iterations"
        )))
    }

    fn forget_effort(&mut self) {
        let transport = self.transport.iter_mut().map(|step| &mut step.system);
        let others = [&mut self.curl.system, &mut self.vorticity.system, &mut self.momentum.system];
        for system in transport.chain(others) {
            system.effort = Effort::default();
        }
    }
}
