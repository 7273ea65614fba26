//! The way of the drag through the layer on a wall that no eddy reaches:
//!
//! −⟨u_* ℓ ∂u_t/∂n, ∂v_t/∂n⟩,
//!
//! for the span's mean of the velocity u_t along the wall. Without it only the error of the mesh would
//! carry the drag up, and the flow on the wall would turn back. It spares the eddies, as in Schumann
//! (1975). ℓ starts from one spacing of the nodes, and u_* is a cell's mean over the span.

use super::super::spaces::Spaces;
use super::super::state::Loads;
use super::layer::{Layer, mixing_form};
use crate::element::{Dense, displacement, dot};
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
    /// A cell's coefficients of the mean.
    means: Vec<f64>,
}

impl Shear {
    pub fn new(spaces: &Spaces, layers: &[Layer]) -> Self {
        let cells = layers.iter().map(|&Layer { cell: index, edge, law }| {
            let (corners, determinant) =
                (spaces.domain.part.cells[index].corners, spaces.determinants[index]);
            let spacing = law.row.height / spaces.domain.degree() as f64;
            let form = mixing_form(spaces, index, &law.row, spacing);
            let [a, b] = [1, 2].map(|corner| {
                dot(displacement(corners[0], corners[corner]), law.row.tangent()) / determinant
            });
            let along = &spaces.basis[0] * a + &spaces.basis[1] * b;
            // A solenoidal velocity in the plane is of the degree of w.
            let across: Dense = form.view((0, 0), (spaces.lows, spaces.lows)).into();
            Cell {
                stiffness: across.symmetric_eigenvalues().max(),
                matrices: [along.tr_mul(&(&form * &along)), across]
                    .map(|matrix| matrix * determinant.abs()),
                index,
                edge,
            }
        });
        Self { cells: cells.collect(), means: Vec::new() }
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
        let (columns, means, mut power) = (spaces.columns, &mut self.means, 0.0);
        let parts = [
            (spaces.vectors.table(), u, &mut loads.velocity),
            (&spaces.low_places, w, &mut loads.spanwise),
        ];
        for (part, (places, field, load)) in
            parts.into_iter().enumerate().filter(|part| !part.1.1.is_empty())
        {
            for cell in &self.cells {
                means.clear();
                means.extend(places.of_cell(cell.index).map(|place| field[place * columns]));
                // The matrix is symmetric, so its columns are its rows.
                let rows = cell.matrices[part].as_slice().chunks_exact(means.len());
                for ((place, row), mean) in places.of_cell(cell.index).zip(rows).zip(&*means) {
                    let force = -friction(cell.edge) * simd::dot(row, means);
                    power -= force * mean;
                    simd::add_row(&[force], &mut load[place * columns..]);
                }
            }
        }
        power
    }
}
