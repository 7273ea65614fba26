//! Where each unknown lies in the one vector that the stepper advances.

use std::ops::Range;

use super::spaces::Spaces;
use crate::integrator::{Bed, Term, Totals};
use crate::physics::Physics;

/// The parts of a state, or of its rate. Fields are rows of modes with their ghosts up to date.
pub(super) struct Layout {
    /// The velocity in the plane.
    pub velocity: Range<usize>,
    /// The velocity along z, which is empty in two dimensions.
    pub spanwise: Range<usize>,
    pub species: Vec<SpeciesLayout>,
    /// Where this rank's shares of the budget's terms begin.
    totals: usize,
    pub length: usize,
}

/// The parts that belong to one species.
pub(super) struct SpeciesLayout {
    pub concentration: Range<usize>,
    /// The span mean of the concentration, integrated over time. The settling loss is linear in it.
    pub exposure: Range<usize>,
    /// What this run has laid down, net, and what it has eroded: rows of planes along the bed.
    pub deposit: Range<usize>,
    pub eroded: Range<usize>,
    /// This rank's shares of what has come in through inflows and gone out through outflows.
    pub inflow: usize,
    pub outflow: usize,
    /// This rank's share of the mass that the solves of the step in progress have missed.
    pub missed: usize,
}

impl Layout {
    pub fn new(spaces: &Spaces, physics: &Physics, bed: &Bed) -> Self {
        let mut length = 0;
        let mut next = |count: usize| {
            length += count;
            length - count..length
        };
        let (velocity, spanwise) = (next(spaces.vector_length()), next(spaces.spanwise_length()));
        let species = physics.species.iter().map(|species| {
            let along_bed = if species.is_particle { bed.len() * bed.planes() } else { 0 };
            SpeciesLayout {
                concentration: next(spaces.scalar_length()),
                exposure: next(spaces.scalar_length() / spaces.columns),
                deposit: next(along_bed),
                eroded: next(along_bed),
                inflow: next(1).start,
                outflow: next(1).start,
                missed: next(1).start,
            }
        });
        let species = species.collect();
        let totals = next(Term::ALL.len()).start;
        Self { velocity, spanwise, species, totals, length }
    }

    /// The place of a term of the budget.
    pub fn term(&self, term: Term) -> usize {
        self.totals + term as usize
    }

    /// This rank's shares of all terms.
    pub fn totals(&self, state: &[f64]) -> Totals {
        Totals(std::array::from_fn(|term| state[self.totals + term]))
    }
}

/// The fields that the terms read, as rows of planes.
pub(super) struct Fields {
    pub velocity: Vec<f64>,
    pub spanwise: Vec<f64>,
    /// See `Curl`.
    pub spin: Vec<f64>,
    pub tilt: Vec<f64>,
    pub species: Vec<Vec<f64>>,
}

/// This rank's unassembled share of the right sides.
pub(super) struct Loads {
    pub velocity: Vec<f64>,
    pub spanwise: Vec<f64>,
    pub species: Vec<Vec<f64>>,
    /// ⟨φ w, ζ⟩ for each species, whose derivative along z is still to be taken.
    pub carried: Vec<Vec<f64>>,
}

impl Fields {
    pub fn new(spaces: &Spaces, species: usize) -> Self {
        let rows = |length: usize| vec![0.0; length / spaces.columns * spaces.planes];
        Self {
            velocity: rows(spaces.vector_length()),
            spanwise: rows(spaces.spanwise_length()),
            spin: rows(spaces.scalar_length()),
            tilt: rows(if spaces.is_flat() { 0 } else { spaces.vector_length() }),
            species: vec![rows(spaces.scalar_length()); species],
        }
    }
}

impl Loads {
    /// With rows of this many `columns`.
    pub fn new(spaces: &Spaces, species: usize, columns: usize) -> Self {
        let rows = |length: usize| vec![0.0; length / spaces.columns * columns];
        Self {
            velocity: rows(spaces.vector_length()),
            spanwise: rows(spaces.spanwise_length()),
            species: vec![rows(spaces.scalar_length()); species],
            carried: vec![rows(if spaces.is_flat() { 0 } else { spaces.scalar_length() }); species],
        }
    }

    pub fn arrays(&mut self) -> impl Iterator<Item = &mut Vec<f64>> {
        let flow = [&mut self.velocity, &mut self.spanwise].into_iter();
        flow.chain(&mut self.species).chain(&mut self.carried)
    }
}
