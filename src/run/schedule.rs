//! Which steps have output. Intervals never change the step.

use crate::case::Case;

/// Output comes at the first step that reaches each multiple of its interval, and at the last.
pub(super) struct Schedule<'a> {
    case: &'a Case,
}

impl<'a> Schedule<'a> {
    pub fn new(case: &'a Case) -> Self {
        Self { case }
    }

    fn is_due(&self, step: u64, interval: f64) -> bool {
        // The slack absorbs the rounding of an interval that is a multiple of the step.
        let passed = |step: u64| ((step as f64 + 1e-4) * self.case.time.step / interval).floor();
        step == self.case.steps() || step > 0 && passed(step) > passed(step - 1)
    }

    pub fn has_row(&self, step: u64) -> bool {
        step == 0 || self.is_due(step, self.case.output.diagnostics_every)
    }

    pub fn has_fields(&self, step: u64) -> bool {
        step == 0 || self.is_due(step, self.case.output.fields_every)
    }

    pub fn has_checkpoint(&self, step: u64) -> bool {
        self.is_due(step, self.case.output.checkpoint_every)
    }
}
