//! The corners of a series against the dimensionless time, on which adaptive steps land.

use crate::element::Point;

/// A step becomes a ramp that lasts this long, or this share of its time if that is longer.
const RAMP: [f64; 2] = [1e-6, 1e-9];

/// Turns each step, two points of one time, into a short ramp that begins there. A time step then
/// sees the series as straight between its corners, ends included.
pub(super) fn ease_steps(points: &mut [Point]) {
    for index in 1..points.len() {
        let before = points[index - 1][0];
        if points[index][0] <= before {
            let mut later = points[index..].iter().map(|point| point[0] - before);
            let room = later.find(|&gap| gap > 0.0).unwrap_or(f64::INFINITY);
            points[index][0] = before + RAMP[0].max(RAMP[1] * before.abs()).min(0.5 * room);
        }
    }
}

/// The times, ascending, at which any of these series changes its slope.
pub(super) fn of<'a>(series: impl Iterator<Item = &'a Vec<Point>>) -> Vec<f64> {
    let bends = |three: &&[Point]| {
        let [a, b, c] = [three[0], three[1], three[2]];
        let straight = a[1] + (c[1] - a[1]) * (b[0] - a[0]) / (c[0] - a[0]);
        (b[1] - straight).abs() > 1e-12 * a[1].abs().max(c[1].abs())
    };
    let corners = series.flat_map(|points| points.windows(3).filter(bends));
    let mut times: Vec<f64> = corners.map(|three| three[1][0]).collect();
    times.sort_by(f64::total_cmp);
    times.dedup();
    times
}
