//! The output folder: tables, snapshots and checkpoints. `docs/output.md` documents its files.
//!
//! A file is either appended to, a whole row at a time, or written under a temporary name and then
//! renamed. So a reader, or a job that is killed, never sees half of anything.

mod audit;
mod bed;
mod checkpoint;
mod columns;
pub mod folder;
mod hdf5_file;
mod probes;

mod snapshot;
mod table;
mod volume;
mod writer;
mod xdmf;

pub(crate) use checkpoint::Label;
pub use folder::{Folder, Mode};
pub(crate) use hdf5_file::open as open_hdf5;

pub(crate) use snapshot::{Field, Kind, bytes as snapshot_bytes, fields_of};
pub use table::encode as encode_csv;
pub(crate) use writer::{Writer, mend_index};

pub use crate::released::{Header, Recorder};

use std::path::{Path, PathBuf};

use crate::fem::Domain;
use crate::input::{Problem, Units};
use crate::integrator::Clock;
use crate::parallel::{RowMap, World};

/// The version of the HDF5 files of a run with the paper's scheme from t = 0: mesh, snapshots and
/// checkpoint.
pub const FORMAT_VERSION: u64 = 1;
/// The latest version of those files. Each has the earliest version that can hold it.
pub(crate) const LATEST_VERSION: u64 = 2;

/// What every writer needs to know.
struct Context {
    world: World,
    problem: Problem,
    units: Units,
    folder: PathBuf,
    cells: RowMap,
    bed_edges: RowMap,
}

impl Context {
    /// Collective.
    fn new(folder: &Path, problem: Problem, domain: &Domain) -> Self {
        let cells: Vec<usize> = domain.part.cells.iter().map(|cell| cell.id).collect();
        let bed: Vec<usize> = domain.walls.iter().filter_map(|wall| wall.bed_row).collect();
        Self {
            world: domain.world,
            units: problem.output_units(),
            problem,
            folder: folder.into(),
            cells: RowMap::new(domain.world, &cells),
            bed_edges: RowMap::new(domain.world, &bed),
        }
    }

    /// The version of the format of the mesh and the snapshots.
    fn version(&self) -> u64 {
        if self.problem.physics.spanwise.is_flat() { FORMAT_VERSION } else { LATEST_VERSION }
    }

    /// The time in the units of the output, without the noise of rounding.
    fn time(&self, clock: Clock) -> f64 {
        self.units.time(clock.time)
    }
}
