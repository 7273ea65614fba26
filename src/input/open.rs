//! `[[inflow]]` and `[[outflow]]`: open sides.

use std::collections::BTreeMap;

use super::file::CaseFile;
use super::range::{Range, check};
use crate::error::{Result, refuse};
use crate::physics::Side;
use crate::text;

impl CaseFile {
    /// Each open side, with the key of its table and its boundary.
    pub(super) fn open_sides(&self) -> impl Iterator<Item = (Side, String, &str)> {
        let inflows = self.inflow.iter().enumerate();
        let outflows = self.outflow.iter().enumerate();
        (inflows.map(|(k, table)| (Side::Inflow(k), format!("inflow[{k}]"), &table.boundary.0[..])))
            .chain(outflows.map(|(k, table)| {
                (Side::Outflow(k), format!("outflow[{k}]"), &table.boundary.0[..])
            }))
    }

    pub(super) fn validate_open_sides(&self) -> Result<()> {
        let mut seen = BTreeMap::new();
        for (_, key, name) in self.open_sides() {
            if name == "default" {
                refuse!("{key}.boundary: `default` stands for walls; name the side");
            } else if self.boundary.contains_key(name) {
                refuse!("{key}.boundary: `{name}` is both open and a wall; remove boundary.{name}");
            } else if let Some(other) = seen.insert(name, key.clone()) {
                refuse!(
                    "{key}.boundary: `{name}` is already {other}; a side can be only one of them"
                );
            }
        }
        for (key, table) in self.concentrations() {
            if let Some(name) =
                table.keys().find(|name| self.species_names().all(|known| known != *name))
            {
                let entries = self.entries();
                let wholes = entries.iter().filter_map(|entry| entry.whole.part_of.as_deref());
                let known: Vec<&str> = wholes.chain(self.species_names()).collect();
                let hint = text::suggest(name, known.iter().copied());
                refuse!("{key}: unknown field `{name}`{hint} (the case has: {})", known.join(", "));
            }
        }
        for (index, inflow) in self.inflow.iter().enumerate() {
            check(&format!("inflow[{index}].width"), inflow.width, Range::Positive)?;
            if inflow.velocity.len() != 2 && (inflow.velocity.len() != 3 || self.span.is_none()) {
                refuse!(
                    "inflow[{index}].velocity: expected a list of 2 formulas, along x and y, or with a [span] 3"
                );
            } else if inflow.width.is_some() && inflow.hydrograph.is_none() {
                refuse!(
                    "inflow[{index}].width: only divides the discharge of a hydrograph; remove it"
                );
            }
        }
        Ok(())
    }
}
