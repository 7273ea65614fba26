//! Fourier series along z, of which two dimensions are the case with one mode.
//!
//! A field is a row of columns for each unknown of the plane. In a row of modes, columns 2m and
//! 2m + 1 are the real and imaginary parts of f_m, with f(z) = f_0 + 2 Re Σ f_m exp(i k_m z). In a
//! row of planes, they are the values at evenly spaced z, from 0. Only [`Spanwise`] and its
//! `Transform` know that layout.

use std::ops::Range;

use crate::simd::{self, LANES, Lanes};

/// The periodic third dimension.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Spanwise {
    /// The period.
    pub width: f64,
    /// Twice the number of modes, or 1 in two dimensions.
    pub planes: usize,
}

impl Spanwise {
    /// Two dimensions.
    pub const FLAT: Self = Self { width: 1.0, planes: 1 };

    pub fn is_flat(self) -> bool {
        self.planes == 1
    }

    /// The number of modes, the mean included.
    pub fn modes(self) -> usize {
        self.planes.div_ceil(2)
    }

    fn padded(self, count: usize) -> usize {
        if self.is_flat() { 1 } else { count.next_multiple_of(LANES) }
    }

    /// The length of a row of modes. Columns past the last mode are zero.
    pub fn columns(self) -> usize {
        self.padded(self.planes)
    }

    /// The number of planes on which a product of two fields is free of aliasing.
    pub fn product_planes(self) -> usize {
        self.padded(3 * self.modes() - 2)
    }

    /// The columns of a mode. The mean has no imaginary part.
    pub fn columns_of(self, mode: usize) -> Range<usize> {
        2 * mode..2 * mode + 1 + usize::from(mode > 0)
    }

    /// The columns of all modes but the mean.
    pub fn waves(self) -> Range<usize> {
        2..self.planes
    }

    /// The columns that can differ from zero.
    pub fn used_columns(self) -> impl Iterator<Item = usize> {
        [0].into_iter().chain(self.waves())
    }

    /// The span mean of the square of a column's function.
    pub fn weight(self, column: usize) -> f64 {
        if column == 0 { 1.0 } else { 2.0 }
    }

    /// Σ weight × value over a row, from the plain sum of `all` its values and the `first`.
    #[inline(always)]
    pub fn weighted(self, all: f64, first: f64) -> f64 {
        2.0 * all - first
    }

    /// The span mean of Σ a b over rows of modes.
    pub fn dot(self, a: &[f64], b: &[f64]) -> f64 {
        let means = || a.iter().zip(b).step_by(self.columns()).map(|(a, b)| a * b).sum::<f64>();
        if self.is_flat() { simd::dot(a, b) } else { self.weighted(simd::dot(a, b), means()) }
    }

    /// k in each column; zero for the mean, and past the last mode.
    pub fn wavenumbers(self) -> Vec<f64> {
        let of = |column| if column < self.planes { self.wavenumber(column / 2) } else { 0.0 };
        (0..self.columns()).map(of).collect()
    }

    /// y += factor ∂x/∂z, for rows of modes with these [`Self::wavenumbers`].
    pub fn add_derivative(self, wavenumbers: &[f64], factor: f64, x: &[f64], y: &mut [f64]) {
        let rows = y.chunks_exact_mut(self.columns()).zip(x.chunks_exact(self.columns()));
        simd::vectorised(
            #[inline(always)]
            || {
                let signs = Lanes(std::array::from_fn(|lane| [-factor, factor][lane % 2]));
                for (y, x) in rows {
                    let eights =
                        y.as_chunks_mut::<LANES>().0.iter_mut().zip(x.as_chunks::<LANES>().0);
                    for ((y, x), k) in eights.zip(wavenumbers.as_chunks::<LANES>().0) {
                        let swapped = Lanes(std::array::from_fn(|lane| x[lane ^ 1]));
                        *y = (Lanes(*y) + signs * Lanes(*k) * swapped).0;
                    }
                }
            },
        );
    }

    /// Solves ∂w/∂z = −scale `source` and w + ∂p/∂z = scale `load` on a row, where `lengths` are 1/k.
    /// The mean of p is left as it is.
    #[inline(always)]
    pub fn balance(
        self,
        lengths: &[f64],
        scale: f64,
        [source, load]: [&[f64]; 2],
        [w, p]: [&mut [f64]; 2],
    ) {
        w[0] = scale * load[0];
        for real in (2..w.len()).step_by(2) {
            let (imaginary, length) = (real + 1, lengths[real]);
            w[real] = -length * scale * source[imaginary];
            w[imaginary] = length * scale * source[real];
            p[real] = length * (scale * load[imaginary] - w[imaginary]);
            p[imaginary] = length * (w[real] - scale * load[real]);
        }
        if w.len() > 1 {
            w[1] = 0.0;
        }
    }

    /// k_m
    pub fn wavenumber(self, mode: usize) -> f64 {
        std::f64::consts::TAU / self.width * mode as f64
    }

    /// That of the last mode.
    pub fn highest_wavenumber(self) -> f64 {
        self.wavenumber(self.modes() - 1)
    }

    /// The z of one of `count` planes.
    pub fn position(self, plane: usize, count: usize) -> f64 {
        self.width * plane as f64 / count as f64
    }

    /// Rows of modes of the series `from`, as rows of this one. Where the width is a whole multiple
    /// of the other, the field is repeated; otherwise it is stretched. Modes that do not fit are lost.
    pub fn resample(self, from: Self, rows: &[f64]) -> Vec<f64> {
        let stride = self.repeats(from).unwrap_or(1);
        let mut new = vec![0.0; rows.len() / from.columns() * self.columns()];
        for (new, old) in new.chunks_mut(self.columns()).zip(rows.chunks(from.columns())) {
            for (column, value) in old[..from.planes].iter().enumerate() {
                let target = new[..self.planes].get_mut(column / 2 * 2 * stride + column % 2);
                target.into_iter().for_each(|target| *target = *value);
            }
        }
        new
    }

    /// How many times the width of `other` fits in this one, if that is a whole number.
    pub fn repeats(self, other: Self) -> Option<usize> {
        let ratio = self.width / other.width;
        ((ratio / ratio.round() - 1.0).abs() < 1e-9).then_some(ratio.round().min(1e6) as usize)
    }

    /// The value at `z` of a row of modes.
    pub fn evaluate(self, row: &[f64], z: f64) -> f64 {
        let waves = (1..self.modes()).map(|mode| {
            let (sine, cosine) = (self.wavenumber(mode) * z).sin_cos();
            2.0 * (row[2 * mode] * cosine - row[2 * mode + 1] * sine)
        });
        row[0] + waves.sum::<f64>()
    }
}

/// The number of layers in which a file holds `planes` periodic planes: the first is also the last.
pub(crate) fn layers(planes: usize) -> usize {
    planes + usize::from(planes > 1)
}
