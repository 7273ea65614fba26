//! From the planes of a snapshot to one x–y section.

use crate::fem::{Basis, Planes, Spanwise};

/// Which x–y section of a field. In two dimensions all are the same.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Cut {
    /// The mean over the span.
    Mean,
    /// The slice at this z.
    At(f64),
}

impl Cut {
    /// Evenly spaced slices from one side of a span to the other, with this many `gaps`.
    pub fn slices(width: f64, gaps: usize) -> impl Iterator<Item = Self> {
        (0..=gaps).map(move |slice| Self::At(width * slice as f64 / gaps as f64))
    }
}

/// The planes on which a snapshot holds something, and the series through them.
#[derive(Clone)]
pub(crate) struct Layers {
    series: Spanwise,
    pub planes: Planes,
}

impl Layers {
    pub fn of_fields(spanwise: Spanwise) -> Self {
        Self { series: spanwise, planes: spanwise.layers() }
    }

    pub fn of_bed(spanwise: Spanwise) -> Self {
        Self {
            series: Spanwise { planes: spanwise.exact_planes(), ..spanwise },
            planes: spanwise.bed_layers(),
        }
    }

    /// The layers that make up a section, with their weights.
    pub fn weights(&self, basis: Basis, cut: Cut) -> Vec<(usize, f64)> {
        let z = if let Cut::At(z) = cut { Some(z) } else { None };
        let is_there = |at: &f64| z.is_some_and(|z| (at - z).abs() < 1e-12 * self.series.width);
        if let Some(layer) = self.planes.positions.iter().position(is_there) {
            return vec![(layer, 1.0)];
        }
        let weights = self.series.interpolation(basis, &self.planes, z).into_iter().enumerate();
        weights.filter(|weight| weight.1 != 0.0).collect()
    }

    /// A section of something that is known on each layer.
    pub fn blend(&self, basis: Basis, cut: Cut, layers: &[Vec<f64>]) -> Vec<f64> {
        let mut sums = vec![0.0; layers[0].len()];
        for (layer, weight) in self.weights(basis, cut) {
            sums.iter_mut().zip(&layers[layer]).for_each(|(sum, value)| *sum += weight * value);
        }
        sums
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fem::SpanSides::*;

    #[test]
    fn slices_between_planes_follow_the_series() {
        for sides in [Periodic, FreeSlip, NoSlip] {
            let (spanwise, modes) =
                (Spanwise { width: 1.7, planes: 6, sides }, [0.3, 0.0, 0.5, -0.2, 0.1, 0.4]);
            let at = |z| spanwise.evaluate(Basis::Own, &modes, z);
            for layers in [Layers::of_fields(spanwise), Layers::of_bed(spanwise)] {
                let values: Vec<Vec<f64>> =
                    layers.planes.iter().map(|(z, _)| vec![at(z)]).collect();
                for z in [0.0, 0.1, 0.85, 1.234, 1.7] {
                    assert!(
                        (layers.blend(Basis::Own, Cut::At(z), &values)[0] - at(z)).abs() < 1e-14
                    );
                }
                assert!((layers.blend(Basis::Own, Cut::Mean, &values)[0] - 0.3).abs() < 1e-14);
            }
        }
    }
}
