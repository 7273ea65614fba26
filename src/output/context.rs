//! What the writers of all files share, and the versions of their format.

use std::path::{Path, PathBuf};

use crate::case::{Model, Quantity, Setup, Units};
use crate::fem::Domain;
use crate::parallel::{RowMap, World};
use crate::scheme::Clock;
use crate::text;

/// The version of the HDF5 files of a run with the paper's scheme from t = 0: mesh, snapshots and
/// checkpoint.
pub const FORMAT_VERSION: u64 = 1;
/// The latest version of those files. Each has the earliest version that can hold it.
pub(crate) const LATEST_VERSION: u64 = 2;

/// What every writer needs to know.
pub(super) struct Context<'a> {
    pub world: World,
    pub setup: Setup<'a>,
    pub model: &'a Model<'a>,
    pub units: Units,
    pub folder: PathBuf,
    pub cells: RowMap,
    pub bed_edges: RowMap,
}

impl<'a> Context<'a> {
    /// Collective.
    pub fn new(folder: &Path, setup: Setup<'a>, domain: &Domain) -> Self {
        let cells: Vec<usize> = domain.part.cells.iter().map(|cell| cell.id).collect();
        let bed: Vec<usize> = domain.walls.iter().filter_map(|wall| wall.bed_row).collect();
        Self {
            world: domain.world,
            setup,
            model: setup.model,
            units: setup.model.output_units(),
            folder: folder.into(),
            cells: RowMap::new(domain.world, &cells),
            bed_edges: RowMap::new(domain.world, &bed),
        }
    }

    /// The version of the format of the mesh and the snapshots.
    pub fn version(&self) -> u64 {
        if self.setup.spanwise().is_flat() { FORMAT_VERSION } else { LATEST_VERSION }
    }

    /// The case as a file that runs it again.
    pub fn case(&self) -> crate::error::Result<String> {
        self.setup.extras.to_toml(self.model.case)
    }

    /// The time in the units of the output, without the noise of rounding.
    pub fn time(&self, clock: Clock) -> f64 {
        let time = clock.time * self.units.factor(Quantity::Time);
        text::rounded(time, 14).parse().unwrap_or(time)
    }
}
