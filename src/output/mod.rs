//! The output folder: tables, snapshots and checkpoints. `docs/output.md` documents its files.
//!
//! A file is either appended to, a whole row at a time, or written under a temporary name and then
//! renamed. So a reader, or a job that is killed, never sees half of anything.

mod audit;
mod averages;
mod bed;
mod checkpoint;
mod columns;
mod context;
pub mod folder;
mod hdf5_file;
mod probes;

mod snapshot;
mod statistics;
mod table;
mod volume;
mod writer;
mod xdmf;

pub(crate) use averages::memory_of_means;
pub(crate) use checkpoint::Label;
pub use context::FORMAT_VERSION;
pub(crate) use context::LATEST_VERSION;
pub use folder::{Folder, Mode};
pub(crate) use hdf5_file::open as open_hdf5;
pub(crate) use statistics::{Statistic, statistics};

pub(crate) use snapshot::{Field, Kind, bytes as snapshot_bytes, fields_of};
pub use table::encode as encode_csv;
pub(crate) use writer::{Writer, mend_index};

pub use crate::released::{Header, Recorder};
