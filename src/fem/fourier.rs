//! The transform along a periodic span, by the FFT.

use std::f64::consts::FRAC_1_SQRT_2;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use super::spanwise::Spanwise;

/// Pairs of rows that pass through the FFT together, few enough to stay in the first cache.
const PAIRS: usize = 16;

/// Takes rows of columns on c_j to rows of planes and back by the FFT, without allocating.
pub(super) struct Fourier {
    spanwise: Spanwise,
    columns: usize,
    planes: usize,
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
    /// Two real rows travel as the real and the imaginary part of one complex row.
    pairs: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

// A plan never changes, so no panic can leave one broken. The released `Recorder` has these traits.
impl UnwindSafe for Fourier {}
impl RefUnwindSafe for Fourier {}

impl Fourier {
    /// For rows of this many `columns`. `planes` is at least `spanwise.planes` − 1, and 1 in two
    /// dimensions.
    pub fn new(spanwise: Spanwise, columns: usize, planes: usize) -> Self {
        let mut planner = FftPlanner::new();
        let (forward, inverse) =
            (planner.plan_fft_forward(planes), planner.plan_fft_inverse(planes));
        let scratch = forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len());
        Self {
            pairs: vec![Complex64::ZERO; PAIRS * planes],
            scratch: vec![Complex64::ZERO; scratch],
            spanwise,
            columns,
            planes,
            forward,
            inverse,
        }
    }

    /// Fills rows of planes from as many rows of columns.
    pub fn fill_planes(&mut self, modes: &[f64], planes: &mut [f64]) {
        let (count, columns, used) = (self.planes, self.columns, self.spanwise.planes);
        if self.spanwise.is_flat() {
            return planes.copy_from_slice(modes);
        }
        let chunks = modes.chunks(2 * PAIRS * columns).zip(planes.chunks_mut(2 * PAIRS * count));
        for (modes, planes) in chunks {
            let pairs = &mut self.pairs[..modes.len().div_ceil(2 * columns) * count];
            for (rows, pair) in modes.chunks(2 * columns).zip(pairs.chunks_exact_mut(count)) {
                // A last row without a partner is paired with itself.
                let (a, b) = (&rows[..used], &rows[rows.len() - columns..][..used]);
                pair[0] = Complex64::new(a[0], b[0]);
                let (low, high) = pair[1..].split_at_mut(used / 2 - 1);
                high.fill(Complex64::ZERO);
                let waves = a[2..].as_chunks::<2>().0.iter().zip(b[2..].as_chunks::<2>().0);
                for ((a, b), (low, high)) in waves.zip(low.iter_mut().zip(high.iter_mut().rev())) {
                    *low = Complex64::new(a[0] - b[1], a[1] + b[0]) * FRAC_1_SQRT_2;
                    *high = Complex64::new(a[0] + b[1], b[0] - a[1]) * FRAC_1_SQRT_2;
                }
            }
            self.inverse.process_with_scratch(pairs, &mut self.scratch);
            for (rows, pair) in planes.chunks_mut(2 * count).zip(pairs.chunks_exact(count)) {
                let (a, b) = rows.split_at_mut(count);
                a.iter_mut().zip(pair).for_each(|(a, value)| *a = value.re);
                b.iter_mut().zip(pair).for_each(|(b, value)| *b = value.im);
            }
        }
    }

    /// Fills rows of columns from as many rows of planes.
    pub fn fill_columns(&mut self, planes: &[f64], modes: &mut [f64]) {
        let (count, columns, used) = (self.planes, self.columns, self.spanwise.planes);
        if self.spanwise.is_flat() {
            return modes.copy_from_slice(planes);
        }
        let scale = 1.0 / count as f64;
        let chunks = planes.chunks(2 * PAIRS * count).zip(modes.chunks_mut(2 * PAIRS * columns));
        for (planes, modes) in chunks {
            let pairs = &mut self.pairs[..planes.len().div_ceil(2 * count) * count];
            for (rows, pair) in planes.chunks(2 * count).zip(pairs.chunks_exact_mut(count)) {
                let values = rows[..count].iter().zip(&rows[rows.len() - count..]);
                pair.iter_mut().zip(values).for_each(|(z, (a, b))| *z = Complex64::new(*a, *b));
            }
            self.forward.process_with_scratch(pairs, &mut self.scratch);
            for (rows, pair) in modes.chunks_mut(2 * columns).zip(pairs.chunks_exact(count)) {
                let (a, b) = rows.split_at_mut(columns);
                let (waves, half) =
                    (pair[1..].iter().zip(pair.iter().rev()), FRAC_1_SQRT_2 * scale);
                (a[0], a[1]) = (scale * pair[0].re, 0.0);
                for (a, (low, high)) in a[2..used].as_chunks_mut().0.iter_mut().zip(waves.clone()) {
                    *a = [half * (low.re + high.re), half * (low.im - high.im)];
                }
                a[used..].fill(0.0);
                if b.is_empty() {
                    continue;
                }
                (b[0], b[1]) = (scale * pair[0].im, 0.0);
                for (b, (low, high)) in b[2..used].as_chunks_mut().0.iter_mut().zip(waves) {
                    *b = [half * (low.im + high.im), half * (high.re - low.re)];
                }
                b[used..].fill(0.0);
            }
        }
    }
}
