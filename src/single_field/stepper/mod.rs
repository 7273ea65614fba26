//! Runge–Kutta methods of order 4, with a step that chooses itself. A fixed step takes the classical
//! method, and an adaptive one whichever of the two in `methods` needs fewer stages.
//!
//! The rate at the end of a step is also the first of the next. With the others it gives a
//! method of order 3, and so an estimate of the error for free.
//!
//! That estimate alone would find the limit of stability only by letting rounding noise grow, which
//! differs with the number of ranks. So the equations also name a stable step, and the step is
//! rounded down to a fixed ladder of values: no rounding error can then move it. Last, the step is
//! kept short enough for the equations' invariant, the energy, to drift only slowly.

mod equations;
mod methods;

pub(super) use equations::{Equations, Purpose, Stage, Verdict};
pub(super) use methods::Tableau;

use crate::error::{Error, Result};
use crate::integrator::Clock;
use crate::simd::Buffer;

/// The relative error that an adaptive step may make.
const TOLERANCE: f64 = 1e-3;
/// By a time t into a run, the invariant may have drifted by `DRIFT` t/(`SETTLED` + t) of its size,
/// which does not depend on when the run is to end.
const DRIFT: f64 = 8e-5;
const SETTLED: f64 = 5.0;
/// The drift of a step with less error than this comes from the solves, so no step can mend it.
const NEGLIGIBLE: f64 = 1e-7;
/// Steps aim for this share of the length that would just meet the tolerance.
const SAFETY: f64 = 0.85;
/// The most that a step shrinks or grows at a time.
const CHANGE: std::ops::Range<f64> = 0.2..2.0;
/// The rungs of the ladder for each factor of two.
const RUNGS: f64 = 32.0;
/// A finite step below this share of the stable one is accepted: only a jump in the forcing makes an
/// error there, and no shorter step would mend it.
const JUMP: f64 = 1e-4;
/// A step below this share of the time, or of the unit of time, has collapsed.
const SHORTEST: f64 = 1e-11;
/// What an attempt with more error than this leaves behind is no guess for the next.
const WILD: f64 = 1.0;
/// A fixed step beyond the stable one is suspect, and then has blown up, at these errors.
const BLOW_UP: [f64; 2] = [1e-3, 0.1];

pub(super) struct Stepper {
    pub state: Buffer<f64>,
    /// The rate at `state`.
    pub rates: Buffer<f64>,
    pub clock: Clock,
    /// The length that the next step aims for.
    pub proposal: f64,
    /// The time of step 0.
    pub origin: f64,
    /// The invariant at step 0.
    pub initial: f64,
    /// The largest size that a term of the invariant has had.
    pub largest: f64,
    /// Whether a fixed step shows the first signs of a blow-up.
    pub is_suspect: bool,
    longest: f64,
    is_adaptive: bool,
    /// The invariant of `state`.
    invariant: f64,
    /// The stable step from `state`, with each method.
    stable: [f64; 2],
    /// Room for an attempt, which leaves its result in the third and the rate there in the first.
    work: [Buffer<f64>; 4],
}

/// The rung of the ladder at or below a step.
fn rung(step: f64) -> f64 {
    ((step.log2() * RUNGS).floor() / RUNGS).exp2()
}

/// The same for a step that may be infinite, or on a rung but for rounding.
fn rung_for(step: f64) -> f64 {
    rung(step.min(1e30) * (1.0 + 1e-9))
}

impl Stepper {
    /// For a state of this `length`. A step is `longest`, or with `is_adaptive` at most that.
    pub fn new(length: usize, longest: f64, is_adaptive: bool) -> Self {
        let zeros = || Buffer::zeros(length);
        // Before its first step, a run has no length to round its times by.
        let size = if is_adaptive { longest.min(1e-6) } else { longest };
        Self {
            state: zeros(),
            rates: zeros(),
            clock: Clock { step: 0, time: 0.0, size },
            proposal: longest,
            origin: 0.0,
            invariant: 0.0,
            initial: 0.0,
            largest: 0.0,
            is_suspect: false,
            longest,
            is_adaptive,
            stable: [0.0; 2],
            work: [zeros(), zeros(), zeros(), zeros()],
        }
    }

    /// The stage at the result of a step of this `size`. It looks a moment back, or ahead at the
    /// start, as what drives the flow may be known only over the time of the run.
    fn result<'a>(&self, time: f64, size: f64, state: &'a [f64]) -> Stage<'a> {
        let weight = if time > self.origin { -1e-4 } else { 1e-4 } * size.min(1.0);
        let (target, purpose) = (time + weight, Purpose::Result);
        Stage { time, state, start: state, size, base: state, weight, target, purpose }
    }

    /// The length of the last step, or of the first before there is one.
    pub fn step_in_use(&self) -> f64 {
        if self.clock.step > 0 { self.clock.size } else { self.proposal }
    }

    /// Collective. Finds the rate at a state that has been set.
    pub fn prime(&mut self, equations: &mut impl Equations) -> Result<()> {
        let size = if self.clock.step > 0 { self.clock.size } else { self.longest.min(1e-2) };
        let stage = self.result(self.clock.time, size, &self.state);
        // The first evaluation leaves the first guesses that a running job would have.
        (0..2).try_for_each(|_| equations.rates(stage, &mut self.rates))?;
        let verdict = equations.assess(&self.state, [&self.rates[..]; 2]);
        (self.invariant, self.stable) = (verdict.invariant, verdict.stable);
        Ok(())
    }

    /// Collective. Begins at `time`, from a state that has been set.
    pub fn begin(&mut self, equations: &mut impl Equations, time: f64) -> Result<()> {
        (self.origin, self.clock.time) = (time, time);
        self.prime(equations)?;
        self.initial = self.invariant;
        if self.is_adaptive {
            self.proposal = self.longest.min(rung(self.stable[0].min(1.0)));
        }
        Ok(())
    }

    /// Collective. Takes one step. An adaptive one is among equal steps that land on `until`, or on
    /// a corner before that.
    pub fn step(&mut self, equations: &mut impl Equations, until: f64) -> Result<()> {
        let sign = match self.is_adaptive {
            true => self.step_adaptively(equations, until)?,
            false => self.step_evenly(equations)?,
        };
        sign.map_or(Ok(()), |sign| Err(Error::Unstable(format!("the run blew up: {sign}"))))
    }

    /// Returns the sign of a blow-up, if there is one.
    fn step_evenly(&mut self, equations: &mut impl Equations) -> Result<Option<&'static str>> {
        let (size, end) = (self.longest, self.origin + (self.clock.step + 1) as f64 * self.longest);
        equations.note_fixed_step(self.clock.time, size);
        let (error, verdict) = self.attempt(equations, Tableau::Classical, size, end)?;
        self.accept(size, end, verdict);
        let exceeds = |limit: f64| size > verdict.stable[0] && error > limit;
        self.is_suspect = exceeds(BLOW_UP[0]);
        Ok(match error.is_finite() {
            true => exceeds(BLOW_UP[1]).then_some("the error of a step is a tenth of the solution"),
            false => Some("the solution is no longer finite"),
        })
    }

    /// Returns the sign of a blow-up, if there is one.
    fn step_adaptively(
        &mut self,
        equations: &mut impl Equations,
        until: f64,
    ) -> Result<Option<&'static str>> {
        let time = self.clock.time;
        let shortest = SHORTEST * time.max(1.0);
        let corner = equations.next_corner(time + shortest);
        let until = corner.filter(|&corner| corner < until - shortest).unwrap_or(until);
        while self.proposal >= shortest {
            let (method, count) = self.plan(equations, until - time);
            let size = equations.horizon(time, (until - time) / count);
            let end = if size == until - time { until } else { time + size };
            let (error, verdict) = self.attempt(equations, method, size, end)?;

            // Each of these is the factor on the step that would just meet a limit.
            let room =
                |allowed: f64, found: f64| (allowed / found.max(f64::MIN_POSITIVE)).powf(0.25);
            let allowed = self.allowed_drift(size, verdict);
            let conserving = room(allowed, (verdict.invariant - self.invariant).abs())
                .max(room(NEGLIGIBLE, error));
            let accurate = if error.is_finite() { room(TOLERANCE, error) } else { 0.0 };
            let factor = (SAFETY * accurate.min(conserving)).max(CHANGE.start);
            let can_mend = size > JUMP * verdict.stable[0].min(1.0);
            if !error.is_finite() || can_mend && (accurate < 1.0 || conserving < 0.5) {
                if !error.is_finite() || error > WILD {
                    equations.forget();
                    self.work.iter_mut().for_each(Buffer::clear);
                }
                self.proposal = rung(size * factor);
                continue;
            }
            // A step that was cut short to land says little of how long the next may be.
            let wanted =
                if factor > CHANGE.end { CHANGE.end * self.proposal } else { size * factor };
            self.proposal =
                self.longest.min(rung_for(wanted.min(verdict.stable[0].max(verdict.stable[1]))));
            self.accept(size, end, verdict);
            return Ok(None);
        }
        Ok(Some("no step is short enough"))
    }

    /// The method that crosses a time `interval` in the fewest stages, and its number of equal steps.
    fn plan(&self, equations: &impl Equations, interval: f64) -> (Tableau, f64) {
        let [four, five] = Tableau::ALL.map(|method| {
            let longest = self.proposal.min(rung_for(self.stable[method as usize]));
            let count = (interval / longest - 1e-6).ceil().max(1.0);
            (method, count, count * (method.stages() + f64::from(equations.depends_on_step())))
        });
        let (method, count, _) =
            if five.2 < four.2 && !equations.is_driven() { five } else { four };
        (method, count)
    }

    /// How far the invariant may drift in a step of this `size`: at a rate that would use up, in a
    /// unit of time, what is left of its allowance then.
    fn allowed_drift(&self, size: f64, verdict: Verdict) -> f64 {
        let age = self.clock.time - self.origin + 1.0;
        let allowance = DRIFT * verdict.size * age / (SETTLED + age);
        let left = allowance - (self.invariant - self.initial).abs();
        // No shorter step mends rounding, but true drift must not hide in it for ever.
        let rounding = if left > 0.5 * allowance { verdict.rounding } else { 0.0 };
        (size * left.max(0.02 * allowance / age)).max(rounding)
    }

    fn accept(&mut self, size: f64, end: f64, verdict: Verdict) {
        (self.invariant, self.stable) = (verdict.invariant, verdict.stable);
        if verdict.size.is_finite() {
            self.largest = self.largest.max(verdict.size);
        }
        std::mem::swap(&mut self.rates, &mut self.work[0]);
        std::mem::swap(&mut self.state, &mut self.work[2]);
        self.clock = Clock { step: self.clock.step + 1, time: end, size };
    }
}

#[cfg(test)]
mod tests;
