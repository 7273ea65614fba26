//! The transform along z of a few rows at a time, as a stage needs it.
//!
//! For a small span it is a dense product, which keeps every lane busy. For a large periodic one it
//! is the FFT.

use super::spanwise::{Basis, Spanwise};
use super::transform::Transform;
use crate::simd::{self, MIXED, Pack, Real};

/// The dense product is the faster while it takes at most this many operations on packs for a row.
const DENSE: usize = 600;

/// The packs of a matrix: for each pack of its result, one for each entry of a row.
type Matrix<R> = Vec<Pack<R>>;

/// The matrix of this `shape` whose entry in a row and a column is `of` them.
pub(super) fn packed<R: Real>(
    [results, entries]: [usize; 2],
    of: impl Fn(usize, usize) -> f64,
) -> Matrix<R> {
    let packs = (0..results / R::WIDTH * entries)
        .map(|at| Pack::from_fn(|lane| R::round(of(at / entries * R::WIDTH + lane, at % entries))));
    packs.collect()
}

enum Way<R: Real> {
    /// For each basis, the matrices to the planes and back.
    Dense([[Matrix<R>; 2]; 2]),
    /// With room for some rows of columns and of planes.
    Fast(Box<Transform>, [Vec<f64>; 2]),
}

/// It takes a multiple of [`MIXED`] rows. A tile holds the first pack of each, then the second.
pub(crate) struct TileTransform<R: Real> {
    /// The length of a row of columns, how many of them can be used, and the number of planes.
    columns: usize,
    used: usize,
    planes: usize,
    way: Way<R>,
    tile: Vec<Pack<R>>,
}

impl<R: Real> TileTransform<R> {
    /// Both lengths are whole packs.
    pub fn new(spanwise: Spanwise, columns: usize, planes: usize) -> Self {
        let used = spanwise.columns();
        let matrices = |basis: Basis| {
            let rule = spanwise.quadrature(planes);
            let rows: Vec<Vec<f64>> =
                rule.iter().map(|(z, _)| spanwise.functions(basis, z)).collect();
            let value =
                |column: usize, plane: usize| rows[plane].get(column).copied().unwrap_or(0.0);
            [
                packed([planes, used], |plane, column| value(column, plane)),
                packed([columns, planes], |column, plane| {
                    value(column, plane) * rule.shares[plane]
                }),
            ]
        };
        let way = match used * planes / R::WIDTH <= DENSE || spanwise.has_walls() {
            true => Way::Dense([Basis::Own, Basis::Partner].map(matrices)),
            false => Way::Fast(
                Transform::between(spanwise, columns, planes).into(),
                [columns, planes].map(|length| vec![0.0; MIXED * length]),
            ),
        };
        Self { columns, used, planes, way, tile: Pack::zeros(MIXED * columns / R::WIDTH) }
    }

    /// Fills a `tile` of planes from `rows` of columns.
    pub fn evaluate(&mut self, basis: Basis, rows: &[R], tile: &mut [Pack<R>]) {
        let count = rows.len() / self.columns;
        match &mut self.way {
            Way::Dense(matrices) => {
                let packs = matrices[basis as usize][0].chunks_exact(self.used);
                for (matrix, result) in packs.zip(tile.chunks_exact_mut(count)) {
                    simd::mix(rows, self.columns, matrix, result);
                }
            }
            Way::Fast(transform, [columns, planes]) => {
                for (first, rows) in (0..).step_by(MIXED).zip(rows.chunks_exact(columns.len())) {
                    simd::copy_column(rows, [1, 0], columns, [1, 0]);
                    transform.evaluate(basis, columns, planes);
                    for (row, values) in (first..).zip(planes.chunks_exact(self.planes)) {
                        let packs = tile[row..].iter_mut().step_by(count);
                        packs
                            .zip(values.chunks_exact(R::WIDTH))
                            .for_each(|(pack, values)| *pack = Pack::load(values));
                    }
                }
            }
        }
    }

    /// Replaces the rows of planes in `rows` by as many rows of columns, from its start.
    pub fn expand(&mut self, basis: Basis, rows: &mut [R]) {
        let (from, to) = (MIXED * self.planes, MIXED * self.columns);
        for index in 0..rows.len() / from {
            match &mut self.way {
                Way::Dense(matrices) => {
                    let packs = matrices[basis as usize][1].chunks_exact(self.planes);
                    for (matrix, result) in packs.zip(self.tile.chunks_exact_mut(MIXED)) {
                        simd::mix(&rows[index * from..], self.planes, matrix, result);
                    }
                    let (target, columns) = (&mut rows[index * to..][..to], self.columns);
                    simd::vectorised(
                        #[inline(always)]
                        || {
                            for (at, pack) in self.tile.iter().enumerate() {
                                pack.store(
                                    &mut target[at % MIXED * columns + at / MIXED * R::WIDTH..],
                                );
                            }
                        },
                    );
                }
                Way::Fast(transform, [columns, planes]) => {
                    simd::copy_column(&rows[index * from..], [1, 0], planes, [1, 0]);
                    transform.expand(basis, planes, columns);
                    simd::copy_column(columns, [1, 0], &mut rows[index * to..], [1, 0]);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fem::SpanSides::{self, *};

    fn check<R: Real>(sides: SpanSides, planes: usize, count: usize, is_dense: bool) {
        let spanwise = Spanwise { width: 1.7, planes, sides };
        let positions = spanwise.quadrature(count).positions;
        let (columns, rows) = (spanwise.padded_to(R::WIDTH), 2 * MIXED);
        let mut transform = TileTransform::<R>::new(spanwise, columns, count);
        assert_eq!(matches!(transform.way, Way::Dense(_)), is_dense);
        let is_used = |at: usize| spanwise.used_columns().any(|column| column == at % columns);
        let given: Vec<R> = (0..rows * columns)
            .map(|at| R::round(f64::from(is_used(at)) * (at as f64).sin()))
            .collect();
        let tolerance = 100.0 * planes as f64 * R::EPSILON;
        for basis in [Basis::Own, Basis::Partner] {
            let mut tile = Pack::zeros(rows * count / R::WIDTH);
            transform.evaluate(basis, &given, &mut tile);
            let value =
                |row: usize, plane: usize| tile[plane / R::WIDTH * rows + row][plane % R::WIDTH];
            let mut values: Vec<R> =
                (0..rows * count).map(|at| value(at / count, at % count)).collect();
            for (at, value) in values.iter().enumerate() {
                let (row, z) = (&given[at / count * columns..], positions[at % count]);
                let terms = row
                    .iter()
                    .zip(spanwise.functions(basis, z))
                    .map(|(own, value)| own.wide() * value);
                assert!((value.wide() - terms.sum::<f64>()).abs() < tolerance);
            }
            transform.expand(basis, &mut values);
            assert!(
                values.iter().zip(&given).all(|(a, b)| (a.wide() - b.wide()).abs() < tolerance)
            );
        }
    }

    #[test]
    fn both_methods_give_the_series_and_undo_it_on_either_basis() {
        check::<f64>(Periodic, 6, 8, true);
        check::<f64>(Periodic, 18, 32, true);
        check::<f64>(Periodic, 70, 104, false);
        check::<f32>(Periodic, 16, 16, true);
        check::<f32>(Periodic, 22, 48, true);
        check::<f32>(Periodic, 128, 128, false);
        check::<f64>(NoSlip, 70, 104, true);
        check::<f32>(NoSlip, 13, 16, true);
    }
}
