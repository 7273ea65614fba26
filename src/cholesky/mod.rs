//! A parallel Cholesky factorisation by nested substructuring, as a PETSc preconditioner.
//!
//! Each rank eliminates the unknowns that only it touches. What is left, a dense matrix on its
//! interface, passes up a binary tree of ranks; each node of the tree merges two such matrices and
//! eliminates the unknowns that are now interior. Every rank hosts its leaf and at most one node,
//! so memory divides, and a solve costs each rank at most eight messages.

mod braided;
mod bundle;
mod factor;
mod leaf;
mod node;
mod ordering;

pub(crate) use braided::Braided;
pub(crate) use bundle::{Bundle, Leaf};
pub(crate) use leaf::Ordered;

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::parallel::{Count, World};
use crate::petsc::{Matrix, Preconditioner};
use crate::simd::{Entry, Quad, Sweep};
use node::Node;

/// An unknown that more than one rank touches.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Shared {
    /// Its global row.
    row: usize,
    /// The rank that owns it, which is the lowest that touches it.
    owner: usize,
    /// The highest rank known to touch it. Only the owner's subtree knows the true one.
    reach: usize,
}

/// What is left of a substructure's matrix when its interior is eliminated.
#[derive(Serialize, Deserialize)]
struct Complement {
    unknowns: Vec<Shared>,
    /// The lower triangle, row by row.
    entries: Vec<f64>,
}

/// The factor of one substructure, with its work space.
struct Front<T> {
    factor: Sweep<T>,
    values: Vec<Quad>,
    /// The places in `values` of the unknowns that pass up the tree.
    interface: Vec<u32>,
}

impl<T> Front<T> {
    fn read(&self, places: &[u32], target: &mut [f64]) {
        for (&place, target) in places.iter().zip(target) {
            *target = self.values[place as usize / 4].0[place as usize % 4];
        }
    }
}

/// Calls `write` on each of these places in `values`, with its entry of `source`.
fn write(values: &mut [Quad], places: &[u32], source: &[f64], write: impl Fn(&mut f64, f64)) {
    for (&place, &source) in places.iter().zip(source) {
        write(&mut values[place as usize / 4].0[place as usize % 4], source);
    }
}

/// The places, in a leaf of this many `blocks`, of the ghosts and the padding. A solve clears them
/// all: padding would stay zero by itself, but not after a right side that was not finite.
fn idle_places(blocks: usize, owned: &[u32]) -> Vec<u32> {
    let mut is_idle = vec![true; 4 * blocks];
    owned.iter().for_each(|&place| is_idle[place as usize] = false);
    (0..).zip(is_idle).filter_map(|(place, is_idle)| is_idle.then_some(place)).collect()
}

/// The rank that hosts the substructure of `ranks`, where METIS's recursive bisection splits it.
fn host(ranks: &std::ops::Range<usize>) -> usize {
    ranks.start + ranks.len() / 2
}

/// The levels of the tree above its leaves.
fn levels(world: World) -> usize {
    world.size.next_power_of_two().ilog2() as usize
}

/// The substructures that contain `rank`, from all ranks down to itself alone.
fn ancestors(world: World) -> Vec<std::ops::Range<usize>> {
    let halve = |ranks: &std::ops::Range<usize>| {
        (ranks.len() > 1).then(|| match world.rank < host(ranks) {
            true => ranks.start..host(ranks),
            false => host(ranks)..ranks.end,
        })
    };
    std::iter::successors(Some(0..world.size), halve).collect()
}

/// The inverse of a symmetric positive definite matrix, with its factor stored as `T`.
pub struct Cholesky<T> {
    world: World,
    leaf: Front<T>,
    /// The place in the leaf of each owned row.
    places: Vec<u32>,
    idle: Vec<u32>,
    /// The host of the leaf's parent, unless that is this rank or there is none.
    parent: Option<usize>,
    node: Option<Node<T>>,
    message: Vec<f64>,
    /// See [`Count::TreeBytes`].
    tree_bytes: usize,
}

impl<T: Entry> Cholesky<T> {
    /// Collective. Factorises `matrix`, then drops the blocks of the factor whose entries, scaled
    /// by the matrix's diagonal, are all below `negligible`.
    pub fn new(world: World, matrix: &Matrix, negligible: f64) -> Result<Self> {
        let (leaf, places, complement) =
            Ordered::new(world, matrix)?.factorise(world, negligible)?;
        let line = ancestors(world);
        let parent_of = |level: usize| level.checked_sub(1).map(|above| host(&line[above]));
        let parent = parent_of(line.len() - 1).filter(|&rank| rank != world.rank);
        if let Some(parent) = parent {
            world.send(parent, &complement);
        }
        let hosted = line.iter().position(|ranks| ranks.len() > 1 && host(ranks) == world.rank);
        let node = hosted
            .map(|level| Node::new(world, &line[level], parent_of(level), complement, negligible));
        let node = world.agree(node.transpose())?;
        let own = |level| node.as_ref().filter(|_| hosted == Some(level)).map_or(0, Node::bytes);
        let tree_bytes =
            (0..levels(world)).map(|level| world.max([own(level) as f64])[0] as usize).sum();
        let idle = idle_places(leaf.values.len(), &places);
        Ok(Self {
            message: vec![0.0; leaf.interface.len()],
            tree_bytes,
            idle,
            world,
            leaf,
            places,
            parent,
            node,
        })
    }

    /// The size of the factor in this rank's leaf.
    pub fn bytes(&self) -> usize {
        self.leaf.factor.bytes()
    }
}

impl<T: Entry> Preconditioner for Cholesky<T> {
    fn name(&self) -> String {
        format!(
            "Cholesky by nested substructuring, {}-bit factor, {:.2} MB in rank 0's leaf",
            8 * size_of::<T>(),
            self.bytes() as f64 / 1e6
        )
    }

    fn apply(&mut self, residual: &[f64], correction: &mut [f64]) {
        Count::Exchanges.add(2 * levels(self.world));
        Count::LeafBytes.add(2 * self.bytes());
        Count::TreeBytes.add(2 * self.tree_bytes);
        let (leaf, message) = (&mut self.leaf, &mut self.message);
        self.idle
            .iter()
            .for_each(|&place| leaf.values[place as usize / 4].0[place as usize % 4] = 0.0);
        write(&mut leaf.values, &self.places, residual, |x, r| *x = r);
        leaf.factor.forward(&mut leaf.values);
        leaf.read(&leaf.interface, message);
        if let Some(parent) = self.parent {
            self.world.send_slice(parent, message);
        }
        if let Some(node) = &mut self.node {
            node.solve(self.world, message);
        }
        if let Some(parent) = self.parent {
            self.world.receive_slice(parent, message);
        }
        write(&mut leaf.values, &leaf.interface, message, |x, r| *x = r);
        leaf.factor.backward(&mut leaf.values);
        leaf.read(&self.places, correction);
    }
}

#[cfg(test)]
mod tests;
