//! The formulas of a case file, each with its key.

use std::collections::BTreeMap;

use super::expression::Expression;
use super::file::CaseFile;
use crate::error::{Result, refuse};

impl CaseFile {
    /// Refuses a formula that uses z or t where they mean nothing.
    pub(super) fn validate_variables(&self) -> Result<()> {
        let has_span = self.span.is_some();
        let check = |key: &str, formula: &Expression, [may_z, may_t]: [bool; 2]| {
            if formula.uses(3) && !may_t {
                refuse!(
                    "{key}: uses `t`, which only the formulas of an [[inflow]] and fluid.force may"
                );
            } else if formula.uses(2) && !may_z {
                refuse!("{key}: uses `z`, but the lines of the mesh are the same at every z");
            } else if formula.uses(2) && !has_span {
                refuse!("{key}: uses `z`, which needs a [span] table; the height is `y`");
            }
            Ok(())
        };
        self.mesh.bed.iter().try_for_each(|bed| check("mesh.bed", bed, [true, false]))?;
        (self.mesh.grading.iter().flatten())
            .try_for_each(|size| check("mesh.grading", size, [false; 2]))?;
        self.fields().try_for_each(|(key, formula)| {
            check(
                &key,
                formula,
                [true, key.starts_with("inflow") || key.starts_with("fluid.force")],
            )
        })
    }

    /// The key and the formula of every field.
    pub fn fields(&self) -> impl Iterator<Item = (String, &Expression)> {
        let velocity = self.fluid.initial_velocity.iter().flatten().enumerate();
        let beds = self.particles.iter().enumerate().filter_map(|(index, class)| {
            Some((self.entry_key(index) + ".initial_bed", class.initial_bed.as_ref()?))
        });
        let spanwise = self.span.iter().filter_map(|span| span.initial_velocity.as_ref());
        (velocity.map(|(axis, part)| (format!("fluid.initial_velocity[{axis}]"), part)))
            .chain(spanwise.map(|part| ("span.initial_velocity".into(), part)))
            .chain(self.stirring.iter().map(|stirring| ("stirring.speed".into(), &stirring.speed)))
            .chain(self.initial_formulas())
            .chain(beds)
            .chain(
                self.fluid
                    .force
                    .iter()
                    .flatten()
                    .enumerate()
                    .map(|(axis, part)| (format!("fluid.force[{axis}]"), part)),
            )
            .chain(self.boundary.iter().filter_map(|(name, wall)| {
                Some((format!("boundary.{name}.roughness"), wall.roughness.as_ref()?))
            }))
            .chain(self.open_formulas())
    }

    /// The key and the formula of each species' initial concentration.
    pub(super) fn initial_formulas(&self) -> impl Iterator<Item = (String, &Expression)> {
        let particles = self.particles.iter().map(|class| &class.initial).enumerate();
        let dissolved = self.dissolved.iter().map(|field| &field.initial).enumerate();
        (particles.map(|(index, formula)| (self.entry_key(index) + ".initial", formula))).chain(
            dissolved.map(|(index, formula)| (format!("dissolved[{index}].initial"), formula)),
        )
    }

    /// The key and the table of each set of concentrations.
    pub(super) fn concentrations(
        &self,
    ) -> impl Iterator<Item = (String, &BTreeMap<String, Expression>)> {
        let inflows = self.inflow.iter().enumerate();
        let outflows = self.outflow.iter().enumerate();
        (inflows
            .map(|(index, table)| (format!("inflow[{index}].concentration"), &table.concentration)))
        .chain(outflows.map(|(index, table)| (format!("outflow[{index}].ambient"), &table.ambient)))
    }

    /// The key and the formula of every field on an open side.
    pub(super) fn open_formulas(&self) -> impl Iterator<Item = (String, &Expression)> {
        let velocities = self.inflow.iter().enumerate().flat_map(|(index, table)| {
            let parts = table.velocity.iter().enumerate();
            parts.map(move |(axis, part)| (format!("inflow[{index}].velocity[{axis}]"), part))
        });
        let concentrations = self.concentrations().flat_map(|(key, table)| {
            table.iter().map(move |(name, formula)| (format!("{key}.{name}"), formula))
        });
        velocities.chain(concentrations)
    }
}
