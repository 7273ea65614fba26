//! The file that an export becomes. It gets its name only when whole, and replaces no results.

use std::ffi::CString;
use std::fs;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use hdf5::types::FixedAscii;

use crate::error::{Error, Result, refuse};
use crate::output::open_hdf5;
use crate::text;

/// The attribute `source` starts with this, which marks a file as an export.
pub(super) const SOURCE: &str = "turbidity export";
/// The same for an ESRI grid, which has no room for a remark: its header starts so. Other programs write capitals,
/// or other numbers of spaces.
pub(super) const GRID_START: &str = "ncols           ";

/// A name to write under, whose file is removed unless it is published.
pub(super) struct Target {
    pub path: PathBuf,
    pub partial: PathBuf,
    may_replace: bool,
}

pub(super) fn is_grid(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("asc"))
}

fn is_export(path: &Path) -> Result<bool> {
    if is_grid(path) {
        let mut start = Vec::new();
        let read = fs::File::open(path)
            .and_then(|file| file.take(GRID_START.len() as u64 + 1).read_to_end(&mut start));
        read.map_err(Error::reading(path))?;
        return Ok(start
            .split_last()
            .is_some_and(|(last, words)| words == GRID_START.as_bytes() && last.is_ascii_digit()));
    }
    let source = open_hdf5(path)?.and_then(|file| file.attr("source")?.read_scalar());
    Ok(source.is_ok_and(|source: FixedAscii<64>| source.as_bytes().starts_with(SOURCE.as_bytes())))
}

/// The bytes that are left on the file system of a file, if it tells.
fn free_space(path: &Path) -> Option<f64> {
    let path = CString::new(path.as_os_str().as_bytes()).ok()?;
    let mut facts = std::mem::MaybeUninit::<libc::statvfs>::uninit();
    // SAFETY: the path ends in a zero, and a call that succeeds has filled `facts`.
    let facts = unsafe {
        (libc::statvfs(path.as_ptr(), facts.as_mut_ptr()) == 0).then(|| facts.assume_init())
    }?;
    (facts.f_blocks > 0).then_some(facts.f_bavail as f64 * facts.f_frsize as f64)
}

impl Target {
    /// Checks that about this many `bytes` may and can be written to `path`.
    pub fn claim(path: PathBuf, may_replace: bool, bytes: f64) -> Result<Self> {
        // No file of a run has this ending, so a running job will not want the name either.
        if path.extension().is_none_or(|extension| extension != "nc") && !is_grid(&path)
            || path.is_dir()
        {
            refuse!(
                "-o {}: give the name of a file that ends in .nc, or for a map of the bed in .asc",
                path.display()
            );
        } else if path.exists() && !is_export(&path)? {
            refuse!("{} exists and is not an export; choose another name with -o", path.display());
        } else if path.exists() && !may_replace {
            refuse!("{} exists; add --overwrite, or choose another name with -o", path.display());
        }
        let extension = path.extension().unwrap_or_default().display();
        let partial = path.with_extension(format!("{extension}.partial{}", std::process::id()));
        if let Err(cause) = fs::File::create(&partial) {
            refuse!("cannot write {}: {cause}; choose another place with -o", path.display());
        }
        let target = Self { path, partial, may_replace };
        if let Some(free) = free_space(&target.partial).filter(|&free| free < bytes) {
            let [needed, free] = [bytes, free].map(|bytes| text::rounded(bytes / 1e9, 3));
            refuse!(
                "{} would take {needed} GB, and {free} GB are free; \
                 choose less with --time, --fields, --grid or --span-mean",
                target.path.display()
            );
        }
        Ok(target)
    }

    /// Gives the finished file its name.
    pub fn publish(self) -> Result<PathBuf> {
        let failed = Error::writing(&self.path);
        fs::File::open(&self.partial).and_then(|file| file.sync_all()).map_err(&failed)?;
        // Unlike a rename, a link fails if the name has been taken in the meantime.
        if fs::hard_link(&self.partial, &self.path).is_err() {
            if self.path.exists() && !self.may_replace {
                refuse!("{} has appeared during the export, and is kept", self.path.display());
            }
            fs::rename(&self.partial, &self.path).map_err(&failed)?;
        }
        Ok(self.path.clone())
    }
}

impl Drop for Target {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.partial);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_export_that_the_disk_cannot_hold_is_refused_and_leaves_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let claim = |bytes| Target::claim(folder.path().join("export.nc"), false, bytes).map(drop);
        assert!(claim(1e30).unwrap_err().to_string().contains("GB are free"));
        assert!(claim(1e3).is_ok());
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
    }
}
