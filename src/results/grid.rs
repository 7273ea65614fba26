//! Exact integrals of the polynomials over the boxes of a regular grid.
//!
//! Point values would miss a thin boundary layer, and make steps of a sloping bed. So each
//! triangle is cut along the lines of the grid, and each piece is integrated by a Gauss rule.

use std::ops::Range;

use super::cells::{Cells, Section};
use crate::element::quadrature::Rule;
use crate::element::{Point, between, determinant, dimension, map_from, map_to, modal};
use crate::mesh::Interval;

/// A piece below this share of both its box and its triangle is an error of rounding.
const SLIVER: f64 = 1e-9;

/// A range in equal steps.
#[derive(Clone, Copy)]
pub(crate) struct Axis {
    pub span: Interval,
    pub count: usize,
}

impl Axis {
    pub fn step(self) -> f64 {
        self.span.length() / self.count as f64
    }

    /// Where a step begins.
    pub fn edge(self, index: usize) -> f64 {
        self.span.low + self.step() * index as f64
    }

    pub fn centre(self, index: usize) -> f64 {
        self.span.low + self.step() * (index as f64 + 0.5)
    }

    pub fn centres(self) -> impl Iterator<Item = f64> + Clone {
        (0..self.count).map(move |index| self.centre(index))
    }

    /// The step that holds a place, or the nearest one.
    pub fn index(self, at: f64) -> usize {
        (((at - self.span.low) / self.step()) as usize).min(self.count - 1)
    }

    /// The steps that an extent may touch.
    pub fn over(self, extent: Interval) -> Range<usize> {
        self.index(extent.low)..self.index(extent.high) + 1
    }
}

/// The boxes of a grid, row by row from the lowest, and the part of each cell that lies in them.
pub(crate) struct Grid {
    pub axes: [Axis; 2],
    /// The area of each box that is inside the mesh.
    pub areas: Vec<f64>,
    /// A cell and a box.
    pieces: Vec<(usize, usize)>,
    /// The integral of each mode over each piece.
    moments: Vec<f64>,
    modes: usize,
}

/// The part of a convex polygon whose coordinate `axis` lies in the unit interval from `start`.
pub(crate) fn clip(polygon: &[Point], axis: usize, start: usize) -> Vec<Point> {
    let halve = |polygon: &[Point], limit: f64, sign: f64| {
        let mut kept = Vec::with_capacity(8);
        for (&from, &to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
            let [here, next] = [from, to].map(|point| sign * (point[axis] - limit));
            kept.extend((here >= 0.0).then_some(from));
            kept.extend((here * next < 0.0).then(|| between(from, to, here / (here - next))));
        }
        kept
    };
    halve(&halve(polygon, start as f64, 1.0), start as f64 + 1.0, -1.0)
}

impl Grid {
    /// A grid of `counts` boxes over the whole mesh.
    pub fn new(cells: &Cells, counts: [usize; 2]) -> Self {
        let axes = [0, 1].map(|axis| Axis { span: cells.bounds[axis], count: counts[axis] });
        let (rule, modes) = (Rule::symmetric(cells.degree), dimension(cells.degree));
        let areas = vec![0.0; counts[0] * counts[1]];
        let mut grid = Self { axes, areas, pieces: Vec::new(), moments: Vec::new(), modes };
        let over = |polygon: &[Point], axis: usize| {
            let extent = Interval::of(polygon.iter().map(|point| point[axis]));
            extent.low as usize..(extent.high.ceil() as usize).min(counts[axis])
        };
        for (cell, corners) in cells.corners.iter().enumerate() {
            // In these coordinates a box is a unit square.
            let corners = corners
                .map(|at| [0, 1].map(|axis| (at[axis] - axes[axis].span.low) / axes[axis].step()));
            for column in over(&corners, 0) {
                let strip = clip(&corners, 0, column);
                for row in over(&strip, 1) {
                    let place = (cell, row * counts[0] + column);
                    grid.add(place, &corners, &clip(&strip, 1, row), (&rule, cells.degree));
                }
            }
        }
        grid
    }

    fn add(
        &mut self,
        place: (usize, usize),
        corners: &[Point; 3],
        piece: &[Point],
        (rule, degree): (&Rule, usize),
    ) {
        let fan = (2..piece.len()).map(|last| [piece[0], piece[last - 1], piece[last]]);
        let share: f64 = fan.clone().map(|triangle| 0.5 * determinant(&triangle).abs()).sum();
        if share <= SLIVER * determinant(corners).abs().min(1.0) {
            return;
        }
        let (area, first) = (self.axes[0].step() * self.axes[1].step(), self.moments.len());
        self.areas[place.1] += area * share;
        self.pieces.push(place);
        self.moments.resize(first + self.modes, 0.0);
        for triangle in fan {
            let jacobian = area * determinant(&triangle).abs();
            for (&point, weight) in rule.points.iter().zip(&rule.weights) {
                let values = modal::values(degree, map_from(corners, map_to(&triangle, point)));
                for (moment, value) in self.moments[first..].iter_mut().zip(&values) {
                    *moment += jacobian * weight * value;
                }
            }
        }
    }

    fn integrals(&self, section: &Section) -> Vec<f64> {
        let mut sums = vec![0.0; self.areas.len()];
        for (&(cell, place), moments) in self.pieces.iter().zip(self.moments.chunks(self.modes)) {
            sums[place] += section.apply(cell, moments);
        }
        sums
    }

    /// The mean over the part of each box that is inside the mesh; NaN where none is.
    pub fn means(&self, section: &Section) -> Vec<f64> {
        self.integrals(section).iter().zip(&self.areas).map(|(sum, area)| sum / area).collect()
    }

    /// The integral over y, as its mean across each column.
    pub fn depth_integrals(&self, section: &Section) -> Vec<f64> {
        let (across, boxes) = (self.axes[0], self.integrals(section));
        let sum = |column| boxes[column..].iter().step_by(across.count).sum::<f64>();
        (0..across.count).map(|column| sum(column) / across.step()).collect()
    }
}
