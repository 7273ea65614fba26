//! A bed that varies along z.
//!
//! The mesh of the span-mean bed is the reference, and the spaces and the factors live on it. On each
//! plane its vertices are lifted by δ, which falls evenly from the bed to the top. Along z, δ is a field of
//! φ's space, so that the true height is one too.

mod frames;

pub(crate) use frames::{Facet, Frame, Section, Triple, Turn};

use serde::{Deserialize, Serialize};

use super::{Domain, Polynomials, Spanwise, Transform, row_product};
use crate::element::quadrature::Rule;
use crate::element::{Point, between, cross, determinant, displacement, distance, map_from, modal};
use crate::mesh::{Diagonals, Rectangle};

/// A vertical line whose bed is within this share of its depth from its mean is taken as level, so that
/// the far field of a mound costs nothing.
const LEVEL: f64 = 1e-8;

/// δ. The bed is a surface, so every rank can hold all of it.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Relief {
    spanwise: Spanwise,
    /// The x of each vertical line of the mesh, and its mean depth below the `top`.
    lines: Vec<f64>,
    depths: Vec<f64>,
    top: f64,
    /// The share of the depth that lies above each line of rows, from 1 to 0.
    levels: Vec<f64>,
    diagonals: Diagonals,
    /// The series of δ on the bed for each vertical line; empty where that is level.
    rises: Vec<Vec<f64>>,
}

/// The shallowest place on a vertical line of the mesh, and its [`Relief::depth_ratio`].
#[derive(Clone, Copy)]
pub(crate) struct Shoal {
    pub x: f64,
    pub z: f64,
    pub ratio: f64,
}

impl Relief {
    /// `columns` has the bed on each vertical line of the `reference`, which has their span means. `None`
    /// if all are level.
    pub fn new(reference: &Rectangle, spanwise: Spanwise, columns: &[f64]) -> Option<Self> {
        let (floor, top) = (reference.y[0], *reference.y.last()?);
        let depths: Vec<f64> = reference.bed.as_ref()?.iter().map(|bed| top - bed).collect();
        let rises = columns.chunks_exact(spanwise.columns()).zip(&depths).map(|(row, depth)| {
            let waves = [&[0.0], &row[1..]].concat();
            let is_level = waves.iter().all(|wave| wave.abs() <= LEVEL * depth);
            if is_level { Vec::new() } else { spanwise.as_series(&waves) }
        });
        let relief = Self {
            rises: rises.collect(),
            lines: reference.x.clone(),
            levels: reference.y.iter().map(|y| (top - y) / (top - floor)).collect(),
            diagonals: reference.diagonals,
            spanwise,
            depths,
            top,
        };
        relief.rises.iter().any(|rise| !rise.is_empty()).then_some(relief)
    }

    /// Takes a new unit of `length`.
    pub fn rescale(&mut self, length: f64) {
        let lists =
            [&mut self.lines, &mut self.depths].into_iter().chain(&mut self.rises).flatten();
        lists.chain([&mut self.top, &mut self.spanwise.width]).for_each(|value| *value /= length);
    }

    /// δ on the bed of a vertical line, and its first two derivatives along z.
    fn rise(&self, line: usize, z: f64) -> [f64; 3] {
        match &self.rises[line][..] {
            [] => [0.0; 3],
            series => self.spanwise.derivatives(series, z),
        }
    }

    /// The vertical line on the left of `x`, and the share of the way to the next.
    fn column(&self, x: f64) -> (usize, f64) {
        let left = self.lines.partition_point(|&line| line <= x).clamp(1, self.lines.len() - 1) - 1;
        (left, (x - self.lines[left]) / (self.lines[left + 1] - self.lines[left]))
    }

    /// The index of the vertical line nearest to `x`.
    pub fn nearest_line(&self, x: f64) -> usize {
        let (left, along) = self.column(x);
        left + usize::from(along > 0.5)
    }

    /// δ and its derivatives at a vertex of the reference mesh.
    fn at_vertex(&self, [x, y]: Point, z: f64) -> [f64; 3] {
        let line = self.nearest_line(x);
        self.rise(line, z).map(|part| part * (self.top - y) / self.depths[line])
    }

    /// Whether a cell of the reference mesh is the same on every plane.
    pub fn is_level(&self, corners: &[Point; 3]) -> bool {
        corners.iter().all(|&[x, _]| self.rises[self.nearest_line(x)].is_empty())
    }

    /// The true bed on each vertical line at `z`: x, y and ∂y/∂z.
    pub fn bed(&self, z: f64) -> impl Iterator<Item = Triple> {
        (0..self.lines.len()).map(move |line| {
            let [rise, slope, _] = self.rise(line, z);
            [self.lines[line], self.top - self.depths[line] + rise, slope]
        })
    }

    /// How far the true mass matrix of the velocity is from the reference one, at worst: the largest factor
    /// between them, either way, less 1.
    pub fn departure(&self) -> f64 {
        let planes = self.spanwise.sampling(true).positions;
        let factors = planes.iter().flat_map(|&z| {
            (1..self.lines.len()).map(move |line| {
                let [before, here] = [line - 1, line].map(|line| self.rise(line, z));
                let along = (here[0] - before[0]) / (self.lines[line] - self.lines[line - 1]);
                let stretch = 1.0 - here[0] / self.depths[line];
                // The eigenvalues in the plane of the slope are λ and 1/λ, and the third lies between them.
                let half = 0.5 * ((1.0 + along * along + here[1] * here[1]) / stretch + stretch);
                half + (half * half - 1.0).max(0.0).sqrt()
            })
        });
        factors.fold(1.0, f64::max) - 1.0
    }

    /// The true depth at `x` and `z`, over that of the reference mesh.
    pub fn depth_ratio(&self, x: f64, z: f64) -> f64 {
        let (left, along) = self.column(x);
        let ends = [left, left + 1].map(|line| [self.rise(line, z)[0], self.depths[line]]);
        let [rise, depth] = between(ends[0], ends[1], along);
        1.0 - rise / depth
    }

    /// The shallowest place on each vertical line.
    pub fn shoals(&self) -> Vec<Shoal> {
        let planes = self.spanwise.sampling(true).positions;
        let shoals = self.lines.iter().map(|&x| {
            let places = planes.iter().map(|&z| Shoal { x, z, ratio: self.depth_ratio(x, z) });
            places.fold(Shoal { x, z: 0.0, ratio: 1.0 }, |least, place| {
                if place.ratio < least.ratio { place } else { least }
            })
        });
        shoals.collect()
    }

    /// Where a point of the reference mesh truly is. It does not allocate.
    pub fn lift(&self, point @ [x, y]: Point, z: f64) -> Point {
        let (left, along) = self.column(x);
        let depth = self.depths[left] * (1.0 - along) + self.depths[left + 1] * along;
        let above = self.levels.partition_point(|level| level * depth >= self.top - y);
        let row = above.clamp(1, self.levels.len() - 1) - 1;
        let rises = [left, left + 1].map(|line| self.rise(line, z)[0]);
        let [a, b, c, d] = [(0, 0), (1, 0), (1, 1), (0, 1)].map(|(right, up)| {
            let (line, level) = (left + right, self.levels[row + up]);
            ([self.lines[line], self.top - level * self.depths[line]], level * rises[right])
        });
        let ([from, to], [below, above]) =
            if self.diagonals.rises_right(left, row) { ([a, c], [b, d]) } else { ([d, b], [a, c]) };
        let is_above = cross(displacement(from.0, to.0), displacement(from.0, point)) > 0.0;
        let apex = if is_above { above } else { below };
        let [first, second] = map_from(&[from.0, to.0, apex.0], point);
        [x, y + from.1 + first * (to.1 - from.1) + second * (apex.1 - from.1)]
    }

    /// The cell with these `corners` in the reference mesh, at `z`.
    pub fn section(&self, corners: &[Point; 3], z: f64) -> Section {
        let lifts = corners.map(|corner| self.at_vertex(corner, z));
        let lifted = [0, 1, 2].map(|at| [corners[at][0], corners[at][1] + lifts[at][0]]);
        let [rise, slope, bend] = [0, 1, 2].map(|order| {
            let [first, second, third] = lifts.map(|lift| lift[order]);
            [first, second - first, third - first]
        });
        let [a, b] = [1, 2].map(|corner| displacement(corners[0], corners[corner]));
        Section {
            corners: lifted,
            shear: (rise[1] * b[1] - rise[2] * a[1]) / determinant(corners),
            stretch: 1.0 + (rise[2] * a[0] - rise[1] * b[0]) / determinant(corners),
            slope,
            bend,
        }
    }

    /// The true boundary at a `point` of the reference edge with these `ends`, on each of some `planes`.
    pub fn facets(
        &self,
        ends: [Point; 2],
        point: Point,
        planes: &[f64],
    ) -> impl Iterator<Item = Facet> {
        let length = distance(ends[0], ends[1]);
        let along = distance(ends[0], point) / length;
        planes.iter().map(move |&z| {
            let lifts = ends.map(|end| self.at_vertex(end, z));
            let [from, to] = [0, 1].map(|end| [ends[end][0], ends[end][1] + lifts[end][0]]);
            Facet {
                point: between(from, to, along),
                tangent: displacement(from, to).map(|part| part / distance(from, to)),
                length: distance(from, to) / length,
                slope: lifts[0][1] + along * (lifts[1][1] - lifts[0][1]),
            }
        })
    }

    /// The map at some `points` of the reference triangle in a cell, plane by plane.
    pub fn frames(&self, corners: &[Point; 3], points: &[Point], planes: &[f64]) -> Vec<Frame> {
        let sections = planes.iter().map(|&z| self.section(corners, z));
        sections.flat_map(|section| points.iter().map(move |&point| section.frame(point))).collect()
    }

    /// Applies a `change` to some `fields` at each point of this many `planes`, and projects the result
    /// on their polynomials.
    pub fn map<const COUNT: usize>(
        &self,
        domain: &Domain,
        (mut fields, planes): ([&mut Polynomials; COUNT], usize),
        change: impl Fn(Frame, [f64; COUNT]) -> [f64; COUNT],
    ) {
        let rule = Rule::symmetric(2 * domain.degree() + 1);
        let table = modal::tabulate(domain.degree(), &rule.points);
        let (tests, points) = (rule.weigh(table.clone()).transpose(), rule.points.len());
        let mut transform = Transform::new(self.spanwise, planes);
        let (cells, length) =
            (domain.part.cells.iter(), domain.functions() * self.spanwise.columns());
        for (index, cell) in cells.enumerate().filter(|(_, cell)| !self.is_level(&cell.corners)) {
            let values = fields.each_ref().map(|field| field.values(index, &table, &mut transform));
            let frames = self.frames(&cell.corners, &rule.points, &transform.planes().positions);
            let mut rows = values.clone();
            for (at, frame) in frames.into_iter().enumerate() {
                let changed = change(frame, values.each_ref().map(|values| values[at]));
                for (rows, value) in rows.iter_mut().zip(changed) {
                    rows[at % points * planes + at / points] = value;
                }
            }
            for (field, rows) in fields.iter_mut().zip(rows) {
                let columns = transform.as_columns(field.basis, &rows);
                row_product(&tests, &columns, &mut field.rows[index * length..][..length]);
            }
        }
    }

    /// j times a field: its amount in a unit of the reference mesh.
    pub fn density(&self, domain: &Domain, mut field: Polynomials, planes: usize) -> Polynomials {
        self.map(domain, ([&mut field], planes), |frame, [value]| [frame.stretch * value]);
        field
    }
}

#[cfg(test)]
mod tests;
