//! The loop over cells and columns, a pack at a time.
//!
//! In two dimensions a slab's lanes are eight cells. In three they are columns or planes of one
//! cell, which lie side by side in memory. Kernels cannot tell the difference.

use super::Domain;
use crate::simd::{LANES, Pack, Places, Real};

/// A pack of pairs of a cell and a column.
#[derive(Clone, Copy)]
pub(crate) struct Slab {
    /// Which entry of an array of [`Slab::lanes`] belongs to it.
    pub group: usize,
    /// Its first column.
    pub offset: usize,
    columns: usize,
}

impl Slab {
    /// Every slab of fields whose rows hold this many `columns`.
    pub fn all<R: Real>(domain: &Domain, columns: usize) -> impl Iterator<Item = Self> + use<R> {
        let groups = if columns == 1 { domain.batches.len() } else { domain.part.cells.len() };
        (0..groups).flat_map(move |group| {
            (0..columns).step_by(R::WIDTH).map(move |offset| Self { group, offset, columns })
        })
    }

    /// A number of each cell as lanes, for each group of slabs. Lanes without a cell hold zero.
    pub fn lanes<R: Real>(
        domain: &Domain,
        columns: usize,
        of: impl Fn(usize) -> f64,
    ) -> Vec<Pack<R>> {
        let cells = domain.all_cells();
        let lanes = |cells: &[usize]| {
            Pack::from_fn(|lane| R::round(cells.get(lane).map_or(0.0, |&cell| of(cell))))
        };
        match columns {
            1 => cells.chunks(LANES).map(lanes).collect(),
            _ => cells.iter().map(|&cell| Pack::splat(of(cell))).collect(),
        }
    }

    /// Reads its coefficients.
    #[inline]
    pub fn gather<Q: Real, R: Real>(self, places: &Places, field: &[Q], x: &mut [Pack<R>]) {
        match self.columns {
            1 => places.gather_cells(self.group, field, x),
            columns => places.gather_rows(self.group, [columns, 1], &field[self.offset..], x),
        }
    }

    /// Adds to its coefficients.
    #[inline]
    pub fn scatter<R: Real>(self, places: &Places, y: &[Pack<R>], field: &mut [R]) {
        match self.columns {
            1 => places.scatter_cells(self.group, y, field),
            columns => places.scatter_rows(self.group, columns, y, &mut field[self.offset..]),
        }
    }
}
