//! The checkpoint: an integrator's [`Record`], with a checksum for each array.

use std::path::{Path, PathBuf};

use super::context::{Context, LATEST_VERSION};
use super::folder;
use super::hdf5_file::{self, SharedFile, read_rows};
use crate::error::{Error, Result, refuse};
use crate::integrator::{Archive, Clock, Record, Rows};
use crate::parallel::{RowMap, World};

/// All that can be known of a checkpoint without its mesh.
pub(crate) struct Label {
    pub step: u64,
    /// The dimensionless time and the length of the last step. The first release stored neither.
    pub timing: Option<[f64; 2]>,
    /// The text of the case.
    pub case: String,
    pub checksum: u32,
}

fn damaged(path: &Path) -> impl Fn(hdf5::Error) -> Error {
    move |cause| {
        let path = path.display();
        Error::Input(format!(
            "{path} is damaged ({cause}); restore it, or start again with --overwrite"
        ))
    }
}

/// Opens a checkpoint. One that the system will not let us read may well be sound.
fn open(path: &Path) -> Result<hdf5::File> {
    let file = hdf5_file::open(path)?.map_err(damaged(path))?;
    let version = file.attr("format_version").and_then(|version| version.read_scalar::<u64>());
    match version.map_err(damaged(path))? {
        1..=LATEST_VERSION => Ok(file),
        version => refuse!(
            "{} has format version {version}, and this release reads up to {LATEST_VERSION}; upgrade it",
            path.display()
        ),
    }
}

impl Label {
    /// Reads the label of a folder's checkpoint, if it has one. Not collective.
    pub fn read(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(folder::CHECKPOINT);
        if !path.try_exists().map_err(Error::reading(&path))? {
            return Ok(None);
        }
        let file = open(&path)?;
        let number = |name| file.attr(name)?.read_scalar::<f64>();
        let read = || {
            Ok(Some(Self {
                step: number("step")? as u64,
                timing: number("clock").ok().zip(number("step_size").ok()).map(Into::into),
                case: String::from_utf8_lossy(&file.dataset("case")?.read_raw::<u8>()?).into(),
                checksum: number("mesh_checksum")? as u32,
            }))
        };
        read().map_err(damaged(&path))
    }

    /// Its clock, where `step` is the dimensionless `time.step` of its case.
    pub fn clock(&self, step: f64) -> Clock {
        let [time, size] = self.timing.unwrap_or([self.step as f64 * step, step]);
        Clock { step: self.step, time, size }
    }
}

/// A checksum of the rows from `first` on, whose sum over the ranks does not depend on their number.
fn checksum(first: usize, width: usize, block: &[f64]) -> f64 {
    let rows = (first..).zip(block.chunks(width));
    rows.map(|(index, row)| {
        let mut hasher = crc32fast::Hasher::new_with_initial(index as u32);
        row.iter().for_each(|value| hasher.update(&value.to_le_bytes()));
        // 26 bits keep the sum over the largest mesh exact.
        f64::from(hasher.finalize() >> 6)
    })
    .sum()
}

/// Collective. Replaces the checkpoint, unless the state is not finite.
pub(super) fn write(
    context: &Context,
    record: Record,
    clock: Clock,
    mesh_checksum: u32,
) -> Result<()> {
    let world = context.world;
    let is_broken = record.arrays.iter().flat_map(|array| &array.values).any(|v| !v.is_finite());
    if world.max([f64::from(is_broken)]) != [0.0] {
        return Err(Error::Unstable("the run blew up: the solution is no longer finite".into()));
    }

    let map = |rows| if rows == Rows::Cells { &context.cells } else { &context.bed_edges };
    let values: usize =
        record.arrays.iter().map(|array| map(array.rows).total() * array.width).sum();
    let case = context.problem.case.to_toml()?;
    let bytes = 8 * values + case.len();
    let file = SharedFile::create(context, folder::CHECKPOINT, record.version, clock.step, bytes)?;
    file.set_attribute("step", clock.step)?;
    file.set_attribute("time", context.time(clock))?;
    file.set_attribute("clock", clock.time)?;
    file.set_attribute("step_size", clock.size)?;
    file.set_attribute("mesh_checksum", u64::from(mesh_checksum))?;
    record.numbers.iter().try_for_each(|(name, value)| file.set_attribute(name, *value))?;
    file.write_text("case", &case)?;
    for array in record.arrays {
        let (rows, width) = (map(array.rows), array.width);
        let (block, first) = (rows.to_block(&array.values, width), rows.block().start);
        let [sum] = world.sum([checksum(first, width, &block)]);
        file.set_attribute(&format!("checksum_{}", array.name), sum)?;
        file.write_block(&array.name, [rows.total(), width], first, block, "")?;
    }
    file.finish()
}

/// An open checkpoint, which checks each array against its checksum.
pub(crate) struct Reader<'a> {
    world: World,
    path: PathBuf,
    file: hdf5::File,
    cells: &'a RowMap,
    /// The row in the file of each of this rank's bed edges, if it has one.
    bed_rows: Vec<Option<usize>>,
}

impl<'a> Reader<'a> {
    /// Collective.
    pub(super) fn open(
        context: &'a Context,
        folder: &Path,
        bed_rows: Vec<Option<usize>>,
    ) -> Result<Self> {
        let (world, path) = (context.world, folder.join(folder::CHECKPOINT));
        Ok(Self { file: world.agree(open(&path))?, cells: &context.cells, world, path, bed_rows })
    }
}

impl Archive for Reader<'_> {
    fn has(&self, name: &str) -> bool {
        self.file.attr(name).is_ok() || self.file.link_exists(name)
    }

    fn number(&self, name: &str) -> Result<f64> {
        let number = self.file.attr(name).and_then(|number| number.read_scalar());
        self.world.agree(number.map_err(damaged(&self.path)))
    }

    fn array(&self, name: &str, rows: Rows, width: usize) -> Result<Vec<f64>> {
        let block =
            self.file.dataset(name).and_then(|dataset| match (rows, &dataset.shape()[..]) {
                (Rows::Cells, shape) if shape == [self.cells.total(), width] => {
                    read_rows(&dataset, self.cells.block())
                }
                // The bed is a line, so every rank can read all of it.
                (Rows::BedEdges, &[count, found])
                    if found == width && self.bed_rows.iter().flatten().all(|&row| row < count) =>
                {
                    read_rows(&dataset, 0..count)
                }
                _ => Err(format!("`{name}` has the wrong shape").into()),
            });
        let block = self.world.agree(block.map_err(damaged(&self.path)))?;
        let sum = match rows {
            Rows::Cells => self.world.sum([checksum(self.cells.block().start, width, &block)])[0],
            Rows::BedEdges => checksum(0, width, &block),
        };
        let is_whole = sum == self.number(&format!("checksum_{name}"))?;
        let fault = || damaged(&self.path)(format!("`{name}` fails its checksum").into());
        self.world.agree(is_whole.then_some(()).ok_or_else(fault))?;
        Ok(match rows {
            Rows::Cells => self.cells.to_rows(&block, width),
            Rows::BedEdges => {
                let entries =
                    self.bed_rows.iter().flat_map(|row| (0..width).map(move |k| (row, k)));
                entries.map(|(row, k)| row.map_or(0.0, |row| block[row * width + k])).collect()
            }
        })
    }
}
