//! Spreads of grain sizes, by mass. A size is log₂ of the diameter, which is −φ but for a constant.
//!
//! A few classes stand for a spread by Gauss's rule on it: n of them have its first 2n − 1 moments.

use crate::element::Dense;

/// Beyond this many standard deviations a normal distribution holds under 0.05%, which a table of
/// percentages shows as nothing.
const UNSEEN: f64 = 3.3;
/// No grain is taken to be farther than this beyond the last sieve.
const FARTHEST: f64 = 3.0;
/// The quantiles that stand for a measured distribution, and how far they reach.
const QUANTILES: usize = 2401;
const REACH: f64 = 6.0;

/// A deposit with less than this share of the largest is within the ripples of the concentration.
const FILM: f64 = 1e-3;

/// One size, and its share of the mass.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Class {
    pub size: f64,
    pub share: f64,
}

/// An opening, and the share of the mass that passes it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sieve {
    pub size: f64,
    pub passing: f64,
}

/// The mean and the standard deviation of the sizes. The shares need not sum to 1.
pub(crate) fn moments(classes: impl Iterator<Item = Class> + Clone) -> [f64; 2] {
    let total: f64 = classes.clone().map(|class| class.share).sum();
    let mean = classes.clone().map(|class| class.share * class.size).sum::<f64>() / total;
    let variance =
        classes.map(|class| class.share * (class.size - mean).powi(2)).sum::<f64>() / total;
    [mean, variance.sqrt()]
}

/// The mean diameter and the sorting of a deposit at each of some places, from the `masses` of each
/// class there. `sizes` has the size of each, and what its masses are to be multiplied by. NaN where
/// there is next to no deposit.
pub(crate) fn of_deposit(sizes: &[(f64, f64)], masses: &[Vec<f64>]) -> [Vec<f64>; 2] {
    let classes = |at: usize| {
        sizes
            .iter()
            .zip(masses)
            .map(move |(&(size, unit), own)| Class { size, share: unit * own[at].max(0.0) })
    };
    let totals: Vec<f64> =
        (0..masses[0].len()).map(|at| classes(at).map(|class| class.share).sum()).collect();
    let least = FILM * totals.iter().copied().fold(0.0, f64::max);
    let found = totals
        .iter()
        .enumerate()
        .map(|(at, &total)| if total > least { moments(classes(at)) } else { [f64::NAN; 2] });
    let (means, sortings) = found.map(|[mean, sorting]| (mean.exp2(), sorting)).unzip();
    [means, sortings]
}

/// Gauss's rule from the three-term recurrence of a distribution's polynomials (Golub and Welsch).
fn rule(diagonal: &[f64], beside: &[f64]) -> Vec<Class> {
    let recurrence =
        Dense::from_fn(diagonal.len(), diagonal.len(), |row, column| match row.abs_diff(column) {
            0 => diagonal[row],
            1 => beside[row.min(column)],
            _ => 0.0,
        });
    let found = recurrence.symmetric_eigen();
    let classes = found.eigenvalues.iter().zip(found.eigenvectors.row(0));
    let mut classes: Vec<Class> =
        classes.map(|(&size, first)| Class { size, share: first * first }).collect();
    classes.sort_by(|a, b| a.size.total_cmp(&b.size));
    classes
}

fn normal_share_below(deviations: f64) -> f64 {
    0.5 * libm::erfc(-deviations / std::f64::consts::SQRT_2)
}

/// The inverse of that.
fn probit(share: f64) -> f64 {
    let halve = |[low, high]: [f64; 2], _| match 0.5 * (low + high) {
        middle if normal_share_below(middle) < share => [middle, high],
        middle => [low, middle],
    };
    (0..60).fold([-REACH, REACH], halve)[0]
}

/// A distribution as its line on probability paper: the size against the probit of the share that is
/// finer. It is straight between its points and beyond them, so a log-normal sand is exact however
/// far apart its sieves are.
pub(crate) struct Grading(Vec<[f64; 2]>);

impl Grading {
    pub fn log_normal(median: f64, sorting: f64) -> Self {
        Self(vec![[0.0, median], [1.0, median + sorting]])
    }

    /// From some sieves, in ascending order. `None` unless they bound a spread.
    pub fn of_sieves(sieves: &[Sieve]) -> Option<Self> {
        let inside = sieves.iter().filter(|sieve| sieve.passing > 0.0 && sieve.passing < 1.0);
        let mut line = Self(inside.map(|sieve| [probit(sieve.passing), sieve.size]).collect());
        let finest = sieves.iter().rfind(|sieve| sieve.passing <= 0.0).map(|sieve| sieve.size);
        let coarsest = sieves.iter().find(|sieve| sieve.passing >= 1.0).map(|sieve| sieve.size);
        let Some((&first, &last)) = line.0.first().zip(line.0.last()) else {
            return Some(Self(vec![[-UNSEEN, finest?], [UNSEEN, coarsest?]]));
        };
        // A tail has the slope of the bulk, as two sieves that hold next to nothing would give any.
        // It is no longer than an empty sieve allows.
        let middle = 0f64.clamp(first[0], last[0]);
        let [low, high] = [first[0].max(middle - 1.0), last[0].min(middle + 1.0)];
        let bulk = (high > low).then(|| {
            (line.size_at(high - 1e-12 * (high - low)) - line.size_at(low)) / (high - low)
        });
        let tail = |side: f64, [end, size]: [f64; 2], bound: Option<f64>| {
            let bounded = bound.map(|bound| (bound - size).abs() / (UNSEEN - side * end).max(1.0));
            let reach = FARTHEST / bulk.into_iter().chain(bounded).reduce(f64::min)?;
            Some([reach, reach + 1.0].map(|far| [end + side * far, size + side * FARTHEST]))
        };
        line.0.splice(..0, tail(-1.0, first, finest)?.into_iter().rev());
        line.0.extend(tail(1.0, last, coarsest)?);
        Some(line)
    }

    /// The size at this many standard deviations from the median.
    pub fn size_at(&self, probit: f64) -> f64 {
        let next = self.0.partition_point(|point| point[0] <= probit).clamp(1, self.0.len() - 1);
        let (from, to) = (self.0[next - 1], self.0[next]);
        from[1] + (to[1] - from[1]) * (probit - from[0]) / (to[0] - from[0])
    }

    /// Its classes, from the finest.
    pub fn classes(&self, count: usize) -> Vec<Class> {
        if let [from, to] = self.0[..] {
            // Hermite's recurrence.
            let slope = (to[1] - from[1]) / (to[0] - from[0]);
            let beside: Vec<f64> = (1..count).map(|k| slope * (k as f64).sqrt()).collect();
            return rule(&vec![self.size_at(0.0); count], &beside);
        }
        // Lanczos's process on many quantiles.
        let probits =
            (0..QUANTILES).map(|at| REACH * (2.0 * at as f64 / (QUANTILES - 1) as f64 - 1.0));
        let sizes = nalgebra::DVector::from_iterator(
            QUANTILES,
            probits.clone().map(|probit| self.size_at(probit)),
        );
        let mut current = nalgebra::DVector::from_iterator(
            QUANTILES,
            probits.map(|probit| (-0.25 * probit * probit).exp()),
        )
        .normalize();
        let (mut previous, mut diagonal, mut beside) = (0.0 * &current, Vec::new(), Vec::new());
        for _ in 0..count {
            let image = sizes.component_mul(&current);
            diagonal.push(image.dot(&current));
            let next = image
                - diagonal[diagonal.len() - 1] * &current
                - beside.last().copied().unwrap_or(0.0) * previous;
            beside.push(next.norm());
            (previous, current) = (current, next.normalize());
        }
        rule(&diagonal, &beside)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sieves(sizes: impl Iterator<Item = f64>, passing: impl Fn(f64) -> f64) -> Vec<Sieve> {
        sizes
            .map(|size| Sieve { size, passing: (1000.0 * passing(size)).round() / 1000.0 })
            .collect()
    }

    #[test]
    fn classes_have_the_moments_of_a_log_normal_sand() {
        for count in 2..=12 {
            let classes = Grading::log_normal(-13.0, 0.4).classes(count);
            let [mean, sorting] = moments(classes.iter().copied());
            assert!((mean + 13.0).abs() < 1e-12 && (sorting - 0.4).abs() < 1e-12);
            assert!((classes.iter().map(|class| class.share).sum::<f64>() - 1.0).abs() < 1e-13);
            let kurtosis: f64 =
                classes.iter().map(|class| class.share * ((class.size - mean) / 0.4).powi(4)).sum();
            assert!(count == 2 || (kurtosis - 3.0).abs() < 1e-9);
        }
    }

    #[test]
    fn coarse_and_rounded_sieves_of_that_sand_give_the_same() {
        for (sorting, gap) in [(0.23, 0.25), (0.23, 0.5), (0.5, 0.5), (0.5, 1.0), (1.5, 1.0)] {
            for offset in [0.0, 0.2, 0.45, 0.7] {
                let sizes = (-6..=6).map(|at| gap * (f64::from(at) + offset));
                let sieves = sieves(sizes, |size| normal_share_below(size / sorting));
                let [mean, found] =
                    moments(Grading::of_sieves(&sieves).unwrap().classes(3).into_iter());
                assert!(
                    mean.abs() < 0.02 * sorting && (found / sorting - 1.0).abs() < 0.02,
                    "{sorting} {gap} {offset}: {mean} {found}"
                );
            }
        }
    }

    #[test]
    fn two_sands_with_a_gap_between_them_give_a_class_each() {
        let mixture = |size: f64| {
            0.3 * normal_share_below(size / 0.2) + 0.7 * normal_share_below((size - 3.0) / 0.2)
        };
        let classes = Grading::of_sieves(&sieves((-4..17).map(|at| 0.25 * f64::from(at)), mixture))
            .unwrap()
            .classes(2);
        assert!(
            classes[0].size.abs() < 0.1
                && (classes[1].size - 3.0).abs() < 0.1
                && (classes[0].share - 0.3).abs() < 0.02
        );
    }

    #[test]
    fn end_sieves_that_hold_next_to_nothing_make_no_long_tails() {
        let passing = [0.05, 0.0501, 0.3, 0.9, 0.989, 0.99];
        let sieves: Vec<Sieve> = (0..)
            .zip(passing)
            .map(|(size, passing)| Sieve { size: f64::from(size), passing })
            .collect();
        let classes = Grading::of_sieves(&sieves).unwrap().classes(5);
        assert!(
            classes[0].size > -3.0
                && classes[4].size < 8.0
                && moments(classes.into_iter())[1] < 1.1
        );
    }

    #[test]
    fn one_sieve_bounds_nothing() {
        for share in [0.0, 0.4, 1.0] {
            assert!(Grading::of_sieves(&[Sieve { size: 0.0, passing: share }]).is_none());
        }
    }
}
