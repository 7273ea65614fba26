//! Substructured solves for all the modes along z of a field at once.
//!
//! The columns fall into groups, each with a factor of its own or a shared one. Every group has the
//! tree of [`super::Cholesky`], but with its nodes on other ranks, so that the dense top of the tree
//! is divided among them. The groups climb the tree together, with one exchange for each level.

use std::ops::Range;
use std::rc::Rc;

use super::leaf::Ordered;
use super::node::{Merged, merge};
use super::{Complement, Front, ancestors, host, idle_places, levels};
use crate::error::Result;
use crate::parallel::{Count, World};
use crate::petsc::{Halo, Matrix};
use crate::simd::{self, Entry, Real, RightSides, Sweep};

/// The rows that all groups read or write in turn, few enough to stay in the first cache.
const STRETCH: usize = 32;

/// A substructure's factor, with the work space of one group.
struct Part<T, S> {
    factor: Rc<Sweep<T>>,
    values: Vec<S>,
    /// The places in `values` of the unknowns that pass up the tree.
    interface: Vec<u32>,
}

impl<T: Entry, S: RightSides<T>> Part<T, S> {
    fn new(factor: Rc<Sweep<T>>, blocks: usize, interface: Vec<u32>) -> Self {
        Self { factor, values: vec![S::default(); blocks], interface }
    }

    #[inline(always)]
    fn set<'a, Q: Real>(values: &mut [S], places: &[u32], rows: impl Iterator<Item = &'a [Q]>) {
        for (&place, row) in places.iter().zip(rows) {
            values[place as usize / 4].set(place as usize % 4, row);
        }
    }

    #[inline(always)]
    fn get<'a, Q: Real>(&self, places: &[u32], rows: impl Iterator<Item = &'a mut [Q]>) {
        for (&place, row) in places.iter().zip(rows) {
            self.values[place as usize / 4].get(place as usize % 4, row);
        }
    }
}

/// A level of the trees, as one rank sees it.
struct Level {
    /// The nodes that it hosts, and the substructures that it passes to their parents, as indices
    /// of parts.
    nodes: Vec<usize>,
    children: Vec<usize>,
    /// The rows of those nodes, then the interfaces of those children as ghosts of their parents'.
    rows: Vec<f64>,
    halo: Halo,
    /// The most that any rank sweeps.
    bytes: usize,
}

/// The inverses of symmetric positive definite matrices, for groups of right sides `S`.
pub(crate) struct Bundle<T, S> {
    /// The leaf of each group, then the nodes that this rank hosts.
    parts: Vec<Part<T, S>>,
    /// For each group, its first column and the place in its leaf of each owned row.
    groups: Vec<(usize, Rc<[u32]>)>,
    /// For each group, the other places of its leaf.
    idle: Vec<Vec<u32>>,
    /// From the leaves up.
    levels: Vec<Level>,
}

/// A rank's share of a factor.
#[derive(Clone)]
pub(crate) struct Leaf<T> {
    pub(super) factor: Rc<Sweep<T>>,
    pub(super) blocks: usize,
    pub(super) interface: Vec<u32>,
    pub(super) places: Rc<[u32]>,
    complement: Rc<Complement>,
}

impl<T: Entry> Leaf<T> {
    /// Collective. See [`super::Cholesky::new`].
    pub fn new(world: World, matrix: &Matrix, negligible: f64) -> Result<Self> {
        Self::of(world, Ordered::new(world, matrix)?, negligible)
    }

    /// Collective. The same for a matrix that is in order.
    pub fn of(world: World, matrix: Ordered, negligible: f64) -> Result<Self> {
        let (Front { factor, values, interface }, places, complement) =
            matrix.factorise(world, negligible)?;
        Ok(Self {
            factor: Rc::new(factor),
            blocks: values.len(),
            interface,
            places: places.into(),
            complement: Rc::new(complement),
        })
    }

    /// The leaf that has only this one's interface, as its rows, and so nothing to sweep.
    pub(super) fn hollow(&self) -> Self {
        let interface: Vec<u32> = (0..self.interface.len() as u32).collect();
        let (blocks, places) = (interface.len().div_ceil(4), interface.clone().into());
        Self {
            factor: Rc::default(),
            blocks,
            places,
            interface,
            complement: self.complement.clone(),
        }
    }
}

/// The rank that hosts a group's substructure of `ranks`.
fn host_of(ranks: &Range<usize>, group: usize) -> usize {
    ranks.start + (ranks.len() / 2 + group) % ranks.len()
}

/// A substructure whose parent is yet to come: its part, and what it passes up.
type Orphan = Option<(usize, Rc<Complement>)>;

impl<T: Entry, S: RightSides<T>> Bundle<T, S> {
    /// Collective. `leaves` has the first column and the leaf of each group.
    pub fn new(world: World, leaves: Vec<(usize, Leaf<T>)>, negligible: f64) -> Result<Self> {
        let mut bundle =
            Self { parts: Vec::new(), groups: Vec::new(), idle: Vec::new(), levels: Vec::new() };
        let mut orphans = Vec::new();
        for (column, leaf) in leaves {
            orphans.push(Some((bundle.parts.len(), leaf.complement)));
            bundle.parts.push(Part::new(leaf.factor, leaf.blocks, leaf.interface));
            bundle.idle.push(idle_places(leaf.blocks, &leaf.places));
            bundle.groups.push((column, leaf.places));
        }
        let line = ancestors(world);
        for depth in (0..levels(world)).rev() {
            let ranks = line.get(depth).filter(|ranks| ranks.len() > 1);
            let level = bundle.climb(world, ranks, &mut orphans, negligible)?;
            bundle.levels.push(level);
        }
        Ok(bundle)
    }

    /// Collective. Merges the two halves of `ranks` in every group, unless this rank's branch of
    /// the tree does not reach this level.
    fn climb(
        &mut self,
        world: World,
        ranks: Option<&Range<usize>>,
        orphans: &mut [Orphan],
        negligible: f64,
    ) -> Result<Level> {
        // For each group: the hosts of the two halves and of their parent.
        let hosts = ranks.into_iter().flat_map(|ranks| {
            let halves = [ranks.start..host(ranks), host(ranks)..ranks.end];
            let hosts = move |group| halves.each_ref().map(|half| host_of(half, group));
            (0..self.groups.len()).map(move |group| (hosts(group), host_of(ranks, group)))
        });
        let hosts: Vec<([usize; 2], usize)> = hosts.collect();

        // All ranks take the groups in one order, so no two wait for each other.
        let (mut children, mut received) = (Vec::new(), Vec::new());
        for (&(halves, parent), orphan) in hosts.iter().zip(orphans.iter_mut()) {
            let (part, own) = orphan.take().unzip();
            children.extend(part);
            if parent == world.rank {
                let of = |rank| match &own {
                    Some(own) if rank == world.rank => own.clone(),
                    _ => Rc::new(world.receive(rank)),
                };
                received.push(halves.map(of));
            } else if let Some(own) = own {
                world.send(parent, &*own);
            }
        }
        let merged = received.into_iter().zip(ranks.into_iter().cycle());
        let merged = merged.map(|([a, b], ranks)| merge::<T>([&a, &b], ranks, negligible));
        let mut merged = world.agree(merged.collect::<Result<Vec<_>>>())?.into_iter();

        let (mut nodes, mut ghosts, mut owned) = (Vec::new(), Vec::new(), 0);
        for (&(halves, parent), orphan) in hosts.iter().zip(orphans) {
            let mut own = Vec::new();
            if let Some(node) = (parent == world.rank).then(|| merged.next()).flatten() {
                let Merged { front, places, complement } = node;
                for (rank, places) in halves.into_iter().zip(places) {
                    let rows = places.iter().map(|&place| owned + S::COUNT * place as usize);
                    match rank == world.rank {
                        true => own = rows.collect(),
                        false => world.send(rank, &rows.collect::<Vec<usize>>()),
                    }
                }
                owned += 4 * S::COUNT * front.values.len();
                *orphan = Some((self.parts.len(), Rc::new(complement)));
                nodes.push(self.parts.len());
                self.parts.push(Part::new(
                    front.factor.into(),
                    front.values.len(),
                    front.interface,
                ));
            } else if halves.contains(&world.rank) {
                own = world.receive(parent);
            }
            ghosts.extend(own.iter().flat_map(|&row| (row..row + S::COUNT).map(|at| (parent, at))));
        }
        let halo = Halo::new(owned, &ghosts)?;
        let own: usize = nodes.iter().map(|&node| self.parts[node].factor.bytes()).sum();
        let bytes = world.max([own as f64])[0] as usize;
        Ok(Level { bytes, nodes, children, rows: vec![0.0; owned + ghosts.len()], halo })
    }

    /// Collective. Solves for each group's columns of this rank's rows, which hold this many
    /// `columns`. Other columns of `solution` are left alone.
    pub fn solve<Q: Real, R: Real>(
        &mut self,
        columns: usize,
        load: &[Q],
        solution: &mut [R],
    ) -> Result<()> {
        let (has_tree, groups) = (!self.levels.is_empty(), self.groups.len());
        for (leaf, idle) in self.parts.iter_mut().zip(&self.idle) {
            let zeros = std::iter::repeat(&[0.0; f32::WIDTH][..]);
            Part::<T, S>::set::<f64>(&mut leaf.values, idle, zeros);
        }
        simd::vectorised(
            #[inline(always)]
            || {
                for (stretch, rows) in load.chunks(STRETCH * columns).enumerate() {
                    for (leaf, (first, places)) in self.parts.iter_mut().zip(&self.groups) {
                        let rows = rows.chunks(columns).map(|row| &row[*first..]);
                        Part::<T, S>::set(&mut leaf.values, &places[stretch * STRETCH..], rows);
                    }
                }
            },
        );
        for leaf in &mut self.parts[..groups] {
            Count::LeafBytes.add(2 * leaf.factor.bytes());
            S::forward(&leaf.factor, &mut leaf.values);
            if !has_tree {
                // The end of the factor is still in cache.
                S::backward(&leaf.factor, &mut leaf.values);
            }
        }
        for level in &mut self.levels {
            Count::TreeBytes.add(2 * level.bytes);
            level.ascend(&mut self.parts)?;
        }
        for level in self.levels.iter_mut().rev() {
            level.descend(&mut self.parts)?;
        }
        for leaf in self.parts[..groups].iter_mut().rev().filter(|_| has_tree) {
            S::backward(&leaf.factor, &mut leaf.values);
        }
        simd::vectorised(
            #[inline(always)]
            || {
                for (stretch, rows) in solution.chunks_mut(STRETCH * columns).enumerate() {
                    for (leaf, (first, places)) in self.parts.iter().zip(&self.groups) {
                        let rows = rows.chunks_mut(columns).map(|row| &mut row[*first..]);
                        leaf.get(&places[stretch * STRETCH..], rows);
                    }
                }
            },
        );
        Ok(())
    }
}

impl Level {
    /// Sums the children's residuals in their parents, and sweeps those forwards.
    fn ascend<T: Entry, S: RightSides<T>>(&mut self, parts: &mut [Part<T, S>]) -> Result<()> {
        let owned: usize = self.nodes.iter().map(|&node| 4 * parts[node].values.len()).sum();
        let (owned, ghosts) = self.rows.split_at_mut(owned * S::COUNT);
        owned.fill(0.0);
        let mut ghosts = ghosts.chunks_exact_mut(S::COUNT);
        for child in self.children.iter().map(|&child| &parts[child]) {
            child.get(&child.interface, &mut ghosts);
        }
        self.halo.accumulate(&mut self.rows)?;
        let mut rows = self.rows.chunks_exact(4 * S::COUNT);
        for &node in &self.nodes {
            let Part { factor, values, .. } = &mut parts[node];
            for (block, rows) in values.iter_mut().zip(&mut rows) {
                rows.chunks_exact(S::COUNT).enumerate().for_each(|(k, row)| block.set(k, row));
            }
            S::forward(factor, values);
        }
        Ok(())
    }

    /// Sweeps the parents backwards, and hands their solution to the children.
    fn descend<T: Entry, S: RightSides<T>>(&mut self, parts: &mut [Part<T, S>]) -> Result<()> {
        let (mut rows, mut owned) = (self.rows.chunks_exact_mut(4 * S::COUNT), 0);
        for &node in &self.nodes {
            let Part { factor, values, .. } = &mut parts[node];
            S::backward(factor, values);
            for (block, rows) in values.iter().zip(&mut rows) {
                rows.chunks_exact_mut(S::COUNT).enumerate().for_each(|(k, row)| block.get(k, row));
            }
            owned += 4 * S::COUNT * values.len();
        }
        self.halo.update(&mut self.rows)?;
        let mut ghosts = self.rows[owned..].chunks_exact(S::COUNT);
        for &child in &self.children {
            let Part { values, interface, .. } = &mut parts[child];
            Part::<T, S>::set(values, interface, &mut ghosts);
        }
        Ok(())
    }
}
