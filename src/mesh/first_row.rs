//! The first row of cells over a wall, as the law of the wall needs it.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use serde::{Deserialize, Serialize};

use super::{Mesh, Wall};
use crate::element::{
    Point, between, cross, determinant, displacement, distance, dot, map_from, map_to,
};

/// A sample is this share of the row's height past its top, and of the edge's length from its ends.
/// On a line of the mesh, rounding would decide which cell it is in.
const NUDGE: f64 = 1e-6;
/// The most cells that are searched for a point.
const SEARCHED: usize = 400;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct FirstRow {
    /// The ends of the wall's edge, with the fluid on their left.
    pub ends: [Point; 2],
    /// y_m, the height of the edge's cell above it.
    pub height: f64,
    /// Above each point of the edge at that height: a cell, and the reference coordinates there.
    pub samples: Vec<(usize, Point)>,
    /// The cells that reach below that height, and are nearer to this edge than to any other.
    pub cells: Vec<usize>,
}

impl FirstRow {
    pub fn length(&self) -> f64 {
        distance(self.ends[0], self.ends[1])
    }

    /// The unit vector along the edge.
    pub fn tangent(&self) -> Point {
        displacement(self.ends[0], self.ends[1]).map(|part| part / self.length())
    }

    /// The distances of a point along the edge from its start, and above it.
    pub fn place(&self, point: Point) -> Point {
        let offset = displacement(self.ends[0], point);
        [dot(self.tangent(), offset), cross(self.tangent(), offset)]
    }
}

impl Mesh {
    /// The row over each of some `walls`, with a sample at each of these shares of its edge.
    pub(crate) fn first_rows(
        &self,
        walls: &[&Wall],
        shares: &[f64],
        periodic: [bool; 2],
    ) -> Vec<FirstRow> {
        let mut rows: Vec<FirstRow> =
            walls.iter().map(|wall| self.first_row(wall, shares, periodic)).collect();
        let mut nearest: BTreeMap<usize, (f64, usize)> = BTreeMap::new();
        for (index, (wall, row)) in walls.iter().zip(&rows).enumerate() {
            let gap = |cell: usize| {
                let (corners, length) = (self.corners(cell), row.length());
                let [along, above] = row.place(map_to(&corners, [1.0 / 3.0; 2]));
                let is_low =
                    corners.iter().any(|&corner| row.place(corner)[1] < (1.0 - NUDGE) * row.height);
                let beside = (-along).max(along - length).max(0.0);
                (is_low && above > 0.0 && beside < length).then(|| beside.hypot(above))
            };
            for cell in self.around(wall.cell, |cell| cell == wall.cell || gap(cell).is_some()) {
                let own = (gap(cell).unwrap_or(0.0), index);
                let best = nearest.entry(cell).or_insert(own);
                *best = if own.0 < best.0 { own } else { *best };
            }
        }
        nearest.into_iter().for_each(|(cell, (_, index))| rows[index].cells.push(cell));
        rows
    }

    fn first_row(&self, wall: &Wall, shares: &[f64], periodic: [bool; 2]) -> FirstRow {
        let (ends, corners) =
            (wall.nodes.map(|node| self.nodes[node as usize]), self.corners(wall.cell));
        let height = determinant(&corners).abs() / distance(ends[0], ends[1]);
        let mut row = FirstRow { ends, height, samples: Vec::new(), cells: Vec::new() };
        let ([x, y], apex) = (row.tangent(), corners[wall.edge]);
        let locate = |point: Point| {
            let wrapped = [0, 1].map(|axis| match (periodic[axis], self.bounds[axis]) {
                (true, span) => span.low + (point[axis] - span.low).rem_euclid(span.length()),
                _ => point[axis],
            });
            let mut places = self
                .around(wall.cell, |_| true)
                .map(|cell| (cell, map_from(&self.corners(cell), wrapped)));
            places.find(|(_, [a, b])| a.min(*b).min(1.0 - a - b) > -1e-12)
        };
        let samples = shares.iter().map(|share| {
            let foot = between(ends[0], ends[1], share.clamp(NUDGE, 1.0 - NUDGE));
            // The second row is not stirred by the drag itself. Where the mesh ends before that
            // point, one as high but nearer to the cell's apex will do.
            let tries = [0.0, 0.25, 0.5, 0.75]
                .into_iter()
                .flat_map(|shift| [1.0 + NUDGE, 1.0 - NUDGE].map(|reach| (shift, reach * height)));
            let mut points = tries.map(|(shift, reach)| {
                between([foot[0] - y * reach, foot[1] + x * reach], apex, shift)
            });
            points.find_map(&locate).unwrap_or((wall.cell, map_from(&corners, apex)))
        });
        row.samples = samples.collect();
        row
    }

    /// The cells that can be reached from one through those that are `wanted`, the nearest first.
    fn around(&self, start: usize, wanted: impl Fn(usize) -> bool) -> impl Iterator<Item = usize> {
        let (mut seen, mut queue) = (BTreeSet::from([start]), VecDeque::from([start]));
        let next = move || {
            let cell = queue.pop_front()?;
            queue
                .extend(self.neighbours(cell).filter(|&other| wanted(other) && seen.insert(other)));
            Some(cell)
        };
        std::iter::from_fn(next).take(SEARCHED)
    }
}
