//! The way of the drag through the layer on a wall that no eddy reaches:
//!
//! −⟨u_* ℓ ∂u_t/∂n, ∂v_t/∂n⟩,
//!
//! for the velocity u_t along the wall. Without it only the error of the mesh would carry the drag up,
//! and the flow on the wall would turn back. ℓ is the `viscous_length` of `physics::wall_law`, and u_* is
//! a cell's mean over the span, so that no column meets another. Over a relief they do anyway, and a current
//! may keep to a channel, so there each plane has its own.

use super::super::spaces::Spaces;
use super::super::state::Loads;
use super::edge::Edge;
use super::layer::{Layer, Rows, mixing_form};
use crate::element::Dense;
use crate::fem::{Basis, Transform};
use crate::physics::wall_law::viscous_length;
use crate::simd::Real;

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
    /// One for each plane of the boundary.
    factors: Vec<f64>,
}

impl Shear {
    pub fn new(spaces: &Spaces, layers: &[Layer]) -> Self {
        // A solenoidal velocity in the plane is of one degree less.
        let modes = if spaces.is_flat() { spaces.lows } else { spaces.domain.functions() };
        let cells = layers.iter().map(|&Layer { cell: index, edge, law }| {
            let determinant = spaces.determinants[index];
            let spacing = law.row.height / spaces.domain.degree() as f64;
            let form = mixing_form(spaces, index, &law.row, |y| {
                viscous_length(y, law.row.height, spacing)
            });
            let along = spaces.along(index, law.row.tangent());
            let across: Dense = form.view((0, 0), (spaces.lows, spaces.lows)).into();
            Cell {
                stiffness: form.view((0, 0), (modes, modes)).symmetric_eigenvalues().max(),
                matrices: [along.tr_mul(&(&form * &along)), across]
                    .map(|matrix| matrix * determinant.abs()),
                index,
                edge,
            }
        });
        Self { cells: cells.collect(), factors: vec![0.0; spaces.boundary.count()] }
    }

    /// Its fastest rate.
    pub fn stiffness(&self, edges: &[Edge]) -> f64 {
        let friction =
            |edge: &Edge| if edge.lifted.is_some() { edge.fastest() } else { edge.mean_friction };
        self.cells
            .iter()
            .map(|cell| cell.stiffness * friction(&edges[cell.edge]))
            .fold(0.0, f64::max)
    }

    /// Adds the term to the loads, and returns the power that it takes on this rank.
    pub fn add<R: Real>(
        &mut self,
        (spaces, edges): (&Spaces, &[Edge]),
        (rows, transform): (&mut Rows, &mut Transform),
        [u, w]: [&[f64]; 2],
        loads: &mut Loads<R>,
    ) -> f64 {
        let parts = [
            (spaces.vectors.table(), Basis::Own, u, &mut loads.velocity),
            (&spaces.low_places, Basis::Partner, w, &mut loads.spanwise),
        ];
        let mut power = 0.0;
        for (part, (places, basis, field, load)) in
            parts.into_iter().enumerate().filter(|part| !part.1.2.is_empty())
        {
            for (cell, edge) in self.cells.iter().map(|cell| (cell, &edges[cell.edge])) {
                rows.multiply((places, cell.index), &cell.matrices[part], field);
                if let Some(lifted) = &edge.lifted {
                    for (factor, (friction, (facet, stretch))) in
                        self.factors.iter_mut().zip(edge.friction.iter().zip(&lifted.middles))
                    {
                        // The true speed of a unit of this reference component.
                        *factor =
                            friction * ([facet.length, facet.breadth()][part] / stretch).powi(2);
                    }
                    rows.resist_on_planes((transform, basis), &self.factors);
                } else {
                    rows.resist(edge.mean_friction);
                }
                power -= rows.work();
                rows.add_to((places, cell.index), load);
            }
        }
        power
    }
}
