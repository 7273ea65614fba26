//! `[stepping]` and `[subgrid]`: which integrator runs a case.

use super::file::{CaseFile, Integration, SteppingTable};
use super::range::MAX_STEPS;
use crate::error::{Result, refuse};

impl CaseFile {
    /// The first thing in the case that the staggered scheme cannot have.
    pub fn need_of_runge_kutta(&self) -> Option<&'static str> {
        let needs = [
            ("[subgrid]", self.subgrid.is_some()),
            ("[span]", self.span.is_some()),
            ("[bathymetry]", self.bathymetry.is_some()),
            ("[stirring]", self.stirring.is_some()),
            ("[hindered_settling]", self.hindered_settling.is_some()),
            ("fluid.force", self.fluid.force.is_some()),
            ("fluid.mean_velocity", self.fluid.mean_velocity.is_some()),
            ("a \"wall-law\" boundary", self.has_wall_law()),
            ("[[inflow]]", !self.inflow.is_empty()),
            ("[[outflow]]", !self.outflow.is_empty()),
            ("stepping.adaptive = true", self.is_adaptive()),
        ];
        needs.into_iter().find(|need| need.1).map(|need| need.0)
    }

    /// Fills in `[stepping]`, or drops it if it says no more than the default.
    pub(super) fn choose_integration(&mut self) -> Result<()> {
        let need = self.need_of_runge_kutta();
        let SteppingTable { method, adaptive } = self.stepping.take().unwrap_or_default();
        match (method, need) {
            (Some(Integration::Staggered), Some(what)) => refuse!(
                "stepping.method: the staggered scheme cannot have {what}; set it to \"runge-kutta\", or remove {what}"
            ),
            (Some(Integration::RungeKutta), _) | (None, Some(_)) => {
                let (method, adaptive) = (Some(Integration::RungeKutta), adaptive.or(Some(true)));
                self.stepping = Some(SteppingTable { method, adaptive });
            }
            _ => {}
        }
        Ok(())
    }

    /// Validates the case, whose `time.step` is only a bound if the step is adaptive.
    pub(super) fn validate_with_stepping(&mut self) -> Result<()> {
        let is_unbounded = self.time.step == f64::INFINITY;
        if !self.is_adaptive() {
            if is_unbounded {
                refuse!(
                    "time.step: must be finite, unless the step is adaptive; add `[stepping] adaptive = true`"
                );
            }
            return self.validate();
        }
        let step = self.time.step;
        self.time.step = if is_unbounded { 1e29 } else { step };
        self.validate()?;
        self.time.step = step;
        let output = &self.output;
        for (key, interval) in
            [("diagnostics", output.diagnostics_every), ("fields", output.fields_every)]
        {
            if self.time.end / interval > MAX_STEPS {
                refuse!(
                    "output.{key}_every: a step lands on each, and the limit is {MAX_STEPS:e} steps; take a longer interval"
                );
            }
        }
        Ok(())
    }
}
