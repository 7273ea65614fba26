//! A small dense product along rows, whose result lies in the lanes.

use super::vector::Vector;
use super::{LANES, Pack, Real, dispatch};

/// The rows that are mixed together.
pub(crate) const MIXED: usize = 8;

dispatch! {
    /// result[i] = Σ_j rows[i stride + j] × packs[j], for a multiple of [`MIXED`] rows.
    pub(crate) fn mix<R: Real>(rows: &[R], stride: usize, packs: &[Pack<R>], result: &mut [Pack<R>]) = mix_on
}

#[inline(always)]
fn mix_on<V: Vector, R: Real>(
    rows: &[R],
    stride: usize,
    packs: &[Pack<R>],
    result: &mut [Pack<R>],
) {
    let (packs, results) = (Pack::bits(packs), Pack::bits_mut(result).as_chunks_mut::<MIXED>().0);
    for (index, result) in results.iter_mut().enumerate() {
        let mut own: [&[R]; MIXED] = [&[]; MIXED];
        for (row, own) in own.iter_mut().enumerate() {
            *own = &rows[(index * MIXED + row) * stride..][..packs.len()];
        }
        for lane in (0..LANES).step_by(V::WIDTH) {
            let mut sums = [V::splat(0.0); MIXED];
            for (column, pack) in packs.iter().enumerate() {
                let pack = V::load(&pack[lane..]);
                for (sum, row) in sums.iter_mut().zip(own) {
                    // SAFETY: every row has the length of `packs`.
                    *sum = R::plus(*sum, unsafe { row.get_unchecked(column) }.splat(), pack);
                }
            }
            for (sum, result) in sums.iter().zip(result.iter_mut()) {
                sum.store(&mut result[lane..]);
            }
        }
    }
}
