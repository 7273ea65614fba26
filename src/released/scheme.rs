//! The dual-field MEEVC scheme of de Diego, Palha and Gerritsma, for programs that drive it
//! themselves. `docs/method.md` states it. Everything here is dimensionless.

pub use super::measures::{Budgets, Diagnostics, SpeciesBudget};
pub use super::physics::{Physics, Species};
pub use crate::integrator::{Bed, BedPoint};
pub use crate::physics::{Erosion, garcia_parker};
pub use crate::staggered::{Ledger, State, wall_step_limit};

use std::marker::PhantomData;
use std::time::Duration;

use crate::element::Point;
use crate::element::modal::Modes;
use crate::error::Result;
use crate::fem::{Domain, Formula};
use crate::integrator::{Conditions, Integrator, Start, Survey};
use crate::solver::{Effort, Settings};
use crate::staggered::{self, Holder, Stepping, Steps, View};
use crate::{physics, simd};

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

impl Initial<'_> {
    fn conditions(&self) -> Conditions<'_> {
        fn formula<'a>(function: &'a Function) -> Formula<'a> {
            Formula {
                at: Box::new(|point, _, _| function(point)),
                uses_z: false,
                uses_t: false,
                tolerance: 0.0,
            }
        }
        Conditions {
            velocity: [0, 1, 2].map(|axis| self.velocity.as_ref()?.get(axis).map(formula)),
            concentrations: self.concentrations.iter().map(formula).collect(),
            beds: self.beds.iter().map(|bed| bed.as_ref().map(formula)).collect(),
            stirring: None,
            forces: Vec::new(),
            roughness: Vec::new(),
        }
    }
}

/// The time stepper.
pub struct Scheme<'a> {
    /// The mesh and its spaces.
    pub domain: &'a Domain,
    /// The constants of the problem.
    pub physics: &'a Physics,
    /// Everything that the next step depends on.
    pub state: State,
    /// This rank's share of the bed.
    pub bed: Bed,
    /// The private description, and the constants that it was made from.
    described: (physics::Physics, &'a Physics),
    steps: Steps,
}

impl Holder for Scheme<'_> {
    fn view(&self) -> View<'_> {
        let Self { domain, state, bed, described: (physics, _), steps, .. } = self;
        View { domain, physics, state, bed, steps }
    }

    fn stepping(&mut self) -> Stepping<'_> {
        // A program may point the field at other constants between two steps.
        if !std::ptr::eq(self.physics, self.described.1) {
            self.described = (self.physics.described(), self.physics);
        }
        let Self { domain, state, bed, described: (physics, _), steps, .. } = self;
        Stepping { domain, physics, state, bed, steps }
    }
}

impl<'a> Scheme<'a> {
    /// Reads the scheme with the constants that its field points at now.
    fn read<T>(&self, read: impl FnOnce(View) -> T) -> T {
        match std::ptr::eq(self.physics, self.described.1) {
            true => read(self.view()),
            false => read(View { physics: &self.physics.described(), ..self.view() }),
        }
    }

    /// Collective. Builds the solvers. [`Self::initialise`] or [`Self::resume`] comes next.
    pub fn new(domain: &'a Domain, physics: &'a Physics, settings: &Settings) -> Result<Self> {
        let own = physics.described();
        let (steps, bed) = (Steps::new(domain, &own, settings)?, Bed::new(domain, &own));
        let state = State::zero(domain, &own, bed.len());
        Ok(Self { domain, physics, state, bed, described: (own, physics), steps })
    }

    /// Collective. Projects the initial conditions to give φ^0, u^0 and ω^0.
    pub fn initialise(&mut self, initial: &Initial, settings: &Settings) -> Result<()> {
        let (mut scheme, conditions) = (self.stepping(), initial.conditions());
        scheme.begin(Start::new(scheme.domain, scheme.physics, &conditions)?, &conditions, settings)
    }

    /// Collective. Goes on from a state that `load` fills in.
    pub fn resume(
        &mut self,
        initial: &Initial,
        load: impl FnOnce(&mut State) -> Result<()>,
    ) -> Result<()> {
        self.stepping().resume(&initial.conditions(), load)
    }

    /// Collective. Takes (φ^k, ω^k, u^{k+½}) to (φ^{k+1}, ω^{k+1}, u^{k+3/2}).
    pub fn advance(&mut self) -> Result<()> {
        self.stepping().advance()
    }

    /// The velocity at the time of φ^k and ω^k: u^0, or the mean of u^{k−½} and u^{k+½}.
    pub fn velocity(&self) -> &[f64] {
        self.view().velocity()
    }

    /// The wall time and the Krylov work of each of the four steps, not counting the start.
    pub fn costs(&self) -> [(Duration, Effort); 4] {
        self.view().costs()
    }

    /// The mass per unit length of a class in the bed: the initial bed plus the net deposit.
    pub fn bed_mass(&self, point: BedPoint, class: usize) -> f64 {
        self.read(|view| view.bed_mass(point, class))
    }

    /// Collective. The budgets, from the fields themselves.
    pub fn budgets(&self) -> Budgets {
        Budgets::of(self.read(|view| view.budgets()))
    }

    /// Collective. The largest |u| Δt N / h, where h is the smallest height of a cell.
    pub fn cfl(&self) -> f64 {
        self.read(|view| view.cfl())
    }

    /// The concentration of all classes of particles together.
    pub fn total_concentration(&self) -> Vec<f64> {
        let classes = &self.state.concentrations[..self.physics.classes()];
        let terms: Vec<(f64, &[f64])> = classes.iter().map(|field| (1.0, &field[..])).collect();
        let mut total = self.domain.scalars.zeros();
        simd::combine(&terms, &mut total);
        total
    }

    /// Collective. The `threshold` of the front is by default a quarter of the initial maximum.
    pub fn diagnostics(&mut self, threshold: Option<f64>) -> Result<Diagnostics> {
        let flow = self.measure()?;
        let View { domain, physics, .. } = self.view();
        let species = self.concentrations(physics.species.len());
        let threshold = threshold.unwrap_or(flow.front_threshold());
        let mut survey = Survey::new(domain, physics);
        let found = survey.measure(domain, physics, &species, threshold);
        Ok(Diagnostics {
            front: found.front,
            enstrophy: flow.enstrophy,
            total_vorticity: flow.total_vorticity,
            divergence: flow.divergence,
            vorticity_mismatch: flow.vorticity_mismatch.unwrap_or_default(),
            cfl: flow.cfl,
            concentration: found.concentration,
        })
    }

    /// Collective. ⟨b, h⟩ once the heaviest fluid has been moved to the bottom of the domain.
    pub fn background_potential(&self) -> f64 {
        let species = self.concentrations(self.physics.species.len());
        self.read(|View { domain, physics, .. }| {
            Survey::new(domain, physics).background_potential(domain, physics, &species)
        })
    }
}

impl BedPoint<'_> {
    /// τ = −ν ω, positive where the flow drags the bed the way the bed runs (+x on a floor).
    pub fn shear_stress(self, physics: &Physics, state: &State) -> f64 {
        state.shear_stress(physics.viscosity, self)
    }
}

/// The pressure of the last step 4, whose mean over the domain is zero.
pub struct Pressure<'a> {
    scheme: PhantomData<&'a Scheme<'a>>,
    modes: Vec<Modes>,
}

impl<'a> Pressure<'a> {
    /// Not collective.
    pub fn new(scheme: &'a Scheme<'a>) -> Self {
        let modes = scheme.read(|view| {
            let pressure = staggered::Pressure::new(view);
            (0..view.domain.part.cells.len()).map(|cell| pressure.modes(cell)).collect()
        });
        Self { modes, scheme: PhantomData }
    }

    /// The modal coefficients of p̄ on a cell.
    pub fn modes(&self, cell: usize) -> Modes {
        self.modes[cell]
    }
}
