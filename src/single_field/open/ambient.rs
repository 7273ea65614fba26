//! The fluid outside the outflows, and its hydrostatic pressure.
//!
//! p_a = ∫ b_a g·dl, from the highest point of all outflows. The path follows their edges, and a
//! straight line bridges each gap, so that outflows at different heights share one datum.

use super::super::spaces::Spaces;
use super::edge::{Edge, sample};
use crate::element::quadrature::gauss;
use crate::element::{Point, between, displacement, distance, dot};
use crate::error::Result;
use crate::physics::{Outflow, Physics, Side};

/// The pieces of the rule on a bridge.
const PIECES: usize = 64;

struct Column<'a> {
    spaces: &'a Spaces<'a>,
    physics: &'a Physics,
    outflows: &'a [Outflow<'a>],
    rule: Vec<(f64, f64)>,
}

impl Column<'_> {
    /// The `pressure` on each plane at `from`, carried to `to` through the ambient of an outflow.
    fn descend(
        &self,
        outflow: usize,
        [from, to]: [Point; 2],
        pieces: usize,
        mut pressure: Vec<f64>,
    ) -> Result<Vec<f64>> {
        let drops = self.spaces.boundary.iter().map(|(z, _)| {
            let [from, to] = [from, to].map(|end| self.physics.lift(end, z));
            dot(self.physics.gravity, displacement(from, to)) / pieces as f64
        });
        let drops: Vec<f64> = drops.collect();
        let mut row = vec![0.0; self.spaces.boundary.count()];
        let species = self.physics.species.iter().zip(&self.outflows[outflow].ambient);
        for (species, formula) in
            species.filter(|(species, _)| drops.iter().any(|drop| species.weight * drop != 0.0))
        {
            for (piece, (along, weight)) in
                (0..pieces).flat_map(|piece| self.rule.iter().map(move |at| (piece, at)))
            {
                let point = between(from, to, (piece as f64 + along) / pieces as f64);
                sample(self.spaces, formula, &[point], 0.0, &mut row)?;
                for (pressure, (drop, value)) in pressure.iter_mut().zip(drops.iter().zip(&row)) {
                    *pressure += species.weight * drop * weight * value;
                }
            }
        }
        Ok(pressure)
    }

    /// The pressure at the first end of each of these edges, whose upper ends are their first and
    /// which are sorted from the top.
    fn tops(&self, edges: &[(usize, [Point; 2])]) -> Result<Vec<Vec<f64>>> {
        let mut known: Vec<(Point, Vec<f64>)> = Vec::new();
        for &(outflow, [top, bottom]) in edges {
            let nearest =
                known.iter().min_by(|a, b| distance(a.0, top).total_cmp(&distance(b.0, top)));
            let pressure = match nearest {
                Some((point, pressure)) => {
                    self.descend(outflow, [*point, top], PIECES, pressure.clone())?
                }
                None => vec![0.0; self.spaces.boundary.count()],
            };
            let below = self.descend(outflow, [top, bottom], 1, pressure.clone())?;
            known.extend([(top, pressure), (bottom, below)]);
        }
        Ok(known.into_iter().step_by(2).map(|entry| entry.1).collect())
    }
}

/// Collective. Gives the edges of the outflows their concentrations outside, and their pressure.
pub(super) fn fill(
    spaces: &Spaces,
    physics: &Physics,
    outflows: &[Outflow],
    edges: &mut [Edge],
) -> Result<()> {
    let column = Column { spaces, physics, outflows, rule: gauss(spaces.domain.degree() + 4) };
    // From the top down, and in one order whatever the partition.
    let key = |point: Point| [-physics.height(point), point[0], point[1]];
    let order = |a: &[Point; 2], b: &[Point; 2]| {
        a.map(key).partial_cmp(&b.map(key)).unwrap_or(std::cmp::Ordering::Equal)
    };
    let upright = |edge: &Edge| match (edge.side, edge.ends) {
        (Side::Inflow(_), _) => None,
        (Side::Outflow(index), [a, b]) => {
            Some((index, if key(a) < key(b) { [a, b] } else { [b, a] }))
        }
    };
    // The outflows are a line, so every rank can hold them all.
    let world = spaces.domain.world;
    let all = world.gather(edges.iter().filter_map(upright).collect::<Vec<_>>()).concat();
    let mut all = world.broadcast(0, world.is_root().then_some(all));
    all.sort_by(|a, b| order(&a.1, &b.1));

    world.agree(column.tops(&all).and_then(|tops| {
        for edge in edges {
            let Some((index, ends)) = upright(edge) else { continue };
            let top = &tops[all.partition_point(|other| order(&other.1, &ends).is_lt())];
            for (row, &point) in edge.pressure.chunks_mut(spaces.boundary.count()).zip(&edge.points)
            {
                row.copy_from_slice(&column.descend(index, [ends[0], point], 1, top.clone())?);
            }
            for (formula, values) in outflows[index].ambient.iter().zip(&mut edge.outside) {
                sample(spaces, formula, &edge.points, 0.0, values)?;
            }
        }
        Ok(())
    }))
}
