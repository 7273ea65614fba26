//! Whether a stage may do its arithmetic in 32 bits.

use crate::fem::Domain;
use crate::integrator::{Conditions, lattice_places};
use crate::physics::{Inflow, OpenSides, Physics};
use crate::simd::{LANES, Real};
use crate::solver::Settings;

/// Collective. Whether that is faster, and within the tolerance.
pub(super) fn allows_single(
    domain: &Domain,
    physics: &Physics,
    (sides, conditions): (&OpenSides, &Conditions),
    settings: &Settings,
) -> bool {
    // A narrow span would leave the further lanes empty, and see `Projection` for the inflows.
    settings.allows_single()
        && physics.spanwise.planes > LANES
        && !sides.inflows.iter().any(Inflow::is_unsteady)
        && keeps_contrasts(domain, physics, conditions, settings.tolerance)
}

/// Collective. Whether no field starts so far from zero, as a salinity of 35 does, that rounding it
/// would blur its differences.
fn keeps_contrasts(
    domain: &Domain,
    physics: &Physics,
    conditions: &Conditions,
    tolerance: f64,
) -> bool {
    physics.species.iter().zip(&conditions.concentrations).all(|(species, formula)| {
        let places = lattice_places(domain, physics.spanwise, formula.uses_z);
        // A formula that fails is reported where it is needed.
        let values = places.filter_map(|(point, z)| (formula.at)(point, z, 0.0).ok());
        let range = species.reach(domain.span(values));
        <f32 as Real>::EPSILON * range.low.max(-range.high) <= tolerance * range.length()
    })
}
