//! Garcia and Parker's law for fine grains (1993): in Z, 0.586 Rp^1.23 stands for Rp^0.6.

use super::garcia_parker;

/// The largest Rp of a fine grain.
const FINE: f64 = 2.36;

/// What Rp contributes to Z.
pub(super) fn grain_factor(reynolds: f64) -> f64 {
    if reynolds <= FINE {
        0.586 * reynolds.powf(1.23)
    } else {
        garcia_parker::grain_factor(reynolds)
    }
}

/// How many times as much as this form the first entrains at most, if they differ.
pub(crate) fn excess_for_fine_grains(reynolds: f64) -> Option<f64> {
    (reynolds < FINE)
        .then(|| (garcia_parker::grain_factor(reynolds) / grain_factor(reynolds)).powi(5).max(1.0))
}
