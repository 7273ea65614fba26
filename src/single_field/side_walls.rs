//! No-slip side walls: the terms along z that couple the columns.
//!
//! Every other span has only a factor on each column, which `Flow` applies. These terms are what the
//! polynomials between no-slip walls add to that; see [`Couplings`]. No solve sees them.

use super::spaces::Spaces;
use super::state::Loads;
use crate::fem::{Couplings, Mixer};
use crate::simd::{Buffer, Real};

pub(super) struct SideWalls<R: Real> {
    shear: Mixer<R>,
    friction: Mixer<R>,
    diffusion: Mixer<R>,
    carriage: Mixer<R>,
    damping: [Mixer<R>; 2],
    smoothing: Mixer<R>,
}

impl<R: Real> SideWalls<R> {
    /// `None` unless the span has them.
    pub fn new(spaces: &Spaces) -> Option<Self> {
        let Couplings { shear, friction, diffusion, carriage, damping, smoothing } =
            spaces.spanwise.couplings()?;
        let mixer = |matrix| Mixer::new(&matrix, spaces.columns);
        Some(Self {
            shear: mixer(shear),
            friction: mixer(friction),
            diffusion: mixer(diffusion),
            carriage: mixer(carriage),
            damping: damping.map(mixer),
            smoothing: mixer(smoothing),
        })
    }

    /// Gives the `tilt` its wall functions, from the velocity `u` in the plane.
    pub fn complete_tilt(&mut self, u: &[f64], tilt: &mut [R]) {
        self.shear.add(1.0, u, tilt, &[]);
    }

    /// Adds the rest of ⟨φ w, ∂ζ/∂z⟩ to a species' `load`.
    pub fn add_carried(&mut self, carried: &[R], load: &mut [R]) {
        self.carriage.add(1.0, carried, load, &[]);
    }

    /// Adds diffusion, and `damping` at this rate in the last degree, to the `rate` of a `field`.
    pub fn add_decay(&mut self, [diffusivity, damping]: [f64; 2], field: &[f64], rate: &mut [f64]) {
        self.diffusion.add(-diffusivity, field, rate, &[]);
        if damping > 0.0 {
            self.add_smoothing(damping, field, rate, &[]);
        }
    }

    /// The damping alone. Returns the product of the change with a field `tested`, which may be empty.
    pub fn add_smoothing<Q: Real>(
        &mut self,
        damping: f64,
        field: &[Q],
        rate: &mut [Q],
        tested: &[f64],
    ) -> f64 {
        self.smoothing.add(-damping, field, rate, tested)
    }

    /// Adds the walls' drag and the damping to the loads, and returns this rank's share of the power
    /// that each takes. They are not solenoidal, so they have to pass through the projection.
    /// `momenta` are ⟨u, v⟩ and ⟨w, q⟩.
    pub fn add_forces(
        &mut self,
        [viscosity, damping]: [f64; 2],
        [u, w]: [&[f64]; 2],
        momenta: &[Buffer<R>; 2],
        loads: &mut Loads<R>,
    ) -> [f64; 2] {
        let drag = -self.friction.add(-viscosity, &momenta[0], &mut loads.velocity, u);
        let momenta = [&*momenta[0], &*momenta[1]];
        [drag, if damping > 0.0 { self.add_damping(damping, [u, w], momenta, loads) } else { 0.0 }]
    }

    /// The same for the damping alone.
    pub fn add_damping(
        &mut self,
        damping: f64,
        [u, w]: [&[f64]; 2],
        momenta: [&[R]; 2],
        loads: &mut Loads<R>,
    ) -> f64 {
        -self.damping[0].add(-damping, momenta[0], &mut loads.velocity, u)
            - self.damping[1].add(-damping, momenta[1], &mut loads.spanwise, w)
    }
}
