//! A field along z at any one z, with its derivatives, and without allocating.

use std::f64::consts::SQRT_2;

use super::{Basis, Spanwise};

impl Spanwise {
    /// A row of columns on c_j, in the form that [`Self::derivatives`] takes.
    pub fn as_series(self, row: &[f64]) -> Vec<f64> {
        let row = &row[..self.planes];
        let Some(functions) = self.eigenfunctions() else { return row.into() };
        let series = functions.series_of(Basis::Own, row).into_iter().zip(0..);
        series.map(|(entry, degree)| entry * f64::from(2 * degree + 1).sqrt()).collect()
    }

    /// The value of a `series` at `z`, and its first two derivatives.
    pub fn derivatives(self, series: &[f64], z: f64) -> [f64; 3] {
        let mut sums = [series[0], 0.0, 0.0];
        if self.couples_columns() {
            let (x, scale) = (2.0 * z / self.width - 1.0, 2.0 / self.width);
            let (mut before, mut now) = ([0.0; 3], [1.0, 0.0, 0.0]);
            for (degree, entry) in (0..).map(f64::from).zip(&series[1..]) {
                let odd = 2.0 * degree + 1.0;
                let next = [
                    (odd * x * now[0] - degree * before[0]) / (degree + 1.0),
                    before[1] + odd * scale * now[0],
                    before[2] + odd * scale * now[1],
                ];
                (before, now) = (now, next);
                sums = [0, 1, 2].map(|order| sums[order] + entry * now[order]);
            }
            return sums;
        }
        let (first, each) = (self.wavenumber(1), self.columns_per_mode());
        let (turn, (mut sine, mut cosine)) = ((first * z).sin_cos(), (0.0, SQRT_2));
        for (mode, entries) in (1..).map(f64::from).zip(series[each..].chunks_exact(each)) {
            (sine, cosine) = (sine * turn.1 + cosine * turn.0, cosine * turn.1 - sine * turn.0);
            let (even, odd, k) = (entries[0], entries.get(1).copied().unwrap_or(0.0), mode * first);
            let value = even * cosine - odd * sine;
            sums = [
                sums[0] + value,
                sums[1] - k * (even * sine + odd * cosine),
                sums[2] - k * k * value,
            ];
        }
        sums
    }
}
