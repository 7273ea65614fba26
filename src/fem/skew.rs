//! The part of a form that changes from step to step: a skew matrix on each cell.
//!
//! It is one product of a reference tensor with the cell's coefficients. Neither tensor depends on
//! the cell's shape, only on its orientation, so there is no geometry and no quadrature in it.

use super::Domain;
use crate::simd::{LANES, Lanes, SkewEntries};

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
    /// The convection or rotation that was last kept, rounded to single precision.
    Kept,
}

/// The relative error of [`Skew::Kept`].
pub const KEPT_PRECISION: f64 = 1e-7;

/// Room for the entries of a skew form.
pub(super) struct Store {
    /// Those of the batch in hand.
    current: Vec<Lanes>,
    /// Those of all batches, for a solver that applies them many times. That is limited by memory
    /// traffic, and only has a small correction to find, so single precision serves.
    kept: Vec<[f32; LANES]>,
}

impl Store {
    pub fn new(functions: usize, batches: usize) -> Self {
        let count = functions * (functions - 1) / 2;
        Self { current: vec![Lanes::ZERO; count], kept: vec![[0.0; LANES]; count * batches] }
    }
}

impl Skew<'_> {
    /// What stands for this form once it has been applied with `keep`.
    pub fn kept(self) -> Skew<'static> {
        if matches!(self, Self::None) { Skew::None } else { Skew::Kept }
    }

    /// The entries on a batch of cells. With `keep`, those that are computed are also stored.
    pub(super) fn on_batch<'s>(
        self,
        domain: &Domain,
        batch: usize,
        keep: bool,
        work: &mut [Lanes],
        store: &'s mut Store,
    ) -> SkewEntries<'s> {
        let (count, reference) = (store.current.len(), &domain.reference);
        let kept = &mut store.kept[batch * count..][..count];
        let (tensor, space, factor, field) = match self {
            Self::None => return SkewEntries::None,
            Self::Kept => return SkewEntries::Single(kept),
            Self::Convection(factor, flow) => (&reference.convection, &domain.flow, factor, flow),
            Self::Rotation(factor, spin) => (&reference.rotation, &domain.scalars, factor, spin),
        };
        space.gather_scaled(batch, factor, field, work);
        tensor.set(&domain.batches[batch].orientation, work, &mut store.current);
        if keep {
            for (kept, entry) in kept.iter_mut().zip(&store.current) {
                *kept = entry.map(|value| value as f32);
            }
        }
        SkewEntries::Double(&store.current)
    }
}
