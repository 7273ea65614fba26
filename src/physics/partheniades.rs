//! The erosion of mud (Partheniades 1965): F = M (τ/τ_c − 1) above the critical stress τ_c.

#[derive(Clone, Debug)]
pub(crate) struct Partheniades {
    pub critical_stress: f64,
    /// M, in the unit of each class's flux.
    pub rates: Vec<f64>,
}

impl Partheniades {
    pub(super) fn flux(&self, class: usize, stress: f64) -> f64 {
        self.rates[class] * (stress / self.critical_stress - 1.0).max(0.0)
    }
}
