//! The step limit of the explicit wall term, and the signs of a blow-up.

use super::state::State;
use super::{Stepping, View};
use crate::error::{Error, Result};
use crate::fem::Domain;
use crate::mesh::Interval;
use crate::physics::Physics;
use crate::simd;

/// This many steps in a row on which the vorticity flips its sign and grows are a blow-up.
const FLIPS: usize = 8;
/// Squared coefficients of vorticity below this are rounding noise, which may flip freely.
const NOISE: f64 = 1e-16;

/// About the largest stable Δt, where `height` is that of the thinnest cell on a no-slip wall.
///
/// Runs blow up once ν Δt (N(N + 1))² / h² passes 1.1 at N = 1, rising to 2.5 at N = 6.
pub fn wall_step_limit(viscosity: f64, degree: usize, height: f64) -> f64 {
    let threshold = 1.1 + 1.4 * (degree.min(6) - 1) as f64 / 5.0;
    threshold * (height / (degree * (degree + 1)) as f64).powi(2) / viscosity
}

/// This rank's share of ω^k · ω^{k+1} and of ω^{k+1} · ω^{k+1}, over the coefficients.
pub(super) fn turn(domain: &Domain, old: &[f64], midpoint: &[f64]) -> [f64; 2] {
    let (old, midpoint) = (&old[..domain.scalars.owned], &midpoint[..domain.scalars.owned]);
    let [oo, om, mm] =
        [(old, old), (old, midpoint), (midpoint, midpoint)].map(|(a, b)| simd::dot(a, b));
    [2.0 * om - oo, 4.0 * (mm - om) + oo]
}

/// Looks at each step for a blow-up, well before anything overflows.
#[derive(Default)]
pub(super) struct Watch {
    flips: usize,
    size: f64,
}

impl Watch {
    /// `turn` is the sum over the ranks of [`turn`].
    pub fn check(
        &mut self,
        physics: &Physics,
        state: &State,
        kinetic: f64,
        turn: [f64; 2],
    ) -> Result<()> {
        let [overlap, size] = turn;
        let flipped = overlap < 0.0 && size > self.size.max(NOISE);
        (self.flips, self.size) = (if flipped { self.flips + 1 } else { 0 }, size);
        let time = state.step as f64 * physics.step;
        let bound = state.ledger.speed_bound + state.ledger.speed_growth * time;
        let sign = if !(kinetic + size).is_finite() {
            "the solution is no longer finite"
        } else if kinetic > bound * bound {
            "the kinetic energy is more than the initial state could supply"
        } else if self.flips >= FLIPS {
            "the vorticity grows and changes sign at every step"
        } else {
            return Ok(());
        };
        Err(Error::Unstable(format!("the run blew up: {sign}")))
    }
}

impl View<'_> {
    /// Collective. Whether the vorticity's change turned round and grew in the last step. A blow-up
    /// begins so, long before it rules the vorticity itself.
    pub(super) fn zigzags(&self) -> bool {
        let [last, before, ..] = self.steps.vorticity.system.history() else { return false };
        let mut sums = [0.0; 4];
        for ((now, last), before) in self.state.vorticity.iter().zip(last).zip(before) {
            let (new, old) = (2.0 * (now - last), 2.0 * (2.0 * last - now - before));
            simd::update(&mut sums, 1.0, 1.0, &[new * old, new * new, old * old, now * now]);
        }
        let [overlap, new, old, size] = self.domain.world.sum(sums);
        overlap < 0.0 && new > old.max(NOISE).max(1e-6 * size)
    }
}

impl Stepping<'_> {
    /// Collective. Sets the ledger's bounds on √K.
    pub(super) fn bound_speed(&mut self) {
        let (domain, physics) = (self.domain, self.physics);
        let beds = self.view().budgets().species.into_iter().map(|species| species.bed_mass);
        let largest = self.steps.ranges.iter().map(|range| range.high.max(-range.low));
        let weights = physics.species.iter().zip(largest).zip(beds);
        let weight: f64 = weights
            .map(|((species, largest), bed)| species.weight.abs() * (largest * domain.area + bed))
            .sum();
        let spans = domain.part.bounds.map(Interval::length);
        let fall: f64 = spans.iter().zip(physics.gravity).map(|(span, g)| span * g.abs()).sum();
        let ledger = &mut self.state.ledger;
        ledger.speed_bound = (2.0 * (self.steps.kinetic[1] + weight * fall)).sqrt();
        if !physics.has_potential {
            ledger.speed_growth = 10.0 * weight / domain.area.sqrt();
        }
    }
}
