//! `[span]`: the third dimension.

use log::warn;

use super::file::{CaseFile, SpanTable};
use super::range::{Range, check};
use crate::error::{Result, refuse};
use crate::fem::{SpanSides, Spanwise};
use crate::text;

/// The most planes.
const MAX_PLANES: usize = 1024;
/// The most CG unknowns, over all planes.
const MAX_UNKNOWNS: usize = 20_000_000_000;
/// The most CG unknowns of one rank, over all planes. Its arrays then fit 32-bit indices.
const MAX_UNKNOWNS_PER_RANK: usize = 100_000_000;

impl SpanTable {
    /// In a unit of `length`.
    pub fn spanwise(&self, length: f64) -> Spanwise {
        Spanwise { width: self.width / length, planes: self.planes.0, sides: self.sides }
    }

    /// Refuses a job that is too large, where the plane has this many CG `unknowns`.
    pub fn check_size(&self, unknowns: usize, ranks: usize) -> Result<()> {
        let (all, planes) = (unknowns.saturating_mul(self.planes.0), self.planes.0);
        if all > MAX_UNKNOWNS {
            refuse!(
                "span.planes: {planes} planes make {all} CG unknowns, and the limit is {MAX_UNKNOWNS}; take fewer planes or cells"
            );
        } else if all / ranks > MAX_UNKNOWNS_PER_RANK {
            let least = all.div_ceil(MAX_UNKNOWNS_PER_RANK);
            refuse!(
                "span.planes: {planes} planes make {all} CG unknowns, and the limit is {MAX_UNKNOWNS_PER_RANK} for each rank; use at least {least} ranks (`check --ranks {least}`)"
            );
        }
        Ok(())
    }
}

impl CaseFile {
    pub(super) fn validate_span(&self) -> Result<()> {
        let mut probes =
            self.probes.iter().enumerate().filter_map(|(index, probe)| Some((index, probe.z()?)));
        let Some(span) = &self.span else {
            return match probes.next() {
                Some((index, _)) => refuse!(
                    "probes[{index}].at: expected a list of 2 entries; a z needs a [span] table"
                ),
                None => Ok(()),
            };
        };
        check("span.width", span.width, Range::Positive)?;
        check("span.perturbation", span.perturbation, Range::NotNegative)?;
        let has_walls = !span.sides.is_periodic();
        if span.planes.0 > MAX_PLANES {
            refuse!("span.planes: the limit is {MAX_PLANES}, not {}", span.planes.0);
        } else if has_walls && !(3..=Spanwise::MOST_BETWEEN_WALLS).contains(&span.planes.0) {
            refuse!(
                "span.planes: must be from 3 to {} between side walls, not {}",
                Spanwise::MOST_BETWEEN_WALLS,
                span.planes.0
            );
        } else if span.planes.0 % 2 == 1 && !has_walls {
            refuse!(
                "span.planes: must be even, not {}; for two dimensions, remove [span]",
                span.planes.0
            );
        } else if span.planes.0 == 2 && span.perturbation > 0.0 {
            refuse!("span.perturbation: two planes hold only the span mean; take at least 4");
        } else if span.perturbation > 1.0 {
            refuse!("span.perturbation: is a share of u_b, so at most 1; 0.01 is usual");
        } else if let Some((index, z)) = probes.find(|probe| !(0.0..=span.width).contains(&probe.1))
        {
            refuse!(
                "probes[{index}].at: z = {} is outside the span, 0 to {}; move it",
                text::short(z),
                text::short(span.width)
            );
        }
        Ok(())
    }

    /// Warns if a case with a span would stay two-dimensional. `inherits` says that it goes on
    /// from a run with a span, and so not from its own initial formulas.
    pub fn warn_if_uniform(&self, inherits: Option<bool>, has_relief: bool) {
        let Some(span) = &self.span else { return };
        let applies = |key: &str| {
            inherits.is_none() || !key.ends_with("initial") && !key.starts_with("fluid.initial")
        };
        let varies = self.fields().any(|(key, formula)| formula.uses(2) && applies(&key))
            || has_relief
            || self.stirring.is_some()
            || span.sides == SpanSides::NoSlip;
        if span.planes.0 == 2 {
            warn!("span.planes = 2 holds only the span mean, so nothing can vary along z");
        } else if !varies && span.perturbation == 0.0 && inherits != Some(true) {
            warn!(
                "nothing in the case varies along z, so the flow will stay two-dimensional; add a [stirring] table, or set span.perturbation = 0.01"
            );
        }
    }
}
