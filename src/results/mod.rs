//! Reading an output folder back, for figures and for export. All of it is in the units of the
//! output, needs no MPI, and works while a job is writing.

mod averages;
mod bed;
mod cells;
mod current;
mod cut;
mod grid;
mod layer;
mod run;
mod vertical;

pub(crate) use averages::Averages;
pub(crate) use bed::BedColumns;
pub(crate) use cells::{Cells, Section, Stored};
pub(crate) use current::Current;
pub(crate) use cut::Cut;
pub(crate) use grid::{Axis, Grid, clip};
pub(crate) use layer::Layer;
pub(crate) use run::{Run, Series, Snapshot, label_of, nearest};
pub(crate) use vertical::Vertical;
