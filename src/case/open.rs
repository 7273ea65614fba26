//! `[[inflow]]` and `[[outflow]]`: open sides.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::conditions::ANY;
use super::hydrograph::Hydrograph;
use super::problem::{Extras, Problem, Setup};
use super::validate::{Range, check};
use super::{Expression, Quantity};
use crate::error::{Result, refuse};
use crate::single_field::{Inflow, Outflow, Side, Sides};
use crate::text;

/// The name or the number of a boundary.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "toml::Value")]
pub(crate) struct Name(pub String);

impl TryFrom<toml::Value> for Name {
    type Error = String;
    fn try_from(value: toml::Value) -> std::result::Result<Self, String> {
        match value {
            toml::Value::String(name) => Ok(Self(name)),
            toml::Value::Integer(number) => Ok(Self(number.to_string())),
            other => Err(format!("expected the name or the number of one boundary, not {other}")),
        }
    }
}

/// `[[inflow]]`
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub(crate) struct InflowTable {
    pub boundary: Name,
    pub velocity: Vec<Expression>,
    pub hydrograph: Option<PathBuf>,
    /// What a hydrograph's total discharge is divided by.
    pub width: Option<f64>,
    #[serde(default)]
    pub concentration: BTreeMap<String, Expression>,
}

/// `[[outflow]]`
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub(crate) struct OutflowTable {
    pub boundary: Name,
    #[serde(default)]
    pub ambient: BTreeMap<String, Expression>,
}

/// What the files of a case add to its open sides.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Openings {
    /// The side of each open edge, by its cell and its place there.
    pub edges: BTreeMap<(usize, usize), Side>,
    /// That of each inflow, if it has one.
    pub hydrographs: Vec<Option<Hydrograph>>,
}

impl Extras {
    /// Each open side, with the key of its table and its boundary.
    pub(super) fn open_sides(&self) -> impl Iterator<Item = (Side, String, &str)> {
        let inflows = self.inflow.iter().enumerate();
        let outflows = self.outflow.iter().enumerate();
        (inflows.map(|(k, table)| (Side::Inflow(k), format!("inflow[{k}]"), &table.boundary.0[..])))
            .chain(outflows.map(|(k, table)| {
                (Side::Outflow(k), format!("outflow[{k}]"), &table.boundary.0[..])
            }))
    }

    /// The key and the table of each set of concentrations.
    fn concentrations(&self) -> impl Iterator<Item = (String, &BTreeMap<String, Expression>)> {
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

impl Problem {
    pub(super) fn validate_open_sides(&self) -> Result<()> {
        let (case, extras) = (&self.case, &self.extras);
        let mut seen = BTreeMap::new();
        for (_, key, name) in extras.open_sides() {
            if name == "default" {
                refuse!("{key}.boundary: `default` stands for walls; name the side");
            } else if case.boundary.contains_key(name) {
                refuse!("{key}.boundary: `{name}` is both open and a wall; remove boundary.{name}");
            } else if let Some(other) = seen.insert(name, key.clone()) {
                refuse!(
                    "{key}.boundary: `{name}` is already {other}; a side can be only one of them"
                );
            }
        }
        for (key, table) in extras.concentrations() {
            if let Some(name) =
                table.keys().find(|name| case.species_names().all(|known| known != *name))
            {
                let known: Vec<&str> = case.species_names().collect();
                let hint = text::suggest(name, known.iter().copied());
                refuse!("{key}: unknown field `{name}`{hint} (the case has: {})", known.join(", "));
            }
        }
        for (index, inflow) in extras.inflow.iter().enumerate() {
            check(&format!("inflow[{index}].width"), inflow.width, Range::Positive)?;
            if inflow.velocity.len() != 2 && (inflow.velocity.len() != 3 || extras.span.is_none()) {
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

impl<'a> Setup<'a> {
    /// An inflow, as its formulas and any hydrograph give it.
    pub(crate) fn inflow(self, index: usize, hydrograph: Option<&'a Hydrograph>) -> Inflow<'a> {
        let (model, table) = (self.model, &self.extras.inflow[index]);
        let velocity = [0, 1, 2].map(|axis| {
            Some(
                model.speed(format!("inflow[{index}].velocity[{axis}]"), table.velocity.get(axis)?),
            )
        });
        let concentrations = model.case.species_names().enumerate().map(|(species, name)| {
            let least = if species < model.case.particles.len() { -1e-9 } else { ANY };
            let key = format!("inflow[{index}].concentration.{name}");
            Some(model.formula(key, table.concentration.get(name)?, model.share(species), least))
        });
        let inflow = Inflow { velocity, concentrations: concentrations.collect() };
        match hydrograph {
            Some(hydrograph) => hydrograph.drive(inflow, model),
            None => inflow,
        }
    }

    /// The open sides, in the scheme's units.
    pub fn sides(self, openings: &'a Openings) -> Sides<'a> {
        let (model, hydrographs) = (self.model, openings.hydrographs.iter().enumerate());
        let outflows = self.extras.outflow.iter().enumerate().map(|(index, table)| {
            let fields = model.case.species_names().zip(model.case.initial_formulas()).enumerate();
            let ambient = fields.map(|(species, (name, initial))| {
                let given = table
                    .ambient
                    .get(name)
                    .map(|own| (format!("outflow[{index}].ambient.{name}"), own));
                let (key, formula) = given.unwrap_or(initial);
                model.formula(key, formula, model.share(species), ANY)
            });
            Outflow { ambient: ambient.collect() }
        });
        Sides {
            inflows: hydrographs
                .map(|(index, hydrograph)| self.inflow(index, hydrograph.as_ref()))
                .collect(),
            outflows: outflows.collect(),
            edges: &openings.edges,
            duration: model.duration(),
            discharge: model.scales.factor(Quantity::Circulation),
        }
    }
}
