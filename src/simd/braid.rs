//! The factors of several modes, side by side in the lanes, in single precision: eight that have two
//! columns each, or sixteen that have one.
//!
//! Their matrices have one pattern, so one sweep serves them all, on rows of columns as they are.

use std::collections::BTreeMap;

use super::sweep::Block;
use super::vector::{Vector, prefetch};
use super::{LANES, Pack, Sweep, dispatch};

/// A 4 × 4 block of every mode, column by column, in `N` packs each. A mode with two lanes has the
/// entries of rows 2i and 2i + 1 in pack i.
type Blocks<const N: usize> = [[Pack<f32>; N]; 4];
/// Four consecutive unknowns, in all columns.
pub(crate) type Unknowns = [Pack<f32>; 4];

/// How far ahead of a sweep its blocks are fetched, in bytes.
const AHEAD: isize = 3072;

/// See [`Sweep`].
#[derive(Default)]
pub(crate) struct Braid {
    /// The lanes of a mode.
    lanes: usize,
    columns: Vec<(u32, u32)>,
    inverse_pivots: Vec<Pack<f32>>,
    rows: Vec<u32>,
    blocks: Vec<Pack<f32>>,
}

fn blocks<const N: usize>(packs: &[Pack<f32>]) -> &[Blocks<N>] {
    packs.as_chunks::<N>().0.as_chunks().0
}

impl Braid {
    /// From factors of the same unknowns, each with the first of its one or two `lanes`. The other
    /// lanes come out as zero.
    pub fn new(factors: &[(usize, &Sweep<f32>)], lanes: usize) -> Self {
        let empty = || Pack::<f32>::zeros(16 / lanes);
        let weave = |packs: &mut [Pack<f32>], lane: usize, block: &Block<f32>| {
            for (pack, entries) in packs.iter_mut().zip(block.0.as_flattened().chunks(lanes)) {
                pack[lane..lane + lanes].copy_from_slice(entries);
            }
        };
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
            (firsts.collect(), Self { lanes, ..Self::default() });
        for place in 0..firsts[0].len() {
            let (mut pivots, mut below) = (empty(), BTreeMap::new());
            for (&(lane, factor), firsts) in factors.iter().zip(&firsts) {
                let (index, first) = firsts[place];
                weave(&mut pivots, lane, &factor.inverse_pivots[index]);
                for at in (first..).take(factor.columns[index].1 as usize) {
                    weave(
                        below.entry(factor.rows[at]).or_insert_with(empty),
                        lane,
                        &factor.blocks[at],
                    );
                }
            }
            braid.columns.push((place as u32, below.len() as u32));
            braid.inverse_pivots.extend(pivots);
            braid.rows.extend(below.keys());
            braid.blocks.extend(below.values().flatten());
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
fn subtract<V: Vector, const N: usize, const TRANSPOSED: bool>(
    mut sums: [V; 4],
    (blocks, ahead): (&Blocks<N>, isize),
    known: [V; 4],
    lane: usize,
) -> [V; 4] {
    for (j, packs) in blocks.iter().enumerate() {
        for (pair, bits) in Pack::bits(packs).iter().enumerate() {
            prefetch(bits, ahead);
            let held = V::load(&bits[lane..]);
            let entries = if N == 2 { held.twins_single() } else { [held; 2] };
            for (i, entry) in (4 / N * pair..4 / N * (pair + 1)).zip(entries) {
                let (to, from) = if TRANSPOSED { (j, i) } else { (i, j) };
                sums[to] = sums[to].minus_single(entry, known[from]);
            }
        }
    }
    sums
}

#[inline(always)]
fn forward_on<V: Vector>(factor: &Braid, x: &mut [Unknowns]) {
    if factor.lanes == 2 { forward_by::<V, 2>(factor, x) } else { forward_by::<V, 4>(factor, x) }
}

#[inline(always)]
fn forward_by<V: Vector, const N: usize>(factor: &Braid, x: &mut [Unknowns]) {
    let all = blocks::<N>(&factor.blocks);
    let mut first = 0;
    for &(place, count) in &factor.columns {
        let range = first..first + count as usize;
        first = range.end;
        for lane in (0..LANES).step_by(V::WIDTH) {
            let known = load::<V>(&x[place as usize], lane);
            for (&row, blocks) in factor.rows[range.clone()].iter().zip(&all[range.clone()]) {
                let target = &mut x[row as usize];
                store(
                    subtract::<V, N, false>(load(target, lane), (blocks, AHEAD), known, lane),
                    target,
                    lane,
                );
            }
        }
    }
}

#[inline(always)]
fn backward_on<V: Vector>(factor: &Braid, x: &mut [Unknowns]) {
    if factor.lanes == 2 { backward_by::<V, 2>(factor, x) } else { backward_by::<V, 4>(factor, x) }
}

#[inline(always)]
fn backward_by<V: Vector, const N: usize>(factor: &Braid, x: &mut [Unknowns]) {
    let all = blocks::<N>(&factor.blocks);
    let mut end = factor.rows.len();
    for (&(place, count), pivots) in factor.columns.iter().zip(blocks(&factor.inverse_pivots)).rev()
    {
        let range = end - count as usize..end;
        end = range.start;
        for lane in (0..LANES).step_by(V::WIDTH) {
            let own = load::<V>(&x[place as usize], lane);
            let mut sums =
                subtract::<V, N, true>([V::splat(0.0); 4], (pivots, -AHEAD / 2), own, lane);
            for sum in &mut sums {
                *sum = sum.mul_single(V::splat_single(-1.0));
            }
            let below = factor.rows[range.clone()].iter().zip(&all[range.clone()]);
            for (&row, blocks) in below.rev() {
                sums = subtract::<V, N, true>(
                    sums,
                    (blocks, -AHEAD),
                    load(&x[row as usize], lane),
                    lane,
                );
            }
            store(sums, &mut x[place as usize], lane);
        }
    }
}
