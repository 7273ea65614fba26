//! An open edge: its traces, and the values outside it.

use super::super::spaces::Spaces;
use super::super::trace::{Trace, Tracer};
use crate::element::{Point, between, distance};
use crate::error::Result;
use crate::fem::{Basis, Facet, Formula, Turn};
use crate::physics::{Inflow, Side, edge_rule};
use crate::simd;

/// The bases of the velocity along an edge's normal, the edge and z.
pub(super) const BASES: [Basis; 3] = [Basis::Own, Basis::Own, Basis::Partner];

/// An open edge with its Gauss points. Values are a row of planes for each point.
pub(super) struct Edge {
    pub side: Side,
    /// Its index among the domain's walls.
    pub wall: usize,
    /// Its ends, with the fluid on their left.
    pub ends: [Point; 2],
    pub normal: Point,
    pub points: Vec<Point>,
    pub lengths: Vec<f64>,
    pub scalar: Trace,
    /// The velocity along the normal, the edge and z, on the reference mesh.
    pub velocity: [Trace; 3],
    /// The velocity outside, along the edge and z: zero on an outflow.
    pub beyond: [Vec<f64>; 2],
    /// Each species outside.
    pub outside: Vec<Vec<f64>>,
    /// p_a on an outflow.
    pub pressure: Vec<f64>,
    /// Empty unless the bed varies along z. The bed is then no open side, so `normal` is still the true one.
    pub facets: Vec<(Facet, Turn)>,
}

/// Evaluates a formula at some points, on all planes.
pub(super) fn sample(
    spaces: &Spaces,
    formula: &Formula,
    points: &[Point],
    time: f64,
    values: &mut [f64],
) -> Result<()> {
    for (row, &point) in values.chunks_exact_mut(spaces.boundary.count()).zip(points) {
        let positions = &spaces.boundary.positions;
        row.fill((formula.at)(point, positions[0], time)?);
        for (value, &z) in row.iter_mut().zip(positions).skip(1).filter(|_| formula.uses_z) {
            *value = (formula.at)(point, z, time)?;
        }
    }
    Ok(())
}

impl Edge {
    pub fn new(spaces: &Spaces, wall: usize, side: Side, species: usize) -> Self {
        let (domain, own) = (spaces.domain, &spaces.domain.walls[wall]);
        let (ends, [x, y]) = (own.ends(), own.normal);
        let rule = edge_rule(domain.degree()).into_iter();
        let (points, lengths): (Vec<Point>, Vec<f64>) = rule
            .map(|(along, weight)| {
                (between(ends[0], ends[1], along), weight * distance(ends[0], ends[1]))
            })
            .unzip();
        let zeros = vec![0.0; points.len() * spaces.boundary.count()];
        Self {
            scalar: Trace::of_scalar(spaces, own.cell, &points),
            velocity: [
                Trace::of_vector(spaces, own.cell, &points, [x, y]),
                Trace::of_vector(spaces, own.cell, &points, [-y, x]),
                Trace::of_spanwise(spaces, own.cell, &points),
            ],
            beyond: [zeros.clone(), zeros.clone()],
            outside: vec![zeros.clone(); species],
            pressure: zeros,
            facets: spaces.facets(own, &points),
            normal: own.normal,
            side,
            wall,
            ends,
            points,
            lengths,
        }
    }

    /// The true area of a unit of it at an entry. That is the same all along it.
    pub fn stretch(&self, at: usize) -> f64 {
        self.facets.get(at).map_or(1.0, |(facet, _)| facet.area())
    }

    /// Sets some `speeds` to the true `velocity` along the normal, the edge and z.
    pub fn read(&self, tracer: &mut Tracer, [u, w]: [&[f64]; 2], mut speeds: [&mut [f64]; 3]) {
        for (part, field) in [u, u, w].into_iter().enumerate() {
            tracer.read(&self.velocity[part], (BASES[part], field), speeds[part]);
        }
        for (at, (_, turn)) in self.facets.iter().enumerate() {
            let turned = turn.velocity(speeds.each_ref().map(|part| part[at]));
            speeds.iter_mut().zip(turned).for_each(|(part, speed)| part[at] = speed);
        }
    }

    /// Evaluates what comes in at a time.
    pub fn feed(
        &mut self,
        spaces: &Spaces,
        inflow: &Inflow,
        time: f64,
        work: &mut [f64],
    ) -> Result<()> {
        let ([x, y], [along, spanwise]) = (self.normal, &mut self.beyond);
        along.fill(0.0);
        for (formula, share) in inflow.velocity.iter().zip([-y, x]).filter(|part| part.1 != 0.0) {
            let Some(formula) = formula else { continue };
            sample(spaces, formula, &self.points, time, work)?;
            simd::update(along, 1.0, share, work);
        }
        let others = inflow
            .concentrations
            .iter()
            .zip(&mut self.outside)
            .chain([(&inflow.velocity[2], spanwise)]);
        for (formula, values) in others {
            formula
                .iter()
                .try_for_each(|formula| sample(spaces, formula, &self.points, time, values))?;
        }
        Ok(())
    }

    /// Multiplies rows of this many `columns` by `factor` and the lengths of their points.
    pub fn weigh(&self, factor: f64, columns: usize, values: &mut [f64]) {
        for (row, length) in values.chunks_exact_mut(columns).zip(&self.lengths) {
            row.iter_mut().for_each(|value| *value *= factor * length);
        }
    }
}
