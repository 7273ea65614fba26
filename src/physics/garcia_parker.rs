//! The law of entrainment of Garcia and Parker (1991).

/// Below this Rp, the law's later form (Garcia and Parker 1993) has 0.586 Rp^1.23 for Rp^0.6.
const FINE: f64 = 2.36;

/// How many times as much as its later form the law entrains at most, if it is more.
pub(crate) fn excess_for_fine_grains(reynolds: f64) -> Option<f64> {
    (reynolds < FINE).then(|| (0.586 * reynolds.powf(0.63)).powi(-5).max(1.0))
}

/// The near-bed volume fraction whose settling balances erosion: A Z⁵ / (1 + A Z⁵/0.3).
pub fn garcia_parker(z: f64) -> f64 {
    const A: f64 = 1.3e-7;
    1.0 / (1.0 / (A * z.powi(5)) + 1.0 / 0.3)
}

/// That fraction for one class of a bed, with Z = (1 − 0.288 σ) (u_*/u_s) Rp^0.6 (d/d₅₀)^0.2.
///
/// `mobility` is u_*/u_s, `coarseness` is log₂ (d/d₅₀), and `spread` is σ.
pub(super) fn in_mixture(mobility: f64, reynolds: f64, coarseness: f64, spread: f64) -> f64 {
    let mixture = (1.0 - 0.288 * spread).max(0.0) * (0.2 * coarseness).exp2();
    garcia_parker(mobility * reynolds.powf(0.6) * mixture)
}
