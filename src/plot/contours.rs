//! Contours of a bed that varies along z, by marching triangles.

use super::ticks::round_step;
use crate::element::{Point, between};
use crate::mesh::Interval;
use crate::results::{Axis, Cells, Cut};

/// The most levels, and the nodes along x and z that they are traced between.
const LEVELS: f64 = 12.0;
const NODES: [usize; 2] = [240, 120];

pub(super) struct Contours {
    /// The difference in y between two levels.
    pub interval: f64,
    /// Their pieces, in x and z.
    pub segments: Vec<[Point; 2]>,
}

impl Contours {
    /// `None` unless the bed varies along z.
    pub fn of(cells: &Cells) -> Option<Self> {
        let (columns, width) =
            (Axis { span: cells.bounds[0], count: NODES[0] }, cells.spanwise.width);
        let bed = cells.has_relief().then(|| cells.bed(columns))?;
        let heights: Vec<Vec<f64>> = Cut::slices(width, NODES[1]).map(bed).collect();
        let range = Interval::of(heights.iter().flatten().copied());
        let (interval, mut segments) = (round_step(range.length(), LEVELS), Vec::new());
        let node = |column: usize, row: usize| {
            (
                [columns.centre(column), width * row as f64 / NODES[1] as f64],
                heights[row][column] / interval,
            )
        };
        // A plain at a round height would draw its ripples.
        let levels = ((range.low / interval + 0.25).ceil() as i64
            ..=(range.high / interval - 0.25).floor() as i64)
            .map(|level| level as f64);
        for (column, row) in
            (1..NODES[0]).flat_map(|column| (1..=NODES[1]).map(move |row| (column, row)))
        {
            let [a, b, c, d] = [
                node(column - 1, row - 1),
                node(column, row - 1),
                node(column, row),
                node(column - 1, row),
            ];
            for (sides, level) in [[(a, b), (b, c), (c, a)], [(a, c), (c, d), (d, a)]]
                .into_iter()
                .flat_map(|sides| levels.clone().map(move |level| (sides, level + 1e-3)))
            {
                let crossed =
                    sides.into_iter().filter(|(from, to)| (from.1 < level) != (to.1 < level));
                let mut points = crossed
                    .map(|(from, to)| between(from.0, to.0, (level - from.1) / (to.1 - from.1)));
                segments.extend(points.next().zip(points.next()).map(<[Point; 2]>::from));
            }
        }
        Some(Self { interval, segments })
    }
}
