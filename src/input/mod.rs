//! The user's input, as two things: the [`CaseFile`] as written, and the checked, dimensionless
//! [`Problem`] that follows from it. `docs/case-file.md` documents every key.

mod bathymetry;
mod bed_summary;
mod build;
pub mod builtin;
mod conditions;
mod corners;
mod expression;
mod fidelity;
mod file;
mod forcing;
mod formulas;
mod geometry;
mod hydrograph;
mod identity;
mod inlet;
mod laws;
mod load;
mod open;
mod placement;
mod problem;
mod profile;
mod range;
mod record;
mod relief;
mod sieve;
mod slips;
mod span;
mod spread;
mod stepping;
mod stirring;
mod units;
mod validate;
mod wall_law;
mod water;

pub use expression::Expression;
pub use file::{Axis, FORMAT_VERSION, UnitSystem, Whole};
pub(crate) use file::{CaseFile, Integration, default_tolerance, direction, steps};
pub use geometry::Location;
pub(crate) use geometry::{Geometry, Spot};
pub(crate) use hydrograph::Hydrograph;
pub(crate) use inlet::Inlet;
pub(crate) use load::resolve;
pub(crate) use placement::Placement;
pub(crate) use problem::Problem;
pub use units::{Quantity, Units};

#[cfg(test)]
mod tests;
