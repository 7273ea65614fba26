//! The subgrid model, for flows that the mesh does not resolve.
//!
//! | part | file |
//! |---|---|
//! | Penalties on the jumps of u and of ∇φ between cells | `jumps` |
//! | Capturing of concentrations that leave their range | `capturing` |
//! | In a stream, the rotation of the velocity's jumps | `crossing` |
//! | The damping of the last functions along z | here, and between no-slip walls in `side_walls` |

mod capturing;
mod crossing;
mod jumps;

use super::pace::Pace;
use super::site::Site;
use super::spaces::Spaces;
use super::state::Loads;
use super::tables::{Geometry, Tables};
use super::transport::{Extra, Transport};
use crate::error::Result;
use crate::fem::SHARPNESS;
use crate::mesh::Interval;
use crate::physics::Physics;
use crate::simd::{self, Pack, Real};
use capturing::Capturing;
use jumps::Jumps;

/// Mode k of every field decays at this times |u|_max k_max (k/k_max)⁸.
const SPAN_DAMPING: f64 = 0.1;
/// The same where it also has to remove what the products alias.
const ALIASED_DAMPING: f64 = 0.3;

pub(super) struct Subgrid<R: Real> {
    /// The rate at which the last function along z decays, and each column's share of that.
    pub damping: f64,
    pub spectrum: Vec<f64>,
    jumps: Jumps<R>,
    capturing: Capturing<R>,
    /// The largest speed of a cell so far in this stage.
    fastest: Pack<R>,
}

impl<R: Real> Subgrid<R> {
    /// Collective.
    pub fn new(spaces: &Spaces, physics: &Physics, tables: &Tables<R>) -> Result<Self> {
        // With the steeper power, a channel mixes too much in its upper half.
        let power = if spaces.is_stream { SHARPNESS / 2 } else { SHARPNESS };
        Ok(Self {
            damping: 0.0,
            spectrum: spaces.spanwise.damping(spaces.columns, power),
            jumps: Jumps::new(spaces, physics.species.len(), tables)?,
            capturing: Capturing::new(spaces, physics),
            fastest: Pack::zero(),
        })
    }

    /// Begins a stage.
    pub fn clear(&mut self) {
        self.jumps.clear();
        self.fastest = Pack::zero();
    }

    /// Takes what the model needs of the velocity on a slab.
    pub fn trace_velocity(&mut self, site: Site<R>, load: &mut [R]) {
        self.jumps.trace_velocity(site, load);
        simd::vectorised(
            #[inline(always)]
            || self.fastest = self.fastest.at_least(site.motion.speed),
        );
    }

    /// The model's terms on a slab for the species that `transport` has read.
    pub fn treat(
        &mut self,
        site: Site<R>,
        index: usize,
        range: Interval,
        transport: &mut Transport<R>,
    ) -> Extra<R> {
        self.jumps.trace_slope(site, index, &transport.slope.lowered);
        self.capturing.treat(site, index, range, transport)
    }

    /// Collective. Ends a stage, once every slab has been seen. Returns this rank's share of the
    /// rate at which the terms in the plane remove energy. `pace` gets the rate of the
    /// velocity's jumps, the model's fastest on a smooth field. Capturing acts only on rough ones, whose
    /// error bounds the step.
    pub fn add_jumps(
        &mut self,
        spaces: &Spaces,
        geometry: &Geometry<R>,
        loads: &mut Loads<R>,
        pace: Option<&mut Pace<R>>,
    ) -> Result<f64> {
        if !spaces.is_flat() {
            let [fastest] = spaces.domain.world.max([self.fastest.largest()]);
            let is_exact = spaces.product_planes >= spaces.spanwise.exact_planes();
            let strength = if is_exact { SPAN_DAMPING } else { ALIASED_DAMPING };
            self.damping = strength * fastest * spaces.spanwise.highest_wavenumber();
        }
        Ok(self.jumps.add(spaces, geometry, loads, pace)?
            - std::mem::take(&mut self.capturing.gain).total())
    }
}
