//! What the flow asks of an erodible bed: each class's share of the bed, times its law.

use super::partheniades::Partheniades;
use super::species::Species;
use super::{fine_grains, garcia_parker};

#[derive(Clone, Debug)]
pub(crate) enum Law {
    GarciaParker,
    FineGrains,
    Mud(Partheniades),
}

/// The constants of the law.
#[derive(Clone, Debug)]
pub struct Erosion {
    /// The volume fraction that a concentration of 1 stands for.
    pub volume_fraction: f64,
    /// For each class, Rp = √(R g d³)/ν and log₂ of the diameter in any unit.
    pub grains: Vec<(f64, f64)>,
    /// The classes from the finest to the coarsest.
    by_size: Vec<usize>,
    pub(crate) law: Law,
    /// What the law's flux is multiplied by.
    pub(crate) factor: f64,
}

impl Erosion {
    /// See the fields.
    pub fn new(volume_fraction: f64, grains: Vec<(f64, f64)>) -> Self {
        let mut by_size: Vec<usize> = (0..grains.len()).collect();
        by_size.sort_by(|&a, &b| grains[a].1.total_cmp(&grains[b].1));
        Self { volume_fraction, grains, by_size, law: Law::GarciaParker, factor: 1.0 }
    }

    /// Turns the mass of each class at an entry of the bed into its flux by the law.
    pub(crate) fn demand(
        &self,
        species: &[Species],
        stress: f64,
        demands: &mut [Vec<f64>],
        at: usize,
    ) {
        let total: f64 = demands.iter().map(|masses| masses[at]).sum();
        if total == 0.0 {
            return;
        }
        let grain_factor = match &self.law {
            Law::GarciaParker => garcia_parker::grain_factor,
            Law::FineGrains => fine_grains::grain_factor,
            Law::Mud(mud) => {
                for (class, masses) in demands.iter_mut().enumerate() {
                    masses[at] *= self.factor * mud.flux(class, stress.abs()) / total;
                }
                return;
            }
        };
        let (median, spread) = self.sorting(|class| demands[class][at] / total);
        let friction = stress.abs().sqrt();
        for (class, &(reynolds, size)) in self.grains.iter().enumerate() {
            let settling = species[class].settling_velocity;
            let fraction = garcia_parker::in_mixture(
                friction / settling,
                grain_factor(reynolds),
                size - median,
                spread,
            );
            let flux = self.factor * settling * fraction / self.volume_fraction;
            demands[class][at] *= flux / total;
        }
    }

    /// log₂ d₅₀, and the standard deviation σ of log₂ d, in a bed with these shares.
    ///
    /// Each class stands at the middle of its share, and the median is interpolated between them.
    fn sorting(&self, share: impl Fn(usize) -> f64) -> (f64, f64) {
        let classes = self.by_size.iter().map(|&class| (share(class), self.grains[class].1));
        let classes = classes.filter(|(share, _)| *share > 0.0);
        let mean: f64 = classes.clone().map(|(share, size)| share * size).sum();
        let variance: f64 =
            (classes.clone()).map(|(share, size)| share * (size - mean).powi(2)).sum();
        let (mut finer, mut last) = (0.0, (0.0, mean));
        for (share, size) in classes {
            let middle = finer + 0.5 * share;
            if middle >= 0.5 {
                let median = last.1 + (size - last.1) * (0.5 - last.0) / (middle - last.0);
                return (median, variance.sqrt());
            }
            (finer, last) = (finer + share, (middle, size));
        }
        (last.1, variance.sqrt())
    }
}
