//! Triangle meshes: building, reading, checking and partitioning them.
//!
//! Rank 0 turns [`Triangles`] into a checked [`Mesh`], and that into one [`Part`] for each rank.

mod first_row;
pub mod gmsh;
mod part;
mod partition;
mod periodic;
mod rectangle;
mod topology;
mod walls;

pub(crate) use first_row::FirstRow;
pub use part::{Cell, Counts, Ghost, Part, PartWall};
pub use partition::Partition;
pub use rectangle::{Diagonals, Rectangle, graded};
pub use topology::Mesh;
pub use walls::{Condition, Wall};

use serde::{Deserialize, Serialize};

use crate::element::Point;

/// The most cells that a mesh may have.
pub const MAX_CELLS: usize = 50_000_000;

/// A named or numbered set of edges: a physical curve of Gmsh, or a side of the rectangle.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Group {
    /// Its name, if it has one.
    pub name: Option<String>,
    /// Its physical number, if it has one.
    pub number: Option<u64>,
    /// The two nodes of each of its edges.
    pub lines: Vec<[u32; 2]>,
}

impl std::fmt::Display for Group {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match (&self.name, self.number) {
            (Some(name), Some(number)) => write!(formatter, "`{name}` ({number})"),
            (Some(name), None) => write!(formatter, "`{name}`"),
            (None, number) => write!(formatter, "`{}`", number.unwrap_or(0)),
        }
    }
}

/// A mesh as it was read or built, unchecked.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Triangles {
    /// The coordinates of each node.
    pub nodes: Vec<Point>,
    /// The three nodes of each cell, in either orientation.
    pub cells: Vec<[u32; 3]>,
    /// The groups of edges that boundary conditions can name.
    pub groups: Vec<Group>,
}

/// An edge's two nodes, in ascending order.
fn key([a, b]: [u32; 2]) -> [u32; 2] {
    [a.min(b), a.max(b)]
}

/// The released name.
pub use Interval as Span;

/// The smallest and the largest of some numbers.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Interval {
    /// The smallest; +∞ if there are none.
    pub low: f64,
    /// The largest; −∞ if there are none.
    pub high: f64,
}

impl Interval {
    /// The span of `values`, ignoring NaN.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let start = (f64::INFINITY, f64::NEG_INFINITY);
        let widen = |(low, high): (f64, f64), value| (low.min(value), high.max(value));
        let (low, high) = values.into_iter().fold(start, widen);
        Self { low, high }
    }

    /// The spans of x and y over some points.
    pub fn around(points: impl Iterator<Item = Point> + Clone) -> [Self; 2] {
        [0, 1].map(|axis| Self::of(points.clone().map(|point| point[axis])))
    }

    /// high − low
    pub fn length(self) -> f64 {
        self.high - self.low
    }
}

#[cfg(test)]
mod tests;
