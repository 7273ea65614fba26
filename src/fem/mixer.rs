//! A matrix on the columns of every row of a field.

use super::tiles::packed;
use crate::element::Dense;
use crate::simd::{self, Buffer, LANES, MIXED, Pack, Real};

/// The rows that are taken at a time.
const STRETCH: usize = 4 * MIXED;

pub(crate) struct Mixer<R: Real> {
    matrix: Vec<Pack<R>>,
    /// The length of a row, and how much of it the matrix reads.
    columns: usize,
    used: usize,
    rows: Buffer<R>,
    tile: Vec<Pack<R>>,
}

impl<R: Real> Mixer<R> {
    /// For rows of this many `columns`, in whole packs.
    pub fn new(matrix: &Dense, columns: usize) -> Self {
        let used = matrix.ncols().next_multiple_of(LANES);
        let matrix = packed([columns, used], |row, column| {
            matrix.get((row, column)).copied().unwrap_or(0.0)
        });
        Self {
            matrix,
            columns,
            used,
            rows: Buffer::zeros(STRETCH * columns),
            tile: Pack::zeros(STRETCH),
        }
    }

    /// target += factor × matrix × source. Returns the product of that change with a field `tested`,
    /// which may be empty.
    pub fn add<Q: Real, S: Real>(
        &mut self,
        factor: f64,
        source: &[Q],
        target: &mut [S],
        tested: &[f64],
    ) -> f64 {
        let (columns, mut work) = (self.columns, Pack::<f64>::zero());
        for (first, source) in
            (0..).step_by(STRETCH * columns).zip(source.chunks(STRETCH * columns))
        {
            let (rows, count) = (&mut *self.rows, source.len() / columns);
            simd::vectorised(
                #[inline(always)]
                || {
                    for (to, from) in
                        rows.chunks_exact_mut(R::WIDTH).zip(source.chunks_exact(R::WIDTH))
                    {
                        Pack::<R>::load(from).store(to);
                    }
                },
            );
            for (first, matrix) in
                (first..).step_by(R::WIDTH).zip(self.matrix.chunks_exact(self.used))
            {
                simd::mix(rows, columns, matrix, &mut self.tile);
                simd::vectorised(
                    #[inline(always)]
                    || {
                        let mut sum = Pack::<f64>::zero();
                        for (at, mixed) in (first..).step_by(columns).zip(&self.tile[..count]) {
                            for lane in (0..R::WIDTH).step_by(LANES) {
                                let change = Pack::<f64>::load(&mixed[lane..]) * factor;
                                change.add_into(&mut target[at + lane..]);
                                if !tested.is_empty() {
                                    sum += change * Pack::load(&tested[at + lane..]);
                                }
                            }
                        }
                        work += sum;
                    },
                );
            }
        }
        work.total()
    }
}
