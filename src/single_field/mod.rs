//! The single-field form: ω is the weak curl of u, which leaves an ordinary differential equation
//! for Runge–Kutta. `docs/runge-kutta.md` states it.
//!
//! Fields are series in z, and two dimensions are the case with one mode. `flow` holds the
//! right side, with a file for each term; `stepper` advances it, and knows none of them.
//! Everything here is dimensionless.

mod bed;
mod buoyancy;
mod cells;
mod control;
mod curl;
mod derivative;
mod flow;
mod force;
mod hindering;
mod lean;
mod lookahead;
mod measure;
mod norms;
mod open;
mod pace;
mod precision;
mod projection;
mod relief;
mod rotation;
mod sampling;
mod side_walls;
mod site;
mod spaces;
mod start;
mod state;
mod stepper;
mod stored;
mod subgrid;
mod tables;
mod tested;
mod tile;
mod trace;
mod transport;
mod wall;

pub(crate) use start::perturb;
pub(crate) use stored::hand_over;

use std::time::Duration;

use crate::error::Result;
use crate::fem::{Domain, Polynomials};
use crate::integrator::{
    Archive, Bed, BedState, Clock, Conditions, Integrator, Measures, Record, Start, Variable,
};
use crate::mesh::Interval;
use crate::physics::{OpenSides, Physics};
use crate::simd::Real;
use crate::solver::{Effort, Settings};
use flow::Flow;
use stepper::Stepper;

/// The Runge–Kutta integrator, with the arithmetic of a stage in the precision `R`. The state and
/// its sums are always in double precision.
struct SingleField<'a, R: Real> {
    flow: Flow<'a, R>,
    stepper: Stepper,
    /// The largest initial concentration of all particles together.
    largest_concentration: f64,
}

/// Collective. Builds the integrator and its solvers, in the precision that is fastest within the
/// tolerance.
pub(crate) fn integrator<'a>(
    domain: &'a Domain,
    physics: &'a Physics,
    (sides, conditions): (OpenSides<'a>, Conditions<'a>),
    settings: &Settings,
) -> Result<Box<dyn Integrator + 'a>> {
    let is_single = precision::allows_single(domain, physics, (&sides, &conditions), settings);
    let given = (sides, conditions);
    Ok(match is_single {
        true => Box::new(SingleField::<f32>::new(domain, physics, given, settings)?),
        false => Box::new(SingleField::<f64>::new(domain, physics, given, settings)?),
    })
}

impl<'a, R: Real> SingleField<'a, R> {
    fn new(
        domain: &'a Domain,
        physics: &'a Physics,
        given: (OpenSides<'a>, Conditions<'a>),
        settings: &Settings,
    ) -> Result<Self> {
        let flow = Flow::new(domain, physics, given, settings)?;
        let stepper = Stepper::new(flow.layout.length, physics.step, physics.is_adaptive);
        Ok(Self { flow, stepper, largest_concentration: 0.0 })
    }
}

impl<R: Real> Integrator for SingleField<'_, R> {
    fn domain(&self) -> &Domain {
        self.flow.spaces.domain
    }

    fn bed(&self) -> &Bed {
        &self.flow.bed.bed
    }

    fn clock(&self) -> Clock {
        self.stepper.clock
    }

    fn ranges(&self) -> &[Interval] {
        &self.flow.ranges
    }

    fn begin(&mut self, start: Start, conditions: &Conditions, _: &Settings) -> Result<()> {
        self.begin_at(start, conditions)
    }

    fn restore(&mut self, archive: &dyn Archive, conditions: &Conditions) -> Result<()> {
        self.read(archive, conditions)
    }

    fn step(&mut self, until: f64) -> Result<()> {
        self.flow.follow_piles(&self.stepper.state);
        self.stepper.step(&mut self.flow, until)
    }

    fn is_suspect(&self) -> bool {
        self.stepper.is_suspect
    }

    fn measure(&mut self) -> Result<Measures> {
        Ok(self.measures())
    }

    fn fields(&self, wanted: &[Variable], cells: &[usize]) -> Vec<Polynomials> {
        wanted.iter().map(|&variable| self.field(variable, cells)).collect()
    }

    fn along_bed(&self) -> BedState {
        let Flow { spaces, physics, layout, bed, walls, .. } = &self.flow;
        bed.describe(
            (spaces, physics, layout),
            walls.as_ref(),
            self.flow.fields(&self.stepper.state),
        )
    }

    fn save(&self) -> Result<Record> {
        Ok(self.record())
    }

    fn efforts(&self) -> Vec<(&'static str, Duration, Effort)> {
        self.flow.efforts()
    }
}

#[cfg(test)]
mod tests;
