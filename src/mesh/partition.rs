//! Dividing the mesh among the ranks with METIS.

use std::collections::HashMap;

use super::{Cell, Counts, Ghost, Interval, Mesh, Part, PartWall, Wall};
use crate::element::map_to;
use crate::error::{Error, Result};

const UNOWNED: (u32, u32) = (u32::MAX, 0);

/// Who owns what, from which each rank's [`Part`] is cut in turn.
pub struct Partition<'a> {
    mesh: &'a Mesh,
    cells: Vec<Vec<u32>>,
    /// The owner of each edge and vertex, and its number there.
    edges: Vec<(u32, u32)>,
    vertices: Vec<(u32, u32)>,
    counts: Vec<Counts>,
    walls: HashMap<u32, &'a Wall>,
    slips: Vec<bool>,
}

/// Recursive bisection, so that ranks next to each other form the tree of `cholesky`.
fn bisect(mesh: &Mesh, ranks: usize) -> Result<Vec<metis::Idx>> {
    let count = mesh.cells.len();
    // METIS complains on standard output when it has too few cells to divide.
    if ranks == 1 || count < 4 * ranks {
        return Ok((0..count).map(|cell| (cell * ranks / count) as _).collect());
    }
    let (mut starts, mut links) = (vec![0], Vec::new());
    for cell in 0..count {
        let first = links.len();
        for neighbour in mesh.neighbours(cell).map(|cell| cell as metis::Idx) {
            if !links[first..].contains(&neighbour) {
                links.push(neighbour);
            }
        }
        starts.push(links.len() as metis::Idx);
    }
    let failed = |cause: String| Error::Failed(format!("METIS could not partition: {cause}"));
    let mut owners = vec![0; count];
    metis::Graph::new(1, ranks as metis::Idx, &starts, &links)
        .map_err(|cause| failed(cause.to_string()))?
        .part_recursive(&mut owners)
        .map_err(|cause| failed(cause.to_string()))?;
    Ok(owners)
}

/// A cell's place on Morton's space-filling curve.
fn morton(mesh: &Mesh, cell: u32) -> u64 {
    let side = Interval::of(mesh.bounds.map(Interval::length)).high;
    let centre = map_to(&mesh.corners(cell as usize), [1.0 / 3.0; 2]);
    let [x, y] = [0, 1].map(|axis| ((centre[axis] - mesh.bounds[axis].low) / side * 16e6) as u64);
    (0..24)
        .fold(0, |code, bit| code | (x >> bit & 1) << (2 * bit) | (y >> bit & 1) << (2 * bit + 1))
}

/// Gives `rank` those of `entities` that nobody owns, numbered from `first`. Returns how many.
fn claim(
    owners: &mut [(u32, u32)],
    entities: impl Iterator<Item = u32>,
    rank: u32,
    first: usize,
) -> usize {
    let mut count = 0;
    for entity in entities {
        if owners[entity as usize] == UNOWNED {
            owners[entity as usize] = (rank, (first + count) as u32);
            count += 1;
        }
    }
    count
}

/// Numbers a rank's edges or vertices: owned ones as they stand, then ghosts as they come.
struct Numbering<'a> {
    owners: &'a [(u32, u32)],
    rank: u32,
    owned: usize,
    ghosts: Vec<Ghost>,
    seen: HashMap<u32, u32>,
}

impl<'a> Numbering<'a> {
    fn new(owners: &'a [(u32, u32)], rank: usize, owned: usize) -> Self {
        Self { owners, rank: rank as u32, owned, ghosts: Vec::new(), seen: HashMap::new() }
    }

    fn local(&mut self, entity: u32) -> u32 {
        let (owner, number) = self.owners[entity as usize];
        if owner == self.rank {
            return number;
        }
        *self.seen.entry(entity).or_insert_with(|| {
            self.ghosts.push((owner as usize, number as usize));
            (self.owned + self.ghosts.len() - 1) as u32
        })
    }
}

impl<'a> Partition<'a> {
    /// Divides the mesh into `ranks` parts, some of them empty if it has too few cells.
    pub fn new(mesh: &'a Mesh, walls: &'a [Wall], ranks: usize) -> Result<Self> {
        let mut cells = vec![Vec::new(); ranks];
        for (cell, owner) in (0..).zip(bisect(mesh, ranks)?) {
            cells[owner as usize].push(cell);
        }
        let mut edges = vec![UNOWNED; mesh.edges.len()];
        let mut vertices = vec![UNOWNED; mesh.nodes.len()];
        let mut counts = Vec::new();
        for (rank, cells) in (0..).zip(&mut cells) {
            cells.sort_by_cached_key(|&cell| morton(mesh, cell));
            let touched = cells.iter().flat_map(|&cell| mesh.cell_edges[cell as usize]);
            let inner = (touched.clone()).filter(|&edge| mesh.edges[edge as usize].1.is_some());
            let inner_edges = claim(&mut edges, inner, rank, 0);
            let nodes = cells.iter().flat_map(|&cell| mesh.cells[cell as usize]);
            let corners = nodes.map(|node| mesh.vertex_of[node as usize]);
            counts.push(Counts {
                cells: cells.len(),
                inner_edges,
                wall_edges: claim(&mut edges, touched, rank, inner_edges),
                vertices: claim(&mut vertices, corners, rank, 0),
            });
        }
        let mut slips = vec![false; mesh.nodes.len()];
        let slipping = walls.iter().filter(|wall| !wall.condition.no_slip);
        for node in slipping.flat_map(|wall| wall.nodes) {
            slips[mesh.vertex_of[node as usize] as usize] = true;
        }
        let by_edge = |wall: &'a Wall| (mesh.cell_edges[wall.cell][wall.edge], wall);
        Ok(Self {
            walls: walls.iter().map(by_edge).collect(),
            mesh,
            cells,
            edges,
            vertices,
            counts,
            slips,
        })
    }

    /// The part of one rank.
    pub fn part(&self, rank: usize) -> Part {
        let (mesh, own) = (self.mesh, self.counts[rank]);
        let mut edges = Numbering::new(&self.edges, rank, own.inner_edges + own.wall_edges);
        let mut vertices = Numbering::new(&self.vertices, rank, own.vertices);
        let (mut cells, mut walls, mut slip_vertices) = (Vec::new(), Vec::new(), Vec::new());
        for id in self.cells[rank].iter().map(|&cell| cell as usize) {
            let corners = mesh.cells[id].map(|node| mesh.vertex_of[node as usize]);
            let slipping = corners.iter().filter(|&&vertex| self.slips[vertex as usize]);
            slip_vertices.extend(slipping.map(|&vertex| vertices.local(vertex)));
            let on_wall = mesh.cell_edges[id].map(|edge| self.walls.get(&edge));
            walls.extend(on_wall.into_iter().flatten().map(|wall| PartWall {
                cell: cells.len(),
                edge: wall.edge,
                condition: wall.condition,
                bed_row: wall.bed_row,
            }));
            cells.push(Cell {
                id,
                corners: mesh.corners(id),
                vertices: corners.map(|vertex| vertices.local(vertex)),
                edges: mesh.cell_edges[id].map(|edge| edges.local(edge)),
            });
        }
        slip_vertices.sort_unstable();
        slip_vertices.dedup();
        Part {
            cells,
            walls,
            ghost_edges: edges.ghosts,
            ghost_vertices: vertices.ghosts,
            slip_vertices,
            counts: self.counts.clone(),
            bounds: mesh.bounds,
        }
    }
}
