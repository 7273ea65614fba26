//! What the stepper knows of the equations that it advances.

use crate::error::Result;

/// One evaluation of the right side.
#[derive(Clone, Copy)]
pub(in crate::single_field) struct Stage<'a> {
    pub time: f64,
    pub state: &'a [f64],
    /// The state at the start of the step, and the step's length.
    pub start: &'a [f64],
    pub size: f64,
    /// The rate k will be used as `base` + `weight` k, a state at time `target`. Equations with
    /// constraints make that state meet them.
    pub base: &'a [f64],
    pub weight: f64,
    pub target: f64,
    pub purpose: Purpose,
}

/// What a stage is for.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::single_field) enum Purpose {
    Inner,
    /// Its rate completes the step.
    Closing,
    /// Its state is the result of a step.
    Result,
}

/// What the equations make of the result of a step.
#[derive(Clone, Copy)]
pub(in crate::single_field) struct Verdict {
    /// The size of the difference of two rates, relative to the state.
    pub difference: f64,
    /// The longest step that is stable from there, with each `Tableau`.
    pub stable: [f64; 2],
    /// What the equations keep constant, and the size of its largest term; infinite if it has none.
    pub invariant: f64,
    pub size: f64,
    /// How far rounding may move the invariant from one state to the next.
    pub rounding: f64,
}

/// An ordinary differential equation. Every method but the first three is collective.
pub(in crate::single_field) trait Equations {
    /// Whether a rate depends on the step that it is for, so that it cannot serve the next one.
    fn depends_on_step(&self) -> bool;

    /// Whether anything drives them that changes with time. Only the classical stages follow that.
    fn is_driven(&self) -> bool;

    /// The first time after this one at which what drives the equations has a corner.
    fn next_corner(&self, time: f64) -> Option<f64>;

    /// The longest step from `time`, of at most this `size`, whose stages see all that drives them.
    fn horizon(&mut self, time: f64, size: f64) -> f64;

    /// Takes note of a step whose length is not free.
    fn note_fixed_step(&mut self, time: f64, size: f64);

    /// Drops what an attempt that has gone wild leaves for the next: its first guesses.
    fn forget(&mut self);
    fn rates(&mut self, stage: Stage, rates: &mut [f64]) -> Result<()>;
    /// Makes what a step has given at `time` exact where it can be.
    fn settle(&mut self, time: f64, state: &mut [f64]) -> Result<()>;
    /// Judges the `state` of the last [`Purpose::Result`], and two `rates` there.
    fn assess(&mut self, state: &[f64], rates: [&[f64]; 2]) -> Verdict;
}
