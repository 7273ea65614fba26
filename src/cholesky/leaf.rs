//! A rank's own substructure, taken from its rows of the distributed matrix.
//!
//! An entry that couples two ranks belongs to the higher one, which sees the lower one's unknown
//! as a ghost. The ranks' matrices then sum to the whole.

use std::collections::BTreeSet;

use super::factor::BlockMatrix;
use super::ordering::{self, Graph};
use super::{Complement, Front, Shared};
use crate::error::Result;
use crate::parallel::World;
use crate::petsc::Matrix;
use crate::simd::Entry;

/// A rank's matrix in the order of its factor.
pub(crate) struct Ordered {
    blocks: BlockMatrix,
    /// The place in the front of each owned row.
    places: Vec<u32>,
    interface: Vec<Shared>,
}

impl Ordered {
    /// Collective.
    pub fn new(world: World, matrix: &Matrix) -> Result<Self> {
        world.agree(order(matrix, &world.offsets(matrix.rows()?.len()), world.rank))
    }

    /// The matrix at this `share` of the way to another of the same pattern.
    pub fn towards(&self, other: &Self, share: f64) -> Self {
        assert!(self.places == other.places, "matrices of one pattern have one order");
        Self {
            blocks: self.blocks.towards(&other.blocks, share),
            places: self.places.clone(),
            interface: self.interface.clone(),
        }
    }

    /// Collective. Eliminates the rank's interior. Also returns the place of each owned row.
    pub(super) fn factorise<T: Entry>(
        self,
        world: World,
        negligible: f64,
    ) -> Result<(Front<T>, Vec<u32>, Complement)> {
        let (front, complement) = world.agree(self.blocks.eliminate(self.interface, negligible))?;
        Ok((front, self.places, complement))
    }
}

fn order(matrix: &Matrix, offsets: &[usize], rank: usize) -> Result<Ordered> {
    let rows = matrix.rows()?;
    let owner_of = |row: usize| offsets.partition_point(|&start| start <= row) - 1;

    let mut ghosts = BTreeSet::new();
    let mut interface = Vec::new();
    let mut graph = Graph::default();
    let mut is_interior = Vec::with_capacity(rows.len());
    for row in rows.clone() {
        let mut last = row;
        matrix.visit_row(row, |column, _| {
            last = last.max(column);
            if column < rows.start {
                ghosts.insert(column);
            } else if column < rows.end {
                graph.link((column - rows.start) as u32);
            }
        })?;
        graph.end_row();
        is_interior.push(last < rows.end);
        if last >= rows.end {
            let (owner, reach) = (rank, owner_of(last));
            interface.push(Shared { row, owner, reach });
        }
    }
    let (mut places, eliminated) = ordering::pack(&graph, &is_interior)?;
    drop(graph);

    let first = 4 * eliminated as u32;
    for (unknown, place) in interface.iter().zip(first..) {
        places[unknown.row - rows.start] = place;
    }
    let first_ghost = first + interface.len() as u32;
    let ghosts: Vec<usize> = ghosts.into_iter().collect();
    interface.extend(ghosts.iter().map(|&row| Shared { row, owner: owner_of(row), reach: rank }));

    // Visits each entry of the rank's matrix on one side of the diagonal.
    let entries = |visit: &mut dyn FnMut(u32, u32, f64)| {
        rows.clone().zip(&places).try_for_each(|(row, &place)| {
            matrix.visit_row(row, |column, value| {
                if column < rows.start {
                    let ghost = ghosts.partition_point(|&ghost| ghost < column);
                    visit(place, first_ghost + ghost as u32, value);
                } else if column <= row {
                    visit(place, places[column - rows.start], value);
                }
            })
        })
    };
    let mut pattern = vec![Vec::new(); eliminated];
    entries(&mut |i, j, _| {
        let (row, column) = (i.max(j) / 4, i.min(j) / 4);
        if let Some(rows) = pattern.get_mut(column as usize)
            && !rows.contains(&row)
        {
            rows.push(row);
        }
    })?;
    let mut blocks = BlockMatrix::with_fill(pattern, interface.len());
    entries(&mut |i, j, value| blocks.add(i, j, value))?;
    Ok(Ordered { blocks, places, interface })
}
