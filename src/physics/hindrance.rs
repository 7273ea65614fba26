//! Hindered settling (Richardson and Zaki 1954): u_s (1 − c)ⁿ, for the volume fraction c of all classes.

use std::f64::consts::PI;

use crate::element::Dense;
use crate::simd::{Pack, Real};
use crate::text::concentration::PACKED;

/// The terms of the polynomial that stands for the power, to 1e-7 for any n from 1 to 12.
const TERMS: usize = 14;

#[derive(Clone)]
pub(crate) struct Hindrance {
    /// What a concentration of 1 stands for.
    pub volume_fraction: f64,
    /// In 2c/[`PACKED`] − 1, from the highest power.
    coefficients: [f64; TERMS],
}

impl Hindrance {
    pub fn new(exponent: f64, volume_fraction: f64) -> Self {
        // Through Chebyshev's extreme points, so that clear water hinders nothing.
        let node = |at: usize| (PI * at as f64 / (TERMS - 1) as f64).cos();
        let powers =
            Dense::from_fn(TERMS, TERMS, |at, term| node(at).powi((TERMS - 1 - term) as i32));
        let values = Dense::from_fn(TERMS, 1, |at, _| {
            (1.0 - 0.5 * PACKED * (1.0 + node(at))).powf(exponent)
        });
        let found = powers.lu().solve(&values).expect("the nodes differ");
        Self { volume_fraction, coefficients: std::array::from_fn(|term| found[term]) }
    }

    /// The factor on u_s at a `load`, the concentration of all classes together.
    pub fn factor(&self, load: f64) -> f64 {
        let x = (2.0 * self.volume_fraction / PACKED * load - 1.0).clamp(-1.0, 1.0);
        self.coefficients.iter().fold(0.0, |sum, coefficient| sum * x + coefficient)
    }

    /// The same for each lane.
    #[inline(always)]
    pub fn factors<R: Real>(&self, load: Pack<R>) -> Pack<R> {
        let (one, mut sum) = (Pack::splat(1.0), Pack::zero());
        let x = (load * (2.0 * self.volume_fraction / PACKED) - one).at_least(-one).at_most(one);
        for &coefficient in &self.coefficients {
            sum = sum * x + Pack::splat(coefficient);
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_polynomial_is_the_power_in_either_precision() {
        for exponent in [1.0, 1.3, 2.39, 4.65, 12.0] {
            let law = Hindrance::new(exponent, 0.1);
            for load in (-10..=74).map(|step| 0.1 * f64::from(step)) {
                let exact = (1.0 - 0.1 * load.max(0.0)).powf(exponent);
                assert!((law.factor(load) - exact).abs() < 1e-7);
                assert!((law.factors(Pack::<f32>::splat(load))[3].wide() - exact).abs() < 1e-6);
            }
        }
    }
}
