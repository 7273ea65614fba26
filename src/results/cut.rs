//! From the planes of a snapshot to one x–y section.

use crate::fem::Spanwise;

/// Which x–y section of a field. In two dimensions all are the same.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Cut {
    /// The mean over the span.
    Mean,
    /// The slice at this z.
    At(f64),
}

impl Cut {
    /// The planes that make up the section, with their weights.
    ///
    /// Between planes, the series of modes 0 to P/2 − 1 gives plane j the weight
    /// (1 + 2 Σ cos k_m (z − z_j))/P.
    pub fn weights(self, spanwise: Spanwise) -> Vec<(usize, f64)> {
        let (planes, count) = (0..spanwise.planes, spanwise.planes as f64);
        let Self::At(z) = self else { return planes.map(|plane| (plane, 1.0 / count)).collect() };
        let place = (z / spanwise.width).rem_euclid(1.0) * count;
        if (place - place.round()).abs() < 1e-12 {
            return vec![(place.round() as usize % spanwise.planes, 1.0)];
        }
        let weight = |plane| {
            let gap = z - spanwise.position(plane, spanwise.planes);
            let waves = (1..spanwise.modes()).map(|mode| (spanwise.wavenumber(mode) * gap).cos());
            (plane, (1.0 + 2.0 * waves.sum::<f64>()) / count)
        };
        planes.map(weight).collect()
    }

    /// `count` evenly spaced slices from z = 0.
    pub fn slices(spanwise: Spanwise, count: usize) -> impl Iterator<Item = Self> + Clone {
        (0..count).map(move |plane| Self::At(spanwise.position(plane, count)))
    }

    /// This section of something that is known on each plane.
    pub fn blend(self, spanwise: Spanwise, planes: &[Vec<f64>]) -> Vec<f64> {
        let mut sums = vec![0.0; planes[0].len()];
        for (plane, weight) in self.weights(spanwise) {
            sums.iter_mut().zip(&planes[plane]).for_each(|(sum, value)| *sum += weight * value);
        }
        sums
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slices_between_planes_follow_the_series() {
        let spanwise = Spanwise { width: 1.7, planes: 6 };
        let modes = [0.3, 0.0, 0.5, -0.2, 0.1, 0.4];
        let planes: Vec<Vec<f64>> =
            (0..6).map(|k| vec![spanwise.evaluate(&modes, spanwise.position(k, 6))]).collect();
        for z in [0.0, 0.1, 0.85, 1.234, 1.7] {
            let gap = Cut::At(z).blend(spanwise, &planes)[0] - spanwise.evaluate(&modes, z);
            assert!(gap.abs() < 1e-14);
        }
        assert!((Cut::Mean.blend(spanwise, &planes)[0] - 0.3).abs() < 1e-14);
    }
}
