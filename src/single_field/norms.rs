//! The norms in which a step's error is measured.

use super::spaces::Spaces;
use crate::fem::Space;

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
