//! The cells of the first row over a wall, which species and momentum cross by a mixing length.

use super::super::spaces::Spaces;
use crate::element::quadrature::Rule;
use crate::element::{Dense, map_to, modal};
use crate::mesh::FirstRow;
use crate::physics::wall_law::LawEdge;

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
