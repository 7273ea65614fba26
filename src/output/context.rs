//! What the writers of all files share, and the versions of their format.

use std::path::{Path, PathBuf};

use crate::fem::Domain;
use crate::input::{Problem, Units};
use crate::integrator::Clock;
use crate::parallel::{RowMap, World};

/// The version of the HDF5 files of a run with the paper's scheme from t = 0: mesh, snapshots and
/// checkpoint.
pub const FORMAT_VERSION: u64 = 1;
/// The latest version of those files. Each has the earliest version that can hold it.
pub(crate) const LATEST_VERSION: u64 = 4;

/// What every writer needs to know.
pub(super) struct Context {
    pub world: World,
    pub problem: Problem,
    pub units: Units,
    pub folder: PathBuf,
    pub cells: RowMap,
    pub bed_edges: RowMap,
}

impl Context {
    /// Collective.
    pub fn new(folder: &Path, problem: Problem, domain: &Domain) -> Self {
        let cells: Vec<usize> = domain.part.cells.iter().map(|cell| cell.id).collect();
        let bed: Vec<usize> = domain.walls.iter().filter_map(|wall| wall.bed_row).collect();
        Self {
            world: domain.world,
            units: problem.output_units(),
            problem,
            // HDF5 files are created from within the folder.
            folder: std::path::absolute(folder).unwrap_or(folder.into()),
            cells: RowMap::new(domain.world, &cells),
            bed_edges: RowMap::new(domain.world, &bed),
        }
    }

    /// The version of the format of the mesh and the snapshots.
    pub fn version(&self) -> u64 {
        self.problem.physics.format_version()
    }

    /// The time in the units of the output, without the noise of rounding.
    pub fn time(&self, clock: Clock) -> f64 {
        self.units.time(clock.time)
    }
}
