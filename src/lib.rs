//! Parallel simulation of turbidity currents with the dual-field MEEVC scheme.
//!
//! Each module uses only those listed before it; `docs/design.md` explains the layers.

#![warn(missing_docs)]

pub mod error;
pub mod text;

pub mod element;
pub mod parallel;
pub mod petsc;
pub mod simd;

pub mod cholesky;
pub mod mesh;

pub mod fem;

pub mod solver;

mod physics;

mod integrator;

mod single_field;
mod staggered;

mod input;

pub mod output;

mod results;

pub mod plot;
pub mod run;

mod export;

pub mod cli;

mod released;
pub use released::{case, scheme};
