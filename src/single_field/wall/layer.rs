//! The cells of the first row over a wall, which species and momentum cross by a mixing length, and the rows of
//! unknowns that this mixing reads and loads.

use super::super::spaces::Spaces;
use crate::element::quadrature::Rule;
use crate::element::{Dense, map_to, modal};
use crate::fem::{Basis, Transform, row_product};
use crate::mesh::FirstRow;
use crate::physics::wall_law::LawEdge;
use crate::simd::{self, Places, Real};

/// One of this rank's cells in such a row.
pub(super) struct Layer<'a> {
    pub cell: usize,
    /// The place of its edge among the needed ones.
    pub edge: usize,
    pub law: &'a LawEdge,
}

/// ⟨ℓ ∂p/∂n, ∂q/∂n⟩/|det J| for the modes of a `cell`, where `length` gives ℓ at a distance from the wall.
pub(super) fn mixing_form(
    spaces: &Spaces,
    cell: usize,
    row: &FirstRow,
    length: impl Fn(f64) -> f64,
) -> Dense {
    let (domain, [x, y]) = (spaces.domain, row.tangent());
    let (rule, [a, b]) =
        (Rule::symmetric(2 * domain.degree() + 2), domain.reference_direction(cell, [-y, x]));
    let [first, second] = &domain.reference.derivatives;
    let mut slopes = modal::tabulate(domain.degree(), &rule.points) * (first * a + second * b);
    for ((mut slope, &point), weight) in slopes.row_iter_mut().zip(&rule.points).zip(&rule.weights)
    {
        let [_, distance] = row.place(map_to(&domain.part.cells[cell].corners, point));
        slope *= (weight * length(distance)).sqrt();
    }
    slopes.tr_mul(&slopes)
}

/// A cell's rows of a field, on their way through a matrix to a load.
pub(super) struct Rows {
    columns: usize,
    coefficients: Vec<f64>,
    pub tested: Vec<f64>,
    planes: Vec<f64>,
    /// The length of the rows in hand.
    length: usize,
}

impl Rows {
    pub fn new(spaces: &Spaces) -> Self {
        let (columns, most) = (spaces.columns, spaces.vectors.per_cell);
        let [coefficients, tested, planes] =
            [columns, columns, spaces.boundary.count()].map(|length| vec![0.0; most * length]);
        Self { columns, coefficients, tested, planes, length: 0 }
    }

    /// Multiplies a `field` on a `cell` by a `matrix`.
    pub fn multiply(&mut self, (places, cell): (&Places, usize), matrix: &Dense, field: &[f64]) {
        self.length = places.functions() * self.columns;
        for (place, row) in
            places.of_cell(cell).zip(self.coefficients.chunks_exact_mut(self.columns))
        {
            row.copy_from_slice(&field[place * self.columns..][..self.columns]);
        }
        self.tested[..self.length].fill(0.0);
        row_product(matrix, &self.coefficients[..self.length], &mut self.tested[..self.length]);
    }

    /// Multiplies that by minus a `factor`.
    pub fn resist(&mut self, factor: f64) {
        self.tested[..self.length].iter_mut().for_each(|value| *value *= -factor);
    }

    /// The same with a factor for each plane of the boundary.
    pub fn resist_on_planes(
        &mut self,
        (transform, basis): (&mut Transform, Basis),
        factors: &[f64],
    ) {
        let (tested, planes) = (
            &mut self.tested[..self.length],
            &mut self.planes[..self.length / self.columns * factors.len()],
        );
        transform.evaluate(basis, tested, planes);
        for row in planes.chunks_exact_mut(factors.len()) {
            row.iter_mut().zip(factors).for_each(|(value, factor)| *value *= -factor);
        }
        transform.expand(basis, planes, tested);
    }

    /// Its product with the field.
    pub fn work(&self) -> f64 {
        simd::dot(&self.coefficients[..self.length], &self.tested[..self.length])
    }

    pub fn add_to<R: Real>(&self, (places, cell): (&Places, usize), load: &mut [R]) {
        for (place, row) in places.of_cell(cell).zip(self.tested.chunks_exact(self.columns)) {
            simd::add_row(row, &mut load[place * self.columns..]);
        }
    }
}
