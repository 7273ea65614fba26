//! The way of a species through the layer on a wall that no eddy reaches:
//!
//! −⟨u_* ℓ ∂φ/∂n, ∂ζ/∂n⟩,
//!
//! with the mixing length ℓ of `physics::wall_law`. u_* is constant on a cell and plane. Over a relief, the
//! row is taken as thin, and ℓ as stretched with it, which leaves the true area as a factor on each plane.

use super::super::spaces::Spaces;
use super::edge::Edge;
use super::layer::{Layer, Rows, mixing_form};
use crate::element::Dense;
use crate::fem::{Basis, Transform};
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
        Self { cells: cells.collect() }
    }

    pub fn stiffness(&self, edges: &[Edge]) -> f64 {
        self.cells
            .iter()
            .map(|cell| cell.stiffness * edges[cell.edge].fastest())
            .fold(0.0, f64::max)
    }

    /// Adds the term for a `field` to its `load`. Returns the rate at which it raises ⟨φ, h⟩ on this rank. Any
    /// relief adds these `heights` to h.
    pub fn add<R: Real>(
        &self,
        (spaces, edges, heights): (&Spaces, &[Edge], &[f64]),
        (rows, transform): (&mut Rows, &mut Transform),
        (field, load): (&[f64], &mut [R]),
    ) -> f64 {
        let (columns, mut lift) = (spaces.columns, 0.0);
        for cell in &self.cells {
            let places = (spaces.domain.scalars.table(), cell.index);
            rows.multiply(places, &cell.matrix, field);
            rows.resist_on_planes((transform, Basis::Own), &edges[cell.edge].friction);
            rows.add_to(places, load);
            let own = places.0.of_cell(cell.index).zip(rows.tested.chunks_exact(columns));
            for ((place, row), height) in own.zip(&cell.heights) {
                let rise = heights.get(place * columns..(place + 1) * columns);
                lift += height * row[0] + rise.map_or(0.0, |rise| simd::dot(rise, row));
            }
        }
        lift
    }
}
