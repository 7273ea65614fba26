//! Where each unknown lies in the one vector that the stepper advances.

use std::ops::Range;

use super::spaces::Spaces;
use crate::fem::Basis;
use crate::integrator::{Bed, Term, Totals};
use crate::physics::Physics;
use crate::simd::{Buffer, LANES, MIXED, Real};

/// The parts of a state, or of its rate. Fields are rows of columns with their ghosts up to date.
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
    /// This rank's share of what hindering and the walls' mixing add to ⟨φ, h⟩'s fall, over time.
    pub sunk: usize,
    /// This rank's share of the mass that the solves of the step in progress have missed.
    pub missed: usize,
}

impl Layout {
    pub fn new(spaces: &Spaces, physics: &Physics, bed: &Bed) -> Self {
        let mut length = 0;
        let mut next = |count: usize| {
            // Each field begins on a cache line.
            let start = if count < LANES { length } else { usize::next_multiple_of(length, LANES) };
            length = start + count;
            start..length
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
                sunk: next(1).start,
                missed: next(1).start,
            }
        });
        let species = species.collect();
        let totals = next(Term::ALL.len()).start;
        Self { velocity, spanwise, species, totals, length }
    }

    /// The velocity in the plane and along z, to be written.
    pub fn velocity_mut<'a>(&self, all: &'a mut [f64]) -> [&'a mut [f64]; 2] {
        let (planar, rest) = all.split_at_mut(self.velocity.end);
        [
            &mut planar[self.velocity.start..],
            &mut rest[self.spanwise.start - self.velocity.end..][..self.spanwise.len()],
        ]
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

/// The fields that the terms read, as rows of columns.
#[derive(Clone, Copy)]
pub(super) struct Fields<'a, R> {
    pub layout: &'a Layout,
    pub state: &'a [f64],
    /// See `Curl`.
    pub spin: &'a [R],
    pub tilt: &'a [R],
}

impl<'a, R> Fields<'a, R> {
    pub fn velocity(self) -> &'a [f64] {
        &self.state[self.layout.velocity.clone()]
    }

    pub fn spanwise(self) -> &'a [f64] {
        &self.state[self.layout.spanwise.clone()]
    }

    pub fn species(self, index: usize) -> &'a [f64] {
        &self.state[self.layout.species[index].concentration.clone()]
    }
}

/// This rank's unassembled share of the right sides. The terms on cells sum them as rows of planes,
/// which are then replaced by rows of columns.
pub(super) struct Loads<R: Real> {
    pub velocity: Buffer<R>,
    /// More for the span mean of the velocity, in double precision: the forces that a fluid at rest
    /// has, and that its pressure must cancel to rounding.
    pub mean: Vec<f64>,
    pub spanwise: Buffer<R>,
    pub species: Vec<Buffer<R>>,
    /// ⟨φ w, ζ⟩ for each species, whose derivative along z is still to be taken.
    pub carried: Vec<Buffer<R>>,
}

impl<R: Real> Loads<R> {
    pub fn new(spaces: &Spaces, species: usize) -> Self {
        let rows = |length: usize| {
            Buffer::zeros((length / spaces.columns).next_multiple_of(MIXED) * spaces.product_planes)
        };
        Self {
            velocity: rows(spaces.vector_length()),
            mean: spaces.vectors.zeros(),
            spanwise: rows(spaces.spanwise_length()),
            species: vec![rows(spaces.scalar_length()); species],
            carried: vec![rows(if spaces.is_flat() { 0 } else { spaces.scalar_length() }); species],
        }
    }

    /// Each array, with the basis that tests it.
    pub fn arrays(&mut self) -> impl Iterator<Item = (Basis, &mut Buffer<R>)> {
        let own = [&mut self.velocity].into_iter().chain(&mut self.species);
        let partners = [&mut self.spanwise].into_iter().chain(&mut self.carried);
        own.map(|load| (Basis::Own, load)).chain(partners.map(|load| (Basis::Partner, load)))
    }

    pub fn clear(&mut self) {
        self.mean.fill(0.0);
        self.arrays().for_each(|(_, load)| load.clear());
    }
}
