//! `fluid.force` and `fluid.mean_velocity`: what drives a channel.

use log::warn;

use super::file::CaseFile;
use super::problem::Problem;
use super::range::{Range, check};
use crate::error::{Result, refuse};
use crate::mesh::Interval;
use crate::text::short;

impl CaseFile {
    /// `fluid.force` along x, if that is a constant.
    pub(super) fn uniform_force(&self) -> Option<f64> {
        let force = self.fluid.force.as_ref()?.first()?;
        (0..4).all(|axis| !force.uses(axis)).then(|| force.evaluate([0.0; 2]))
    }

    /// Whether `fluid.force` depends on x, y, z or t, by its place among those.
    pub(crate) fn force_uses(&self, axis: usize) -> bool {
        self.fluid.force.iter().flatten().any(|part| part.uses(axis))
    }

    pub(super) fn validate_forcing(&self) -> Result<()> {
        let (force, mean) = (self.fluid.force.as_ref(), self.fluid.mean_velocity);
        check("fluid.mean_velocity", mean, Range::Any)?;
        if force.is_some_and(|force| force.len() != 2 && (force.len() != 3 || self.span.is_none()))
        {
            refuse!(
                "fluid.force: expected a list of 2 formulas, along x and y, or with a [span] 3"
            );
        } else if force.is_some() && mean.is_some() {
            refuse!("fluid.mean_velocity: stands in place of fluid.force; remove one");
        } else if mean.is_some() && !self.periodic()[0] {
            refuse!(
                "fluid.mean_velocity: needs a mesh that is periodic along x; set mesh.periodic = [\"x\"], or feed it with an [[inflow]]"
            );
        }
        Ok(())
    }
}

impl Problem {
    /// Warns of a slope that drives nothing, and of a force that only a pressure answers. `ranges` are
    /// those of the species at the start.
    pub(super) fn warn_of_rest(&self, ranges: &[Interval]) {
        let (case, physics) = (&self.case, &self.physics);
        let mut species = physics.species.iter().zip(ranges);
        let is_clear = species
            .all(|(species, range)| species.weight == 0.0 || range.high.max(-range.low) == 0.0);
        if case.periodic()[0]
            && physics.gravity[0].abs() > 1e-12
            && is_clear
            && !physics.is_forced
            && !case.is_open()
        {
            let force = match case.units.as_ref().and_then(|units| units.gravity) {
                Some(gravity) => format!(
                    "fluid.force = [\"{}\", \"0\"], which is g sin θ",
                    short(gravity * physics.gravity[0])
                ),
                None => "fluid.force".into(),
            };
            warn!(
                "nothing drives clear water down this periodic slope, as gravity acts only on excess density; add {force}, or fluid.mean_velocity"
            );
        }
        let is_closed = case.periodic() == [false; 2] && !case.is_open() && case.span.is_none();
        if is_closed && case.fluid.force.is_some() && !case.force_uses(0) && !case.force_uses(1) {
            warn!(
                "fluid.force: in a closed tank the pressure balances a uniform force, so nothing moves; for a channel, set mesh.periodic = [\"x\"]"
            );
        }
    }
}
