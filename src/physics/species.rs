//! What the fluid carries.

use crate::mesh::Interval;

/// A class of particles, or a dissolved field.
#[derive(Clone, Debug)]
pub(crate) struct Species {
    /// Whether it is a class of particles.
    pub is_particle: bool,
    /// u_s; zero for a dissolved field.
    pub settling_velocity: f64,
    /// κ
    pub diffusivity: f64,
    /// Its share in the buoyancy: positive if it makes the fluid heavier.
    pub weight: f64,
}

impl Species {
    /// The values that it can take, if it was `given` these and does not pile up: settling leaves
    /// clear water behind.
    pub fn reach(&self, given: Interval) -> Interval {
        Interval {
            low: if self.settling_velocity > 0.0 { given.low.min(0.0) } else { given.low },
            ..given
        }
    }
}
