//! The open sides, as a problem describes them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::error::{Result, refuse};
use crate::fem::Formula;
use crate::text;

/// A net discharge below this share of all that crosses the inflows is none.
pub(crate) const IMBALANCE: f64 = 1e-8;

/// The side of each open edge, by its cell in the whole mesh and its place there.
pub(crate) type OpenEdges = BTreeMap<(usize, usize), Side>;

/// Which inflow or outflow an edge is part of.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Side {
    Inflow(usize),
    Outflow(usize),
}

/// What comes in. A formula that is absent is zero.
pub(crate) struct Inflow<'a> {
    pub velocity: [Option<Formula<'a>>; 3],
    pub concentrations: Vec<Option<Formula<'a>>>,
    /// The times, ascending, at which its hydrograph changes its slope.
    pub corners: Vec<f64>,
    /// Whether it changes with time otherwise than by its hydrograph.
    pub has_formula_in_time: bool,
}

/// What lies outside an outflow.
pub(crate) struct Outflow<'a> {
    pub ambient: Vec<Formula<'a>>,
}

/// The open sides of a problem.
pub(crate) struct OpenSides<'a> {
    pub inflows: Vec<Inflow<'a>>,
    pub outflows: Vec<Outflow<'a>>,
    /// The units of time and of discharge in the case, for messages.
    pub duration: f64,
    pub discharge: f64,
}

impl<'a> Inflow<'a> {
    /// All the formulas that it has.
    pub fn formulas(&self) -> impl Iterator<Item = &Formula<'a>> {
        self.velocity.iter().chain(&self.concentrations).flatten()
    }

    /// Whether its velocity changes with time.
    pub fn is_unsteady(&self) -> bool {
        self.velocity.iter().flatten().any(|part| part.uses_t)
    }
}

impl OpenSides<'_> {
    /// Whether anything that comes in changes with time.
    pub fn changes(&self) -> bool {
        self.inflows.iter().flat_map(Inflow::formulas).any(|formula| formula.uses_t)
    }

    /// Refuses a `net` discharge that has no way out. `gross` is all that crosses the inflows.
    pub fn check_balance(&self, time: f64, [net, gross]: [f64; 2]) -> Result<()> {
        if self.outflows.is_empty() && net.abs() > IMBALANCE * gross {
            refuse!(
                "inflow: at t = {} there is a net {} of {}, which an incompressible fluid cannot \
                 take; add an [[outflow]]",
                text::short(time * self.duration),
                if net > 0.0 { "inflow" } else { "suction" },
                text::short(net.abs() * self.discharge)
            );
        }
        Ok(())
    }
}
