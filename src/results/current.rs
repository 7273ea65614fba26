//! Which field marks the current.

use super::run::Run;
use crate::input::Quantity;
use crate::output::{Field, Kind};

/// The particles, or without any the dissolved field that weighs most, as in a saline current.
pub(crate) struct Current {
    pub field: Field,
    /// The datasets and the factors whose sum is its reduced gravity along y, g′ cos θ.
    pub gravity: Vec<(String, f64)>,
}

impl Current {
    /// `None` if nothing in the run has weight.
    pub fn of(run: &Run) -> Option<Self> {
        let problem = run.problem();
        let (species, units) = (&problem.physics.species, problem.output_units());
        let weight = |index: &usize| species[*index].weight.abs();
        let weighted = (0..species.len()).filter(|index| weight(index) > 0.0);
        let kind = match run.case.particles.len() {
            0 => Kind::Species(weighted.max_by(|a, b| weight(a).total_cmp(&weight(b)))?),
            _ => Kind::Concentration,
        };
        let field = run.fields().into_iter().find(|field| field.kind == kind)?;
        let members = match kind {
            Kind::Species(index) => index..index + 1,
            _ => 0..run.case.particles.len(),
        };
        let acceleration = units.factor(Quantity::Velocity) / units.factor(Quantity::Time);
        let factor = acceleration * run.case.gravity()[1].abs() / units.factor(field.quantity);
        let gravity = members.map(|index| (run.dataset_of(index), factor * species[index].weight));
        Some(Self { field, gravity: gravity.collect() })
    }
}
