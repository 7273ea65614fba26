//! When a run writes its output, and when it ends.

use crate::input::Problem;
use crate::integrator::Clock;

/// Like [`Clock::SLACK`], for the end of a run.
const END_SLACK: f64 = 1e-6;

/// What to write after a step.
#[derive(Clone, Copy, Default)]
pub(super) struct Due {
    pub row: bool,
    pub fields: bool,
    pub checkpoint: bool,
}

/// Output comes at the first step that reaches each multiple of its interval, and at the last.
/// Times are dimensionless.
pub(super) struct Schedule {
    pub end: f64,
    /// Those of rows, snapshots and checkpoints.
    intervals: [f64; 3],
    /// How many of each interval have passed.
    passed: [f64; 3],
    /// When running means begin, until that has passed.
    means_from: Option<f64>,
    /// Times that are closer than this are one.
    slack: f64,
}

impl Schedule {
    /// The schedule from `clock` on.
    pub fn new(problem: &Problem, clock: Clock) -> Self {
        let (output, unit) = (&problem.case.output, problem.duration());
        let intervals = [output.diagnostics_every, output.fields_every, output.checkpoint_every];
        let mut schedule = Self {
            end: problem.case.time.end / unit,
            intervals: intervals.map(|interval| interval / unit),
            passed: [0.0; 3],
            means_from: output.average_from.map(|time| time / unit),
            slack: 0.0,
        };
        schedule.pass(clock);
        schedule
    }

    pub fn is_over(&self, clock: Clock) -> bool {
        clock.time + END_SLACK * clock.size >= self.end
    }

    /// Whether the run was over before its last step.
    pub fn is_overdue(&self, clock: Clock) -> bool {
        self.is_over(Clock { time: clock.time - clock.size, ..clock })
    }

    /// The next time of a row, a snapshot, the start of running means, or the end. Checkpoints never bend
    /// a step, so that their interval cannot change a result.
    pub fn next(&self) -> f64 {
        let outputs = (0..2).map(|kind| (self.passed[kind] + 1.0) * self.intervals[kind]);
        let next = outputs.fold(self.end, f64::min);
        self.means_from.filter(|&from| from < next - self.slack).unwrap_or(next)
    }

    /// Moves on to `clock`.
    pub fn pass(&mut self, clock: Clock) -> Due {
        self.slack = Clock::SLACK * clock.size;
        let (time, is_over) = (clock.time + self.slack, self.is_over(clock));
        self.means_from = self.means_from.filter(|&from| from > time);
        let [row, fields, checkpoint] = [0, 1, 2].map(|kind| {
            let (before, now) = (self.passed[kind], (time / self.intervals[kind]).floor());
            self.passed[kind] = before.max(now);
            is_over || now > before
        });
        Due { row, fields, checkpoint }
    }
}
