//! The files of an output folder, and who may touch them. Nothing here is collective.

use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use crate::error::{Error, Result, refuse};

/// Declares the names of our files, and lists them in the order in which they are removed.
macro_rules! files {
    ($($(#[$meta:meta])* $constant:ident = $name:literal;)*) => {
        $($(#[$meta])* pub const $constant: &str = $name;)*
        const FILES: &[&str] = &[$($constant),*];
    };
}

files! {
    /// The state to resume from. It goes first, so that a half-cleared folder cannot be resumed.
    CHECKPOINT = "checkpoint.h5";
    /// The index of the snapshots.
    XDMF = "fields.xdmf";
    /// The index of their maps of the bed, in three dimensions.
    MAP = "deposit.xdmf";
    /// The time series.
    DIAGNOSTICS = "diagnostics.csv";
    /// The time series at the probes.
    PROBES = "probes.csv";
    /// The deposit along the bed.
    DEPOSIT = "deposit.csv";
    /// All that is known along the bed.
    BED = "bed.csv";
    /// The running means.
    AVERAGES = "averages.h5";
    /// The unit of every column and field.
    UNITS = "units.csv";
    /// Where the time of the last job went.
    TIMING = "timing.csv";
    /// What the busiest rank did in a step of the last job.
    COUNTS = "step_counts.csv";
    /// The points and triangles of the snapshots.
    MESH = "mesh.h5";
    /// The case as it ran. It goes last, as it marks the folder as ours.
    CASE = "case.toml";
}

const LOCK: &str = ".turbidity.lock";
const PARTIAL: &str = ".partial";
const CASE_MARK: &str = "# The case as turbidity ran it";
/// The ranks of a job whose launcher was killed may take this long to follow it.
const LOCK_PATIENCE: Duration = Duration::from_secs(3);

/// What to do with results that the folder already holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    /// Refuse to run.
    Fresh,
    /// Go on from them.
    Resume,
    /// Remove them.
    Overwrite,
}

/// An output folder that this job alone may write, until it is dropped or the process dies.
pub struct Folder {
    _lock: File,
}

/// The name of the snapshot after a step.
pub fn snapshot_name(step: u64) -> String {
    format!("fields_{step:08}.h5")
}

fn snapshot_step(name: &str) -> Option<u64> {
    let step = name.strip_prefix("fields_")?.strip_suffix(".h5")?.parse().ok()?;
    (snapshot_name(step) == name).then_some(step)
}

fn is_ours(name: &str) -> bool {
    FILES.contains(&name) || snapshot_step(name).is_some()
}

fn names(folder: &Path) -> Result<Vec<String>> {
    let entries = fs::read_dir(folder).map_err(Error::reading(folder))?.flatten();
    Ok(entries.filter_map(|entry| entry.file_name().into_string().ok()).collect())
}

/// The steps of the snapshots in a folder, ascending.
pub fn snapshots(folder: &Path) -> Result<Vec<u64>> {
    let mut steps: Vec<u64> =
        names(folder)?.iter().filter_map(|name| snapshot_step(name)).collect();
    steps.sort_unstable();
    Ok(steps)
}

impl Folder {
    /// Creates the folder if need be, and locks it. Nothing in it is changed or removed.
    pub fn claim(path: &Path, mode: Mode) -> Result<Self> {
        fs::create_dir_all(path).map_err(Error::writing(path))?;
        check_contents(path, mode)?;
        let lock_path = path.join(LOCK);
        let lock = File::options().create(true).append(true).open(&lock_path);
        let lock = lock.map_err(Error::writing(&lock_path))?;
        let deadline = Instant::now() + LOCK_PATIENCE;
        while let Err(error) = lock.try_lock() {
            if let TryLockError::Error(cause) = error {
                log::warn!(
                    "this file system has no locks ({cause}); see that no other job writes here"
                );
                break;
            } else if Instant::now() > deadline {
                refuse!(
                    "{} is in use by another job; wait for it, or choose another folder with -o",
                    path.display()
                );
            }
            std::thread::sleep(Duration::from_millis(50));
        }
        // A job that held the lock may have written results in the meantime.
        check_contents(path, mode)?;
        Ok(Self { _lock: lock })
    }
}

fn check_contents(folder: &Path, mode: Mode) -> Result<()> {
    let case = folder.join(CASE);
    if case.exists() && !fs::read(&case).is_ok_and(|text| text.starts_with(CASE_MARK.as_bytes())) {
        refuse!(
            "{} is not a file of ours, and a run would replace it; choose another folder with -o",
            case.display()
        );
    } else if mode == Mode::Fresh && names(folder)?.iter().any(|name| is_ours(name)) {
        refuse!(
            "{} already holds results; add --resume or --overwrite, or choose another folder with -o",
            folder.display()
        );
    }
    Ok(())
}

/// Removes a file, if it exists.
pub(super) fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(cause) if cause.kind() != std::io::ErrorKind::NotFound => {
            Err(Error::writing(path)(cause))
        }
        _ => Ok(()),
    }
}

fn remove_partial(folder: &Path) -> Result<()> {
    let names = names(folder)?;
    // MPI-IO adds lock files of its own, whose names start with that of the file they guard.
    let is_partial =
        |name: &&String| name.split_once(PARTIAL).is_some_and(|(stem, _)| is_ours(stem));
    names.iter().filter(is_partial).try_for_each(|name| remove(&folder.join(name)))
}

/// Removes the files of an earlier run, and no others.
pub(super) fn clear(folder: &Path) -> Result<()> {
    let mut files: Vec<String> = FILES.iter().map(|name| name.to_string()).collect();
    files.splice(3..3, snapshots(folder)?.into_iter().map(snapshot_name));
    files.iter().try_for_each(|name| remove(&folder.join(name)))?;
    remove_partial(folder)
}

/// Removes the snapshots that came after `step`, and what a job left unfinished.
pub(super) fn rewind(folder: &Path, step: u64) -> Result<()> {
    let mut later = snapshots(folder)?.into_iter().filter(|&other| other > step);
    later.try_for_each(|step| remove(&folder.join(snapshot_name(step))))?;
    remove_partial(folder)
}

/// The name under which a file is written, with a `mark` at its end.
pub(super) fn partial(path: &Path, mark: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(PARTIAL);
    name.push(mark);
    name.into()
}

/// Gives a finished file its name. A `durable` one is on disk before, and its name after.
pub(super) fn publish(source: &Path, path: &Path, durable: bool) -> Result<()> {
    if durable {
        File::open(source).and_then(|file| file.sync_all()).map_err(Error::writing(path))?;
    }
    fs::rename(source, path).map_err(Error::writing(path))?;
    if durable && let Some(Ok(folder)) = path.parent().map(File::open) {
        // Some network file systems cannot sync a folder; their renames are durable anyway.
        let _ = folder.sync_all();
    }
    Ok(())
}

/// Replaces a small file in one step.
pub fn replace(path: &Path, content: &[u8], durable: bool) -> Result<()> {
    let source = partial(path, "");
    let written = File::create(&source).and_then(|mut file| file.write_all(content));
    written.map_err(|cause| {
        let _ = fs::remove_file(&source);
        Error::writing(path)(cause)
    })?;
    publish(&source, path, durable)
}

pub(super) fn store_case(folder: &Path, case: &str) -> Result<()> {
    let version = env!("CARGO_PKG_VERSION");
    let text =
        format!("{CASE_MARK} (release {version}), with defaults and overrides filled in.\n{case}");
    replace(&folder.join(CASE), text.as_bytes(), true)
}
