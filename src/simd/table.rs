//! A reference matrix applied to a batch of cells.

use super::vector::Vector;
use super::{LANES, Lanes, Pack, Real, dispatch, register_width};
use crate::element::Dense;

/// The sums that stay in registers of this `width` together: a panel of rows, in every lane. The
/// widest registers are also twice as many.
const fn sums(width: usize) -> usize {
    if width == LANES { 16 } else { 12 }
}

/// A matrix that is the same on every cell, packed for [`Table::add_to`].
pub struct Table(Operator<f64>);

/// A [`Table`] in either precision.
pub(crate) struct Operator<R> {
    rows: usize,
    columns: usize,
    /// The rows of each panel. They are as equal as can be, so that none is short of work.
    heights: Vec<usize>,
    /// Panel by panel, and within a panel column by column.
    entries: Vec<R>,
}

impl<R: Real> Operator<R> {
    pub fn new(matrix: &Dense) -> Self {
        let (rows, columns) = matrix.shape();
        let panels = rows.div_ceil(sums(register_width()) * register_width() / LANES);
        let (mut heights, mut entries) = (Vec::new(), Vec::new());
        for panel in 0..panels {
            let (top, bottom) = (rows * panel / panels, rows * (panel + 1) / panels);
            heights.push(bottom - top);
            entries.extend(matrix.rows_range(top..bottom).iter().map(|&entry| R::round(entry)));
        }
        Self { rows, columns, heights, entries }
    }

    /// y = T x
    #[inline]
    pub fn apply(&self, x: &[Pack<R>], y: &mut [Pack<R>]) {
        product(self, None, false, Pack::bits(x), Pack::bits_mut(y));
    }

    /// y = weight T x
    #[inline]
    pub fn set(&self, weight: &Pack<R>, x: &[Pack<R>], y: &mut [Pack<R>]) {
        let weight = Pack::bits(std::slice::from_ref(weight)).first();
        product(self, weight, false, Pack::bits(x), Pack::bits_mut(y));
    }

    /// y += weight T x
    #[inline]
    pub fn add_to(&self, weight: &Pack<R>, x: &[Pack<R>], y: &mut [Pack<R>]) {
        let weight = Pack::bits(std::slice::from_ref(weight)).first();
        product(self, weight, true, Pack::bits(x), Pack::bits_mut(y));
    }
}

impl Table {
    /// Packs a matrix.
    pub fn new(matrix: &Dense) -> Self {
        Self(Operator::new(matrix))
    }

    /// y = weight T x
    pub fn set(&self, weight: &Lanes, x: &[Lanes], y: &mut [Lanes]) {
        product(&self.0, Some(weight), false, x, y);
    }

    /// y += weight T x
    pub fn add_to(&self, weight: &Lanes, x: &[Lanes], y: &mut [Lanes]) {
        product(&self.0, Some(weight), true, x, y);
    }
}

dispatch!(fn product<R: Real>(table: &Operator<R>, weight: Option<&Lanes>, add: bool, x: &[Lanes], y: &mut [Lanes]) = product_on);

#[inline(always)]
fn product_on<V: Vector, R: Real>(
    table: &Operator<R>,
    weight: Option<&Lanes>,
    add: bool,
    x: &[Lanes],
    y: &mut [Lanes],
) {
    let (x, mut y, mut entries) = (&x[..table.columns], &mut y[..table.rows], &table.entries[..]);
    for &height in &table.heights {
        let (panel, sums);
        (panel, entries) = entries.split_at(height * x.len());
        (sums, y) = y.split_at_mut(height);
        macro_rules! by_height {
            ($($rows:literal)*) => {
                match height {
                    $($rows if $rows * LANES <= self::sums(V::WIDTH) * V::WIDTH => {
                        panel_product::<V, R, $rows>(panel, weight, add, x, sums)
                    })*
                    _ => unreachable!("a panel fits the registers"),
                }
            };
        }
        by_height!(1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16);
    }
}

#[inline(always)]
fn panel_product<V: Vector, R: Real, const ROWS: usize>(
    panel: &[R],
    weight: Option<&Lanes>,
    add: bool,
    x: &[Lanes],
    y: &mut [Lanes],
) {
    // A wide register holds all lanes, and leaves the second of each pair unused.
    let parts = LANES / V::WIDTH;
    let mut sums = [[V::splat(0.0); 2]; ROWS];
    for (column, x) in panel.as_chunks::<ROWS>().0.iter().zip(x) {
        let x = [V::load(&x[..]), V::load(&x[LANES - V::WIDTH..])];
        for row in 0..ROWS {
            let entry = column[row].splat();
            for part in 0..parts {
                sums[row][part] = R::plus(sums[row][part], entry, x[part]);
            }
        }
    }
    for (sums, y) in sums.iter().zip(&mut y[..ROWS]) {
        for (part, &sum) in sums.iter().enumerate().take(parts) {
            let lane = part * V::WIDTH;
            let value = match weight {
                Some(weight) if add => R::plus(V::load(&y[lane..]), V::load(&weight[lane..]), sum),
                Some(weight) => R::times(V::load(&weight[lane..]), sum),
                None => sum,
            };
            value.store(&mut y[lane..]);
        }
    }
}
