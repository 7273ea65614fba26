//! From the series of one span to that of another.

use super::{Basis, SpanSides, Spanwise};
use crate::element::Dense;
use crate::simd;

impl Spanwise {
    /// How many times the flow of the span `other` is repeated in this one, if it is not stretched.
    /// Only a periodic flow can be repeated.
    pub fn repeats(self, other: Self) -> Option<usize> {
        let ratio = self.width / other.width;
        let is_whole = (ratio / ratio.round() - 1.0).abs() < 1e-9;
        is_whole
            .then_some(ratio.round().min(1e6) as usize)
            .filter(|&times| times == 1 || !other.has_walls())
    }

    /// Rows of columns of the series `from`, as their L² projection on this one. See
    /// [`Self::repeats`]. The span mean is kept.
    pub fn resample(self, basis: Basis, from: Self, rows: &[f64]) -> Vec<f64> {
        let (times, mut new) = (
            self.repeats(from).unwrap_or(1),
            vec![0.0; rows.len() / from.columns() * self.columns()],
        );
        let is_alike =
            self.sides == from.sides && (!self.couples_columns() || self.planes == from.planes);
        let matrix = (!is_alike).then(|| self.projection(basis, from, times));
        for (new, old) in new.chunks_mut(self.columns()).zip(rows.chunks(from.columns())) {
            let (new, old) = (&mut new[..self.planes], old[..from.planes].iter().copied());
            let Some(matrix) = &matrix else {
                for (column, value) in old.enumerate() {
                    new.get_mut(column / 2 * 2 * times + column % 2)
                        .into_iter()
                        .for_each(|target| *target = value);
                }
                continue;
            };
            simd::add_columns(matrix.as_slice(), old, new);
        }
        new
    }

    fn projection(self, basis: Basis, from: Self, times: usize) -> Dense {
        // More copies than planes leave nothing but the mean.
        let times = times.min(2 * self.planes);
        let rule = Self { sides: SpanSides::NoSlip, ..self }
            .quadrature(2 * (self.planes + from.planes) + 16);
        let mut matrix = Dense::zeros(self.planes, from.planes);
        for (z, share) in rule.iter() {
            let old = from.functions(basis, z / self.width * from.width);
            for copy in 0..times {
                let new = self.functions(basis, (z + copy as f64 * self.width) / times as f64);
                for (column, old) in matrix.as_mut_slice().chunks_exact_mut(self.planes).zip(&old) {
                    simd::update(column, 1.0, share * old / times as f64, &new);
                }
            }
        }
        if basis == Basis::Own {
            // A field that does not vary along z stays so to the last bit.
            matrix.fill_row(0, 0.0);
            matrix.fill_column(0, 0.0);
            matrix[(0, 0)] = 1.0;
        }
        matrix
    }
}
