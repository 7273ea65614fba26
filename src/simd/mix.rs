//! Small dense products whose results lie along rows.

use super::vector::Vector;
use super::{LANES, Pack, Real, dispatch};
use crate::element::Dense;

/// The rows that are mixed together.
pub(crate) const MIXED: usize = 8;

dispatch! {
    /// result[i] = Σ_j rows[i stride + j] × packs[j], for multiples of [`MIXED`] rows and packs.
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
    let packs = packs.as_chunks::<MIXED>().0;
    for (result, rows) in results.iter_mut().zip(rows.chunks_exact(MIXED * stride)) {
        assert!(packs.len() * MIXED <= stride);
        for lane in (0..LANES).step_by(V::WIDTH) {
            let mut sums = [V::splat(0.0); MIXED];
            for (first, packs) in (0..).step_by(MIXED).zip(packs) {
                let mut held = [V::splat(0.0); MIXED];
                for (held, pack) in held.iter_mut().zip(packs) {
                    *held = V::load(&pack[lane..]);
                }
                for (row, sum) in sums.iter_mut().enumerate() {
                    let at = row * stride + first;
                    // SAFETY: `rows` has `MIXED` strides, each as long as all packs.
                    let entries = unsafe { rows.get_unchecked(at..at + MIXED) };
                    for (entry, &pack) in entries.iter().zip(&held) {
                        *sum = R::plus(*sum, entry.splat(), pack);
                    }
                }
            }
            for (sum, result) in sums.iter().zip(result.iter_mut()) {
                sum.store(&mut result[lane..]);
            }
        }
    }
}

dispatch! {
    /// result = matrix × rows, where rows of this `length`, a multiple of eight, lie one after the
    /// other in `rows` and in `result`.
    pub(crate) fn multiply_rows(matrix: &Dense, length: usize, rows: &[f64], result: &mut [f64]) = multiply_rows_on
}

#[inline(always)]
fn multiply_rows_on<V: Vector>(matrix: &Dense, length: usize, rows: &[f64], result: &mut [f64]) {
    let height = matrix.nrows();
    match height.checked_sub(MIXED) {
        // The last panel overlaps the one before it.
        Some(last) => {
            for top in (0..height).step_by(MIXED) {
                panel::<V, MIXED>(matrix, [top.min(last), length], rows, result);
            }
        }
        None => {
            for top in 0..height {
                panel::<V, 1>(matrix, [top, length], rows, result);
            }
        }
    }
}

#[inline(always)]
fn panel<V: Vector, const ROWS: usize>(
    matrix: &Dense,
    [top, length]: [usize; 2],
    rows: &[f64],
    result: &mut [f64],
) {
    let (entries, height) = (matrix.as_slice(), matrix.nrows());
    for lane in (0..length).step_by(V::WIDTH) {
        let mut sums = [V::splat(0.0); ROWS];
        for column in 0..matrix.ncols() {
            let own = V::load(&rows[column * length + lane..]);
            for (sum, &entry) in sums.iter_mut().zip(&entries[column * height + top..][..ROWS]) {
                *sum = sum.plus(V::splat(entry), own);
            }
        }
        for (row, sum) in (top..).zip(sums) {
            sum.store(&mut result[row * length + lane..]);
        }
    }
}
