//! The output folder: tables, snapshots and checkpoints. `docs/output.md` documents its files.
//!
//! A file is either appended to, a whole row at a time, or written under a temporary name and then
//! renamed. So a reader, or a job that is killed, never sees half of anything.

mod bed;
mod checkpoint;
mod columns;
pub mod folder;
mod hdf5_file;
mod probes;
mod snapshot;
mod table;
mod xdmf;

pub use checkpoint::Header;
pub use folder::{Folder, Mode};
pub(crate) use snapshot::{Field, Kind, fields};
pub use table::encode as encode_csv;

use std::path::{Path, PathBuf};

use crate::case::{Location, Model, Units};
use crate::error::Result;
use crate::parallel::{RowMap, World};
use crate::scheme::Scheme;
use table::Table;

/// The version of the HDF5 files: mesh, snapshots and checkpoint.
pub const FORMAT_VERSION: u64 = 1;

/// What every writer needs to know.
struct Context<'a> {
    world: World,
    model: &'a Model<'a>,
    units: Units,
    folder: PathBuf,
    cells: RowMap,
    bed_edges: RowMap,
}

/// Writes everything that a run leaves. All methods are collective.
pub struct Recorder<'a> {
    context: Context<'a>,
    probes: &'a [Location],
    checksum: u32,
    /// These exist on rank 0 only, once they have a row.
    diagnostics: Option<Table>,
    probe_table: Option<Table>,
    snapshots: Vec<u64>,
}

impl<'a> Recorder<'a> {
    /// `checksum` is that of the files the mesh came from.
    pub fn new(
        folder: &Path,
        model: &'a Model,
        scheme: &Scheme,
        probes: &'a [Location],
        checksum: u32,
    ) -> Self {
        let (domain, world) = (scheme.domain, scheme.domain.world);
        let cells: Vec<usize> = domain.part.cells.iter().map(|cell| cell.id).collect();
        let bed: Vec<usize> = domain.walls.iter().filter_map(|wall| wall.bed_row).collect();
        Self {
            context: Context {
                world,
                model,
                units: model.output_units(),
                folder: folder.into(),
                cells: RowMap::new(world, &cells),
                bed_edges: RowMap::new(world, &bed),
            },
            probes,
            checksum,
            diagnostics: None,
            probe_table: None,
            snapshots: Vec::new(),
        }
    }

    /// Readies the folder for a run from t = 0, or for one that goes on from the scheme's state.
    pub fn begin(&mut self, scheme: &Scheme, is_resumed: bool) -> Result<()> {
        let (context, step) = (&self.context, scheme.state.step);
        context.world.on_root(|| {
            if is_resumed {
                // What came after the checkpoint is computed again.
                let (kept, later) =
                    (folder::snapshots(&context.folder)?.into_iter()).partition(|&s| s <= step);
                self.snapshots = kept;
                xdmf::write(context, scheme, &self.snapshots)?;
                folder::rewind(&context.folder, step, &later)?;
            } else {
                folder::clear(&context.folder)?;
            }
            folder::store_case(&context.folder, context.model.case)
        })?;
        if !context.world.from_root(|| Ok(context.folder.join(folder::MESH).exists()))? {
            snapshot::write_mesh(context, scheme)?;
        }
        Ok(())
    }

    /// Fills `state` from the checkpoint.
    pub fn restore(
        &self,
        domain: &crate::fem::Domain,
        state: &mut crate::scheme::State,
    ) -> Result<()> {
        checkpoint::read(&self.context, domain, state)
    }

    /// Appends a row to `diagnostics.csv` and `probes.csv`, and rewrites the tables of the bed.
    pub fn write_row(&mut self, scheme: &mut Scheme) -> Result<()> {
        let context = &self.context;
        let columns = columns::measure(context, scheme)?;
        let probes = probes::sample(context, scheme, self.probes);
        let bed = bed::gather(context, scheme);
        context.world.on_root(|| {
            let path = |name: &str| context.folder.join(name);
            if self.diagnostics.is_none() {
                columns::write_units(context, &columns, &bed, &probes)?;
            }
            Table::append(&mut self.diagnostics, &path(folder::DIAGNOSTICS), &columns)?;
            if !self.probes.is_empty() {
                Table::append(&mut self.probe_table, &path(folder::PROBES), &probes)?;
            }
            bed::write_tables(context, &bed)
        })?;
        Ok(())
    }

    /// Writes a snapshot of the fields, and lists it in `fields.xdmf`.
    pub fn write_fields(&mut self, scheme: &Scheme) -> Result<()> {
        snapshot::write(&self.context, scheme)?;
        self.snapshots.push(scheme.state.step);
        let listed = || xdmf::write(&self.context, scheme, &self.snapshots);
        self.context.world.on_root(listed).map(drop)
    }

    /// Replaces the checkpoint, once every row before it is on disk.
    pub fn write_checkpoint(&self, scheme: &Scheme) -> Result<()> {
        let mut tables = self.diagnostics.iter().chain(&self.probe_table);
        self.context.world.on_root(|| tables.try_for_each(Table::sync))?;
        checkpoint::write(&self.context, scheme, self.checksum)
    }
}
