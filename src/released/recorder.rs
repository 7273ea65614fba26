//! The output of the staggered scheme, for programs that drive it themselves.

use std::path::Path;

use super::case::{Case, Location, Model};
use super::scheme::{Scheme, State};
use crate::error::{Result, refuse};
use crate::fem::Domain;
use crate::integrator::Archive;
use crate::output::{Label, Writer, folder};

/// What a checkpoint says of the run that wrote it.
pub struct Header {
    /// The step it was written after.
    pub step: u64,
    /// The case.
    pub case: Case,
    /// The checksum of the files that the mesh came from.
    pub checksum: u32,
}

impl Header {
    /// Reads the header of a folder's checkpoint, if it has one. Not collective.
    pub fn read(folder: &Path) -> Result<Option<Self>> {
        let Some(Label { step, case, checksum, .. }) = Label::read(folder)? else {
            return Ok(None);
        };
        let path = folder.join(folder::CHECKPOINT);
        let case = Case::parse(&case, &[]).map_err(|error| error.within(path.display()))?;
        Ok(Some(Self { step, case, checksum }))
    }
}

/// Writes everything that a run leaves. All methods are collective.
pub struct Recorder<'a>(Writer<'a>);

impl<'a> Recorder<'a> {
    /// `checksum` is that of the files the mesh came from.
    pub fn new(
        folder: &Path,
        model: &'a Model,
        scheme: &Scheme,
        probes: &'a [Location],
        checksum: u32,
    ) -> Self {
        Self(Writer::new(folder, model.problem(), scheme, probes, checksum))
    }

    /// Readies the folder for a run from t = 0, or for one that goes on from the scheme's state.
    pub fn begin(&mut self, scheme: &Scheme, is_resumed: bool) -> Result<()> {
        self.0.begin(scheme, is_resumed)
    }

    /// Fills `state` from the checkpoint.
    pub fn restore(&self, domain: &Domain, state: &mut State) -> Result<()> {
        let archive = self.0.own_checkpoint(domain)?;
        if archive.number("format_version")? != 1.0 {
            refuse!("the checkpoint holds more than a `State`; resume it with the command line");
        }
        state.restore(domain, &archive)
    }

    /// Appends a row to `diagnostics.csv` and `probes.csv`, and rewrites the tables of the bed.
    pub fn write_row(&mut self, scheme: &mut Scheme) -> Result<()> {
        self.0.write_row(scheme)
    }

    /// Writes a snapshot of the fields, and lists it in `fields.xdmf`.
    pub fn write_fields(&mut self, scheme: &Scheme) -> Result<()> {
        self.0.write_fields(scheme)
    }

    /// Replaces the checkpoint, once every row before it is on disk.
    pub fn write_checkpoint(&self, scheme: &Scheme) -> Result<()> {
        self.0.write_checkpoint(scheme)
    }
}
