//! A look at the inflows ahead of a step, whose stages see only its two ends and its middle.
//!
//! The stages feed what the parabola through those three times would. So a step follows a formula
//! if finer samples stay close to that parabola.

use super::super::spaces::Spaces;
use super::edge::Edge;
use crate::element::{between, distance};
use crate::physics::{OpenSides, Side, lip_rule};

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

/// Integrals over an inflow, of one formula in one step.
#[derive(Clone, Copy)]
enum Integral {
    /// The mean distance from the parabola, and the largest size.
    Distance,
    Peak,
    /// The mean of the formula less the parabola, and the mean size.
    Surplus,
    Size,
}
const INTEGRALS: usize = 4;

pub(in crate::single_field) struct Forecast {
    /// For each formula of each inflow, what fixed steps have failed to feed, and all that it holds.
    pub totals: Vec<f64>,
    /// The formulas that an inflow can have.
    slots: usize,
    /// The points of an edge: all those at which its discharge is first looked for.
    rule: Vec<(f64, f64)>,
    /// The integrals of each formula: this rank's share, and the sum.
    sums: [Vec<f64>; 2],
}

/// The [`Integral`]s of a function on [0, 1], by Simpson's rule on an even number of `intervals`.
fn examine(function: impl Fn(f64) -> f64, intervals: usize) -> [f64; INTEGRALS] {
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

impl Forecast {
    pub(super) fn new(sides: &OpenSides, species: usize, degree: usize) -> Self {
        let pieces = [[0.0, 1.0], [0.0, 0.5], [0.5, 0.5]].into_iter();
        let rule = pieces.flat_map(|[from, size]| {
            lip_rule(degree)
                .into_iter()
                .map(move |(along, weight)| (from + size * along, size * weight))
        });
        let (slots, inflows) = (3 + species, sides.inflows.len());
        let sums = [0; 2].map(|_| vec![0.0; inflows * slots * INTEGRALS]);
        Self { totals: vec![0.0; 2 * inflows * slots], slots, rule: rule.collect(), sums }
    }

    /// Collective. Finds the integrals for a step of this `size` from `time`.
    fn survey(&mut self, (spaces, sides, edges): Inlets, time: f64, size: f64) {
        let intervals = 2 * (0.5 * (size / SPACING).clamp(INTERVALS[0], INTERVALS[1])) as usize;
        let [own, all] = &mut self.sums;
        own.fill(0.0);
        for edge in edges {
            let Side::Inflow(index) = edge.side else { continue };
            let inflow = &sides.inflows[index];
            let sums = own.as_chunks_mut::<INTEGRALS>().0[index * self.slots..].iter_mut();
            for (formula, sums) in inflow.velocity.iter().chain(&inflow.concentrations).zip(sums) {
                let Some(formula) = formula.as_ref().filter(|formula| formula.uses_t) else {
                    continue;
                };
                let planes = if formula.uses_z { spaces.boundary.count() } else { 1 };
                for &(along, weight) in &self.rule {
                    let [from, to] = edge.ends;
                    let (point, length) = (between(from, to, along), weight * distance(from, to));
                    for (z, share) in spaces.boundary.iter().take(planes) {
                        let length = if formula.uses_z { length * share } else { length };
                        // A stage reports a formula that fails.
                        let value = |at| (formula.at)(point, z, time + at * size).unwrap_or(0.0);
                        let found = sums.iter_mut().zip(examine(value, intervals));
                        found.for_each(|(sum, found)| *sum += length * found);
                    }
                }
            }
        }
        spaces.domain.world.sum_into(own, all);
    }

    fn integrals(&self) -> impl Iterator<Item = impl Fn(Integral) -> f64> {
        self.sums[1].chunks_exact(INTEGRALS).map(|sums| move |which| sums[which as usize])
    }

    /// Collective.
    fn follows(&mut self, inlets: Inlets, time: f64, size: f64) -> bool {
        self.survey(inlets, time, size);
        let share = TOLERANCE * size.max(MOMENT) / size;
        self.integrals().all(|of| of(Integral::Distance) <= share * of(Integral::Peak))
    }

    /// Collective. The longest step from `time`, of at most this `size`, that follows the inflows.
    pub(super) fn horizon(&mut self, inlets: Inlets, time: f64, size: f64) -> f64 {
        let size = size.min(SPACING * INTERVALS[1]);
        let mut good = size;
        while !self.follows(inlets, time, good) {
            good *= 0.5;
        }
        let mut bad = 2.0 * good;
        for _ in 0..if good < size { BISECTIONS } else { 0 } {
            let middle = 0.5 * (good + bad);
            *(if self.follows(inlets, time, middle) { &mut good } else { &mut bad }) = middle;
        }
        good
    }

    /// Collective. Takes note of a step that cannot be shortened.
    pub(super) fn note(&mut self, inlets: Inlets, time: f64, size: f64) {
        self.survey(inlets, time, size);
        let mut totals = std::mem::take(&mut self.totals);
        for (totals, of) in totals.chunks_exact_mut(2).zip(self.integrals()) {
            totals[0] += size * of(Integral::Surplus);
            totals[1] += size * of(Integral::Size);
        }
        self.totals = totals;
    }

    /// The largest share of a formula's integral over time that fixed steps have got wrong.
    pub fn missed(&self) -> f64 {
        let fed = self.totals.chunks_exact(2).filter(|totals| totals[1] > 0.0);
        fed.map(|totals| totals[0].abs() / totals[1]).fold(0.0, f64::max)
    }
}

/// The inflows, and this rank's open edges.
type Inlets<'a> = (&'a Spaces<'a>, &'a OpenSides<'a>, &'a [Edge]);
