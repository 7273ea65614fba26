//! The law of the wall: the stress on a wall from the speed U at a height y above it.
//!
//! On a smooth wall s = U/u_* follows Spalding (1961), which is linear at small y⁺ = y u_*/ν:
//!
//! y⁺ = s + e^(−κB) (e^(κs) − 1 − κs − (κs)²/2 − (κs)³/6).
//!
//! Roughness adds z₀ = k_s/30 to the viscous length, as in Colebrook's formula. With r = z₀/y, and s
//! as on a smooth wall at the same U y/ν,
//!
//! U/u_* = ln((1 + r)/(e^(−κs) + r))/κ,
//!
//! which is s for r = 0, and ln(1 + y/z₀)/κ on a fully rough wall.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::mesh::FirstRow;

/// κ and B, as in Pope (2000).
pub(crate) const KARMAN: f64 = 0.41;
const INTERCEPT: f64 = 5.2;
/// k_s/z₀
const NIKURADSE: f64 = 30.0;
/// The table holds s at even steps of ln(U y/ν). Below it the flow is viscous, and beyond it s goes on
/// in a straight line.
const LEAST: f64 = -4.0;
const STEP: f64 = 1.0 / 256.0;
const ENTRIES: usize = 8192;

/// An edge of a wall that has the law.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct LawEdge {
    /// The place of its entry among those of `[boundary]`.
    pub entry: usize,
    /// The height a that a concentration on the wall stands for.
    pub reference_height: f64,
    pub row: FirstRow,
}

/// By the cell's number in the whole mesh, and which of its edges it is.
pub(crate) type LawEdges = BTreeMap<(usize, usize), LawEdge>;

fn spalding(s: f64) -> f64 {
    let x = KARMAN * s;
    s + (-KARMAN * INTERCEPT).exp() * (x.exp_m1() - x * (1.0 + x * (0.5 + x / 6.0)))
}

pub(crate) struct WallLaw {
    table: Vec<f64>,
    viscosity: f64,
}

impl WallLaw {
    pub fn new(viscosity: f64) -> Self {
        // The entries are close enough for Newton's method to go from each to the next.
        let (miss, mut s) = (|s: f64, at: f64| (s * spalding(s)).ln() - at, (0.5 * LEAST).exp());
        let table = (0..ENTRIES).map(|entry| LEAST + STEP * entry as f64).map(|at| {
            for _ in 0..3 {
                let here = miss(s, at);
                s -= here * 1e-6 * s / (miss(s * (1.0 + 1e-6), at) - here);
            }
            s
        });
        Self { table: table.collect(), viscosity }
    }

    /// 1 − u⁺/y⁺, for the [`drag`](Self::drag) that was found at a `height`.
    #[inline]
    pub fn turbulent_share(&self, drag: f64, height: f64) -> f64 {
        (1.0 - self.viscosity / (drag * height)).max(0.0)
    }

    /// u_*²/U, for a `speed` at a `height` over a wall with the `roughness` k_s.
    #[inline]
    pub fn drag(&self, speed: f64, height: f64, roughness: f64) -> f64 {
        let speed = speed.max(1e-100);
        let (reynolds, r) =
            (speed * (height / self.viscosity), roughness * (NIKURADSE * height).recip());
        let place = ((reynolds.ln() - LEAST) / STEP).min(1e100);
        let smooth = if place > 0.0 {
            let entry = (place as usize).min(ENTRIES - 2);
            self.table[entry] + (self.table[entry + 1] - self.table[entry]) * (place - entry as f64)
        } else {
            return self.viscosity * (1.0 + r).powi(2) / height;
        };
        match r > 0.0 {
            true => speed * (KARMAN / ((1.0 + r) / ((-KARMAN * smooth).exp() + r)).ln()).powi(2),
            false => speed / (smooth * smooth),
        }
    }
}

/// U y/ν where the logarithmic layer begins.
pub(crate) const LOGARITHMIC: f64 = 400.0;

/// The reference height a, as a share of the flow's depth.
pub(crate) const REFERENCE: f64 = 0.05;

/// The diffusivity, over u_*, that carries a species through the first row of cells, of `height` y_m:
/// κ (y + a)(1 − (y + a)/h)(1 − y²/y_m²) at a distance y from the wall, for the `offset` a. That is
/// Rouse's parabola, less the share of the resolved eddies, which grows with y². The flow's depth h is the
/// one that a stands for, but at least four rows.
pub(crate) fn mixing_length(distance: f64, height: f64, offset: f64) -> f64 {
    let (y, depth) = (distance.clamp(0.0, height), (offset / REFERENCE).max(4.0 * height));
    KARMAN * (y + offset) * (1.0 - (y + offset) / depth) * (1.0 - (y / height).powi(2))
}

/// The same for the drag: κ (y + a)(1 − y/y_m)². It gives way sooner, as it damps the eddies that are
/// to take over.
pub(crate) fn viscous_length(distance: f64, height: f64, offset: f64) -> f64 {
    let y = distance.clamp(0.0, height);
    KARMAN * (y + offset) * (1.0 - y / height).powi(2)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_viscous_in_slow_water_and_logarithmic_in_fast() {
        let law = WallLaw::new(1e-6);
        let ratio = |speed: f64, roughness| (speed / law.drag(speed, 0.1, roughness)).sqrt();
        for speed in [0.0, 1e-12, 1e-7, 2e-7, 1e-5] {
            assert!((law.drag(speed, 0.1, 0.0) / 1e-5 - 1.0).abs() < 1e-3);
        }
        for s in [0.5, 3.0, 11.0, 20.0, 45.0] {
            assert!((ratio(1e-5 * s * spalding(s), 0.0) / s - 1.0).abs() < 1e-6);
        }
        let plus = 0.1 * 10.0 / ratio(10.0, 0.0) / 1e-6;
        assert!((ratio(10.0, 0.0) - plus.ln() / KARMAN - INTERCEPT).abs() < 0.01);
        assert!((ratio(100.0, 0.003) - 1001_f64.ln() / KARMAN).abs() < 0.01);
        assert!(ratio(0.1, 0.001) < ratio(0.1, 0.0) && ratio(0.1, 0.001) < ratio(100.0, 0.001));
    }

    #[test]
    fn without_viscosity_only_a_rough_wall_drags() {
        let law = WallLaw::new(0.0);
        assert!(law.drag(1.0, 0.1, 0.0) < 1e-100 && law.drag(0.0, 0.1, 0.003) < 1e-100);
        assert!((law.drag(1.0, 0.1, 0.003).sqrt() * 1001_f64.ln() / KARMAN - 1.0).abs() < 1e-12);
    }
}
