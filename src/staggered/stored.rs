//! The staggered state in a checkpoint: each field's coefficients cell by cell, so that any number
//! of ranks can read it.

use super::momentum::Momentum;
use super::state::State;
use crate::error::Result;
use crate::fem::{Domain, Polynomials, Space};
use crate::integrator::{
    Archive, Array, Bed, Conditions, Record, Rows, Start, Stock, stored_ranges,
};
use crate::mesh::Condition;
use crate::physics::Physics;
use crate::solver::Settings;

/// The name of each field of the state, and its space unless it lies along the bed.
fn layout<'a>(domain: &'a Domain, state: &State) -> Vec<(String, Option<&'a Space>)> {
    let scalars = Some(&domain.scalars);
    let mut all = vec![("velocity".into(), Some(&domain.flow)), ("vorticity".into(), scalars)];
    for stem in ["concentration", "exposure"] {
        all.extend((0..state.exposures.len()).map(|index| (format!("{stem}_{index}"), scalars)));
    }
    all.extend((0..state.eroded.len()).map(|class| (format!("eroded_{class}"), None)));
    all
}

impl State {
    pub(super) fn record(&self, domain: &Domain) -> Record {
        let fields = [&self.flow, &self.vorticity].into_iter();
        let fields = fields.chain(&self.concentrations).chain(&self.exposures).chain(&self.eroded);
        let arrays = layout(domain, self).into_iter().zip(fields).map(|((name, space), field)| {
            let Some(space) = space else {
                let width = domain.reference.edge_rule.len();
                return Array { name, rows: Rows::BedEdges, width, values: field.clone() };
            };
            let width = domain.functions();
            Array { name, rows: Rows::Cells, width, values: space.by_cell(field, width, 1) }
        });
        let mut ledger = self.ledger;
        let numbers = ledger.entries().map(|(name, value)| (name.into(), *value));
        Record { version: 1, numbers: numbers.into(), arrays: arrays.collect() }
    }

    /// Collective.
    pub(crate) fn restore(&mut self, domain: &Domain, archive: &dyn Archive) -> Result<()> {
        let layout = layout(domain, self);
        let fields = [&mut self.flow, &mut self.vorticity].into_iter();
        let fields = fields
            .chain(&mut self.concentrations)
            .chain(&mut self.exposures)
            .chain(&mut self.eroded);
        for ((name, space), field) in layout.into_iter().zip(fields) {
            let Some(space) = space else {
                *field = archive.array(&name, Rows::BedEdges, domain.reference.edge_rule.len())?;
                continue;
            };
            let width = domain.functions();
            space.set_by_cell(&archive.array(&name, Rows::Cells, width)?, width, 1, field);
        }
        self.step = archive.number("step")? as u64;
        for (name, value) in self.ledger.entries() {
            *value = archive.number(name)?;
        }
        Ok(())
    }
}

/// Collective. Where a run with these `physics` and `conditions` had got to, as the start of
/// another. `walls` holds its condition on each edge of this domain's bed.
pub(crate) fn hand_over(
    domain: &Domain,
    (physics, conditions): (&Physics, &Conditions),
    walls: &[Condition],
    archive: &dyn Archive,
    settings: &Settings,
) -> Result<Start> {
    let mut bed = Bed::new(domain, physics);
    let mut state = State::zero(domain, physics, bed.len());
    state.restore(domain, archive)?;
    bed.restore(archive)?;
    if state.step > 0 {
        // Step 4 is reversible. Taken backwards, its midpoint is the velocity at the time of φ^k.
        let (back, mut buoyancy) =
            (Physics { step: -physics.step, ..physics.clone() }, domain.scalars.zeros());
        physics.buoyancy(state.concentrations.iter(), &mut buoyancy);
        let mut momentum = Momentum::new(domain, settings)?;
        momentum.system.solution.copy_from_slice(&state.flow);
        momentum.solve(domain, &back, &state.flow, &state.vorticity, &buoyancy)?;
        state.flow = momentum.system.solution;
    }

    let (ranges, mut species) = (stored_ranges(domain, archive, conditions)?, Vec::new());
    for (index, field) in state.concentrations.iter().enumerate() {
        let history = state.eroded.get(index).map(|eroded| {
            let totals = bed.points(domain).map(|point| {
                let (at, was) = (point.index, walls[point.index / bed.per_edge()]);
                let speed = physics.settling_speed(&physics.species[index], point.wall, was);
                let settled = speed * point.wall.value(point.along, &state.exposures[index]);
                let [net, gone] = bed.history(index, at);
                (net + settled - eroded[at], gone + eroded[at])
            });
            <(Vec<f64>, Vec<f64>)>::into(totals.unzip())
        });
        species.push(Stock {
            concentration: Polynomials::flat(domain, |cell| domain.scalar_modes(cell, field)),
            range: ranges[index],
            history,
        });
    }
    let component =
        |axis| Polynomials::flat(domain, |cell| domain.velocity_modes(cell, &state.flow)[axis]);
    Ok(Start {
        is_inherited: true,
        eddies: None,
        time: archive.number_or_zero("origin")? + state.step as f64 * physics.step,
        velocity: [Some(component(0)), Some(component(1)), None],
        largest_concentration: state.ledger.initial_maximum,
        vorticity: Some(state.vorticity),
        species,
    })
}
