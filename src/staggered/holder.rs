//! The paper's scheme as an [`Integrator`].

use std::time::Duration;

use super::pressure::Pressure;
use super::state::State;

use super::{Stepping, Steps, View};
use crate::error::Result;
use crate::fem::{Domain, Polynomials, Spanwise};
use crate::integrator::{
    Archive, Bed, BedState, Clock, Conditions, Integrator, Measures, Record, Start, Variable,
    stored_ranges,
};
use crate::mesh::Interval;
use crate::physics::Physics;
use crate::solver::{Effort, Settings};

/// What owns the parts of the scheme. The released `Scheme` is one, as its users own its state.
pub(crate) trait Holder {
    fn view(&self) -> View<'_>;
    fn stepping(&mut self) -> Stepping<'_>;
}

/// The staggered integrator.
pub(crate) struct Staggered<'a> {
    domain: &'a Domain,
    physics: &'a Physics,
    state: State,
    bed: Bed,
    steps: Steps,
}

impl<'a> Staggered<'a> {
    /// Collective. Builds the solvers.
    pub fn new(domain: &'a Domain, physics: &'a Physics, settings: &Settings) -> Result<Self> {
        let (steps, bed) = (Steps::new(domain, physics, settings)?, Bed::new(domain, physics));
        Ok(Self { domain, physics, state: State::zero(domain, physics, bed.len()), bed, steps })
    }
}

impl Holder for Staggered<'_> {
    fn view(&self) -> View<'_> {
        let Self { domain, physics, state, bed, steps } = self;
        View { domain, physics, state, bed, steps }
    }

    fn stepping(&mut self) -> Stepping<'_> {
        let Self { domain, physics, state, bed, steps } = self;
        Stepping { domain, physics, state, bed, steps }
    }
}

impl<T: Holder> Integrator for T {
    fn domain(&self) -> &Domain {
        self.view().domain
    }

    fn bed(&self) -> &Bed {
        self.view().bed
    }

    fn clock(&self) -> Clock {
        let View { physics, state, steps, .. } = self.view();
        let (step, size) = (state.step, physics.step);
        Clock { step, time: steps.origin + step as f64 * size, size }
    }

    fn ranges(&self) -> &[Interval] {
        &self.view().steps.ranges
    }

    fn begin(&mut self, start: Start, conditions: &Conditions, settings: &Settings) -> Result<()> {
        self.stepping().begin(start, conditions, settings)
    }

    fn restore(&mut self, archive: &dyn Archive, conditions: &Conditions) -> Result<()> {
        let mut scheme = self.stepping();
        let domain = scheme.domain;
        scheme.bed.restore(archive)?;
        scheme.steps.origin = archive.number_or_zero("origin")?;
        scheme.steps.ranges = stored_ranges(domain, archive, conditions)?;
        scheme.resume(conditions, |state| state.restore(domain, archive))
    }

    fn step(&mut self, _: f64) -> Result<()> {
        self.stepping().advance()
    }

    fn is_suspect(&self) -> bool {
        self.view().zigzags()
    }

    fn measure(&mut self) -> Result<Measures> {
        self.stepping().measure()
    }

    fn fields(&self, wanted: &[Variable], cells: &[usize]) -> Vec<Polynomials> {
        let view @ View { domain, state, .. } = self.view();
        let scalar =
            |field| Polynomials::flat_on(domain, cells, |cell| domain.scalar_modes(cell, field));
        let field = |variable: &Variable| match *variable {
            Variable::Species(index) => scalar(&state.concentrations[index]),
            Variable::Vorticity(2) => scalar(&state.vorticity),
            Variable::Velocity(axis @ ..2) => Polynomials::flat_on(domain, cells, |cell| {
                domain.velocity_modes(cell, view.velocity())[axis]
            }),
            Variable::Pressure => {
                let pressure = Pressure::new(view);
                Polynomials::flat_on(domain, cells, |cell| pressure.modes(cell))
            }
            _ => Polynomials::zero(domain, Spanwise::FLAT, cells.len()),
        };
        wanted.iter().map(field).collect()
    }

    fn along_bed(&self) -> BedState {
        let view @ View { domain, physics, state, bed, .. } = self.view();
        let points = bed.points(domain);
        let stresses = points.clone().map(|point| state.shear_stress(physics.viscosity, point));
        let masses = |class| points.clone().map(|point| view.bed_mass(point, class)).collect();
        BedState {
            shear_stress: vec![stresses.collect()],
            masses: (0..physics.classes()).map(masses).collect(),
        }
    }

    fn save(&self) -> Result<Record> {
        let View { domain, state, bed, steps, .. } = self.view();
        let mut record = state.record(domain);
        record.add_ranges(&steps.ranges);
        if steps.origin != 0.0 {
            record.version = 2;
            record.numbers.push(("origin".into(), steps.origin));
            bed.add_history(&mut record);
        }
        Ok(record)
    }

    fn efforts(&self) -> Vec<(&'static str, Duration, Effort)> {
        let steps = ["curl", "transport", "vorticity", "momentum"].into_iter();
        steps.zip(self.view().costs()).map(|(name, (time, effort))| (name, time, effort)).collect()
    }
}
