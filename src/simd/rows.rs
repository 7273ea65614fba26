//! Kernels on rows of columns, in any mix of precisions. Their sums are in double precision.

use super::{Pack, Real, vectorised};

type Eight = Pack<f64>;
const EIGHT: usize = f64::WIDTH;

/// Copies one column to another. Each comes with the length of its rows.
pub(crate) fn copy_column<Q: Real, R: Real>(
    from: &[Q],
    [stride, column]: [usize; 2],
    to: &mut [R],
    [target_stride, target]: [usize; 2],
) {
    if (stride, target_stride) == (1, 1) {
        return to.iter_mut().zip(from).for_each(|(to, from)| *to = from.to());
    }
    let rows = to.chunks_exact_mut(target_stride).zip(from.chunks_exact(stride));
    rows.for_each(|(to, from)| to[target] = from[column].to());
}

/// y += x
#[inline]
pub(crate) fn add_row<R: Real>(x: &[f64], y: &mut [R]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y = (y.wide() + x).to());
}

/// a · b, for arrays of one length.
pub(crate) fn mixed_dot<Q: Real, R: Real>(a: &[Q], b: &[R]) -> f64 {
    let (a, b) = (a.chunks_exact(2 * EIGHT), b.chunks_exact(2 * EIGHT));
    let tail: f64 = a.remainder().iter().zip(b.remainder()).map(|(a, b)| a.wide() * b.wide()).sum();
    let mut total = Eight::zero();
    vectorised(
        #[inline(always)]
        || {
            let (mut first, mut second) = (Eight::zero(), Eight::zero());
            for (a, b) in a.zip(b) {
                first += Eight::load(a) * Eight::load(b);
                second += Eight::load(&a[EIGHT..]) * Eight::load(&b[EIGHT..]);
            }
            total = first + second;
        },
    );
    total.total() + tail
}

/// The dot product of each row of `a` with that of `b`. Rows have one column, or a multiple of eight.
pub(crate) fn row_dots(a: &[f64], b: &[f64], dots: &mut [f64]) {
    let length = a.len() / dots.len();
    let rows = dots.iter_mut().zip(a.chunks_exact(length).zip(b.chunks_exact(length)));
    if length == 1 {
        return rows.for_each(|(dot, (a, b))| *dot = a[0] * b[0]);
    }
    vectorised(
        #[inline(always)]
        || {
            for (dot, (a, b)) in rows {
                let mut sum = Eight::zero();
                for (a, b) in a.chunks_exact(EIGHT).zip(b.chunks_exact(EIGHT)) {
                    sum += Eight::load(a) * Eight::load(b);
                }
                *dot = sum.total();
            }
        },
    );
}

/// y += scale × factor × x, with a factor for each column. Rows are a multiple of eight long.
pub(crate) fn add_by_column<Q: Real, R: Real>(scale: f64, factors: &[f64], x: &[Q], y: &mut [R]) {
    let rows = y.chunks_exact_mut(factors.len()).zip(x.chunks_exact(factors.len()));
    vectorised(
        #[inline(always)]
        || {
            for (y, x) in rows {
                let eights = y.chunks_exact_mut(EIGHT).zip(x.chunks_exact(EIGHT));
                for ((y, x), factors) in eights.zip(factors.chunks_exact(EIGHT)) {
                    (Eight::load(factors) * scale * Eight::load(x)).add_into(y);
                }
            }
        },
    );
}

/// Σ factor × a × b, with a factor for each column. Rows are a multiple of eight long.
pub(crate) fn dot_by_column<Q: Real, R: Real>(factors: &[f64], a: &[Q], b: &[R]) -> f64 {
    let (rows, mut total) =
        (a.chunks_exact(factors.len()).zip(b.chunks_exact(factors.len())), Eight::zero());
    vectorised(
        #[inline(always)]
        || {
            let mut sum = Eight::zero();
            for (a, b) in rows {
                let eights = a.chunks_exact(EIGHT).zip(b.chunks_exact(EIGHT));
                for ((a, b), factors) in eights.zip(factors.chunks_exact(EIGHT)) {
                    sum += Eight::load(factors) * Eight::load(a) * Eight::load(b);
                }
            }
            total = sum;
        },
    );
    total.total()
}

/// Σ weight (a − b)² and Σ weight × state², with a weight for each row of this many `columns`:
/// one, or a multiple of eight.
pub(crate) fn weighted_squares(
    weights: &[f64],
    columns: usize,
    [state, a, b]: [&[f64]; 3],
) -> [f64; 2] {
    let whole = state.len() / EIGHT * EIGHT;
    let mut totals = [Eight::zero(); 2];
    vectorised(
        #[inline(always)]
        || {
            let (mut error, mut size, mut row, mut end) =
                (Eight::zero(), Eight::zero(), 0, columns);
            for at in (0..whole).step_by(EIGHT) {
                if at == end {
                    (row, end) = (row + 1, end + columns);
                }
                let weight = if columns == 1 {
                    Eight::load(&weights[at..])
                } else {
                    Eight::splat(weights[row])
                };
                let (value, gap) =
                    (Eight::load(&state[at..]), Eight::load(&a[at..]) - Eight::load(&b[at..]));
                error += weight * gap * gap;
                size += weight * value * value;
            }
            totals = [error, size];
        },
    );
    (whole..state.len()).fold(totals.map(Eight::total), |[error, size], at| {
        [error + weights[at] * (a[at] - b[at]).powi(2), size + weights[at] * state[at].powi(2)]
    })
}

/// y = keep × y + factor × x, in one precision. Both are whole packs long.
pub(crate) fn blend<R: Real>(y: &mut [R], [keep, factor]: [f64; 2], x: &[R]) {
    let packs = y.chunks_exact_mut(R::WIDTH).zip(x.chunks_exact(R::WIDTH));
    vectorised(
        #[inline(always)]
        || {
            for (y, x) in packs {
                (Pack::<R>::load(y) * keep + Pack::load(x) * factor).store(y);
            }
        },
    );
}

/// result = a + sign × b, for arrays that are whole packs long.
pub(crate) fn sum_of<R: Real, S: Real>(a: &[R], sign: f64, b: &[R], result: &mut [S]) {
    let packs = result
        .chunks_exact_mut(R::WIDTH)
        .zip(a.chunks_exact(R::WIDTH).zip(b.chunks_exact(R::WIDTH)));
    vectorised(
        #[inline(always)]
        || {
            for (result, (a, b)) in packs {
                (Pack::<R>::load(a) + Pack::load(b) * sign).store(result);
            }
        },
    );
}

/// (a − b)·x and c·y, for arrays that are a multiple of eight long.
pub(crate) fn two_dots<R: Real, Q: Real>([a, b, c]: [&[R]; 3], [x, y]: [&[Q]; 2]) -> [f64; 2] {
    let (count, mut totals) = (x.len(), [Eight::zero(); 2]);
    let ([a, b, c], y) = ([a, b, c].map(|array| &array[..count]), &y[..count]);
    vectorised(
        #[inline(always)]
        || {
            let (mut first, mut second) = (Eight::zero(), Eight::zero());
            for at in (0..count).step_by(EIGHT) {
                first += (Eight::load(&a[at..]) - Eight::load(&b[at..])) * Eight::load(&x[at..]);
                second += Eight::load(&c[at..]) * Eight::load(&y[at..]);
            }
            totals = [first, second];
        },
    );
    totals.map(Eight::total)
}
