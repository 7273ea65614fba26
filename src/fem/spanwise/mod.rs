//! The functions along z, of which two dimensions have only the constant.
//!
//! A field is a row of columns for each unknown of the plane: its coefficients on one of two
//! orthonormal bases. The velocity in the plane, the pressure, the spin and φ use c_j, with c_0 = 1.
//! The tilt and w use their partners s_j, with s_j′ = k_j c_j. So div u = 0 holds column by column,
//! and a span mean of a product is a plain sum over them.
//!
//! | sides | column | c_j | s_j |
//! |---|---|---|---|
//! | periodic | 0 | 1 | 1 |
//! | | 1 | unused | unused |
//! | | 2m | √2 cos k_m z | √2 sin k_m z |
//! | | 2m + 1 | −√2 sin k_m z | √2 cos k_m z |
//! | free-slip | 0 | 1 | unused |
//! | | j | √2 cos k_j z | √2 sin k_j z |
//! | no-slip | | see `polynomial` | |
//!
//! Only this folder and the transforms know this table.

mod planes;
mod polynomial;
mod resample;
mod series;

pub(crate) use planes::Planes;
pub(crate) use polynomial::Couplings;

use std::f64::consts::{PI, SQRT_2};
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::simd::{self, LANES, Real};
use polynomial::Eigenfunctions;

/// The power of the wavenumber, or of the degree, with which the subgrid model damps.
pub(crate) const SHARPNESS: i32 = 8;

/// Which functions a row of columns is the coefficients of.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Basis {
    /// c_j
    Own,
    /// s_j
    Partner,
}

impl Basis {
    /// That of the velocity along x, y or z.
    pub fn of_velocity(axis: usize) -> Self {
        if axis == 2 { Self::Partner } else { Self::Own }
    }
}

/// What bounds the span.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum SpanSides {
    #[default]
    Periodic,
    FreeSlip,
    NoSlip,
}

impl SpanSides {
    pub fn is_periodic(&self) -> bool {
        *self == Self::Periodic
    }

    /// As a case spells it.
    pub fn name(self) -> &'static str {
        ["periodic", "free-slip", "no-slip"][self as usize]
    }
}

/// The third dimension.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Spanwise {
    pub width: f64,
    /// The number of columns, or 1 in two dimensions.
    pub planes: usize,
    pub sides: SpanSides,
}

impl Spanwise {
    /// Two dimensions.
    pub const FLAT: Self = Self { width: 1.0, planes: 1, sides: SpanSides::Periodic };
    /// The most planes between walls, where a transform is a dense product.
    pub const MOST_BETWEEN_WALLS: usize = 128;

    pub fn is_flat(self) -> bool {
        self.planes == 1
    }

    pub fn has_walls(self) -> bool {
        !self.sides.is_periodic()
    }

    /// The number of wavenumbers that a velocity has, the mean's included.
    pub fn modes(self) -> usize {
        match self.sides {
            SpanSides::Periodic => self.planes.div_ceil(2),
            SpanSides::FreeSlip => self.planes,
            SpanSides::NoSlip => self.planes - 1,
        }
    }

    /// The number of columns that share a wavenumber.
    pub fn columns_per_mode(self) -> usize {
        if self.has_walls() { 1 } else { 2 }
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
        if self.is_flat() {
            1
        } else {
            (3 * self.planes / 2 - self.columns_per_mode() + self.planes % 2)
                .next_multiple_of(LANES)
        }
    }

    /// The columns of a mode. The mean has only one.
    pub fn columns_of(self, mode: usize) -> Range<usize> {
        let first = self.columns_per_mode() * mode;
        first..first + if mode == 0 { 1 } else { self.columns_per_mode() }
    }

    /// The columns but for the mean.
    pub fn waves(self) -> Range<usize> {
        self.columns_per_mode()..self.planes
    }

    /// The columns that can differ from zero.
    pub fn used_columns(self) -> impl Iterator<Item = usize> {
        [0].into_iter().chain(self.waves())
    }

    /// k in each of this many `columns`; zero for the mean, and past the last mode.
    pub fn wavenumbers(self, columns: usize) -> Vec<f64> {
        let modes = (0..columns).map(|column| column / self.columns_per_mode());
        modes.map(|mode| if mode < self.modes() { self.wavenumber(mode) } else { 0.0 }).collect()
    }

    fn eigenfunctions(self) -> Option<&'static Eigenfunctions> {
        (self.sides == SpanSides::NoSlip).then(|| Eigenfunctions::of(self.planes))
    }

    /// The value at `z` of each column's function, for `planes` columns.
    pub fn functions(self, basis: Basis, z: f64) -> Vec<f64> {
        let series = self.series(basis, z);
        match self.eigenfunctions() {
            Some(functions) => functions.columns_of(basis, &series),
            None => series,
        }
    }

    /// The same for the series that they are made of: themselves, or Legendre's polynomials.
    fn series(self, basis: Basis, z: f64) -> Vec<f64> {
        if self.sides == SpanSides::NoSlip {
            return polynomial::legendre(self.planes, z / self.width);
        }
        let function = |column: usize| {
            let (sine, cosine) = (self.wavenumber(column / self.columns_per_mode()) * z).sin_cos();
            match (basis, column % self.columns_per_mode()) {
                (Basis::Partner, _) if column == 0 => f64::from(!self.has_walls()),
                _ if !self.waves().contains(&column) => f64::from(column == 0),
                (Basis::Own, 0) | (Basis::Partner, 1) => SQRT_2 * cosine,
                (Basis::Own, _) => -SQRT_2 * sine,
                (Basis::Partner, _) => SQRT_2 * sine,
            }
        };
        (0..self.planes).map(function).collect()
    }

    /// The span mean of each function of that series.
    fn series_means(self, basis: Basis) -> Vec<f64> {
        let mean = |column: usize| match (self.sides, basis) {
            (SpanSides::FreeSlip, Basis::Partner) if column % 2 == 1 => {
                2.0 * SQRT_2 / (PI * column as f64)
            }
            (SpanSides::FreeSlip, Basis::Partner) => 0.0,
            _ => f64::from(column == 0),
        };
        (0..self.planes).map(mean).collect()
    }

    /// The span mean of each column's function, which is also its coefficient in the constant 1.
    pub fn means(self, basis: Basis) -> Vec<f64> {
        let means = self.series_means(basis);
        self.eigenfunctions().map_or(means.clone(), |functions| functions.columns_of(basis, &means))
    }

    /// The value at `z` of a row of columns.
    pub fn evaluate(self, basis: Basis, row: &[f64], z: f64) -> f64 {
        simd::dot(&self.functions(basis, z), &row[..self.planes])
    }

    /// Clears the columns that a velocity lacks, in some `rows` of this many `columns`.
    pub fn restrict_to_velocity<R: Real>(self, basis: Basis, columns: usize, rows: &mut [R]) {
        for row in rows.chunks_exact_mut(columns).filter(|_| self.sides == SpanSides::NoSlip) {
            row[self.planes - 1] = R::default();
            if basis == Basis::Partner {
                row[0] = R::default();
            }
        }
    }

    /// Rewrites a row of columns on one periodic basis as the same field on the other, which it is
    /// `to` have. Between walls it does nothing.
    pub fn rebase(self, to: Basis, row: &mut [f64]) {
        let pairs = row[..self.planes].as_chunks_mut().0.iter_mut().skip(1);
        for pair in pairs.filter(|_| !self.has_walls()) {
            let [even, odd] = *pair;
            *pair = if to == Basis::Own { [odd, -even] } else { [-odd, even] };
        }
    }

    /// What a checkpoint holds for a coefficient of 1. On a periodic span it has the real and the
    /// imaginary parts of f_m, with f(z) = f_0 + 2 Re Σ f_m exp(i k_m z).
    fn stored_share(self, column: usize) -> f64 {
        if column == 0 || self.has_walls() { 1.0 } else { SQRT_2.recip() }
    }

    /// Turns a row of columns into what a checkpoint holds of it. Between no-slip walls that is its
    /// Legendre series, which no eigensolver has a say in.
    pub fn store(self, basis: Basis, row: &mut [f64]) {
        let row = &mut row[..self.planes];
        if let Some(functions) = self.eigenfunctions() {
            row.copy_from_slice(&functions.series_of(basis, row));
        } else if basis == Basis::Partner {
            self.rebase(Basis::Own, row);
        }
        (0..).zip(row).for_each(|(column, value)| *value *= self.stored_share(column));
    }

    /// Undoes [`Self::store`].
    pub fn recall(self, basis: Basis, row: &mut [f64]) {
        let row = &mut row[..self.planes];
        (0..).zip(&mut *row).for_each(|(column, value)| *value /= self.stored_share(column));
        if let Some(functions) = self.eigenfunctions() {
            row.copy_from_slice(&functions.columns_of(basis, row));
        } else if basis == Basis::Partner {
            self.rebase(Basis::Partner, row);
        }
    }

    /// k of a mode.
    pub fn wavenumber(self, mode: usize) -> f64 {
        match self.eigenfunctions() {
            Some(functions) => functions.wavenumbers[mode] / self.width,
            None => self.columns_per_mode() as f64 * PI / self.width * mode as f64,
        }
    }

    /// The highest wavenumber that the span resolves, on average over its width.
    pub fn highest_wavenumber(self) -> f64 {
        match self.sides {
            SpanSides::NoSlip => PI * (self.planes - 1) as f64 / self.width,
            _ => self.wavenumber(self.modes() - 1),
        }
    }

    /// The same at one `z`. Polynomials resolve most beside the walls.
    pub fn highest_wavenumber_at(self, z: f64) -> f64 {
        match self.sides {
            SpanSides::NoSlip => (self.planes - 1) as f64 / (z * (self.width - z)).sqrt(),
            _ => self.highest_wavenumber(),
        }
    }

    /// The largest eigenvalue of −∂²/∂z².
    pub fn stiffness(self) -> f64 {
        let steepest = self.eigenfunctions().map(|functions| functions.steepest / self.width);
        steepest.unwrap_or(self.highest_wavenumber()).powi(2)
    }

    /// Whether a derivative along z is more than a factor on each column, as between no-slip walls.
    pub fn couples_columns(self) -> bool {
        self.sides == SpanSides::NoSlip
    }

    /// The share of the subgrid model's damping that is a factor on each of this many `columns`, if it
    /// goes with this `power` of the wavenumber.
    pub fn damping(self, columns: usize, power: i32) -> Vec<f64> {
        let highest = self.highest_wavenumber().max(f64::MIN_POSITIVE);
        let share = |k: f64| if self.couples_columns() { 0.0 } else { (k / highest).powi(power) };
        self.wavenumbers(columns).into_iter().map(share).collect()
    }

    /// What couples the columns, if anything does.
    pub fn couplings(self) -> Option<Couplings> {
        self.eigenfunctions().map(|functions| functions.couplings(self.width))
    }
}

#[cfg(test)]
mod tests;
