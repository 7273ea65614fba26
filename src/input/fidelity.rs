//! Whether the built-in mesh has the bed that was asked for.
//!
//! Throughout, `heights` is the bed on the mesh's vertical lines `x`, and `room` is `mesh.y`.

use log::warn;

use crate::element::Point;
use crate::error::{Result, refuse};
use crate::mesh::Interval;
use crate::text::{rounded, short};

/// A feature is lost if the mesh misses it by this share of the depth there,
const OF_DEPTH: f64 = 0.02;
/// or by this share of the bed's relief,
const OF_RELIEF: f64 = 0.25;
/// unless that is below this share of the depth, like the noise in the survey of a flat floor.
const NOISE: f64 = 0.002;
/// How often a formula is sampled between two lines.
pub(super) const SAMPLES: usize = 16;
/// A mesh that spans less of a profile than this may be in another unit.
const LEAST_USED: f64 = 0.05;

const IN_OTHER_UNITS: &str = "; check its datum, and its unit: a case in SI converts `y (cm)`";

/// A coordinate, which on a map needs many digits.
pub(super) fn coordinate(value: f64) -> String {
    rounded(value, if value.abs() < 100.0 { 4 } else { 8 })
}

/// Refuses a bed that leaves no room for the fluid, and warns of what the mesh loses of it.
pub(super) fn check_formula(
    x: &[f64],
    heights: &[f64],
    room: Interval,
    formula: impl Fn(f64) -> f64,
) -> Result<()> {
    check_below_top("mesh.bed", x, heights, room, "")?;
    let samples = x.windows(2).flat_map(|ends| {
        (0..SAMPLES).map(move |k| ends[0] + (ends[1] - ends[0]) * k as f64 / SAMPLES as f64)
    });
    warn_of_lost_features("mesh.bed", x, heights, room, samples.map(|x| [x, formula(x)]));
    Ok(())
}

/// The same for a survey, which may also have a datum or a unit of its own.
pub(super) fn check_profile(
    place: &str,
    x: &[f64],
    heights: &[f64],
    room: Interval,
    points: &[Point],
) -> Result<()> {
    check_below_top(place, x, heights, room, IN_OTHER_UNITS)?;
    let (mesh, survey) =
        (Interval::of(x.iter().copied()), Interval::of(points.iter().map(|p| p[0])));
    let within = points.iter().copied().filter(|point| (mesh.low..mesh.high).contains(&point[0]));
    warn_of_lost_features(place, x, heights, room, within);

    warn_of_datum(place, Interval::of(heights.iter().copied()), room, IN_OTHER_UNITS);
    if mesh.length() < LEAST_USED * survey.length() {
        warn!(
            "{place}: the profile covers x = {}, of which the mesh uses only {}; \
             check its unit: a case in SI converts `x (cm)` and `x (mm)`",
            range(survey),
            range(mesh)
        );
    }
    Ok(())
}

pub(super) fn range(span: Interval) -> String {
    format!("{} to {}", coordinate(span.low), coordinate(span.high))
}

/// Warns of a survey whose `bed` has little to do with `mesh.y`.
pub(super) fn warn_of_datum(place: &str, bed: Interval, room: Interval, mend: &str) {
    let depth = room.high - bed.low;
    let is_all_below = bed.high < room.low - 0.1 * room.length();
    if is_all_below || !(0.5..=1.5).contains(&(depth / room.length())) {
        warn!(
            "{place}: the bed lies at y = {}, but mesh.y is {}, so the mesh is {} deep and not {}\
             {mend}; if both are right, start mesh.y at {}",
            range(bed),
            range(room),
            short(depth),
            short(room.length()),
            coordinate(bed.low)
        );
    }
}

/// How far the mesh may miss a bed with this `relief`, at this `depth`.
pub(super) fn allowed_gap(relief: Interval, depth: f64) -> f64 {
    (OF_RELIEF * relief.length()).max(NOISE * depth).min(OF_DEPTH * depth)
}

fn check_below_top(
    place: &str,
    x: &[f64],
    heights: &[f64],
    room: Interval,
    mend: &str,
) -> Result<()> {
    let top = room.high;
    match x.iter().zip(heights).find(|&(_, &height)| !height.is_finite() || height >= top) {
        Some((&x, height)) => refuse!(
            "{place}: is {height} at x = {}; it must be finite and below the top, {top}{mend}",
            coordinate(x)
        ),
        None => Ok(()),
    }
}

/// The mesh's bed is straight between its lines, whatever the `wanted` points do there.
fn warn_of_lost_features(
    place: &str,
    x: &[f64],
    heights: &[f64],
    room: Interval,
    wanted: impl Iterator<Item = Point> + Clone,
) {
    let relief = Interval::of(wanted.clone().map(|point| point[1]).chain(heights.iter().copied()));
    let lost = wanted.filter_map(|[at, height]| {
        let next = x.partition_point(|&line| line <= at).clamp(1, x.len() - 1);
        let width = x[next] - x[next - 1];
        let meshed =
            heights[next - 1] + (heights[next] - heights[next - 1]) * (at - x[next - 1]) / width;
        let (gap, depth) = ((height - meshed).abs(), room.high - meshed);
        (gap > allowed_gap(relief, depth)).then_some((gap, [at, height, meshed], width))
    });
    if let Some((_, numbers, width)) = lost.max_by(|a, b| a.0.total_cmp(&b.0)) {
        let [at, height, meshed] = numbers.map(coordinate);
        warn!(
            "{place}: the bed is {height} at x = {at}, but the mesh has {meshed} there, since its \
             columns are {} wide and straight; raise mesh.cells[0], or narrow them with mesh.grading",
            short(width)
        );
    }
}
