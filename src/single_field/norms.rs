//! The norms in which a step's error is measured.

use super::spaces::Spaces;
use crate::fem::{Space, Spanwise};
use crate::simd;

/// Norms close to L², from the diagonals of the mass matrices over this rank's cells.
#[derive(Default)]
pub(super) struct Norms {
    /// The weight of each row of φ, u and w.
    pub weights: [Vec<f64>; 3],
    /// This rank's sums, and those over all ranks: the terms of the energy, then two for each field.
    pub sums: [Vec<f64>; 2],
}

/// The number of terms of the energy. Each has two sums: itself, and what it owes to the datum.
pub(super) const TERMS: usize = 4;

impl Norms {
    pub fn new(spaces: &Spaces, species: usize) -> Self {
        let diagonal = |space: &Space, of: &dyn Fn(usize) -> Vec<f64>| {
            let mut weights = space.zeros();
            for cell in 0..spaces.determinants.len() {
                space.places(cell).zip(of(cell)).for_each(|(place, entry)| weights[place] += entry);
            }
            weights
        };
        let jacobians = |cell: usize, count| vec![spaces.determinants[cell].abs(); count];
        Self {
            weights: [
                diagonal(&spaces.domain.scalars, &|cell| {
                    jacobians(cell, spaces.domain.functions())
                }),
                diagonal(&spaces.vectors, &|cell| spaces.mass(cell).diagonal().as_slice().into()),
                (0..spaces.determinants.len())
                    .flat_map(|cell| jacobians(cell, spaces.lows))
                    .collect(),
            ],
            sums: [0; 2].map(|_| vec![0.0; 2 * (TERMS + species + 1)]),
        }
    }
}

/// This rank's shares of about ‖a − b‖² and ‖state‖², for rows of modes.
pub(super) fn squares(weights: &[f64], spanwise: Spanwise, [state, a, b]: [&[f64]; 3]) -> [f64; 2] {
    let columns = spanwise.columns();
    if columns == 1 {
        let differences =
            weights.iter().zip(a.iter().zip(b)).map(|(weight, (a, b))| weight * (a - b) * (a - b));
        return [differences.sum(), simd::weighted_dot(&weights[..state.len()], state, state)];
    }
    let rows =
        state.chunks_exact(columns).zip(a.chunks_exact(columns).zip(b.chunks_exact(columns)));
    weights.iter().zip(rows).fold([0.0; 2], |[error, size], (weight, (state, (a, b)))| {
        let (mut own, mean) = ([0.0; 2], [(a[0] - b[0]).powi(2), state[0].powi(2)]);
        for (value, (a, b)) in state.iter().zip(a.iter().zip(b)) {
            own = [own[0] + (a - b) * (a - b), own[1] + value * value];
        }
        [
            error + weight * spanwise.weighted(own[0], mean[0]),
            size + weight * spanwise.weighted(own[1], mean[1]),
        ]
    })
}
