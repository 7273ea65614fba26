//! Fields on one cell at a time, for diagnostics and output.

use super::Domain;
use crate::element::modal::{self, CONSTANT_MODE, Modes};
use crate::element::{
    Dense, MAX_FUNCTIONS, Point, determinant, displacement, map_from, map_to, smallest_height,
};
use crate::simd;

/// result += matrix × coefficients
pub fn add_product(
    matrix: &Dense,
    coefficients: impl IntoIterator<Item = f64>,
    result: &mut [f64],
) {
    simd::add_columns(matrix.as_slice(), coefficients.into_iter(), &mut result[..matrix.nrows()]);
}

/// The same for `coefficients` that are rows of columns, and a `result` that is still zero.
pub(crate) fn row_product(matrix: &Dense, coefficients: &[f64], result: &mut [f64]) {
    match coefficients.len() / matrix.ncols() {
        1 => add_product(matrix, coefficients.iter().copied(), result),
        length => simd::multiply_rows(matrix, length, coefficients, result),
    }
}

/// The modal coefficients on a triangle of a function that is linear in x and y.
pub(crate) fn linear_modes(corners: &[Point; 3], function: impl Fn(Point) -> f64) -> Modes {
    let mut modes = [0.0; MAX_FUNCTIONS];
    // The edges' midpoints integrate quadratics exactly.
    for point in [[0.5, 0.0], [0.5, 0.5], [0.0, 0.5]] {
        let value = function(map_to(corners, point));
        for (mode, basis) in modes.iter_mut().zip(modal::values(1, point)).take(3) {
            *mode += value * basis / 6.0;
        }
    }
    modes
}

fn product(matrix: &Dense, coefficients: impl IntoIterator<Item = f64>) -> Modes {
    let mut result = [0.0; MAX_FUNCTIONS];
    add_product(matrix, coefficients, &mut result);
    result
}

impl Domain {
    /// The numbers of this rank's cells.
    pub(crate) fn all_cells(&self) -> Vec<usize> {
        (0..self.part.cells.len()).collect()
    }

    /// The area of a cell.
    pub fn cell_area(&self, cell: usize) -> f64 {
        0.5 * determinant(&self.part.cells[cell].corners).abs()
    }

    /// Collective. The largest |u| `step` N/h, where h is the smallest height of a cell, and
    /// `velocity` gives its two components at some points.
    pub(crate) fn courant<Values: IntoIterator<Item = f64>>(
        &self,
        step: f64,
        mut velocity: impl FnMut(usize) -> [Values; 2],
    ) -> f64 {
        let rates = self.part.cells.iter().enumerate().map(|(index, cell)| {
            let [u, v] = velocity(index);
            let squares = u.into_iter().zip(v).map(|(u, v)| u * u + v * v);
            squares.fold(0.0, f64::max).sqrt() / smallest_height(&cell.corners)
        });
        self.world.max([rates.fold(0.0, f64::max)])[0] * step * self.degree() as f64
    }

    /// J⁻¹ direction: a derivative along `direction` in terms of the reference derivatives.
    pub fn reference_direction(&self, cell: usize, direction: Point) -> Point {
        let corners = self.part.cells[cell].corners;
        map_from(&corners.map(|corner| displacement(corners[0], corner)), direction)
    }

    /// The modal coefficients of a CG field on a cell.
    pub fn scalar_modes(&self, cell: usize, field: &[f64]) -> Modes {
        product(&self.reference.scalar.modes, self.scalars.coefficients(cell, field))
    }

    /// The modal coefficients of the x and y components of a velocity on a cell.
    pub fn velocity_modes(&self, cell: usize, flow: &[f64]) -> [Modes; 2] {
        let corners = &self.part.cells[cell].corners;
        let [a, b] = [1, 2].map(|corner| displacement(corners[0], corners[corner]));
        let [first, second] = (self.reference.velocity.resolved.each_ref())
            .map(|component| product(component, self.flow.coefficients(cell, flow)));
        let scale = 1.0 / determinant(corners);
        [0, 1]
            .map(|axis| std::array::from_fn(|k| (a[axis] * first[k] + b[axis] * second[k]) * scale))
    }

    /// A polynomial's values on the lattice; entries past `functions()` are zero.
    pub fn on_lattice(&self, modes: &Modes) -> Modes {
        product(&self.reference.lattice, *modes)
    }

    /// The CG load ⟨f, ξ⟩ of this rank's cells, from the modal coefficients of f on each.
    pub fn scalar_load(&self, modes: impl Fn(usize) -> Modes) -> Vec<f64> {
        let transposed = self.reference.scalar.modes.transpose();
        let mut load = self.scalars.zeros();
        for cell in 0..self.part.cells.len() {
            let jacobian = 2.0 * self.cell_area(cell);
            for (place, value) in self.scalars.places(cell).zip(product(&transposed, modes(cell))) {
                load[place] += jacobian * value;
            }
        }
        load
    }

    /// The flow load ⟨f, v⟩ of this rank's cells, from the modal coefficients of f's components.
    pub fn velocity_load(&self, modes: impl Fn(usize) -> [Modes; 2]) -> Vec<f64> {
        let transposed = self.reference.velocity.resolved.each_ref().map(Dense::transpose);
        let mut load = self.flow.zeros();
        for cell in 0..self.part.cells.len() {
            let mut values = [0.0; MAX_FUNCTIONS + 1];
            for (table, pulled) in transposed.iter().zip(self.pull_back(cell, &modes(cell))) {
                add_product(table, pulled, &mut values);
            }
            for (place, value) in self.flow.places(cell).zip(values) {
                load[place] += value;
            }
        }
        load[self.flow.spare()] = 0.0;
        load
    }

    /// ± Jᵀ f, whose product with a reference velocity v̂ integrates to ⟨f, v⟩ on the cell.
    pub fn pull_back(&self, cell: usize, [x, y]: &[Modes; 2]) -> [Modes; 2] {
        let corners = &self.part.cells[cell].corners;
        let sign = determinant(corners).signum();
        [1, 2].map(|corner| {
            let axis = displacement(corners[0], corners[corner]);
            std::array::from_fn(|k| sign * (axis[0] * x[k] + axis[1] * y[k]))
        })
    }

    /// The modal coefficients on a cell of a function that is linear in x and y.
    pub fn linear_modes(&self, cell: usize, function: impl Fn(Point) -> f64) -> Modes {
        linear_modes(&self.part.cells[cell].corners, function)
    }

    /// The mean of a polynomial over a cell.
    pub fn mean(modes: &Modes) -> f64 {
        modes[0] * CONSTANT_MODE
    }
}
