//! Sweeps of a factor over several right sides at once.

use super::sweep::{AHEAD, prefetch_block};
use super::vector::{self, Vector};
use super::{Entry, LANES, Lanes, Pack, Quad, Real, Sweep, dispatch};

/// Four consecutive unknowns of several right sides.
pub(crate) trait RightSides<T>: Copy + Default {
    /// The number of right sides.
    const COUNT: usize;
    /// Sets one of the four unknowns in every right side.
    fn set<Q: Real>(&mut self, unknown: usize, values: &[Q]);
    /// Reads one of the four unknowns in every right side.
    fn get<Q: Real>(&self, unknown: usize, values: &mut [Q]);
    /// See [`Sweep::forward`].
    fn forward(factor: &Sweep<T>, x: &mut [Self]);
    /// See [`Sweep::backward`].
    fn backward(factor: &Sweep<T>, x: &mut [Self]);
}

/// One column, for a factor of its own.
impl<T: Entry> RightSides<T> for Quad {
    const COUNT: usize = 1;

    #[inline(always)]
    fn set<Q: Real>(&mut self, unknown: usize, values: &[Q]) {
        self.0[unknown] = values[0].wide();
    }
    #[inline(always)]
    fn get<Q: Real>(&self, unknown: usize, values: &mut [Q]) {
        values[0] = self.0[unknown].to();
    }
    fn forward(factor: &Sweep<T>, x: &mut [Self]) {
        factor.forward(x);
    }
    fn backward(factor: &Sweep<T>, x: &mut [Self]) {
        factor.backward(x);
    }
}

/// The two parts of one Fourier mode, for a factor of its own. Reading the factor is the cost.
impl<T: Entry> RightSides<T> for [Quad; 2] {
    const COUNT: usize = 2;

    #[inline(always)]
    fn set<Q: Real>(&mut self, unknown: usize, values: &[Q]) {
        (self[0].0[unknown], self[1].0[unknown]) = (values[0].wide(), values[1].wide());
    }
    #[inline(always)]
    fn get<Q: Real>(&self, unknown: usize, values: &mut [Q]) {
        (values[0], values[1]) = (self[0].0[unknown].to(), self[1].0[unknown].to());
    }
    fn forward(factor: &Sweep<T>, x: &mut [Self]) {
        forward_pair(factor, x);
    }
    fn backward(factor: &Sweep<T>, x: &mut [Self]) {
        backward_pair(factor, x);
    }
}

/// A column of modes in each lane, for a factor that all modes share.
impl<R: Real> RightSides<R> for [Pack<R>; 4] {
    const COUNT: usize = R::WIDTH;

    #[inline(always)]
    fn set<Q: Real>(&mut self, unknown: usize, values: &[Q]) {
        self[unknown] = Pack::load(values);
    }
    #[inline(always)]
    fn get<Q: Real>(&self, unknown: usize, values: &mut [Q]) {
        self[unknown].store(values);
    }
    fn forward(factor: &Sweep<R>, x: &mut [Self]) {
        forward_lanes(factor, x);
    }
    fn backward(factor: &Sweep<R>, x: &mut [Self]) {
        backward_lanes(factor, x);
    }
}

dispatch!(fn forward_pair<T: Entry>(factor: &Sweep<T>, x: &mut [[Quad; 2]]) = forward_pair_on);
dispatch!(fn backward_pair<T: Entry>(factor: &Sweep<T>, x: &mut [[Quad; 2]]) = backward_pair_on);
dispatch!(fn forward_lanes<R: Real>(factor: &Sweep<R>, x: &mut [[Pack<R>; 4]]) = forward_lanes_on);
dispatch!(fn backward_lanes<R: Real>(factor: &Sweep<R>, x: &mut [[Pack<R>; 4]]) = backward_lanes_on);

#[inline(always)]
fn forward_pair_on<V: Vector, T: Entry>(factor: &Sweep<T>, x: &mut [[Quad; 2]]) {
    let mut first = 0;
    for &(place, count) in &factor.columns {
        let range = first..first + count as usize;
        first = range.end;
        let mut own = [[V::Quad::splat(0.0); 4]; 2];
        for (own, side) in own.iter_mut().zip(&x[place as usize]) {
            for (own, &value) in own.iter_mut().zip(&side.0) {
                *own = V::Quad::splat(value);
            }
        }
        for (&row, block) in factor.rows[range.clone()].iter().zip(&factor.blocks[range]) {
            prefetch_block(block, AHEAD);
            let [real, imaginary] = &mut x[row as usize];
            let mut sums = [V::Quad::load(&real.0), V::Quad::load(&imaginary.0)];
            for (k, column) in block.0.iter().enumerate() {
                let column = T::load(column);
                sums = [sums[0].minus(column, own[0][k]), sums[1].minus(column, own[1][k])];
            }
            sums[0].store(&mut real.0);
            sums[1].store(&mut imaginary.0);
        }
    }
}

#[inline(always)]
fn backward_pair_on<V: Vector, T: Entry>(factor: &Sweep<T>, x: &mut [[Quad; 2]]) {
    let mut end = factor.rows.len();
    for (&(place, count), pivot) in factor.columns.iter().zip(&factor.inverse_pivots).rev() {
        let range = end - count as usize..end;
        end = range.start;
        prefetch_block(pivot, -AHEAD / 2);
        let [real, imaginary] = &x[place as usize];
        let own = [V::Quad::load(&real.0), V::Quad::load(&imaginary.0)];
        let mut sums = [[own[0]; 4]; 2];
        for (k, column) in pivot.0.iter().enumerate() {
            let column = T::load(column);
            (sums[0][k], sums[1][k]) = (own[0].mul(column), own[1].mul(column));
        }
        let below = factor.rows[range.clone()].iter().zip(&factor.blocks[range]);
        for (&row, block) in below.rev() {
            prefetch_block(block, -AHEAD);
            let [real, imaginary] = &x[row as usize];
            let known = [V::Quad::load(&real.0), V::Quad::load(&imaginary.0)];
            for (k, column) in block.0.iter().enumerate() {
                let column = T::load(column);
                sums[0][k] = sums[0][k].minus(column, known[0]);
                sums[1][k] = sums[1][k].minus(column, known[1]);
            }
        }
        for (side, sums) in x[place as usize].iter_mut().zip(sums) {
            <V::Quad as vector::Quad>::totals(sums).store(&mut side.0);
        }
    }
}

/// The registers that hold four unknowns in all lanes: two for each, or one where it is wide.
type Held<V> = [[V; 2]; 4];

#[inline(always)]
fn load<V: Vector>(unknowns: &[Lanes; 4]) -> Held<V> {
    let mut held = [[V::splat(0.0); 2]; 4];
    for (held, unknown) in held.iter_mut().zip(unknowns) {
        for (part, held) in held.iter_mut().enumerate().take(LANES / V::WIDTH) {
            *held = V::load(&unknown[part * V::WIDTH..]);
        }
    }
    held
}

#[inline(always)]
fn store<V: Vector>(held: &Held<V>, unknowns: &mut [Lanes; 4]) {
    for (held, unknown) in held.iter().zip(unknowns) {
        for (part, held) in held.iter().enumerate().take(LANES / V::WIDTH) {
            held.store(&mut unknown[part * V::WIDTH..]);
        }
    }
}

/// sums −= block × known, or with the block's transpose.
#[inline(always)]
fn subtract<V: Vector, R: Real, const TRANSPOSED: bool>(
    sums: &mut Held<V>,
    block: &[[R; 4]; 4],
    known: &[Lanes; 4],
) {
    for (j, known) in known.iter().enumerate() {
        let known = [V::load(&known[..]), V::load(&known[LANES - V::WIDTH..])];
        for (i, sums) in sums.iter_mut().enumerate() {
            let entry = (if TRANSPOSED { block[i][j] } else { block[j][i] }).splat();
            for (sum, &known) in sums.iter_mut().zip(&known).take(LANES / V::WIDTH) {
                *sum = R::minus(*sum, entry, known);
            }
        }
    }
}

#[inline(always)]
fn forward_lanes_on<V: Vector, R: Real>(factor: &Sweep<R>, x: &mut [[Pack<R>; 4]]) {
    let x = Pack::bits_mut(x.as_flattened_mut()).as_chunks_mut::<4>().0;
    let mut first = 0;
    for &(place, count) in &factor.columns {
        let range = first..first + count as usize;
        first = range.end;
        let (done, later) = x.split_at_mut(place as usize + 1);
        for (&row, block) in factor.rows[range.clone()].iter().zip(&factor.blocks[range]) {
            prefetch_block(block, AHEAD);
            let target = &mut later[(row - place - 1) as usize];
            let mut sums = load::<V>(target);
            subtract::<V, R, false>(&mut sums, &block.0, &done[place as usize]);
            store(&sums, target);
        }
    }
}

#[inline(always)]
fn backward_lanes_on<V: Vector, R: Real>(factor: &Sweep<R>, x: &mut [[Pack<R>; 4]]) {
    let x = Pack::bits_mut(x.as_flattened_mut()).as_chunks_mut::<4>().0;
    let mut end = factor.rows.len();
    for (&(place, count), pivot) in factor.columns.iter().zip(&factor.inverse_pivots).rev() {
        let range = end - count as usize..end;
        end = range.start;
        let mut sums = [[V::splat(0.0); 2]; 4];
        subtract::<V, R, true>(&mut sums, &pivot.0, &x[place as usize]);
        for sum in sums.as_flattened_mut() {
            *sum = R::times(*sum, R::round(-1.0).splat());
        }
        let below = factor.rows[range.clone()].iter().zip(&factor.blocks[range]);
        for (&row, block) in below.rev() {
            prefetch_block(block, -AHEAD);
            subtract::<V, R, true>(&mut sums, &block.0, &x[row as usize]);
        }
        store(&sums, &mut x[place as usize]);
    }
}
