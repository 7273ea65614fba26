//! A checked mesh with its edges.

use super::periodic::Seams;
use super::{Group, Interval, Triangles, key};
use crate::element::{EDGES, Point, determinant, distance};
use crate::error::{Result, refuse};
use crate::text;

/// A cell thinner than this, relative to its longest edge, is degenerate.
const THINNEST: f64 = 1e-9;

/// One side of an edge: a cell, and which of its edges this is.
pub(super) type Side = (u32, u8);

/// A connected triangulation, whole, on one rank.
pub struct Mesh {
    /// The coordinates of each node. Periodic copies of a vertex are separate nodes.
    pub nodes: Vec<Point>,
    /// The nodes of each cell, in ascending order of vertex.
    pub cells: Vec<[u32; 3]>,
    /// The groups of edges that boundary conditions can name.
    pub groups: Vec<Group>,
    /// The extent in x and y.
    pub bounds: [Interval; 2],
    /// The vertex of each node.
    pub(super) vertex_of: Vec<u32>,
    /// The edges of each cell.
    pub(super) cell_edges: Vec<[u32; 3]>,
    /// The sides of each edge; a wall has one.
    pub(super) edges: Vec<(Side, Option<Side>)>,
    pub(super) seams: Seams,
}

/// Every side of every edge under the edge's name, sorted by name.
fn sides(cells: &[[u32; 3]], name: impl Fn([u32; 2]) -> [u32; 2]) -> Vec<([u32; 2], Side)> {
    let mut sides = Vec::with_capacity(3 * cells.len());
    for (cell, nodes) in (0..).zip(cells) {
        for (edge, ends) in (0..).zip(EDGES) {
            sides.push((name(key(ends.map(|end| nodes[end]))), (cell, edge)));
        }
    }
    sides.sort_unstable();
    sides
}

impl Mesh {
    /// Checks the cells, joins the opposite sides along each `periodic` axis, and finds the edges.
    pub fn new(triangles: Triangles, periodic: [bool; 2]) -> Result<Self> {
        let Triangles { nodes, mut cells, groups } = triangles;
        check_cells(&nodes, &cells)?;
        let bounds = Interval::around(cells.iter().flatten().map(|&node| nodes[node as usize]));
        let boundary = check_edges(&nodes, &cells)?;
        let seams = Seams::find(&nodes, &boundary, bounds, periodic)?;

        let (vertex_of, copies) = seams.vertices(nodes.len());
        for cell in &mut cells {
            cell.sort_by_key(|&node| (vertex_of[node as usize], copies[node as usize]));
        }
        let (mut edges, mut cell_edges) = (Vec::new(), vec![[0; 3]; cells.len()]);
        for same in sides(&cells, |edge| seams.original(edge)).chunk_by(|a, b| a.0 == b.0) {
            for &(_, (cell, edge)) in same {
                cell_edges[cell as usize][edge as usize] = edges.len() as u32;
            }
            edges.push((same[0].1, same.get(1).map(|side| side.1)));
        }
        let mut mesh = Self { nodes, cells, groups, bounds, vertex_of, cell_edges, edges, seams };
        mesh.seams.align(&mut mesh.nodes, bounds);
        mesh.check_connected()?;
        Ok(mesh)
    }

    /// The corners of a cell.
    pub fn corners(&self, cell: usize) -> [Point; 3] {
        self.cells[cell].map(|node| self.nodes[node as usize])
    }

    /// The number of edges; a periodic pair is one.
    pub fn edge_count(&self) -> usize {
        self.edges.len()
    }

    /// The number of vertices that cells use; periodic copies are one.
    pub fn vertex_count(&self) -> usize {
        let mut used = vec![false; self.nodes.len()];
        for &node in self.cells.iter().flatten() {
            used[self.vertex_of[node as usize] as usize] = true;
        }
        used.into_iter().filter(|&used| used).count()
    }

    /// Divides every coordinate by `length`.
    pub fn rescale(&mut self, length: f64) {
        let limits = self.bounds.iter_mut();
        let limits = limits.flat_map(|span| [&mut span.low, &mut span.high]);
        for coordinate in self.nodes.iter_mut().flatten().chain(limits) {
            *coordinate /= length;
        }
    }

    /// The cells across the edges of a cell.
    pub(super) fn neighbours(&self, cell: usize) -> impl Iterator<Item = usize> {
        self.cell_edges[cell].into_iter().filter_map(move |edge| {
            let (first, second) = self.edges[edge as usize];
            let sides = [first.0 as usize, second?.0 as usize];
            sides.into_iter().find(|&other| other != cell)
        })
    }

    fn check_connected(&self) -> Result<()> {
        let mut reached = vec![false; self.cells.len()];
        let mut frontier = vec![0];
        while let Some(cell) = frontier.pop() {
            if !std::mem::replace(&mut reached[cell], true) {
                frontier.extend(self.neighbours(cell));
            }
        }
        if let Some(cell) = reached.iter().position(|&reached| !reached) {
            refuse!(
                "the mesh is in separate pieces: no chain of edges joins {} to {}; \
                 merge duplicate nodes (`Coherence Mesh` in Gmsh)",
                describe(&self.corners(0)),
                describe(&self.corners(cell))
            );
        }
        Ok(())
    }
}

fn describe(corners: &[Point; 3]) -> String {
    format!("the cell {}", corners.map(text::point).join(" "))
}

fn check_cells(nodes: &[Point], cells: &[[u32; 3]]) -> Result<()> {
    if cells.is_empty() {
        refuse!(
            "the mesh has no triangles; mesh it in 2D, and put the surface in a Physical Surface"
        );
    }
    for cell in cells {
        let corners = cell.map(|node| nodes[node as usize]);
        let longest = Interval::of(EDGES.map(|[a, b]| distance(corners[a], corners[b]))).high;
        let thick = determinant(&corners).abs() > THINNEST * longest * longest;
        if !thick || !(1e-30..1e30).contains(&longest) {
            refuse!("{} is degenerate; mesh again without it", describe(&corners));
        }
    }
    Ok(())
}

/// Returns the edges that have one cell.
fn check_edges(nodes: &[Point], cells: &[[u32; 3]]) -> Result<Vec<[u32; 2]>> {
    let mut boundary = Vec::new();
    for same in sides(cells, |edge| edge).chunk_by(|a, b| a.0 == b.0) {
        let [a, b] = same[0].0.map(|node| nodes[node as usize]);
        let is_left = |(cell, edge): Side| {
            let opposite = nodes[cells[cell as usize][edge as usize] as usize];
            determinant(&[a, b, opposite]) > 0.0
        };
        let fault = match same {
            [(edge, _)] => {
                boundary.push(*edge);
                continue;
            }
            [first, second] if is_left(first.1) != is_left(second.1) => continue,
            [_, _] => "two cells overlap".to_string(),
            _ => format!("the mesh is non-manifold: {} cells meet", same.len()),
        };
        let [a, b] = [a, b].map(text::point);
        refuse!("{fault} at the edge from {a} to {b}; mesh again without the overlap");
    }
    Ok(boundary)
}
