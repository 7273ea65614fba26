//! The way of a species through the layer on a wall that no eddy reaches:
//!
//! −⟨u_* ℓ ∂φ/∂n, ∂ζ/∂n⟩,
//!
//! with the mixing length ℓ of `physics::wall_law`. u_* is constant on a cell and plane.

use super::super::spaces::Spaces;
use super::Edge;
use super::layer::{Layer, mixing_form};
use crate::element::Dense;
use crate::fem::{Basis, Transform, row_product};
use crate::physics::Physics;
use crate::physics::wall_law::mixing_length;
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
    pub fn new(spaces: &Spaces, physics: &Physics, layers: &[Layer]) -> Self {
        let (domain, modes) = (spaces.domain, &spaces.domain.reference.scalar.modes);
        let to_coefficients = modes.clone().try_inverse().expect("both span the polynomials");
        let cells = layers.iter().filter(|_| !physics.species.is_empty()).map(
            |&Layer { cell: index, edge, law }| {
                let form = mixing_form(spaces, index, &law.row, |y| {
                    mixing_length(y, law.row.height, law.reference_height)
                });
                let height = domain.linear_modes(index, |point| physics.height(point));
                let height = Dense::from_column_slice(modes.nrows(), 1, &height[..modes.nrows()]);
                Cell {
                    stiffness: form.symmetric_eigenvalues().max(),
                    matrix: modes.tr_mul(&(form * modes)) * spaces.determinants[index].abs(),
                    heights: (&to_coefficients * height).as_slice().into(),
                    index,
                    edge,
                }
            },
        );
        let size = domain.functions();
        Self {
            cells: cells.collect(),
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
