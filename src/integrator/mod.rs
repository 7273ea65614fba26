//! The floor under both integrators: what they share, and what the time loop sees of either.

mod bed;
mod budgets;
mod front;
mod interface;
mod mixing;
mod nose;
mod pressure;
mod record;
mod start;
mod stirring;
mod survey;
mod terms;

pub use bed::{Bed, BedPoint};
pub(crate) use budgets::{Budgets, Functionals, SpeciesBudget};
pub(crate) use interface::{BedState, Clock, Integrator, Measures, Variable};
pub(crate) use pressure::{Balance, Recovery};
pub(crate) use record::{Archive, Array, Record, Rows, stored_ranges};
pub(crate) use start::{Conditions, Force, Start, Stock, largest_sum, lattice_places};
pub(crate) use stirring::{Eddies, Stirring};
pub(crate) use survey::{Findings, Survey};
pub(crate) use terms::{Term, Totals};
