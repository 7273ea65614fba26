//! Matching the opposite sides of a periodic mesh.

use std::collections::BTreeMap;

use super::{Interval, key};
use crate::element::Point;
use crate::error::{Result, refuse};
use crate::text;

/// Nodes match if they agree to this share of the mesh's extent.
const TOLERANCE: f64 = 1e-8;

/// Which nodes and edges on the high sides are copies of those on the low sides.
#[derive(Default)]
pub(super) struct Seams {
    /// For each axis, the original of each copied node.
    nodes: [BTreeMap<u32, u32>; 2],
    /// The original of each edge on a seam; a low side's edges are their own.
    edges: BTreeMap<[u32; 2], [u32; 2]>,
}

impl Seams {
    /// Pairs the `boundary` edges on the two ends of each `periodic` axis.
    pub fn find(
        nodes: &[Point],
        boundary: &[[u32; 2]],
        bounds: [Interval; 2],
        periodic: [bool; 2],
    ) -> Result<Self> {
        let mut seams = Self::default();
        for axis in (0..2).filter(|&axis| periodic[axis]) {
            let (name, across) = (["x", "y"][axis], 1 - axis);
            let near =
                |axis: usize, a: f64, b: f64| (a - b).abs() <= TOLERANCE * bounds[axis].length();
            let along = |node: u32| nodes[node as usize][across];
            let [low, high] = [bounds[axis].low, bounds[axis].high].map(|end| {
                let on_side = |&node: &u32| near(axis, nodes[node as usize][axis], end);
                let mut side: Vec<[u32; 2]> = (boundary.iter())
                    .filter(|edge| edge.iter().all(on_side))
                    .map(|&[a, b]| if along(a) < along(b) { [a, b] } else { [b, a] })
                    .collect();
                side.sort_by(|a, b| along(a[0]).total_cmp(&along(b[0])));
                side
            });
            let mend = "the two sides need the same nodes (`Periodic Curve` in Gmsh)";
            if low.is_empty() || low.len() != high.len() {
                refuse!(
                    "mesh.periodic: there are {} edges at the lowest {name} and {} at the highest; {mend}",
                    low.len(),
                    high.len()
                );
            }
            for (original, copy) in low.into_iter().zip(high) {
                for (original, copy) in original.into_iter().zip(copy) {
                    if !near(across, along(original), along(copy)) {
                        let [a, b] = [original, copy].map(|node| text::point(nodes[node as usize]));
                        refuse!("mesh.periodic: along {name}, {a} faces {b}; {mend}");
                    }
                    seams.nodes[axis].insert(copy, original);
                }
                seams.edges.insert(key(copy), key(original));
                seams.edges.insert(key(original), key(original));
            }
        }
        Ok(seams)
    }

    /// The edge that this one is a copy of, or else itself.
    pub fn original(&self, edge: [u32; 2]) -> [u32; 2] {
        self.edges.get(&edge).copied().unwrap_or(edge)
    }

    /// Whether an edge lies on a periodic side.
    pub fn contains(&self, edge: [u32; 2]) -> bool {
        self.edges.contains_key(&edge)
    }

    /// Each node's vertex, and a bit for each axis along which the node is a copy.
    ///
    /// The bits order the copies of one vertex within a cell that spans the whole period.
    pub fn vertices(&self, count: usize) -> (Vec<u32>, Vec<u8>) {
        let (mut vertex_of, mut copies): (Vec<u32>, _) =
            ((0..count as u32).collect(), vec![0; count]);
        for (axis, originals) in self.nodes.iter().enumerate() {
            for (vertex, bits) in vertex_of.iter_mut().zip(&mut copies) {
                if let Some(&original) = originals.get(vertex) {
                    *vertex = original;
                    *bits |= 1 << axis;
                }
            }
        }
        (vertex_of, copies)
    }

    /// Moves each copy exactly opposite its original, so that the budgets close across the seam.
    pub fn align(&self, nodes: &mut [Point], bounds: [Interval; 2]) {
        for (axis, originals) in self.nodes.iter().enumerate() {
            for (&copy, &original) in originals {
                nodes[original as usize][axis] = bounds[axis].low;
                nodes[copy as usize] = nodes[original as usize];
                nodes[copy as usize][axis] = bounds[axis].high;
            }
        }
    }
}
