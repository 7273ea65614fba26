//! One rank's share of the mesh.

use serde::{Deserialize, Serialize};

use super::{Condition, Interval};
use crate::element::Point;

/// A cell of a [`Part`].
#[derive(Serialize, Deserialize)]
pub struct Cell {
    /// Its number in the whole mesh.
    pub id: usize,
    /// Its corners, in ascending order of global vertex.
    pub corners: [Point; 3],
    /// Its vertices, by their numbers in the part.
    pub vertices: [u32; 3],
    /// Its edges, by their numbers in the part.
    pub edges: [u32; 3],
}

/// A wall edge of a [`Part`].
#[derive(Serialize, Deserialize)]
pub struct PartWall {
    /// Its cell, by its number in the part.
    pub cell: usize,
    /// Which edge of the cell it is.
    pub edge: usize,
    /// Its boundary condition.
    pub condition: Condition,
    /// Its place along the whole bed, if it is part of it.
    pub bed_row: Option<usize>,
}

/// How many of each entity a rank owns. The lowest rank that touches an entity owns it.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Counts {
    /// Cells.
    pub cells: usize,
    /// Edges with two sides.
    pub inner_edges: usize,
    /// Edges with one side, which are numbered after the others.
    pub wall_edges: usize,
    /// Vertices.
    pub vertices: usize,
}

/// An entity that another rank owns: that rank, and the entity's number there.
pub type Ghost = (usize, usize);

/// A rank's cells, with their edges and vertices. Owned entities are numbered before ghosts.
#[derive(Serialize, Deserialize)]
pub struct Part {
    /// The cells, in an order that keeps neighbours close.
    pub cells: Vec<Cell>,
    /// The wall edges of those cells.
    pub walls: Vec<PartWall>,
    /// The owner of each ghost edge.
    pub ghost_edges: Vec<Ghost>,
    /// The owner of each ghost vertex.
    pub ghost_vertices: Vec<Ghost>,
    /// The vertices that touch a free-slip wall, whichever rank has that wall.
    pub slip_vertices: Vec<u32>,
    /// What every rank owns.
    pub counts: Vec<Counts>,
    /// The extent of the whole mesh in x and y.
    pub bounds: [Interval; 2],
}
