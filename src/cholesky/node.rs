//! A node of the tree of ranks: the interface between two substructures.

use std::collections::BTreeMap;
use std::ops::Range;

use super::factor::BlockMatrix;
use super::{Complement, Front, Shared, host, write};
use crate::error::Result;
use crate::parallel::World;
use crate::simd::{Entry, Quad};

struct Child {
    /// Its host, unless it is this rank's own leaf.
    rank: Option<usize>,
    /// The place in the node's front of each unknown of its interface.
    places: Vec<u32>,
}

pub(super) struct Node<T> {
    front: Front<T>,
    children: [Child; 2],
    parent: Option<usize>,
    message: Vec<f64>,
}

/// Two substructures as one.
pub(super) struct Merged<T> {
    pub front: Front<T>,
    /// The place in the front of each unknown of each half's interface.
    pub places: [Vec<u32>; 2],
    pub complement: Complement,
}

/// Joins the two halves of `ranks`, and eliminates the unknowns that no other rank touches.
pub(super) fn merge<T: Entry>(
    halves: [&Complement; 2],
    ranks: &Range<usize>,
    negligible: f64,
) -> Result<Merged<T>> {
    let mut merged: BTreeMap<usize, Shared> = BTreeMap::new();
    for unknown in halves.iter().flat_map(|half| &half.unknowns) {
        let known = merged.entry(unknown.row).or_insert(*unknown);
        known.reach = known.reach.max(unknown.reach);
    }
    let (interior, interface): (Vec<Shared>, Vec<Shared>) = merged
        .values()
        .partition(|unknown| ranks.contains(&unknown.owner) && ranks.contains(&unknown.reach));
    let eliminated = interior.len().div_ceil(4);
    let numbered = (interior.iter().zip(0..)).chain(interface.iter().zip(4 * eliminated as u32..));
    let place_of: BTreeMap<usize, u32> = numbered.map(|(u, place)| (u.row, place)).collect();
    let places: [Vec<u32>; 2] =
        halves.map(|half| half.unknowns.iter().map(|unknown| place_of[&unknown.row]).collect());

    let mut matrix = BlockMatrix::dense(eliminated, interface.len());
    for (half, places) in halves.iter().zip(&places) {
        let rows = places.iter().enumerate();
        let pairs = rows.flat_map(|(a, &i)| places[..=a].iter().map(move |&j| (i, j)));
        for ((i, j), &entry) in pairs.zip(&half.entries) {
            matrix.add(i, j, entry);
        }
    }
    let (front, complement) = matrix.eliminate(interface, negligible)?;
    Ok(Merged { front, places, complement })
}

impl<T: Entry> Node<T> {
    /// Receives the complements of the two halves of `ranks`, and sends its own to `parent`.
    pub fn new(
        world: World,
        ranks: &Range<usize>,
        parent: Option<usize>,
        own_leaf: Complement,
        negligible: f64,
    ) -> Result<Self> {
        let hosts = [ranks.start..world.rank, world.rank..ranks.end]
            .map(|half| Some(host(&half)).filter(|&rank| rank != world.rank));
        let received = hosts.map(|rank| rank.map(|rank| world.receive::<Complement>(rank)));
        let halves = received.each_ref().map(|half| half.as_ref().unwrap_or(&own_leaf));

        let Merged { front, places, complement } = merge(halves, ranks, negligible)?;
        let longest = places[0].len().max(places[1].len()).max(front.interface.len());
        let [first, second] = places;
        let children =
            [Child { rank: hosts[0], places: first }, Child { rank: hosts[1], places: second }];
        if let Some(parent) = parent {
            world.send(parent, &complement);
        }
        Ok(Self { message: vec![0.0; longest], front, children, parent })
    }

    pub fn bytes(&self) -> usize {
        self.front.factor.bytes()
    }

    /// Takes the children's residuals up the tree, and brings the solution back down.
    ///
    /// If this rank's leaf is a child, `own_leaf` stands in for both of its messages.
    pub fn solve(&mut self, world: World, own_leaf: &mut [f64]) {
        let front = &mut self.front;
        front.values.fill(Quad::default());
        for child in &self.children {
            let message = &mut self.message[..child.places.len()];
            match child.rank {
                Some(rank) => world.receive_slice(rank, message),
                None => message.copy_from_slice(own_leaf),
            }
            write(&mut front.values, &child.places, message, |x, r| *x += r);
        }
        front.factor.forward(&mut front.values);
        if let Some(parent) = self.parent {
            let message = &mut self.message[..front.interface.len()];
            front.read(&front.interface, message);
            world.send_slice(parent, message);
            world.receive_slice(parent, message);
            write(&mut front.values, &front.interface, message, |x, r| *x = r);
        }
        front.factor.backward(&mut front.values);
        for child in &self.children {
            let message = &mut self.message[..child.places.len()];
            front.read(&child.places, message);
            match child.rank {
                Some(rank) => world.send_slice(rank, message),
                None => own_leaf.copy_from_slice(message),
            }
        }
    }
}
