//! The largest x where a field reaches a threshold, found within the cell.

use crate::element::modal::Modes;
use crate::element::{EDGES, MAX_DEGREE, Point, between, lattice, map_from};
use crate::fem::Domain;
use crate::mesh::Interval;

/// Samples across a cell for each degree, before the search closes in.
const SAMPLES: usize = 6;

/// Collective. `field` gives the polynomial on each cell.
pub(super) fn find(domain: &Domain, field: impl Fn(usize) -> Modes, threshold: f64) -> Option<f64> {
    // No mode exceeds its largest value on the lattice, which it takes at a corner.
    let peaks: Vec<f64> = domain.reference.lattice.column_iter().map(|mode| mode.amax()).collect();
    let mut candidates = Vec::new();
    for (index, cell) in domain.part.cells.iter().enumerate() {
        let modes = field(index);
        let swing = modes.iter().zip(&peaks).skip(1).map(|(mode, peak)| mode.abs() * peak);
        if Domain::mean(&modes) + swing.sum::<f64>() >= threshold {
            candidates.push((Interval::of(cell.corners.map(|[x, _]| x)), index));
        }
    }
    candidates.sort_by(|a, b| b.0.high.total_cmp(&a.0.high));

    let mut front = f64::NEG_INFINITY;
    for (extent, index) in candidates {
        if extent.high <= front {
            break;
        }
        let (corners, values) =
            (&domain.part.cells[index].corners, domain.on_lattice(&field(index)));
        let reaches = |x| reaches_on_chord(domain.degree(), corners, &values, x, threshold);
        front = front.max(last_true(extent, SAMPLES * domain.degree(), front, reaches));
    }
    Some(domain.world.max([front])[0]).filter(|front| front.is_finite())
}

/// The largest x in `extent` where `holds`, or −∞. What is not `beyond` that x is not looked for.
fn last_true(extent: Interval, samples: usize, beyond: f64, holds: impl Fn(f64) -> bool) -> f64 {
    let at = |sample: usize| extent.high - extent.length() * sample as f64 / samples as f64;
    let mut worthwhile = (0..=samples).take_while(|sample| at(sample.saturating_sub(1)) > beyond);
    let Some(sample) = worthwhile.find(|&sample| holds(at(sample))) else {
        return f64::NEG_INFINITY;
    };
    let (mut inside, mut outside) = (at(sample), at(sample.saturating_sub(1)));
    for _ in 0..if sample == 0 { 0 } else { 40 } {
        if outside <= beyond {
            break;
        }
        let middle = 0.5 * (inside + outside);
        *(if holds(middle) { &mut inside } else { &mut outside }) = middle;
    }
    inside
}

/// The range of y in a cell at `x`.
pub(super) fn chord(corners: &[Point; 3], x: f64) -> Interval {
    Interval::of(EDGES.iter().filter_map(|&[a, b]| {
        let along = (x - corners[a][0]) / (corners[b][0] - corners[a][0]);
        let crosses = (-1e-12..=1.0 + 1e-12).contains(&along);
        crosses.then(|| between(corners[a], corners[b], along)[1])
    }))
}

/// Whether the polynomial with these `values` on the lattice reaches `level` on the vertical chord
/// of a cell at `x`.
fn reaches_on_chord(
    degree: usize,
    corners: &[Point; 3],
    values: &[f64],
    x: f64,
    level: f64,
) -> bool {
    let chord = chord(corners, x);
    // Newton's form through N + 1 points, in the variable s = 0 … N, is cheap to evaluate.
    let mut differences = [0.0; MAX_DEGREE + 1];
    for (k, value) in differences.iter_mut().enumerate().take(degree + 1) {
        let y = chord.low + chord.length() * k as f64 / degree as f64;
        *value = lattice::evaluate(degree, values, map_from(corners, [x, y]));
    }
    for order in 1..=degree {
        for k in (order..=degree).rev() {
            differences[k] = (differences[k] - differences[k - 1]) / order as f64;
        }
    }
    let value = |s: f64| (0..=degree).rfold(0.0, |sum, k| sum * (s - k as f64) + differences[k]);

    let mut best = (f64::NEG_INFINITY, 0.0);
    let consider = |best: &mut (f64, f64), s: f64| {
        let s = s.clamp(0.0, degree as f64);
        let found = value(s);
        if found > best.0 {
            *best = (found, s);
        }
    };
    let mut spacing = 1.0 / SAMPLES as f64;
    (0..=SAMPLES * degree).for_each(|sample| consider(&mut best, sample as f64 * spacing));
    for _ in 0..16 {
        if best.0 >= level {
            break;
        }
        spacing *= 0.5;
        for s in [best.1 - spacing, best.1 + spacing] {
            consider(&mut best, s);
        }
    }
    best.0 >= level
}
