//! The way of a species through the layer on a wall that no eddy reaches:
//!
//! −⟨u_* ℓ ∂φ/∂n, ∂ζ/∂n⟩,
//!
//! with the mixing length ℓ of `physics::wall_law`. u_* is constant on a cell and plane.

use std::collections::BTreeMap;

use super::super::spaces::Spaces;
use super::Edge;
use crate::element::quadrature::Rule;
use crate::element::{Dense, map_to, modal};
use crate::fem::{Basis, Transform, row_product};
use crate::physics::Physics;
use crate::physics::wall_law::{LawEdge, mixing_length};
use crate::simd::{self, Real};

/// A cell of a first row, for u_* = 1.
struct Cell {
    index: usize,
    /// The place of its edge among the needed ones.
    edge: usize,
    matrix: Dense,
    /// The coefficients of the height.
    heights: Vec<f64>,
    /// The largest eigenvalue, which is no less than that of the cells together.
    stiffness: f64,
}

pub(super) struct Mixing {
    cells: Vec<Cell>,
    /// For each function of a cell, two rows of columns, and a row of planes.
    rows: [Vec<f64>; 2],
    planes: Vec<f64>,
}

impl Mixing {
    /// `own` has the place of each of this rank's cells by its number.
    pub fn new<'a>(
        spaces: &Spaces,
        physics: &Physics,
        own: &BTreeMap<usize, usize>,
        edges: impl Iterator<Item = &'a LawEdge>,
    ) -> Self {
        let (domain, reference) = (spaces.domain, &spaces.domain.reference);
        let rule = Rule::symmetric(2 * domain.degree() + 2);
        let (values, modes) =
            (modal::tabulate(domain.degree(), &rule.points), &reference.scalar.modes);
        let to_coefficients = modes.clone().try_inverse().expect("both span the polynomials");
        let mut cells = Vec::new();
        for (edge, LawEdge { row, reference_height, .. }) in
            edges.enumerate().filter(|_| !physics.species.is_empty())
        {
            for &index in row.cells.iter().filter_map(|id| own.get(id)) {
                let ([x, y], corners) = (row.tangent(), &domain.part.cells[index].corners);
                let [a, b] = domain.reference_direction(index, [-y, x]);
                let mut slopes =
                    &values * (&reference.derivatives[0] * a + &reference.derivatives[1] * b);
                for ((mut slope, &point), weight) in
                    slopes.row_iter_mut().zip(&rule.points).zip(&rule.weights)
                {
                    slope *= (weight
                        * mixing_length(
                            row.place(map_to(corners, point))[1],
                            row.height,
                            *reference_height,
                        ))
                    .sqrt();
                }
                let (modal, height) = (
                    slopes.tr_mul(&slopes),
                    domain.linear_modes(index, |point| physics.height(point)),
                );
                cells.push(Cell {
                    stiffness: modal.symmetric_eigenvalues().max(),
                    matrix: modes.tr_mul(&(modal * modes)) * spaces.determinants[index].abs(),
                    heights: (&to_coefficients
                        * Dense::from_column_slice(modes.nrows(), 1, &height[..modes.nrows()]))
                    .as_slice()
                    .into(),
                    index,
                    edge,
                });
            }
        }
        let size = domain.functions();
        Self {
            cells,
            rows: [0; 2].map(|_| vec![0.0; size * spaces.columns]),
            planes: vec![0.0; size * spaces.boundary.count()],
        }
    }

    pub fn stiffness(&self, edges: &[Edge]) -> f64 {
        let rates = self.cells.iter().flat_map(|cell| {
            edges[cell.edge].friction.iter().map(|friction| friction * cell.stiffness)
        });
        rates.fold(0.0, f64::max)
    }

    /// Adds the term for a `field` to its `load`. Returns the rate at which it raises ⟨φ, h⟩ on this rank.
    pub fn add<R: Real>(
        &mut self,
        spaces: &Spaces,
        edges: &[Edge],
        transform: &mut Transform,
        (field, load): (&[f64], &mut [R]),
    ) -> f64 {
        let (columns, [coefficients, tested], mut lift) = (spaces.columns, &mut self.rows, 0.0);
        for cell in &self.cells {
            let (places, friction) =
                (|| spaces.domain.scalars.places(cell.index), &edges[cell.edge].friction);
            for (place, row) in places().zip(coefficients.chunks_exact_mut(columns)) {
                row.copy_from_slice(&field[place * columns..][..columns]);
            }
            tested.fill(0.0);
            row_product(&cell.matrix, coefficients, tested);
            transform.evaluate(Basis::Own, tested, &mut self.planes);
            for row in self.planes.chunks_exact_mut(friction.len()) {
                row.iter_mut().zip(friction).for_each(|(value, friction)| *value *= -friction);
            }
            transform.expand(Basis::Own, &self.planes, tested);
            for ((place, row), height) in
                places().zip(tested.chunks_exact(columns)).zip(&cell.heights)
            {
                simd::add_row(row, &mut load[place * columns..]);
                lift += height * row[0];
            }
        }
        lift
    }
}
