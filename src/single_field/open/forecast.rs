//! What a step will miss of the inflows; see `lookahead`.

use super::super::lookahead::{self, INTEGRALS, Integral, examine};
use super::super::spaces::Spaces;
use super::edge::Edge;
use crate::element::{between, distance};
use crate::physics::{OpenSides, Side, lip_rule};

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
                        let found = sums.iter_mut().zip(examine(value, size));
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

    /// Collective. The longest step from `time`, of at most this `size`, that follows the inflows.
    pub(super) fn horizon(&mut self, inlets: Inlets, time: f64, size: f64) -> f64 {
        lookahead::longest(size, |size| {
            self.survey(inlets, time, size);
            self.sums[1]
                .chunks_exact(INTEGRALS)
                .all(|integrals| lookahead::follows(integrals, size))
        })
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
