//! Contours of a bed that varies along z, by marching triangles.

use std::collections::BTreeMap;

use super::canvas::{Canvas, Frame};
use super::ticks::round_step;
use crate::element::{Point, between, distance};
use crate::mesh::Interval;
use crate::results::{Axis, Cells, Cut};
use crate::text;

/// The most levels, and the nodes along x and z that they are traced between.
const LEVELS: f64 = 12.0;
const NODES: [usize; 2] = [240, 120];

/// A pale line under a dark one shows on any colour.
const STROKES: [&str; 2] = [
    "stroke=\"white\" stroke-width=\"1.5\" opacity=\"0.45\"",
    "stroke=\"#333\" stroke-width=\"0.6\" opacity=\"0.8\"",
];
/// The room of a label in the drawing, to either side and up and down.
const LABEL_ROOM: [f64; 2] = [24.0, 9.0];

#[derive(Clone, Default)]
pub(super) struct Contours {
    /// The difference in y between two levels.
    pub interval: f64,
    /// The pieces of each multiple of that, in x and z.
    levels: BTreeMap<i64, Vec<[Point; 2]>>,
}

impl Contours {
    /// `None` unless the bed varies along z.
    pub fn of(cells: &Cells) -> Option<Self> {
        let (columns, width) =
            (Axis { span: cells.bounds[0], count: NODES[0] }, cells.spanwise.width);
        let bed = cells.has_relief().then(|| cells.bed(columns))?;
        let heights: Vec<Vec<f64>> = Cut::slices(width, NODES[1]).map(bed).collect();
        let range = Interval::of(heights.iter().flatten().copied());
        let mut contours = Self { interval: round_step(range.length(), LEVELS), ..Self::default() };
        let interval = contours.interval;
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
                if let Some(ends) = points.next().zip(points.next()) {
                    contours.levels.entry(level.round() as i64).or_default().push(ends.into());
                }
            }
        }
        Some(contours)
    }

    /// Draws them, and gives every other level its height, at the place nearest to the middle that has room.
    pub fn draw(&self, canvas: &mut Canvas, frame: &Frame) {
        for stroke in STROKES {
            canvas.segments(
                self.levels.values().flatten().map(|ends| ends.map(|end| frame.place(end))),
                stroke,
            );
        }
        let (middle, mut taken) =
            ([0, 1].map(|axis| frame.corner[axis] + 0.5 * frame.size[axis]), Vec::new());
        for (&level, segments) in self.levels.iter().step_by(2) {
            let has_room = |at: &Point| {
                let is_inside = |axis: usize| {
                    (at[axis] - middle[axis]).abs() + LABEL_ROOM[axis] < 0.5 * frame.size[axis]
                };
                let is_clear = |other: &Point| {
                    (0..2).any(|axis| (at[axis] - other[axis]).abs() > 2.0 * LABEL_ROOM[axis])
                };
                (0..2).all(is_inside) && taken.iter().all(is_clear)
            };
            let places = segments.iter().map(|ends| frame.place(ends[0])).filter(has_room);
            if let Some(at) =
                places.min_by(|a, b| distance(*a, middle).total_cmp(&distance(*b, middle)))
            {
                canvas.label(at, &text::rounded(level as f64 * self.interval, 8).replace('-', "−"));
                taken.push(at);
            }
        }
    }
}
