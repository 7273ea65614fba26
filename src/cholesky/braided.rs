//! The solves of all modes along z in single precision.
//!
//! On a rank's own unknowns, the modes of a pack share a sweep. In the tree of ranks each mode goes its own
//! way, so that the dense nodes still divide among the ranks.

use std::rc::Rc;

use super::bundle::{Bundle, Leaf};
use super::idle_places;
use crate::error::Result;
use crate::parallel::{Count, World};
use crate::simd::{self, Braid, Pack, Real, RightSides, Unknowns};

/// The modes that one pack of columns holds.
struct Strand {
    factor: Braid,
    values: Vec<Unknowns>,
}

/// `S` holds the columns of one mode.
pub(crate) struct Braided<S> {
    strands: Vec<Strand>,
    /// The places in a strand of the owned rows, of the interface, and of all that is not owned.
    places: Rc<[u32]>,
    interface: Vec<u32>,
    idle: Vec<u32>,
    /// The solver of the interface, and its rows of right sides and of solutions.
    tree: Bundle<f32, S>,
    rows: [Vec<f32>; 2],
}

#[inline(always)]
fn at(values: &mut [Unknowns], place: u32) -> &mut Pack<f32> {
    &mut values.as_flattened_mut()[place as usize]
}

impl<S: RightSides<f32>> Braided<S> {
    /// Collective. `leaves` gives the first column and the leaf of each mode, in ascending order and
    /// for every pack of columns. Their matrices have one pattern.
    pub fn new(
        world: World,
        leaves: impl Iterator<Item = Result<(usize, Leaf<f32>)>>,
        negligible: f64,
    ) -> Result<Self> {
        let (mut leaves, mut strands, mut hollow) = (leaves.peekable(), Vec::new(), Vec::new());
        let (mut waiting, mut layout) = (Vec::new(), None);
        while let Some((column, leaf)) = leaves.next().transpose()? {
            hollow.push((column, leaf.hollow()));
            let (blocks, places, _) = layout
                .get_or_insert_with(|| (leaf.blocks, leaf.places.clone(), leaf.interface.clone()));
            assert!(*places == leaf.places, "matrices of one pattern have one order");
            waiting.push((column % f32::WIDTH, leaf.factor));
            if (column + S::COUNT) % f32::WIDTH == 0 || leaves.peek().is_none() {
                let factors: Vec<_> =
                    waiting.iter().map(|(lane, factor)| (*lane, &**factor)).collect();
                strands.push(Strand {
                    factor: Braid::new(&factors, S::COUNT),
                    values: vec![Unknowns::default(); *blocks],
                });
                waiting.clear();
            }
        }
        let (blocks, places, interface) = layout.expect("there is a mode");
        Ok(Self {
            rows: [0; 2].map(|_| vec![0.0; interface.len() * strands.len() * f32::WIDTH]),
            tree: Bundle::new(world, hollow, negligible)?,
            idle: idle_places(blocks, &places),
            strands,
            places,
            interface,
        })
    }

    /// Collective. Solves for this rank's rows of this many `columns`. In the packs that have a mode,
    /// the columns of no mode come out as zero.
    pub fn solve<Q: Real, R: Real>(
        &mut self,
        columns: usize,
        load: &[Q],
        solution: &mut [R],
    ) -> Result<()> {
        let (width, [residuals, found]) = (self.strands.len() * f32::WIDTH, &mut self.rows);
        for (first, Strand { factor, values }) in (0..).step_by(f32::WIDTH).zip(&mut self.strands) {
            simd::vectorised(
                #[inline(always)]
                || {
                    self.idle.iter().for_each(|&place| *at(values, place) = Pack::zero());
                    for (&place, row) in self.places.iter().zip(load.chunks_exact(columns)) {
                        *at(values, place) = Pack::load(&row[first..]);
                    }
                },
            );
            Count::LeafBytes.add(2 * factor.bytes());
            factor.forward(values);
            for (&place, row) in self.interface.iter().zip(residuals.chunks_exact_mut(width)) {
                at(values, place).store(&mut row[first..]);
            }
        }
        self.tree.solve(width, residuals, found)?;
        for (index, Strand { factor, values }) in self.strands.iter_mut().enumerate().rev() {
            let first = index * f32::WIDTH;
            for (&place, row) in self.interface.iter().zip(found.chunks_exact(width)) {
                *at(values, place) = Pack::load(&row[first..]);
            }
            factor.backward(values);
            simd::vectorised(
                #[inline(always)]
                || {
                    for (&place, row) in self.places.iter().zip(solution.chunks_exact_mut(columns))
                    {
                        at(values, place).store(&mut row[first..]);
                    }
                },
            );
        }
        Ok(())
    }
}
