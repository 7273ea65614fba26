//! From the columns of a field to its values on planes, and back.

use super::fourier::Fourier;
use super::spanwise::{Basis, Planes, Spanwise};
use crate::simd::{self, LANES, Pack};

enum Way {
    Fast(Fourier),
    /// For each basis, the matrices to the planes and back, column by column.
    Dense([[Vec<f64>; 2]; 2]),
}

/// Takes rows of columns to rows of planes and back, without allocating.
pub(crate) struct Transform {
    spanwise: Spanwise,
    columns: usize,
    planes: Planes,
    way: Way,
}

impl Transform {
    /// On the span's rule of `count` planes, which is at least its own number of them.
    pub fn new(spanwise: Spanwise, count: usize) -> Self {
        Self::between(spanwise, spanwise.columns(), count)
    }

    /// The same for rows of this many `columns`.
    pub fn between(spanwise: Spanwise, columns: usize, count: usize) -> Self {
        let planes = spanwise.quadrature(count);
        match spanwise.has_walls() {
            true => Self::dense(spanwise, columns, planes),
            false => Self {
                way: Way::Fast(Fourier::new(spanwise, columns, count)),
                spanwise,
                columns,
                planes,
            },
        }
    }

    /// On the exact planes, for a few rows of this many `columns` at a time. For a small span, a dense
    /// product is then the faster.
    pub fn for_few_rows(spanwise: Spanwise, columns: usize) -> Self {
        match spanwise.planes {
            2..=32 => Self::dense(spanwise, columns, spanwise.sampling(true)),
            _ => Self::between(spanwise, columns, spanwise.exact_planes()),
        }
    }

    /// On the planes of a snapshot, but for a last one that repeats the first.
    pub fn on_layers(spanwise: Spanwise) -> Self {
        match spanwise.has_walls() {
            true => Self::dense(spanwise, spanwise.columns(), spanwise.layers()),
            false => Self::new(spanwise, spanwise.planes),
        }
    }

    fn dense(spanwise: Spanwise, columns: usize, planes: Planes) -> Self {
        let matrices = |basis| {
            let rows: Vec<Vec<f64>> =
                planes.iter().map(|(z, _)| spanwise.functions(basis, z)).collect();
            let forth =
                (0..spanwise.planes).flat_map(|column| rows.iter().map(move |row| row[column]));
            let back = rows.iter().zip(&planes.shares).flat_map(|(row, share)| {
                (0..columns).map(move |column| row.get(column).map_or(0.0, |value| share * value))
            });
            [forth.collect(), back.collect()]
        };
        Self {
            way: Way::Dense([Basis::Own, Basis::Partner].map(matrices)),
            spanwise,
            columns,
            planes,
        }
    }

    pub fn planes(&self) -> &Planes {
        &self.planes
    }

    /// Fills rows of planes from as many rows of columns. It may leave anything in `columns`.
    pub fn evaluate(&mut self, basis: Basis, columns: &mut [f64], planes: &mut [f64]) {
        match &mut self.way {
            Way::Fast(fourier) => {
                for row in
                    columns.chunks_exact_mut(self.columns).filter(|_| basis == Basis::Partner)
                {
                    self.spanwise.rebase(Basis::Own, row);
                }
                fourier.fill_planes(columns, planes);
            }
            Way::Dense(matrices) => {
                multiply(
                    &matrices[basis as usize][0],
                    (columns, self.columns),
                    (planes, self.planes.count()),
                );
            }
        }
    }

    /// Fills rows of columns from as many rows of planes.
    pub fn expand(&mut self, basis: Basis, planes: &[f64], columns: &mut [f64]) {
        match &mut self.way {
            Way::Fast(fourier) => {
                fourier.fill_columns(planes, columns);
                for row in
                    columns.chunks_exact_mut(self.columns).filter(|_| basis == Basis::Partner)
                {
                    self.spanwise.rebase(Basis::Partner, row);
                }
            }
            Way::Dense(matrices) => {
                multiply(
                    &matrices[basis as usize][1],
                    (planes, self.planes.count()),
                    (columns, self.columns),
                );
            }
        }
    }

    /// Rows of columns as new rows of planes.
    pub fn on_planes(&mut self, basis: Basis, columns: &[f64]) -> Vec<f64> {
        let mut planes = vec![0.0; columns.len() / self.columns * self.planes.count()];
        self.evaluate(basis, &mut columns.to_vec(), &mut planes);
        planes
    }

    /// Rows of planes as new rows of columns.
    pub fn as_columns(&mut self, basis: Basis, planes: &[f64]) -> Vec<f64> {
        let mut columns = vec![0.0; planes.len() / self.planes.count() * self.columns];
        self.expand(basis, planes, &mut columns);
        columns
    }
}

/// Sets each row of `results` to a `matrix` times the first entries of one of `rows`. Both come with the
/// length of a row.
fn multiply(
    matrix: &[f64],
    (rows, width): (&[f64], usize),
    (results, length): (&mut [f64], usize),
) {
    let count = (rows.len() / width).min(results.len() / length);
    simd::vectorised(
        #[inline(always)]
        || {
            // One row's sums would wait for each other.
            let mut first = 0;
            while first < count {
                let parts =
                    ((&rows[first * width..], width), (&mut results[first * length..], length));
                first += match count - first {
                    1 => multiply_some::<1>(matrix, parts.0, parts.1),
                    2 => multiply_some::<2>(matrix, parts.0, parts.1),
                    3 | 6 => multiply_some::<3>(matrix, parts.0, parts.1),
                    _ => multiply_some::<4>(matrix, parts.0, parts.1),
                };
            }
        },
    );
}

/// The same for the first `COUNT` rows, which it returns.
#[inline(always)]
fn multiply_some<const COUNT: usize>(
    matrix: &[f64],
    (rows, width): (&[f64], usize),
    (results, length): (&mut [f64], usize),
) -> usize {
    let depth = matrix.len() / length;
    let rows: [&[f64]; COUNT] = std::array::from_fn(|row| &rows[row * width..][..depth]);
    for first in (0..length - length % LANES).step_by(LANES) {
        let mut sums = [Pack::<f64>::zero(); COUNT];
        for (at, column) in (0..depth).zip(matrix.chunks_exact(length)) {
            let column = Pack::load(&column[first..]);
            for (sum, row) in sums.iter_mut().zip(rows) {
                *sum += column * row[at];
            }
        }
        for (row, sum) in sums.into_iter().enumerate() {
            sum.store(&mut results[row * length + first..]);
        }
    }
    for at in length - length % LANES..length {
        for (row, result) in rows.iter().zip(results.chunks_exact_mut(length)) {
            let terms = matrix.chunks_exact(length).zip(*row);
            result[at] = terms.map(|(column, entry)| column[at] * entry).sum();
        }
    }
    COUNT
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fem::SpanSides::*;

    #[test]
    fn transforms_agree_with_the_series_and_undo_each_other() {
        for (planes, sides) in
            [(2, Periodic), (6, Periodic), (16, Periodic), (7, FreeSlip), (10, NoSlip)]
        {
            let spanwise = Spanwise { width: 1.7, planes, sides };
            let (columns, count) = (spanwise.columns(), spanwise.exact_planes());
            let is_used =
                |index: usize| spanwise.used_columns().any(|column| column == index % columns);
            // An odd number of rows, and more than one pass of the FFT.
            let modes: Vec<f64> =
                (0..35 * columns).map(|i| f64::from(is_used(i)) * (i as f64).sin()).collect();
            let mut transform = Transform::new(spanwise, count);
            let values = transform.on_planes(Basis::Own, &modes);
            for (index, value) in values.iter().enumerate() {
                let z = transform.planes().positions[index % count];
                let series = spanwise.evaluate(Basis::Own, &modes[index / count * columns..], z);
                assert!((value - series).abs() < 1e-13);
            }
            let back = transform.as_columns(Basis::Own, &values);
            assert!(back.iter().zip(&modes).all(|(a, b)| (a - b).abs() < 1e-14));
        }
    }
}
