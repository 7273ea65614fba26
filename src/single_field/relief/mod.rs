//! A bed that varies along z; see `fem::Relief` for its map, and `lean` for what that does to the terms on cells.
//!
//! Divergence, the walls' u·n = 0 and the flux φ u see no metric, so the spaces and the factors are those of
//! the reference mesh. The three mass matrices do see it, and then couple the columns.
//!
//! | part | file |
//! |---|---|
//! | The mass matrices | `masses` |
//! | Their solves, by conjugate gradients with the reference mesh's as the preconditioner | `iteration`, `systems` |
//! | The solves of a stage | `stage`, `solves`, `curl_loads` |
//! | Viscosity, and the shear of a stream | `viscosity`, `shearing` |
//! | What it adds to the totals | `surplus` |
//! | A stratification at rest, where the products alias | `rest` |

mod curl_loads;
mod iteration;
mod masses;
mod rest;
mod shearing;
mod solves;
mod stage;
mod surplus;
mod systems;
mod viscosity;

pub(super) use shearing::Shearing;
pub(super) use solves::Solves;
pub(super) use surplus::Surplus;
pub(super) use viscosity::Viscosity;
