//! The fields along a line of constant x.

use super::cells::{Cells, Section};
use super::cut::Cut;
use super::grid::Axis;
use crate::element::{EDGES, Point, between, map_from, modal};
use crate::mesh::Interval;

/// The points of a profile in each cell, for each degree.
const DENSITY: usize = 3;

/// The cells that a line of constant x crosses.
pub(crate) struct Vertical {
    pub(super) degree: usize,
    /// From the bottom up.
    pub(super) crossings: Vec<Crossing>,
}

/// The part of the line in one cell.
pub(super) struct Crossing {
    cell: usize,
    degree: usize,
    /// In the reference triangle.
    ends: [Point; 2],
    pub extent: Interval,
    /// Whether it starts where the one below ends, rather than at a wall.
    pub is_joined: bool,
}

impl Crossing {
    /// A field, a share `along` of the way up.
    pub fn value(&self, section: &Section, along: f64) -> f64 {
        let point = between(self.ends[0], self.ends[1], along);
        section.apply(self.cell, &modal::values(self.degree, point))
    }

    pub fn y(&self, along: f64) -> f64 {
        self.extent.low + along * self.extent.length()
    }
}

impl Cells {
    /// The y of the bed at the centres of some `columns`, for any section; NaN where they miss the mesh.
    pub fn bed(&self, columns: Axis) -> impl Fn(Cut) -> Vec<f64> {
        self.reduced(move |cells| {
            columns.centres().map(|x| Vertical::new(cells, x).bed()).collect()
        })
    }
}

impl Vertical {
    pub fn new(cells: &Cells, x: f64) -> Self {
        // A line along edges would belong to the cells on both sides, or by rounding to neither.
        let ([across, up], degree) = (cells.bounds, cells.degree);
        let nudge = 1e-9 * across.length() + 16.0 * f64::EPSILON * x.abs();
        let x = if x + 2.0 * nudge < across.high { x + nudge } else { x - nudge };
        let mut crossings = Vec::new();
        for (cell, corners) in cells.corners.iter().enumerate() {
            let edges = EDGES.iter().map(|edge| edge.map(|corner| corners[corner]));
            let crossed = edges.filter(|[from, to]| (from[0] < x) != (to[0] < x));
            let extent = Interval::of(
                crossed.map(|[from, to]| between(from, to, (x - from[0]) / (to[0] - from[0]))[1]),
            );
            if extent.length() > 0.0 {
                let ends = [extent.low, extent.high].map(|y| map_from(corners, [x, y]));
                crossings.push(Crossing { cell, degree, ends, extent, is_joined: false });
            }
        }
        crossings.sort_by(|a, b| a.extent.low.total_cmp(&b.extent.low));
        for index in 1..crossings.len() {
            let gap = crossings[index].extent.low - crossings[index - 1].extent.high;
            crossings[index].is_joined = gap < 1e-6 * up.length();
        }
        Self { degree, crossings }
    }

    /// The y of its foot; NaN if it misses the mesh.
    pub fn bed(&self) -> f64 {
        self.crossings.first().map_or(f64::NAN, |crossing| crossing.extent.low)
    }

    /// The y from its foot to its top, unless it misses the mesh.
    pub fn extent(&self) -> Option<Interval> {
        Some(Interval { low: self.bed(), high: self.crossings.last()?.extent.high })
    }

    /// Values of a field with their heights above the bed. A point of NaN stands for an obstacle.
    pub fn profile(&self, section: &Section) -> Vec<Point> {
        let (steps, mut points) = (DENSITY * self.degree, Vec::new());
        for crossing in &self.crossings {
            points.extend((!crossing.is_joined && !points.is_empty()).then_some([f64::NAN; 2]));
            points.extend((0..=steps).map(|step| {
                let along = step as f64 / steps as f64;
                [crossing.value(section, along), crossing.y(along) - self.bed()]
            }));
        }
        points
    }
}
