//! The part of a form that changes from step to step: a skew matrix on each cell.
//!
//! It is one product of a reference tensor with the cell's coefficients. Neither tensor depends on
//! the cell's shape, only on its orientation, so there is no geometry and no quadrature in it.

use super::Domain;
use crate::simd::Lanes;

/// A skew-symmetric form, as a factor and the field that it is linear in.
#[derive(Clone, Copy)]
pub enum Skew<'a> {
    /// Zero.
    None,
    /// The skew part of ⟨u·∇s, ξ⟩. For a solenoidal u with no flux through walls, the symmetric
    /// parts cancel between cells.
    Convection(f64, &'a [f64]),
    /// ⟨ω × u, v⟩
    Rotation(f64, &'a [f64]),
    /// The form that [`Skew::store`] was last called on.
    Stored,
}

fn entries_per_batch(domain: &Domain) -> usize {
    domain.functions() * (domain.functions() - 1) / 2
}

impl Skew<'_> {
    /// Computes the matrices of all cells once, for a solver that will apply them many times.
    pub fn store(self, domain: &Domain) -> Skew<'static> {
        match self {
            Self::None => return Skew::None,
            Self::Stored => return Skew::Stored,
            _ => {}
        }
        let (mut store, mut work) = (domain.skew_store.borrow_mut(), super::Work::default());
        for (batch, entries) in store.chunks_exact_mut(entries_per_batch(domain)).enumerate() {
            self.on_batch(domain, batch, &mut work, entries);
        }
        Skew::Stored
    }

    /// The entries on a batch of cells: found in `store`, or computed into its start.
    pub(super) fn on_batch<'s>(
        self,
        domain: &Domain,
        batch: usize,
        work: &mut [Lanes],
        store: &'s mut [Lanes],
    ) -> Option<&'s [Lanes]> {
        let (count, reference) = (entries_per_batch(domain), &domain.reference);
        let (tensor, space, factor, field) = match self {
            Self::None => return None,
            Self::Stored => return Some(&store[batch * count..][..count]),
            Self::Convection(factor, flow) => (&reference.convection, &domain.flow, factor, flow),
            Self::Rotation(factor, spin) => (&reference.rotation, &domain.scalars, factor, spin),
        };
        space.gather_scaled(batch, factor, field, work);
        tensor.set(&domain.batches[batch].orientation, work, store);
        Some(&store[..count])
    }
}
