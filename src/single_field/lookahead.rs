//! A look at formulas in t ahead of a step, whose stages see only its two ends and its middle.
//!
//! The stages take in what the parabola through those three times would. So a step follows a formula
//! if finer samples stay close to that parabola.

/// The time between two samples, and the fewest and the most intervals in a step.
const SPACING: f64 = 1e-3;
const INTERVALS: [f64; 2] = [8.0, 16384.0];
/// The mean distance from the parabola may be this share of the formula's peak in the step.
const TOLERANCE: f64 = 1e-4;
/// A step shorter than this may miss as much as one of this length, so that a jump can be passed.
const MOMENT: f64 = 1e-2;
/// A peak counts as at least this, so that the far tail of a pulse bends no step.
const FAINT: f64 = 1e-4;
/// The bisections that lengthen a step again after it has been halved.
const BISECTIONS: usize = 5;

/// Integrals of one formula in one step.
#[derive(Clone, Copy)]
pub(super) enum Integral {
    /// The mean distance from the parabola, and the largest size.
    Distance,
    Peak,
    /// The mean of the formula less the parabola, and the mean size.
    Surplus,
    Size,
}
pub(super) const INTEGRALS: usize = 4;

/// The [`Integral`]s of a function of the share of a step of this `size`, by Simpson's rule.
pub(super) fn examine(function: impl Fn(f64) -> f64, size: f64) -> [f64; INTEGRALS] {
    let intervals = 2 * (0.5 * (size / SPACING).clamp(INTERVALS[0], INTERVALS[1])) as usize;
    let [first, middle, last] = [0.0, 0.5, 1.0].map(&function);
    let (slope, bend) = (4.0 * middle - 3.0 * first - last, 2.0 * (first + last) - 4.0 * middle);
    let (mut away, mut peak, mut surplus, mut size) = (0.0, FAINT, 0.0, 0.0);
    for sample in 0..=intervals {
        let at = sample as f64 / intervals as f64;
        let share = if sample % intervals == 0 { 1.0 } else { [2.0, 4.0][sample % 2] };
        let (value, weight) = (function(at), share / (3 * intervals) as f64);
        let gap = value - (first + at * (slope + at * bend));
        away += weight * gap.abs();
        peak = peak.max(value.abs());
        surplus += weight * gap;
        size += weight * value.abs();
    }
    [away, peak, surplus, size]
}

/// Whether a step of this `size` follows a formula with these `integrals`.
pub(super) fn follows(integrals: &[f64], size: f64) -> bool {
    let share = TOLERANCE * size.max(MOMENT) / size;
    integrals[Integral::Distance as usize] <= share * integrals[Integral::Peak as usize]
}

/// The longest step of at most this `size` that `is_good`.
pub(super) fn longest(size: f64, mut is_good: impl FnMut(f64) -> bool) -> f64 {
    let size = size.min(SPACING * INTERVALS[1]);
    let mut good = size;
    while !is_good(good) {
        good *= 0.5;
    }
    let mut bad = 2.0 * good;
    for _ in 0..if good < size { BISECTIONS } else { 0 } {
        let middle = 0.5 * (good + bad);
        *(if is_good(middle) { &mut good } else { &mut bad }) = middle;
    }
    good
}
