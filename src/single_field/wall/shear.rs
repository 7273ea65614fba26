//! The way of the drag through the layer on a wall that no eddy reaches:
//!
//! −⟨u_* ℓ ∂u_t/∂n, ∂v_t/∂n⟩,
//!
//! for the velocity u_t along the wall. Without it only the error of the mesh would carry the drag up,
//! and the flow on the wall would turn back. ℓ is the `viscous_length` of `physics::wall_law`, and u_* is
//! a cell's mean over the span, so that no column meets another.

use super::super::spaces::Spaces;
use super::super::state::Loads;
use super::layer::{Layer, mixing_form};
use crate::element::{Dense, displacement, dot};
use crate::fem::row_product;
use crate::physics::wall_law::viscous_length;
use crate::simd::{self, Real};

/// A cell of a first row, for u_* = 1.
struct Cell {
    index: usize,
    /// The place of its edge among the needed ones.
    edge: usize,
    /// For the velocity in the plane, and along z.
    matrices: [Dense; 2],
    /// The largest eigenvalue, which is no less than that of the cells together.
    stiffness: f64,
}

pub(super) struct Shear {
    cells: Vec<Cell>,
    /// For each function of a cell, two rows of columns.
    rows: [Vec<f64>; 2],
}

impl Shear {
    pub fn new(spaces: &Spaces, layers: &[Layer]) -> Self {
        // A solenoidal velocity in the plane is of one degree less.
        let modes = if spaces.is_flat() { spaces.lows } else { spaces.domain.functions() };
        let cells = layers.iter().map(|&Layer { cell: index, edge, law }| {
            let (corners, determinant) =
                (spaces.domain.part.cells[index].corners, spaces.determinants[index]);
            let spacing = law.row.height / spaces.domain.degree() as f64;
            let form = mixing_form(spaces, index, &law.row, |y| {
                viscous_length(y, law.row.height, spacing)
            });
            let [a, b] = [1, 2].map(|corner| {
                dot(displacement(corners[0], corners[corner]), law.row.tangent()) / determinant
            });
            let along = &spaces.basis[0] * a + &spaces.basis[1] * b;
            let across: Dense = form.view((0, 0), (spaces.lows, spaces.lows)).into();
            Cell {
                stiffness: form.view((0, 0), (modes, modes)).symmetric_eigenvalues().max(),
                matrices: [along.tr_mul(&(&form * &along)), across]
                    .map(|matrix| matrix * determinant.abs()),
                index,
                edge,
            }
        });
        Self {
            cells: cells.collect(),
            rows: [0; 2].map(|_| vec![0.0; spaces.vectors.per_cell * spaces.columns]),
        }
    }

    /// Its fastest rate, where `friction` gives the u_* of each edge.
    pub fn stiffness(&self, friction: impl Fn(usize) -> f64) -> f64 {
        self.cells.iter().map(|cell| cell.stiffness * friction(cell.edge)).fold(0.0, f64::max)
    }

    /// Adds the term to the loads, and returns the power that it takes on this rank.
    pub fn add<R: Real>(
        &mut self,
        spaces: &Spaces,
        friction: impl Fn(usize) -> f64,
        [u, w]: [&[f64]; 2],
        loads: &mut Loads<R>,
    ) -> f64 {
        let (columns, [coefficients, tested], mut power) = (spaces.columns, &mut self.rows, 0.0);
        let parts = [
            (spaces.vectors.table(), u, &mut loads.velocity),
            (&spaces.low_places, w, &mut loads.spanwise),
        ];
        for (part, (places, field, load)) in
            parts.into_iter().enumerate().filter(|part| !part.1.1.is_empty())
        {
            let length = places.functions() * columns;
            let (coefficients, tested) = (&mut coefficients[..length], &mut tested[..length]);
            for cell in &self.cells {
                let factor = -friction(cell.edge);
                for (place, row) in
                    places.of_cell(cell.index).zip(coefficients.chunks_exact_mut(columns))
                {
                    row.copy_from_slice(&field[place * columns..][..columns]);
                }
                tested.fill(0.0);
                row_product(&cell.matrices[part], coefficients, tested);
                tested.iter_mut().for_each(|force| *force *= factor);
                power -= simd::dot(coefficients, tested);
                for (place, row) in places.of_cell(cell.index).zip(tested.chunks_exact(columns)) {
                    simd::add_row(row, &mut load[place * columns..]);
                }
            }
        }
        power
    }
}
