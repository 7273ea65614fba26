//! What the time loop and the output see of an integrator.

use std::time::Duration;

use super::bed::Bed;
use super::budgets::Budgets;
use super::record::{Archive, Record};
use super::start::{Conditions, Start};
use crate::error::Result;
use crate::fem::{Domain, Polynomials};
use crate::mesh::Interval;
use crate::solver::{Effort, Settings};

/// A way to advance the flow in time. Methods that return a `Result` are collective.
pub(crate) trait Integrator {
    fn domain(&self) -> &Domain;

    fn bed(&self) -> &Bed;
    fn clock(&self) -> Clock;
    /// The range of the values that each species has been given.
    fn ranges(&self) -> &[Interval];

    /// Begins a run.
    fn begin(&mut self, start: Start, conditions: &Conditions, settings: &Settings) -> Result<()>;
    /// Goes on with a run, from what [`Self::save`] gave.
    fn restore(&mut self, archive: &dyn Archive, conditions: &Conditions) -> Result<()>;
    /// Takes one step. One whose length is free does not pass `until`, and lands on it in the end.
    fn step(&mut self, until: f64) -> Result<()>;

    /// Collective. Whether the state shows the first signs of a blow-up.
    fn is_suspect(&self) -> bool;
    /// The totals of the present state.
    fn measure(&mut self) -> Result<Measures>;
    /// These fields of the present state, on these cells. Vectors have their components on the reference
    /// mesh; see `fem::Frame`. Not collective.
    fn fields(&self, wanted: &[Variable], cells: &[usize]) -> Vec<Polynomials>;
    /// The concentration of each of this many `species`, on all cells. Not collective.
    fn concentrations(&self, species: usize) -> Vec<Polynomials> {
        let wanted: Vec<Variable> = (0..species).map(Variable::Species).collect();
        self.fields(&wanted, &self.domain().all_cells())
    }

    /// What lies on the bed and acts on it. Not collective.
    fn along_bed(&self) -> BedState;
    /// Everything that the next step depends on.
    fn save(&self) -> Result<Record>;
    /// The name, the wall time and the Krylov work of each part of a step.
    fn efforts(&self) -> Vec<(&'static str, Duration, Effort)>;
}

/// Where a run has got to.
#[derive(Clone, Copy)]
pub(crate) struct Clock {
    /// The steps that this run has taken.
    pub step: u64,
    pub time: f64,
    /// The length of the last step.
    pub size: f64,
}

impl Clock {
    /// The share of a step that absorbs the rounding of a time that is a whole number of steps.
    pub const SLACK: f64 = 1e-4;
}

/// A scalar field, or a component of a vector field along x, y or z.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Variable {
    Species(usize),
    Velocity(usize),
    Vorticity(usize),
    /// The total pressure.
    Pressure,
}

/// The totals of a state, per unit width. What an integrator lacks is `None`.
pub(crate) struct Measures {
    pub budgets: Budgets,
    pub enstrophy: f64,
    pub total_vorticity: f64,
    pub divergence: f64,
    pub vorticity_mismatch: Option<f64>,
    pub cfl: f64,
    /// The concentration of all particles together that the front's threshold refers to.
    pub largest_concentration: f64,
    pub time_step: Option<f64>,
    /// The largest term that the budget has had after any step, or zero if no term can pass zero
    /// between two rows.
    pub largest_energy: f64,
    /// The share of an inflow that fixed steps have failed to feed.
    pub missed_feed: f64,
    /// The kinetic energy outside the span mean.
    pub kinetic_3d: Option<f64>,
    /// The force that holds the mean velocity.
    pub driving_force: Option<f64>,
    /// For each species, what has come in through the inflows and gone out through the outflows.
    pub crossed: Option<Vec<[f64; 2]>>,
}

impl Measures {
    /// The front's threshold, unless the case sets one.
    pub fn front_threshold(&self) -> f64 {
        0.25 * self.largest_concentration
    }
}

/// Quantities along this rank's share of the bed, as a row of [`Bed::planes`] for each point.
pub(crate) struct BedState {
    /// Along the bed, and in three dimensions along z.
    pub shear_stress: Vec<Vec<f64>>,
    /// For each class, the initial bed plus the net deposit.
    pub masses: Vec<Vec<f64>>,
}
