//! A fill-reducing order of a rank's interior, packed into blocks of four unknowns.

use std::ptr::null_mut;

use crate::error::{Error, Result};

const NONE: u32 = u32::MAX;

/// The pattern of a symmetric matrix, row by row.
#[derive(Default)]
pub(super) struct Graph {
    ends: Vec<usize>,
    links: Vec<u32>,
}

impl Graph {
    /// Adds a column to the row in progress.
    pub fn link(&mut self, column: u32) {
        self.links.push(column);
    }

    pub fn end_row(&mut self) {
        self.ends.push(self.links.len());
    }

    fn row(&self, row: usize) -> &[u32] {
        let start = row.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.links[start..self.ends[row]]
    }
}

/// Returns the place of each interior unknown, and the number of blocks that they fill.
pub(super) fn pack(graph: &Graph, is_interior: &[bool]) -> Result<(Vec<u32>, usize)> {
    let (groups, quotient) = group_twins(graph, is_interior);
    let order = dissect(&quotient, &groups)?;
    let (parents, counts) = elimination_tree(&quotient, &order);

    let mut places = vec![NONE; is_interior.len()];
    let (mut next, mut previous) = (0_u32, None::<usize>);
    for step in postorder(&parents) {
        let group = &groups[order[step] as usize];
        // A block's unknowns share one pattern, and padding wastes part of it. Measured best: a
        // small group never straddles two blocks, and a large one does only within a supernode.
        let fits = next as usize % 4 + group.len() <= 4;
        let continues = previous.is_some_and(|child| {
            parents[child] as usize == step && counts[child] == counts[step] + 1
        });
        if !(fits || continues && group.len() > 4) {
            next = next.next_multiple_of(4);
        }
        for unknown in group.clone() {
            places[unknown as usize] = next;
            next += 1;
        }
        previous = Some(step);
    }
    Ok((places, next.div_ceil(4) as usize))
}

type Group = std::ops::Range<u32>;

/// Merges consecutive interior unknowns that have the same neighbours, such as those of one edge.
fn group_twins(graph: &Graph, is_interior: &[bool]) -> (Vec<Group>, Graph) {
    let mut groups: Vec<Group> = Vec::new();
    let mut group_of = vec![NONE; is_interior.len()];
    for unknown in (0..is_interior.len()).filter(|&unknown| is_interior[unknown]) {
        let id = unknown as u32;
        match groups.last_mut() {
            Some(last) if last.end == id && graph.row(unknown - 1) == graph.row(unknown) => {
                last.end += 1;
            }
            _ => groups.push(id..id + 1),
        }
        group_of[unknown] = groups.len() as u32 - 1;
    }
    let mut quotient = Graph::default();
    for (own, group) in groups.iter().enumerate() {
        for &unknown in graph.row(group.start as usize) {
            let other = group_of[unknown as usize];
            if other != NONE && other != own as u32 && groups[other as usize].start == unknown {
                quotient.link(other);
            }
        }
        quotient.end_row();
    }
    (groups, quotient)
}

/// METIS's nested dissection: the group to eliminate at each step.
fn dissect(graph: &Graph, groups: &[Group]) -> Result<Vec<u32>> {
    if graph.links.is_empty() {
        return Ok((0..groups.len() as u32).collect());
    }
    let failed = || Error::Failed("METIS could not order a rank's unknowns; use more ranks".into());
    metis::Idx::try_from(graph.links.len()).map_err(|_| failed())?;
    let starts = [0].into_iter().chain(graph.ends.iter().copied());
    let mut starts: Vec<metis::Idx> = starts.map(|start| start as _).collect();
    let mut links: Vec<metis::Idx> = graph.links.iter().map(|&link| link as _).collect();
    let mut weights: Vec<metis::Idx> = groups.iter().map(|group| group.len() as _).collect();
    let (mut order, mut inverse) = (vec![0; groups.len()], vec![0; groups.len()]);
    // SAFETY: the arrays describe a symmetric graph without loops, and have the lengths that
    // METIS asks for. The `metis` crate does not wrap this function.
    let status = unsafe {
        metis_sys::METIS_NodeND(
            &mut (groups.len() as metis::Idx),
            starts.as_mut_ptr(),
            links.as_mut_ptr(),
            weights.as_mut_ptr(),
            null_mut(),
            order.as_mut_ptr(),
            inverse.as_mut_ptr(),
        )
    };
    match status {
        metis_sys::rstatus_et_METIS_OK => Ok(order.into_iter().map(|g| g as u32).collect()),
        _ => Err(failed()),
    }
}

/// For each step: its parent in the elimination tree, and the groups below it in the factor.
fn elimination_tree(graph: &Graph, order: &[u32]) -> (Vec<u32>, Vec<u32>) {
    let mut step_of = vec![0; order.len()];
    for (step, &group) in order.iter().enumerate() {
        step_of[group as usize] = step;
    }
    let (mut parents, mut counts) = (vec![NONE; order.len()], vec![0; order.len()]);
    let mut visited = vec![NONE; order.len()];
    for (step, &group) in (0..).zip(order) {
        for &neighbour in graph.row(group as usize) {
            let mut column = step_of[neighbour as usize];
            while column < step as usize && visited[column] != step {
                visited[column] = step;
                counts[column] += 1;
                if parents[column] == NONE {
                    parents[column] = step;
                }
                column = parents[column] as usize;
            }
        }
    }
    (parents, counts)
}

/// The steps with every subtree in one stretch, which keeps a sweep's unknowns in cache.
fn postorder(parents: &[u32]) -> Vec<usize> {
    let mut sizes = vec![1; parents.len()];
    for (step, &parent) in parents.iter().enumerate() {
        if parent != NONE {
            sizes[parent as usize] += sizes[step];
        }
    }
    // From the roots down, give each subtree the last free stretch within its parent's.
    let (mut order, mut free) = (vec![0; parents.len()], vec![0; parents.len()]);
    let mut free_for_roots = parents.len();
    for step in (0..parents.len()).rev() {
        let end = match parents[step] {
            NONE => &mut free_for_roots,
            parent => &mut free[parent as usize],
        };
        let own = *end - 1;
        *end -= sizes[step];
        (order[own], free[step]) = (step, own);
    }
    order
}
