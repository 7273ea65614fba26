//! What is written when, and in which order, so that a killed job loses nothing.

use std::path::Path;

use log::warn;

use super::audit::Audit;
use super::averages::Averages;
use super::checkpoint::{self, Reader};
use super::context::Context;
use super::table::{self, Table};
use super::{bed, columns, folder, probes, snapshot, volume, xdmf};
use crate::error::Result;
use crate::fem::Domain;
use crate::input::{Location, Problem, Quantity, Spot};
use crate::integrator::{Archive, Conditions, Integrator, Survey};

/// Writes everything that a run leaves. All methods are collective.
pub(crate) struct Writer<'a> {
    context: Context,
    probes: &'a [Location],
    spots: &'a [Spot],
    checksum: u32,
    survey: Survey,
    audit: Audit,
    averages: Option<Averages>,
    /// These exist on rank 0 only, once they have a row.
    diagnostics: Option<Table>,
    probe_table: Option<Table>,
    /// The step and the time of each snapshot, on rank 0.
    snapshots: Vec<(u64, f64)>,
}

impl<'a> Writer<'a> {
    /// `checksum` is that of the files the mesh came from.
    pub fn new(
        folder: &Path,
        problem: Problem,
        integrator: &dyn Integrator,
        probes: &'a [Location],
        checksum: u32,
    ) -> Self {
        let context = Context::new(folder, problem, integrator.domain());
        Self {
            survey: Survey::new(integrator.domain(), &context.problem.physics),
            audit: Audit::new(&context, integrator),
            averages: Averages::new(&context, integrator.domain()),
            context,
            probes,
            spots: &[],
            checksum,
            diagnostics: None,
            probe_table: None,
            snapshots: Vec::new(),
        }
    }

    /// Over a relief, the probes have these in place of their locations.
    pub fn with_spots(self, spots: &'a [Spot]) -> Self {
        Self { spots, ..self }
    }

    /// The checkpoint of another folder. `bed_rows` has the row there of each of this rank's bed
    /// edges, if it has one.
    pub fn checkpoint_in(&self, folder: &Path, bed_rows: Vec<Option<usize>>) -> Result<Reader<'_>> {
        Reader::open(&self.context, folder, bed_rows)
    }

    pub fn own_checkpoint(&self, domain: &Domain) -> Result<Reader<'_>> {
        self.checkpoint_in(&self.context.folder, own_bed_rows(domain))
    }

    /// Takes the integrator to the state of the folder's checkpoint.
    pub fn restore(
        &mut self,
        integrator: &mut dyn Integrator,
        conditions: &Conditions,
    ) -> Result<()> {
        let context = &self.context;
        let archive = Reader::open(context, &context.folder, own_bed_rows(integrator.domain()))?;
        self.audit.restore(&archive)?;
        integrator.restore(&archive, conditions)?;
        if self.averages.is_none() && archive.has("averages") && context.world.is_root() {
            warn!(
                "the case has no output.average_from now, so the running means end at the checkpoint, and cannot be taken up again; averages.h5 keeps them"
            );
        }
        let time = integrator.clock().time;
        self.averages.iter_mut().try_for_each(|averages| averages.restore(context, &archive, time))
    }

    /// Readies the folder for a new run, or for one that goes on from the integrator's state.
    pub fn begin(&mut self, integrator: &dyn Integrator, is_resumed: bool) -> Result<()> {
        let (context, step) = (&self.context, integrator.clock().step);
        if is_resumed {
            // The index must never name cells that an older mesh file lacks.
            volume::provide(context, integrator.domain())?;
        }
        context.world.on_root(|| {
            if is_resumed {
                // What came after the checkpoint is computed again.
                self.snapshots = snapshot::list(&context.folder, step)?;
                xdmf::write(context, &self.snapshots)?;
                for name in [folder::DIAGNOSTICS, folder::PROBES] {
                    table::truncate_after(&context.folder.join(name), step)?;
                }
                folder::rewind(&context.folder, step)?;
            } else {
                folder::clear(&context.folder)?;
            }
            folder::store_case(&context.folder, &context.problem.case.to_toml()?)
        })?;
        if !is_resumed {
            volume::provide(context, integrator.domain())?;
        }
        Ok(())
    }

    /// Takes a state into the running means, if the case has them. Not collective.
    pub fn average(&mut self, integrator: &dyn Integrator) {
        self.averages.iter_mut().for_each(|averages| averages.sample(&self.context, integrator));
    }

    /// Appends a row to `diagnostics.csv` and `probes.csv`, and rewrites the tables of the bed.
    pub fn write_row(&mut self, integrator: &mut dyn Integrator) -> Result<()> {
        let measures = integrator.measure()?;
        let (context, domain) = (&self.context, integrator.domain());
        let Problem { case, physics, scales, .. } = &context.problem;
        let species = integrator.concentrations(physics.species.len());
        let given = case.output.front_threshold.map(|c| c / scales.factor(Quantity::Concentration));
        let threshold = given.unwrap_or(measures.front_threshold());
        let found = self.survey.measure(domain, physics, &species, threshold);
        let mixing = (case.output.mixing && physics.has_potential)
            .then(|| self.survey.background_potential(domain, physics, &species));
        self.audit.examine(context, integrator, &measures, &found);

        let columns = columns::row(context, integrator.clock(), &measures, &found, mixing);
        let probes = probes::sample(context, integrator, (self.probes, self.spots));
        let bed = bed::gather(context, integrator);
        context.world.on_root(|| {
            let path = |name: &str| context.folder.join(name);
            if self.diagnostics.is_none() {
                columns::write_units(context, &columns, &bed, &probes)?;
            }
            Table::append(&mut self.diagnostics, &path(folder::DIAGNOSTICS), &columns)?;
            if !probes.is_empty() {
                Table::append(&mut self.probe_table, &path(folder::PROBES), &probes)?;
            }
            bed::write_tables(context, &bed)
        })?;
        Ok(())
    }

    /// Writes a snapshot of the fields, and lists it in `fields.xdmf`.
    pub fn write_fields(&mut self, integrator: &dyn Integrator) -> Result<()> {
        let (context, clock) = (&self.context, integrator.clock());
        snapshot::write(context, integrator)?;
        self.snapshots.push((clock.step, context.time(clock)));
        context.world.on_root(|| xdmf::write(context, &self.snapshots)).map(drop)
    }

    /// Replaces the checkpoint, once every row before it is on disk.
    pub fn write_checkpoint(&self, integrator: &dyn Integrator) -> Result<()> {
        let mut tables = self.diagnostics.iter().chain(&self.probe_table);
        self.context.world.on_root(|| tables.try_for_each(Table::sync))?;
        let mut record = integrator.save()?;
        self.audit.add_to(&mut record);
        if let Some(averages) = &self.averages {
            // A finished run writes nothing more, so its file goes before its checkpoint.
            averages.write(&self.context, integrator)?;
            averages.add_to(&mut record);
        }
        checkpoint::write(&self.context, record, integrator.clock(), self.checksum)
    }

    /// Warns again of whatever has put the run in doubt. Not collective.
    pub fn conclude(&self) {
        self.audit.conclude(&self.context);
    }
}

/// Collective. Writes the index of a finished run again, as this release would have.
pub(crate) fn mend_index(
    folder: &Path,
    problem: Problem,
    domain: &Domain,
    step: u64,
) -> Result<()> {
    let context = Context::new(folder, problem, domain);
    volume::provide(&context, domain)?;
    domain.world.on_root(|| xdmf::write(&context, &snapshot::list(folder, step)?)).map(drop)
}

fn own_bed_rows(domain: &Domain) -> Vec<Option<usize>> {
    domain.walls.iter().map(|wall| wall.bed_row).filter(Option::is_some).collect()
}
