//! The single-field state in a checkpoint: each field's rows of columns cell by cell, so that any
//! number of ranks can read it.

use std::ops::Range;

use super::SingleField;
use super::spaces::Spaces;
use super::state::Layout;
use crate::error::Result;
use crate::fem::{Basis, Domain, Space};
use crate::integrator::{
    Archive, Array, Bed, Conditions, Record, Rows, Start, Stock, Term, stored_ranges,
};
use crate::physics::Physics;
use crate::simd::{LANES, Real};

/// How a part of the state is laid out.
#[derive(Clone, Copy)]
enum Storage<'a> {
    /// Rows of columns in a space, or without one those of w in DG.
    Modes(Option<&'a Space>),
    /// A CG field of the plane.
    Mean,
    /// Rows of planes along the bed.
    Bed,
}

fn basis_in(space: Option<&Space>) -> Basis {
    if space.is_some() { Basis::Own } else { Basis::Partner }
}

/// Each array's name, storage, and place in the state.
fn arrays<'a>(
    spaces: &'a Spaces,
    physics: &Physics,
    layout: &Layout,
) -> Vec<(String, Storage<'a>, Range<usize>)> {
    let mut all =
        vec![("velocity".into(), Storage::Modes(Some(&spaces.vectors)), layout.velocity.clone())];
    if !spaces.is_flat() {
        all.push(("spanwise_velocity".into(), Storage::Modes(None), layout.spanwise.clone()));
    }
    for (index, own) in layout.species.iter().enumerate() {
        let parts = [
            ("concentration", Storage::Modes(Some(&spaces.domain.scalars)), &own.concentration),
            ("exposure", Storage::Mean, &own.exposure),
            ("deposit", Storage::Bed, &own.deposit),
            ("eroded", Storage::Bed, &own.eroded),
        ];
        let parts = parts.into_iter().take(if index < physics.classes() { 4 } else { 2 });
        all.extend(
            parts.map(|(stem, storage, place)| (format!("{stem}_{index}"), storage, place.clone())),
        );
    }
    all
}

/// The name and the place of each total, of which every rank holds a share.
fn totals(layout: &Layout) -> Vec<(String, usize)> {
    let terms = Term::ALL.iter().map(|entry| (entry.name.into(), layout.term(entry.term)));
    let mut all: Vec<(String, usize)> = terms.collect();
    for (index, own) in layout.species.iter().enumerate() {
        all.extend([
            (format!("inflow_{index}"), own.inflow),
            (format!("outflow_{index}"), own.outflow),
            (format!("sunk_{index}"), own.sunk),
        ]);
    }
    all
}

impl Storage<'_> {
    /// What its rows in the file belong to, and their width.
    fn stored(self, spaces: &Spaces) -> (Rows, usize) {
        let (domain, used) = (spaces.domain, spaces.spanwise.planes);
        match self {
            Self::Modes(space) => {
                (Rows::Cells, space.map_or(spaces.lows, |space| space.per_cell) * used)
            }
            Self::Mean => (Rows::Cells, domain.functions()),
            Self::Bed => {
                (Rows::BedEdges, domain.reference.edge_rule.len() * spaces.boundary.count())
            }
        }
    }

    fn pack(self, spaces: &Spaces, field: &[f64]) -> Vec<f64> {
        let (columns, scalars) = (spaces.columns, &spaces.domain.scalars);
        match self {
            Self::Modes(space) => {
                let spanwise = spaces.spanwise;
                let mut rows = space
                    .map_or(field.into(), |space| space.by_cell(field, space.per_cell, columns));
                let mut values = Vec::with_capacity(rows.len() / columns * spanwise.planes);
                for row in rows.chunks_mut(columns) {
                    spanwise.store(basis_in(space), row);
                    values.extend(&row[..spanwise.planes]);
                }
                values
            }
            Self::Mean => scalars.by_cell(field, scalars.per_cell, 1),
            Self::Bed => field.into(),
        }
    }

    fn unpack(self, spaces: &Spaces, values: &[f64], field: &mut [f64]) {
        let (columns, used, scalars) =
            (spaces.columns, spaces.spanwise.planes, &spaces.domain.scalars);
        match self {
            Self::Modes(space) => {
                let mut rows = vec![0.0; values.len() / used * columns];
                for (row, own) in rows.chunks_mut(columns).zip(values.chunks(used)) {
                    row[..used].copy_from_slice(own);
                    spaces.spanwise.recall(basis_in(space), row);
                    if space.is_none() {
                        spaces.spanwise.restrict_to_velocity(Basis::Partner, columns, row);
                    }
                }
                match space {
                    Some(space) => space.set_by_cell(&rows, space.per_cell, columns, field),
                    None => field.copy_from_slice(&rows),
                }
            }
            Self::Mean => scalars.set_by_cell(values, scalars.per_cell, 1, field),
            Self::Bed => field.copy_from_slice(values),
        }
    }
}

/// Collective.
fn read_arrays(
    spaces: &Spaces,
    physics: &Physics,
    layout: &Layout,
    archive: &dyn Archive,
    state: &mut [f64],
) -> Result<()> {
    for (name, storage, place) in arrays(spaces, physics, layout) {
        let (rows, width) = storage.stored(spaces);
        storage.unpack(spaces, &archive.array(&name, rows, width)?, &mut state[place]);
    }
    Ok(())
}

impl<R: Real> SingleField<'_, R> {
    /// Collective.
    pub(super) fn record(&self) -> Record {
        let (flow, state) = (&self.flow, &self.stepper.state);
        let (spaces, world) = (&flow.spaces, flow.spaces.domain.world);
        let arrays =
            arrays(spaces, flow.physics, &flow.layout).into_iter().map(|(name, storage, place)| {
                let (rows, width) = storage.stored(spaces);
                Array { name, rows, width, values: storage.pack(spaces, &state[place]) }
            });
        let own = [
            ("origin", self.stepper.origin),
            ("next_step", self.stepper.proposal),
            ("initial_energy", self.stepper.initial),
            ("largest_energy", self.stepper.largest),
            ("initial_maximum", self.largest_concentration.max(flow.open.largest_concentration)),
        ];
        let totals =
            totals(&flow.layout).into_iter().map(|(name, at)| (name, world.sum([state[at]])[0]));
        let numbers = own.into_iter().map(|(name, value)| (name.into(), value)).chain(totals);
        let version = flow.physics.format_version().max(2);
        let mut record = Record { version, numbers: numbers.collect(), arrays: arrays.collect() };
        record.add_ranges(&flow.ranges);
        let feeds = flow.open.forecast.totals.iter().enumerate().filter(|total| *total.1 != 0.0);
        record.numbers.extend(feeds.map(|(index, total)| (format!("feed_{index}"), *total)));
        flow.bed.bed.add_history(&mut record);
        record
    }

    /// Collective.
    pub(super) fn read(&mut self, archive: &dyn Archive, conditions: &Conditions) -> Result<()> {
        let (flow, stepper) = (&mut self.flow, &mut self.stepper);
        let domain = flow.spaces.domain;
        read_arrays(&flow.spaces, flow.physics, &flow.layout, archive, &mut stepper.state)?;

        for (name, at) in totals(&flow.layout) {
            stepper.state[at] =
                f64::from(domain.world.is_root()) * archive.number_or_zero(&name)?;
        }
        flow.bed.bed.restore(archive)?;
        flow.bed.bed.lay(domain, &conditions.beds)?;
        flow.ranges = stored_ranges(domain, archive, conditions)?;
        (stepper.origin, stepper.proposal) =
            (archive.number("origin")?, archive.number("next_step")?);
        stepper.clock.step = archive.number("step")? as u64;
        (stepper.clock.time, stepper.clock.size) =
            (archive.number("clock")?, archive.number("step_size")?);
        stepper.initial = archive.number("initial_energy")?;
        stepper.largest = archive.number_or_zero("largest_energy")?;
        for (index, total) in flow.open.forecast.totals.iter_mut().enumerate() {
            *total = archive.number_or_zero(&format!("feed_{index}"))?;
        }
        self.largest_concentration = archive.number("initial_maximum")?;
        stepper.prime(flow)
    }
}

/// Collective. Where a run with these `physics` and `conditions` had got to, as the start of another.
pub(crate) fn hand_over(
    domain: &Domain,
    (physics, conditions): (&Physics, &Conditions),

    archive: &dyn Archive,
) -> Result<Start> {
    let (spaces, mut bed) = (Spaces::new(domain, physics, LANES)?, Bed::new(domain, physics));
    let (layout, cells) = (Layout::new(&spaces, physics, &bed), domain.all_cells());
    let mut state = vec![0.0; layout.length];
    read_arrays(&spaces, physics, &layout, archive, &mut state)?;
    bed.restore(archive)?;

    let (ranges, mut species) = (stored_ranges(domain, archive, conditions)?, Vec::new());
    for (index, own) in layout.species.iter().enumerate() {
        let total = |kind: usize, part: &Range<usize>| -> Vec<f64> {
            let entries = state[part.clone()].iter().enumerate();
            entries
                .map(|(at, value)| (value + bed.history(index, at)[kind]) * bed.patches[at].stretch)
                .collect()
        };
        species.push(Stock {
            concentration: spaces.scalar(&state[own.concentration.clone()], &cells),
            range: ranges[index],
            history: (index < physics.classes())
                .then(|| [total(0, &own.deposit), total(1, &own.eroded)]),
        });
    }
    let velocity = [&layout.velocity, &layout.spanwise].map(|part| &state[part.clone()]);
    Ok(Start {
        time: archive.number("clock")?,
        velocity: [0, 1, 2].map(|axis| Some(spaces.velocity(velocity, axis, &cells))),
        is_inherited: true,
        vorticity: None,
        eddies: None,
        largest_concentration: archive.number("initial_maximum")?,
        species,
    })
}
