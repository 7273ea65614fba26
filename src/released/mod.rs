//! The released types whose fields are all public, as a thin adapter over the private ones.
//!
//! They can gain nothing, so nothing else in the crate uses them.

pub mod case;
mod measures;
mod physics;
mod recorder;
pub mod scheme;
mod tables;

pub use recorder::{Header, Recorder};
