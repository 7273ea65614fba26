//! The law of entrainment of Garcia and Parker (1991).

/// What Rp contributes to Z.
pub(super) fn grain_factor(reynolds: f64) -> f64 {
    reynolds.powf(0.6)
}

/// The near-bed volume fraction whose settling balances erosion: A Z⁵ / (1 + A Z⁵/0.3).
pub fn garcia_parker(z: f64) -> f64 {
    const A: f64 = 1.3e-7;
    1.0 / (1.0 / (A * z.powi(5)) + 1.0 / 0.3)
}

/// That fraction for one class of a bed, with Z = (1 − 0.288 σ) (u_*/u_s) Rp^0.6 (d/d₅₀)^0.2.
///
/// `mobility` is u_*/u_s, `grain` is the factor of Rp, `coarseness` is log₂ (d/d₅₀), and `spread` is σ.
pub(super) fn in_mixture(mobility: f64, grain: f64, coarseness: f64, spread: f64) -> f64 {
    let mixture = (1.0 - 0.288 * spread).max(0.0) * (0.2 * coarseness).exp2();
    garcia_parker(mobility * grain * mixture)
}
