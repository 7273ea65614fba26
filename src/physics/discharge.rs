//! What passes through an edge of an inflow, by a quadrature that finds the lips of a slot.

use super::open::Inflow;
use crate::element::{MAX_DEGREE, Point, between, modal};
use crate::error::Result;

/// A piece of an edge is halved until its halves agree with it to this share of the speed. The
/// discharge of a slot is then right wherever its lips are.
const TOLERANCE: f64 = 1e-11;
const DEEPEST: usize = 36;
/// Only this many pieces of one edge are halved, which bounds the cost of a wild formula.
const BUDGET: usize = 200;

pub(crate) type LegendreModes = [f64; MAX_DEGREE];

/// The Legendre modes of a function on [0, 1], by adaptive quadrature.
struct Quadrature<'a> {
    rule: &'a [(f64, f64)],
    count: usize,
    function: &'a dyn Fn(f64) -> Result<f64>,
    splits: usize,
}

impl Quadrature<'_> {
    fn piece(&self, [from, to]: [f64; 2]) -> Result<LegendreModes> {
        let mut moments = LegendreModes::default();
        for &(along, weight) in self.rule {
            let at = from + along * (to - from);
            let term = weight * (to - from) * (self.function)(at)?;
            (0..self.count).for_each(|order| moments[order] += term * modal::legendre(order, at));
        }
        Ok(moments)
    }

    fn refine(
        &mut self,
        [from, to]: [f64; 2],
        whole: LegendreModes,
        size: f64,
        depth: usize,
    ) -> Result<LegendreModes> {
        let middle = 0.5 * (from + to);
        let ranges = [[from, middle], [middle, to]];
        let mut halves = [self.piece(ranges[0])?, self.piece(ranges[1])?];
        let size = halves.iter().flatten().fold(size, |size, moment| size.max(moment.abs()));
        let differs = |order: usize| {
            (halves[0][order] + halves[1][order] - whole[order]).abs() > TOLERANCE * size
        };
        if depth < DEEPEST && self.splits < BUDGET && (0..self.count).any(differs) {
            self.splits += 1;
            for (half, range) in halves.iter_mut().zip(ranges) {
                *half = self.refine(range, *half, size, depth + 1)?;
            }
        }
        Ok(std::array::from_fn(|order| halves[0][order] + halves[1][order]))
    }
}

/// The rule with which the terms on an open edge are summed.
pub(crate) fn edge_rule(degree: usize) -> Vec<(f64, f64)> {
    crate::element::quadrature::gauss(3 * degree / 2 + 1)
}

/// The rule for [`normal_moments`]. It has the ends of a piece, so no lip can hide beside one.
pub(crate) fn lip_rule(degree: usize) -> Vec<(f64, f64)> {
    // The ends are moved in by a hair, as a formula may jump at a vertex.
    let rule = crate::element::quadrature::lobatto(degree + 4).into_iter();
    rule.map(|(along, weight)| (along.clamp(1e-13, 1.0 - 1e-13), weight)).collect()
}

/// The first `count` Legendre modes of an inflow's velocity along `normal`, between two `ends`.
pub(crate) fn normal_moments(
    inflow: &Inflow,
    (ends, normal): ([Point; 2], Point),
    [z, time]: [f64; 2],
    (rule, count): (&[(f64, f64)], usize),
) -> Result<LegendreModes> {
    let function = |along: f64| {
        let point = between(ends[0], ends[1], along);
        let parts = inflow.velocity.iter().zip(normal).filter(|part| part.1 != 0.0);
        parts
            .filter_map(|(formula, share)| {
                Some((formula.as_ref()?.at)(point, z, time).map(|u| share * u))
            })
            .sum()
    };
    let mut quadrature = Quadrature { rule, count, function: &function, splits: 0 };
    quadrature.refine([0.0, 1.0], quadrature.piece([0.0, 1.0])?, 0.0, 0)
}
