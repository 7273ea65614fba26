//! The output of the staggered scheme, for programs that drive it themselves.

use std::path::Path;

use super::writer::Writer;
use crate::case::{Extras, Location, Model, Setup};
use crate::error::{Result, refuse};
use crate::fem::Domain;
use crate::scheme::{Archive, Scheme, State};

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
        Self(Writer::new(folder, Setup { model, extras: Extras::NONE }, scheme, probes, checksum))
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
