//! Moving coefficients between a local array and batches of cells.

use super::vector::{Vector, prefetch};
use super::{LANES, Lanes, dispatch};

/// For each batch of cells and each function, its places in a local array.
///
/// The largest place is known, so one check of an array's length covers a whole batch.
pub struct Places {
    places: Vec<[u32; LANES]>,
    per_batch: usize,
    largest: usize,
}

impl Places {
    /// `places` lists `per_batch` functions for each batch.
    pub fn new(places: Vec<[u32; LANES]>, per_batch: usize) -> Self {
        let largest = places.iter().flatten().max().map_or(0, |&place| place as usize);
        Self { places, per_batch, largest }
    }

    /// The number of batches.
    pub fn batches(&self) -> usize {
        self.places.len() / self.per_batch
    }

    /// The places of one batch.
    pub fn batch(&self, batch: usize) -> &[[u32; LANES]] {
        &self.places[batch * self.per_batch..][..self.per_batch]
    }

    /// x = factor × the batch's entries of `values`.
    pub fn gather(&self, batch: usize, factor: f64, values: &[f64], x: &mut [Lanes]) {
        gather(self, batch, factor, values, x);
    }

    /// The number of functions on a cell.
    pub(crate) fn functions(&self) -> usize {
        self.per_batch
    }

    /// Asks for the first eight entries of the next cell's rows, which lie in no order that the
    /// processor could foresee.
    #[inline(always)]
    fn prefetch_after(&self, cell: usize, columns: usize, values: &[f64]) {
        let next = cell + 1;
        for places in self.places.iter().skip(next / LANES * self.per_batch).take(self.per_batch) {
            let first = places[next % LANES] as usize * columns;
            prefetch(&values[0], (size_of::<f64>() * (first + LANES - 1)) as isize);
        }
    }

    /// x = the first eight entries of a cell's rows, where rows hold this many `columns`.
    pub(crate) fn gather_row(&self, cell: usize, columns: usize, values: &[f64], x: &mut [Lanes]) {
        super::vectorised(
            #[inline(always)]
            || {
                for (places, x) in self.batch(cell / LANES).iter().zip(x) {
                    x.copy_from_slice(&values[places[cell % LANES] as usize * columns..][..LANES]);
                }
                self.prefetch_after(cell, columns, values);
            },
        );
    }

    /// Adds y to the same entries.
    pub(crate) fn scatter_row(&self, cell: usize, columns: usize, y: &[Lanes], values: &mut [f64]) {
        super::vectorised(
            #[inline(always)]
            || {
                for (places, y) in self.batch(cell / LANES).iter().zip(y) {
                    let row = &mut values[places[cell % LANES] as usize * columns..][..LANES];
                    let sum = Lanes(std::array::from_fn(|lane| row[lane])) + *y;
                    row.copy_from_slice(&sum.0);
                }
                self.prefetch_after(cell, columns, values);
            },
        );
    }

    /// Adds y to the batch's entries of `values`, and leaves y zero.
    pub fn drain(&self, batch: usize, y: &mut [Lanes], values: &mut [f64]) {
        drain(self, batch, y, values);
    }
}

dispatch!(fn gather(places: &Places, batch: usize, factor: f64, values: &[f64], x: &mut [Lanes]) = gather_on);
dispatch!(fn drain(places: &Places, batch: usize, y: &mut [Lanes], values: &mut [f64]) = drain_on);

#[inline(always)]
fn gather_on<V: Vector>(
    places: &Places,
    batch: usize,
    factor: f64,
    values: &[f64],
    x: &mut [Lanes],
) {
    assert!(places.largest < values.len());
    for (places, x) in places.batch(batch).iter().zip(x) {
        for lane in (0..LANES).step_by(V::WIDTH) {
            // SAFETY: no place exceeds `largest`.
            let gathered = unsafe { V::gather(values, &places[lane..]) };
            gathered.mul(V::splat(factor)).store(&mut x[lane..]);
        }
    }
}

#[inline(always)]
fn drain_on<V: Vector>(places: &Places, batch: usize, y: &mut [Lanes], values: &mut [f64]) {
    assert!(places.largest < values.len());
    for (places, y) in places.batch(batch).iter().zip(y) {
        for (&place, y) in places.iter().zip(y.iter()) {
            // SAFETY: no place exceeds `largest`.
            *unsafe { values.get_unchecked_mut(place as usize) } += y;
        }
        for lane in (0..LANES).step_by(V::WIDTH) {
            V::splat(0.0).store(&mut y[lane..]);
        }
    }
}
