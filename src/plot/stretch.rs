//! How much the short side of a picture is stretched, where to scale it would be a sliver.

use crate::text;

/// A picture that is more than this many times as long as it is high is stretched.
const LONGEST: f64 = 15.0;
/// It then stays at least this many times as long.
const LONG: f64 = 4.0;
/// The same two for a tall picture, which has less room.
const TALLEST: f64 = 6.0;
const TALL: f64 = 1.5;

/// The largest of 1, 2, 5, 10, 20, … that does not pass a number.
fn round_down(most: f64) -> f64 {
    // Rounding in the extent of a mesh must not change the factor.
    let most = most * (1.0 + 1e-6);
    let power = 10_f64.powi(most.log10().floor() as i32);
    [5.0, 2.0].map(|digit| digit * power).into_iter().find(|&step| step <= most).unwrap_or(power)
}

/// The factors for the width and the height of something of this size. At least one is 1.
pub(super) fn factors([width, height]: [f64; 2]) -> [f64; 2] {
    let factor = |ratio: f64, limit: f64, aim: f64| {
        if ratio > limit * (1.0 + 1e-6) { round_down(ratio / aim) } else { 1.0 }
    };
    [factor(height / width, TALLEST, TALL), factor(width / height, LONGEST, LONG)]
}

/// In words, the factors along some of x, y and z. Empty if all are 1.
pub(super) fn note<'a>(factors: impl IntoIterator<Item = (&'a str, f64)>) -> String {
    let words = factors.into_iter().filter(|pair| pair.1 != 1.0).map(|(axis, factor)| {
        let side = match axis {
            "x" => "length",
            "y" => "height",
            _ => "span",
        };
        format!("{side} stretched ×{}", text::exact(factor))
    });
    words.collect::<Vec<_>>().join(", ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tanks_stay_to_scale_and_nothing_is_a_sliver() {
        assert_eq!([[19.0, 2.0], [1.0, 1.0], [1.0, 4.0]].map(factors), [[1.0; 2]; 3]);
        assert_eq!([[5000.0, 100.0], [0.05, 2.0]].map(factors), [[1.0, 10.0], [20.0, 1.0]]);
        for length in (-60..=60).map(|power| 1.3_f64.powi(power)) {
            let [across, up] = factors([length, 1.0]);
            assert!((1.0 / TALLEST..=LONGEST).contains(&(length * across / up)), "{length}");
        }
    }
}
