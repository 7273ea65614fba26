//! Moving coefficients between a local array and batches of cells.

use super::vector::{Vector, prefetch};
use super::{LANES, Lanes, Pack, Real, dispatch};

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

    /// The places of one cell.
    #[inline(always)]
    pub(crate) fn of_cell(&self, cell: usize) -> impl Iterator<Item = usize> {
        self.batch(cell / LANES).iter().map(move |places| places[cell % LANES] as usize)
    }

    /// Asks for the first pack of the next cell's rows, which lie in no order that the processor
    /// could foresee.
    #[inline(always)]
    fn prefetch_after<R>(&self, cell: usize, columns: usize, values: &[R]) {
        let next = cell + 1;
        for places in self.places.iter().skip(next / LANES * self.per_batch).take(self.per_batch) {
            prefetch(
                &values[0],
                (size_of::<R>() * places[next % LANES] as usize * columns) as isize,
            );
        }
    }

    /// Fills `x` with the same number of packs from the start of each of a cell's rows, which hold
    /// this many `columns`.
    pub(crate) fn gather_rows<Q: Real, R: Real>(
        &self,
        cell: usize,
        [columns, packs]: [usize; 2],
        values: &[Q],
        x: &mut [Pack<R>],
    ) {
        super::vectorised(
            #[inline(always)]
            || {
                if packs == 1 {
                    for (place, x) in self.of_cell(cell).zip(x) {
                        *x = Pack::load(&values[place * columns..]);
                    }
                    return;
                }
                for (function, place) in self.of_cell(cell).enumerate() {
                    let row = values[place * columns..][..packs * R::WIDTH].chunks_exact(R::WIDTH);
                    for (x, row) in x[function * packs..].iter_mut().zip(row) {
                        *x = Pack::load(row);
                    }
                }
            },
        );
    }

    /// Adds y to the first pack of each of a cell's rows.
    pub(crate) fn scatter_rows<R: Real>(
        &self,
        cell: usize,
        columns: usize,
        y: &[Pack<R>],
        values: &mut [R],
    ) {
        super::vectorised(
            #[inline(always)]
            || {
                for (place, y) in self.of_cell(cell).zip(y) {
                    y.add_into(&mut values[place * columns..]);
                }
                self.prefetch_after(cell, columns, values);
            },
        );
    }

    /// Adds some `rows` of this many `columns`, one after the other, to those of a cell.
    pub(crate) fn add_rows<R: Real>(
        &self,
        cell: usize,
        columns: usize,
        rows: &[R],
        values: &mut [R],
    ) {
        super::vectorised(
            #[inline(always)]
            || {
                for (place, row) in self.of_cell(cell).zip(rows.chunks_exact(columns)) {
                    let sums = values[place * columns..][..columns].chunks_exact_mut(R::WIDTH);
                    for (sums, more) in sums.zip(row.chunks_exact(R::WIDTH)) {
                        Pack::<R>::load(more).add_into(sums);
                    }
                }
                self.prefetch_after(cell, columns, values);
            },
        );
    }

    /// Fills the first eight lanes of `x` with the batch's entries of `values`.
    pub(crate) fn gather_cells<Q: Real, R: Real>(
        &self,
        batch: usize,
        values: &[Q],
        x: &mut [Pack<R>],
    ) {
        assert!(self.largest < values.len());
        super::vectorised(
            #[inline(always)]
            || {
                for (places, x) in self.batch(batch).iter().zip(x) {
                    // SAFETY: no place exceeds `largest`.
                    let at = |&place: &u32| unsafe { values.get_unchecked(place as usize) }.to();
                    *x = Pack::from_fn(|lane| places.get(lane).map_or(R::default(), at));
                }
            },
        );
    }

    /// Adds the first eight lanes of `y` to the same entries.
    pub(crate) fn scatter_cells<R: Real>(&self, batch: usize, y: &[Pack<R>], values: &mut [R]) {
        assert!(self.largest < values.len());
        for (places, y) in self.batch(batch).iter().zip(y) {
            for (&place, &y) in places.iter().zip(y.iter()) {
                // SAFETY: no place exceeds `largest`.
                let value = unsafe { values.get_unchecked_mut(place as usize) };
                *value = *value + y;
            }
        }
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
