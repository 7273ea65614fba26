//! An HDF5 file that all ranks write together, and its rows read back.

use std::cell::RefCell;
use std::io::Read;
use std::mem::ManuallyDrop;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

use hdf5::types::FixedAscii;
use hdf5::{Dataset, H5Type, h5check};
use hdf5_sys::{h5d, h5p, h5s};
use mpi::datatype::Equivalence;
use mpi::raw::AsRaw;

use super::context::Context;
use super::folder;
use crate::error::{Error, Result};
use crate::parallel::{Emergency, RowMap, World};

/// Room for HDF5's own records, in bytes.
const OVERHEAD: usize = 1 << 17;

/// Whether the closed file holds a block as this rank wrote it.
type Check = Box<dyn Fn(&hdf5::File) -> hdf5::Result<bool>>;

/// A file in the making, under its temporary name. Every method is collective.
pub(super) struct SharedFile {
    world: World,
    path: PathBuf,
    partial: PathBuf,
    /// Closing is collective, so a rank that fails alone must not try.
    file: ManuallyDrop<hdf5::File>,
    _place: WorkingFolder,
    checks: RefCell<Vec<Check>>,
}

/// Holds the process in a folder, so that MPI-IO sees a bare file name. ROMIO takes a colon in a
/// path for a driver's prefix, and Open MPI 4 overruns a buffer on a long one.
struct WorkingFolder(Option<PathBuf>);

impl WorkingFolder {
    fn enter(folder: &Path) -> Result<Self> {
        let before = Self(std::env::current_dir().ok());
        std::env::set_current_dir(folder).map_err(Error::writing(folder))?;
        Ok(before)
    }
}

impl Drop for WorkingFolder {
    fn drop(&mut self) {
        let _ = self.0.as_ref().map(std::env::set_current_dir);
    }
}

/// Takes the disk space in advance, since MPI-IO gives no cause for a failed write, if it tells.
///
/// Where the file system cannot, `posix_fallocate` would write every block, so it is not used.
#[cfg(target_os = "linux")]
fn reserve(path: &Path, bytes: usize) -> std::io::Result<()> {
    let file = std::fs::File::options().write(true).create(true).truncate(false).open(path)?;
    // SAFETY: the descriptor is open for the whole call.
    if unsafe { libc::fallocate(file.as_raw_fd(), 0, 0, bytes as libc::off_t) } == 0 {
        return Ok(());
    }
    let cause = std::io::Error::last_os_error();
    match cause.raw_os_error() {
        Some(libc::ENOSPC | libc::EDQUOT | libc::EFBIG | libc::EIO) => Err(cause),
        _ => Ok(()),
    }
}

#[cfg(not(target_os = "linux"))]
fn reserve(_: &Path, _: usize) -> std::io::Result<()> {
    Ok(())
}

/// Opens a file for reading. The outer error is the system's, and the inner one is the content's.
///
/// HDF5's own lock is left out, as it fails on file systems without locks. No file of ours changes
/// once it has its name.
pub(crate) fn open(path: &Path) -> Result<hdf5::Result<hdf5::File>> {
    let first_byte = std::fs::File::open(path).and_then(|mut file| file.read(&mut [0]));
    first_byte.map_err(Error::reading(path))?;
    #[allow(unused_mut)]
    let mut options = hdf5::File::with_options();
    #[cfg(hdf5_locks_are_optional)]
    options.with_fapl(|access| access.file_locking(false));
    match options.open(path) {
        Err(cause) if cause.to_string().contains("unable to lock") => Err(Error::reading(path)(
            format!("{cause}; set HDF5_USE_FILE_LOCKING=FALSE in the environment"),
        )),
        opened => Ok(opened),
    }
}

impl SharedFile {
    /// Starts a file of this format `version` after a `step`, which will hold this many `bytes`.
    pub fn create(
        context: &Context,
        name: &str,
        version: u64,
        step: u64,
        bytes: usize,
    ) -> Result<Self> {
        let (world, path) = (context.world, context.folder.join(name));
        // NFS may take a name that was used before for the file that had it then.
        let job = world.broadcast(0, world.is_root().then(std::process::id));
        let name = folder::partial(Path::new(name), &format!("-{step}-{job}"));
        let partial = context.folder.join(&name);
        world.on_root(|| folder::remove(&partial))?;
        let place = world.agree(WorkingFolder::enter(&context.folder))?;
        let file = hdf5::File::with_options()
            .with_fapl(|access| access.mpio(world.communicator().as_raw(), None))
            .with_fcpl(|creation| creation.obj_track_times(false))
            .create(name)
            .map(ManuallyDrop::new);
        let file = world.agree(file.map_err(Error::writing(&path)))?;
        world.on_root(|| {
            reserve(&partial, bytes + OVERHEAD).map_err(|cause| {
                let _ = folder::remove(&partial);
                Error::writing(&path)(cause)
            })
        })?;
        let file = Self { world, path, partial, file, _place: place, checks: RefCell::default() };
        file.set_attribute("format_version", version)?;
        Ok(file)
    }

    fn agree<T>(&self, result: hdf5::Result<T>) -> Result<T> {
        self.world.agree(result.map_err(Error::writing(&self.path)))
    }

    /// Sets an attribute of the file. All ranks pass the same value.
    pub fn set_attribute<T: H5Type>(&self, name: &str, value: T) -> Result<()> {
        self.agree(set_attribute(&self.file, name, &value))
    }

    /// Writes this rank's `values`: for each of its rows, `shape[0]` items of `shape[1]` components.
    pub fn write<T>(
        &self,
        name: &str,
        rows: &RowMap,
        shape: [usize; 2],
        values: &[T],
        unit: &str,
    ) -> Result<()>
    where
        T: Number + Equivalence + Default,
    {
        let [items, components] = shape;
        let block = rows.to_block(values, items * components);
        self.write_block(
            name,
            [rows.total() * items, components],
            rows.block().start * items,
            block,
            unit,
        )
    }

    /// Writes rank 0's text as a dataset of bytes. All ranks pass the same text.
    pub fn write_text(&self, name: &str, text: &str) -> Result<()> {
        let own = if self.world.is_root() { text.as_bytes() } else { &[] };
        self.write_block(name, [text.len(), 1], 0, own.to_vec(), "")
    }

    /// Writes this rank's `block` of a dataset of this `shape`, from row `first` on.
    pub fn write_block<T: Number>(
        &self,
        name: &str,
        shape: [usize; 2],
        first: usize,
        block: Vec<T>,
        unit: &str,
    ) -> Result<()> {
        let rank = if shape[1] == 1 { 1 } else { 2 };
        let builder = self.file.new_dataset::<T>().obj_track_times(false).no_chunk();
        let dataset = self.agree(builder.shape(&shape[..rank]).create(name))?;
        if !unit.is_empty() {
            let unit = FixedAscii::<16>::from_ascii(unit).expect("units are short ASCII");
            self.agree(set_attribute(&dataset, "units", &unit))?;
        }
        if shape[0] == 0 {
            return Ok(());
        }
        written(&self.path, write_collectively(&dataset, first, shape[1], &block));
        let (name, rows) = (name.to_string(), first..first + block.len() / shape[1]);
        let mut sum = crc32fast::Hasher::new();
        sum.update(bytes_of(&block));
        let (sum, piece) = (sum.finalize(), CHECKED_AT_ONCE.div_ceil(shape[1]));
        let check = move |file: &hdf5::File| {
            let (dataset, mut found) = (file.dataset(&name)?, crc32fast::Hasher::new());
            for first in rows.clone().step_by(piece) {
                found.update(bytes_of(&read_rows::<T>(
                    &dataset,
                    first..rows.end.min(first + piece),
                )?));
            }
            Ok(found.finalize() == sum)
        };
        self.checks.borrow_mut().push(Box::new(check));
        Ok(())
    }

    /// Closes the file, reads it back, and only then gives it its name.
    pub fn finish(self) -> Result<()> {
        written(&self.path, self.file.flush());
        written(&self.path, ManuallyDrop::into_inner(self.file).close());
        // Every rank must have closed the file before any reads it.
        self.world.agree(Ok(()))?;
        let reads_back = || {
            let file = open(&self.partial).map_err(|error| error.to_string())?;
            let file = file.map_err(|cause| cause.to_string())?;
            let is_whole = self.checks.borrow().iter().all(|check| check(&file).unwrap_or(false));
            is_whole.then_some(()).ok_or("its content differs".to_string())
        };
        let fault = |cause| format!("it does not read back as written: {cause}");
        self.world.agree(reads_back().map_err(fault).map_err(Error::writing(&self.path)))?;
        self.world.on_root(|| folder::publish(&self.partial, &self.path, true)).map(drop)
    }
}

/// The values of a dataset that are read back at a time.
const CHECKED_AT_ONCE: usize = 1 << 18;

/// What a dataset can hold. None has padding.
pub(super) trait Number: H5Type + Copy {}
impl Number for u8 {}
impl Number for i64 {}
impl Number for f32 {}
impl Number for f64 {}

/// The bytes that HDF5 is given.
fn bytes_of<T: Number>(values: &[T]) -> &[u8] {
    // SAFETY: every byte of a `Number` has a value.
    unsafe { std::slice::from_raw_parts(values.as_ptr().cast(), size_of_val(values)) }
}

/// Ends the job if a write failed. HDF5 then leaves the other ranks waiting inside a collective
/// call of its own, so they can no longer agree on the error.
fn written(path: &Path, result: hdf5::Result<()>) {
    if let Err(cause) = result {
        Emergency::end_job(&Error::writing(path)(cause));
    }
}

fn set_attribute<T: H5Type>(object: &hdf5::Location, name: &str, value: &T) -> hdf5::Result<()> {
    object.new_attr::<T>().create(name)?.write_scalar(value)
}

/// The `hdf5` crate's own writes are independent, which is slow on a parallel file system.
fn write_collectively<T: H5Type>(
    dataset: &Dataset,
    first: usize,
    columns: usize,
    block: &[T],
) -> hdf5::Result<()> {
    let (file, memory) = (dataset.space()?, hdf5::Dataspace::try_new(block.len().max(1))?);
    let kind = hdf5::Datatype::from_type::<T>()?;
    let (start, count) = ([first as u64, 0], [(block.len() / columns) as u64, columns as u64]);
    let null = std::ptr::null();
    // SAFETY: the identifiers are alive, `start` and `count` have an entry for each dimension, and
    // the selections cover `block.len()` values of type `T`.
    hdf5::sync::sync(|| unsafe {
        if block.is_empty() {
            h5check(h5s::H5Sselect_none(file.id()))?;
            h5check(h5s::H5Sselect_none(memory.id()))?;
        } else {
            let set = h5s::H5S_seloper_t::H5S_SELECT_SET;
            h5check(h5s::H5Sselect_hyperslab(
                file.id(),
                set,
                start.as_ptr(),
                null,
                count.as_ptr(),
                null,
            ))?;
        }
        let transfer = h5check(h5p::H5Pcreate(*hdf5::globals::H5P_DATASET_XFER))?;
        h5check(h5p::H5Pset_dxpl_mpio(transfer, h5p::H5FD_mpio_xfer_t::H5FD_MPIO_COLLECTIVE))?;
        h5check(h5d::H5Dwrite(
            dataset.id(),
            kind.id(),
            memory.id(),
            file.id(),
            transfer,
            block.as_ptr().cast(),
        ))?;
        h5check(h5p::H5Pclose(transfer)).map(drop)
    })
}

/// Some rows of a dataset. Not collective.
pub(super) fn read_rows<T: H5Type + Copy>(
    dataset: &Dataset,
    rows: std::ops::Range<usize>,
) -> hdf5::Result<Vec<T>> {
    Ok(match dataset.ndim() {
        _ if rows.is_empty() => Vec::new(),
        1 => dataset.read_slice_1d(rows)?.into_raw_vec_and_offset().0,
        _ => dataset.read_slice_2d((rows, ..))?.into_raw_vec_and_offset().0,
    })
}
