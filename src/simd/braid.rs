//! The factors of eight Fourier modes, side by side in the lanes, in single precision.
//!
//! Their matrices have one pattern, so one sweep serves them all, on rows of columns as they are.

use std::collections::BTreeMap;

use super::sweep::Block;
use super::vector::{Vector, prefetch};
use super::{LANES, Pack, Sweep, dispatch};

/// A 4 × 4 block of every mode. A mode has two lanes, so each pack holds two of its entries: those
/// of rows 2i and 2i + 1 in column j are the pack [j][i].
type Blocks = [[Pack<f32>; 2]; 4];
/// Four consecutive unknowns, in all columns.
pub(crate) type Unknowns = [Pack<f32>; 4];

/// How far ahead of a sweep its blocks are fetched, in bytes.
const AHEAD: isize = 3072;

/// See [`Sweep`].
#[derive(Default)]
pub(crate) struct Braid {
    columns: Vec<(u32, u32)>,
    inverse_pivots: Vec<Blocks>,
    rows: Vec<u32>,
    blocks: Vec<Blocks>,
}

fn weave(blocks: &mut Blocks, lane: usize, block: &Block<f32>) {
    for (packs, column) in blocks.iter_mut().zip(&block.0) {
        for (pack, pair) in packs.iter_mut().zip(column.chunks(2)) {
            pack[lane..lane + 2].copy_from_slice(pair);
        }
    }
}

impl Braid {
    /// From factors of the same unknowns, each with the first of its two lanes. The other lanes
    /// come out as zero.
    pub fn new(factors: &[(usize, &Sweep<f32>)]) -> Self {
        // For each factor and each of its columns by place: its index, and its first block.
        let firsts = factors.iter().map(|(_, factor)| {
            let mut firsts = vec![(0, 0); factor.columns.len()];
            (0..).zip(&factor.columns).fold(0, |first, (index, &(place, count))| {
                firsts[place as usize] = (index, first);
                first + count as usize
            });
            firsts
        });
        let (firsts, mut braid): (Vec<Vec<(usize, usize)>>, _) =
            (firsts.collect(), Self::default());
        for place in 0..firsts[0].len() {
            let (mut pivots, mut below) = (Blocks::default(), BTreeMap::<u32, Blocks>::new());
            for (&(lane, factor), firsts) in factors.iter().zip(&firsts) {
                let (index, first) = firsts[place];
                weave(&mut pivots, lane, &factor.inverse_pivots[index]);
                for at in (first..).take(factor.columns[index].1 as usize) {
                    weave(below.entry(factor.rows[at]).or_default(), lane, &factor.blocks[at]);
                }
            }
            braid.columns.push((place as u32, below.len() as u32));
            braid.inverse_pivots.push(pivots);
            braid.rows.extend(below.keys());
            braid.blocks.extend(below.values());
        }
        braid.inverse_pivots.shrink_to_fit();
        braid.blocks.shrink_to_fit();
        braid
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.blocks[..]) + size_of_val(&self.inverse_pivots[..])
    }

    pub fn forward(&self, x: &mut [Unknowns]) {
        forward(self, x);
    }

    pub fn backward(&self, x: &mut [Unknowns]) {
        backward(self, x);
    }
}

dispatch!(fn forward(factor: &Braid, x: &mut [Unknowns]) = forward_on);
dispatch!(fn backward(factor: &Braid, x: &mut [Unknowns]) = backward_on);

#[inline(always)]
fn load<V: Vector>(unknowns: &Unknowns, lane: usize) -> [V; 4] {
    let bits = Pack::bits(unknowns);
    [
        V::load(&bits[0][lane..]),
        V::load(&bits[1][lane..]),
        V::load(&bits[2][lane..]),
        V::load(&bits[3][lane..]),
    ]
}

#[inline(always)]
fn store<V: Vector>(held: [V; 4], unknowns: &mut Unknowns, lane: usize) {
    for (held, bits) in held.into_iter().zip(Pack::bits_mut(unknowns)) {
        held.store(&mut bits[lane..]);
    }
}

/// sums − blocks × known, or with their transposes. It fetches the memory that is `ahead`.
#[inline(always)]
fn subtract<V: Vector, const TRANSPOSED: bool>(
    mut sums: [V; 4],
    (blocks, ahead): (&Blocks, isize),
    known: [V; 4],
    lane: usize,
) -> [V; 4] {
    for (j, packs) in blocks.iter().enumerate() {
        for (pair, bits) in Pack::bits(packs).iter().enumerate() {
            prefetch(bits, ahead);
            for (i, entry) in (2 * pair..).zip(V::load(&bits[lane..]).twins_single()) {
                let (to, from) = if TRANSPOSED { (j, i) } else { (i, j) };
                sums[to] = sums[to].minus_single(entry, known[from]);
            }
        }
    }
    sums
}

#[inline(always)]
fn forward_on<V: Vector>(factor: &Braid, x: &mut [Unknowns]) {
    let mut first = 0;
    for &(place, count) in &factor.columns {
        let range = first..first + count as usize;
        first = range.end;
        for lane in (0..LANES).step_by(V::WIDTH) {
            let known = load::<V>(&x[place as usize], lane);
            for (&row, blocks) in
                factor.rows[range.clone()].iter().zip(&factor.blocks[range.clone()])
            {
                let target = &mut x[row as usize];
                store(
                    subtract::<V, false>(load(target, lane), (blocks, AHEAD), known, lane),
                    target,
                    lane,
                );
            }
        }
    }
}

#[inline(always)]
fn backward_on<V: Vector>(factor: &Braid, x: &mut [Unknowns]) {
    let mut end = factor.rows.len();
    for (&(place, count), pivots) in factor.columns.iter().zip(&factor.inverse_pivots).rev() {
        let range = end - count as usize..end;
        end = range.start;
        for lane in (0..LANES).step_by(V::WIDTH) {
            let own = load::<V>(&x[place as usize], lane);
            let mut sums = subtract::<V, true>([V::splat(0.0); 4], (pivots, -AHEAD / 2), own, lane);
            for sum in &mut sums {
                *sum = sum.mul_single(V::splat_single(-1.0));
            }
            let below = factor.rows[range.clone()].iter().zip(&factor.blocks[range.clone()]);
            for (&row, blocks) in below.rev() {
                sums =
                    subtract::<V, true>(sums, (blocks, -AHEAD), load(&x[row as usize], lane), lane);
            }
            store(sums, &mut x[place as usize], lane);
        }
    }
}
