//! Integrals over wall edges.

use super::{Domain, Reference, Space};
use crate::element::{
    Dense, EDGE_SIGNS, EDGES, Point, between, determinant, displacement, distance,
};
use crate::mesh::{Condition, Part, PartWall};

/// A wall edge with its quadrature points, which run with the fluid on their left.
pub struct WallEdge {
    /// Its cell in the part.
    pub cell: usize,
    /// Its boundary condition.
    pub condition: Condition,
    /// Its place along the whole bed, if it is part of it.
    pub bed_row: Option<usize>,
    /// The outward unit normal.
    pub normal: Point,
    /// The quadrature points, both ends included.
    pub points: Vec<Point>,
    /// The length that each point stands for.
    pub weights: Vec<f64>,
    /// The places of the CG functions that do not vanish here.
    pub places: Vec<usize>,
    /// Those functions at the points: a row for each point.
    pub trace: Dense,
    /// The modes at the points.
    modes: Dense,
}

impl WallEdge {
    pub(super) fn new(part: &Part, wall: &PartWall, reference: &Reference, space: &Space) -> Self {
        let corners = &part.cells[wall.cell].corners;
        let [mut from, mut to] = EDGES[wall.edge].map(|end| corners[end]);
        let mut rows: Vec<usize> = (0..reference.edge_rule.len()).collect();
        if EDGE_SIGNS[wall.edge] * determinant(corners) < 0.0 {
            (from, to) = (to, from);
            rows.reverse();
        }
        let (length, [along_x, along_y]) = (distance(from, to), displacement(from, to));
        let (mut points, weights): (Vec<Point>, _) = (reference.edge_rule.iter())
            .map(|&(along, weight)| (between(from, to, along), weight * length))
            .unzip();
        points[rows.len() - 1] = to;
        let functions = reference.scalar.trace(wall.edge);
        let places: Vec<usize> = space.places(wall.cell).collect();
        let modes = reference.edge_modes[wall.edge].select_rows(&rows);
        Self {
            cell: wall.cell,
            condition: wall.condition,
            bed_row: wall.bed_row,
            normal: [along_y / length, -along_x / length],
            places: functions.iter().map(|&function| places[function]).collect(),
            trace: &modes * reference.scalar.modes.select_columns(&functions),
            points,
            weights,
            modes,
        }
    }

    /// Its ends, with the fluid on their left.
    pub(crate) fn ends(&self) -> [Point; 2] {
        [self.points[0], self.points[self.points.len() - 1]]
    }

    /// A CG field at one of the points.
    pub fn value(&self, point: usize, field: &[f64]) -> f64 {
        let terms = self.places.iter().enumerate();
        terms.map(|(k, &place)| self.trace[(point, k)] * field[place]).sum()
    }

    /// Adds one point's share of ∫ value ξ to a load.
    pub fn add_load(&self, point: usize, value: f64, load: &mut [f64]) {
        for (k, &place) in self.places.iter().enumerate() {
            load[place] += self.weights[point] * value * self.trace[(point, k)];
        }
    }

    /// ∫ ξ f for the functions in `places`, and for each column of f at the points.
    fn integrate(&self, values: &Dense) -> Dense {
        let weights = Dense::from_diagonal(&self.weights.clone().into());
        self.trace.tr_mul(&(weights * values))
    }
}

/// A small sparse matrix on a rank's local array, as (row, column, value).
#[derive(Default)]
pub struct Triplets(Vec<(u32, u32, f64)>);

impl Triplets {
    fn push(&mut self, rows: &[usize], columns: &[usize], block: &Dense) {
        // Column by column, so that consecutive entries do not add to the same row.
        for (j, &column) in columns.iter().enumerate() {
            let entry = |(i, &row)| (row as u32, column as u32, block[(i, j)]);
            self.0.extend(rows.iter().enumerate().map(entry));
        }
    }

    /// y += factor A x
    pub fn add_to(&self, factor: f64, x: &[f64], y: &mut [f64]) {
        for &(row, column, value) in &self.0 {
            y[row as usize] += factor * value * x[column as usize];
        }
    }
}

impl Domain {
    /// ∫ weight s ξ over the walls.
    pub fn wall_mass(&self, weight: impl Fn(&WallEdge) -> f64) -> Triplets {
        let mut matrix = Triplets::default();
        for wall in self.walls.iter().filter(|wall| weight(wall) != 0.0) {
            let block = wall.integrate(&wall.trace) * weight(wall);
            matrix.push(&wall.places, &wall.places, &block);
        }
        matrix
    }

    /// ∇s · n at a wall's points, a row for each, for all the functions of its cell.
    pub fn normal_slopes(&self, wall: &WallEdge) -> Dense {
        let [a, b] = self.reference_direction(wall.cell, wall.normal);
        let [first, second] = &self.reference.derivatives;
        &wall.modes * (first * a + second * b) * &self.reference.scalar.modes
    }

    /// ∫ (∇s · n) ξ over the `chosen` walls.
    pub fn wall_flux(&self, chosen: impl Fn(&WallEdge) -> bool) -> Triplets {
        let mut matrix = Triplets::default();
        for wall in self.walls.iter().filter(|wall| chosen(wall)) {
            let slopes = self.normal_slopes(wall);
            let columns: Vec<usize> = self.scalars.places(wall.cell).collect();
            matrix.push(&wall.places, &columns, &wall.integrate(&slopes));
        }
        matrix
    }

    /// The places of the CG functions that do not vanish on a free-slip wall, ascending.
    pub fn slip_places(&self) -> Vec<usize> {
        let slipping = self.walls.iter().filter(|wall| !wall.condition.no_slip);
        let mut places: Vec<usize> = slipping.flat_map(|wall| wall.places.clone()).collect();
        for (index, cell) in self.part.cells.iter().enumerate() {
            for (vertex, place) in cell.vertices.iter().zip(self.scalars.places(index)) {
                if self.part.slip_vertices.binary_search(vertex).is_ok() {
                    places.push(place);
                }
            }
        }
        places.sort_unstable();
        places.dedup();
        places
    }
}
