//! Integrals of a user's function against the polynomials of each cell.

use super::{Domain, add_product};
use crate::element::modal::{self, Modes};
use crate::element::quadrature::Rule;
use crate::element::{Dense, MAX_FUNCTIONS, Point, VERTICES, between, map_to};
use crate::error::Result;
use crate::mesh::Interval;

/// A piece of a cell is split until two rules agree to this share of the function's size.
const TOLERANCE: f64 = 1e-10;
/// The most splits, which resolve a jump to 1/128 of a cell.
const DEEPEST: usize = 7;
/// Only this many pieces of one cell are split, which bounds the cost of a wild function.
const BUDGET: usize = 1000;

/// The L² projection of a function on the discontinuous polynomials of degree N.
pub struct Moments {
    size: usize,
    coefficients: Vec<f64>,
    /// The range of the function over this rank's sample points.
    pub range: Interval,
}

struct Integrator<'a> {
    degree: usize,
    /// The rule that is used, and a lower one that checks it.
    rules: [Rule; 2],
    /// The modes at the first rule's points, a column for each point.
    whole: Dense,
    function: &'a dyn Fn(Point) -> Result<f64>,
    tolerance: f64,
    size: f64,
    range: Interval,
}

impl Moments {
    /// Collective. Subdivides cells where needed, so a front may be much thinner than a cell.
    pub fn new(domain: &Domain, function: &dyn Fn(Point) -> Result<f64>) -> Result<Self> {
        Self::within(domain, function, 0.0)
    }

    /// The same for a run whose solves have this `tolerance`, and so need no better.
    pub(crate) fn within(
        domain: &Domain,
        function: &dyn Fn(Point) -> Result<f64>,
        tolerance: f64,
    ) -> Result<Self> {
        let (degree, cells) = (domain.degree(), &domain.part.cells);
        let probes = cells.iter().flat_map(|cell| {
            let centre = map_to(&cell.corners, [1.0 / 3.0; 2]);
            cell.corners.into_iter().chain([centre])
        });
        let values: Result<Vec<f64>> = probes.map(function).collect();
        let range = Interval::of(domain.world.agree(values)?);
        let [size] = domain.world.max([range.high.max(-range.low)]);

        let rules = [2 * degree + 10, 2 * degree + 6].map(if tolerance > 0.0 {
            Rule::symmetric
        } else {
            Rule::exact_to
        });
        let mut integrator = Integrator {
            whole: modal::tabulate(degree, &rules[0].points).transpose(),
            tolerance: TOLERANCE.max(0.1 * tolerance),
            degree,
            rules,
            function,
            size,
            range,
        };
        let mut coefficients = Vec::with_capacity(cells.len() * domain.functions());
        domain.world.agree(cells.iter().try_for_each(|cell| {
            coefficients.extend(&integrator.cell(&cell.corners)?[..domain.functions()]);
            Ok(())
        }))?;
        Ok(Self { size: domain.functions(), coefficients, range: integrator.range })
    }

    /// The modal coefficients on a cell.
    pub fn on(&self, cell: usize) -> Modes {
        let mut modes = [0.0; MAX_FUNCTIONS];
        modes[..self.size].copy_from_slice(&self.coefficients[cell * self.size..][..self.size]);
        modes
    }
}

impl Integrator<'_> {
    fn cell(&mut self, corners: &[Point; 3]) -> Result<Modes> {
        let mut modes = [0.0; MAX_FUNCTIONS];
        let mut pieces = std::collections::VecDeque::from([(VERTICES, 0)]);
        let mut splits = 0;
        while let Some((piece, depth)) = pieces.pop_front() {
            let triangle = piece.map(|corner| map_to(corners, corner));
            let (terms, integrals) = self.sample(0, &triangle)?;
            let check = self.sample(1, &triangle)?.1;
            let share = 0.25_f64.powi(depth as i32);
            let size = (self.size).max(terms.iter().map(|term| term.abs()).sum());
            let differs =
                |(a, b): (&f64, f64)| (a - b).abs() * share.sqrt() > self.tolerance * size;
            if depth < DEEPEST && splits < BUDGET && integrals.iter().zip(check).any(differs) {
                let [a, b, c] = piece;
                let [ab, bc, ca] =
                    [(a, b), (b, c), (c, a)].map(|(from, to)| between(from, to, 0.5));
                let quarters = [[a, ab, ca], [ab, b, bc], [ca, bc, c], [bc, ca, ab]];
                pieces.extend(quarters.map(|quarter| (quarter, depth + 1)));
                splits += 1;
            } else if depth == 0 {
                add_product(&self.whole, terms, &mut modes);
            } else {
                for (&point, term) in self.rules[0].points.iter().zip(terms) {
                    let values = modal::values(self.degree, map_to(&piece, point));
                    for (mode, value) in modes.iter_mut().zip(values) {
                        *mode += share * term * value;
                    }
                }
            }
        }
        Ok(modes)
    }

    /// The weighted values at a rule's points, and the integrals of f, f ξ and f η.
    fn sample(&mut self, rule: usize, triangle: &[Point; 3]) -> Result<(Vec<f64>, [f64; 3])> {
        let rule = &self.rules[rule];
        let (mut terms, mut integrals) = (Vec::with_capacity(rule.points.len()), [0.0; 3]);
        for (&point, weight) in rule.points.iter().zip(&rule.weights) {
            let value = (self.function)(map_to(triangle, point))?;
            self.range = Interval::of([self.range.low, self.range.high, value]);
            terms.push(weight * value);
            for (integral, factor) in integrals.iter_mut().zip([1.0, point[0], point[1]]) {
                *integral += weight * value * factor;
            }
        }
        Ok((terms, integrals))
    }
}
