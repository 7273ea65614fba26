//! What is simulated: the dimensionless constants, the boundaries and the laws.
//!
//! Both integrators read this description, and it knows neither. It is private, so it can grow.

mod constants;
mod discharge;
mod erosion;
mod fine_grains;
mod garcia_parker;
pub(crate) mod grain_sizes;
mod hindrance;
mod open;
mod partheniades;
mod species;
pub(crate) mod wall_law;

pub(crate) use constants::Physics;
pub(crate) use discharge::{LegendreModes, edge_rule, lip_rule, normal_moments};
pub use erosion::Erosion;
pub(crate) use erosion::Law;
pub(crate) use fine_grains::excess_for_fine_grains;
pub use garcia_parker::garcia_parker;
pub(crate) use hindrance::Hindrance;
pub(crate) use open::{IMBALANCE, Inflow, OpenEdges, OpenSides, Outflow, Side};
pub(crate) use partheniades::Partheniades;
pub(crate) use species::Species;
