//! The functions along z, of which two dimensions have only the constant.
//!
//! A field is a row of columns for each unknown of the plane: its coefficients on one of two
//! orthonormal bases. The velocity in the plane, the pressure, the spin and φ use c_j, with c_0 = 1.
//! The tilt and w use their partners s_j, with s_j′ = k_j c_j and c_j′ = −k_j s_j. So a derivative
//! along z is a factor on each column, and a span mean is a plain sum over them.
//!
//! | column | c_j | s_j |
//! |---|---|---|
//! | 0 | 1 | 1 |
//! | 1 | unused | unused |
//! | 2m | √2 cos k_m z | √2 sin k_m z |
//! | 2m + 1 | −√2 sin k_m z | √2 cos k_m z |
//!
//! Only [`Spanwise`] and its `Transform` know this table. A row of planes holds a field's values at
//! evenly spaced z, from 0.

use std::f64::consts::SQRT_2;
use std::ops::Range;

use crate::simd::LANES;

/// Which functions a row of columns is the coefficients of.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Basis {
    /// c_j
    Own,
    /// s_j
    Partner,
}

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

    /// The length of a row of columns that fills whole packs of this `width`. Columns past the last
    /// mode are zero.
    pub fn padded_to(self, width: usize) -> usize {
        if self.is_flat() { 1 } else { self.planes.next_multiple_of(width) }
    }

    /// That length outside a stage.
    pub fn columns(self) -> usize {
        self.padded_to(LANES)
    }

    /// The number of planes on which a product of two fields is free of aliasing.
    pub fn exact_planes(self) -> usize {
        if self.is_flat() { 1 } else { (3 * self.modes() - 2).next_multiple_of(LANES) }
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

    /// k in each of this many `columns`; zero for the mean, and past the last mode.
    pub fn wavenumbers(self, columns: usize) -> Vec<f64> {
        let of = |column| if column < self.planes { self.wavenumber(column / 2) } else { 0.0 };
        (0..columns).map(of).collect()
    }

    /// The value at `z` of a column's function.
    pub fn function(self, basis: Basis, column: usize, z: f64) -> f64 {
        let (sine, cosine) = (self.wavenumber(column / 2) * z).sin_cos();
        match (basis, column % 2) {
            _ if !self.waves().contains(&column) => f64::from(column == 0),
            (Basis::Own, 0) | (Basis::Partner, 1) => SQRT_2 * cosine,
            (Basis::Own, _) => -SQRT_2 * sine,
            (Basis::Partner, _) => SQRT_2 * sine,
        }
    }

    /// Rewrites a row of columns on one basis as the same field on the other, which it is `to` have.
    pub fn rebase(self, to: Basis, row: &mut [f64]) {
        for pair in row[..self.planes].as_chunks_mut().0.iter_mut().skip(1) {
            let [even, odd] = *pair;
            *pair = if to == Basis::Own { [odd, -even] } else { [-odd, even] };
        }
    }

    /// What a checkpoint holds for a coefficient of 1 on c_j: it has the real and the imaginary parts
    /// of f_m, with f(z) = f_0 + 2 Re Σ f_m exp(i k_m z).
    pub fn stored_share(self, column: usize) -> f64 {
        if column == 0 { 1.0 } else { SQRT_2.recip() }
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

    /// Rows of columns of the series `from`, as rows of this one. Where the width is a whole multiple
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

    /// The value at `z` of a row of columns on c_j.
    pub fn evaluate(self, row: &[f64], z: f64) -> f64 {
        self.used_columns().map(|column| row[column] * self.function(Basis::Own, column, z)).sum()
    }
}

/// The number of layers in which a file holds `planes` periodic planes: the first is also the last.
pub(crate) fn layers(planes: usize) -> usize {
    planes + usize::from(planes > 1)
}
