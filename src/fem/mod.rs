//! Function spaces on a rank's part of the mesh, and the assembly of forms over them.
//!
//! A field is a local array: the rank's owned coefficients, then its ghosts, then one spare entry
//! that is always zero. Functions that are constrained away, and the lanes that pad the last
//! batch of cells, all point at the spare entry, so no kernel needs a branch for them.

mod edges;
mod form;
mod geometry;
mod projection;
mod reference;
mod sampling;
mod space;

pub use edges::{Triplets, WallEdge};
pub use form::{Coefficients, Form, Skew};
pub use geometry::Batch;
pub use projection::Moments;
pub use reference::Reference;
pub use sampling::add_product;
pub use space::{Space, Work};

use crate::error::Result;
use crate::mesh::{Part, Span};
use crate::parallel::World;
use crate::simd::LANES;

/// Everything about the discrete problem that does not depend on the physics.
pub struct Domain {
    /// All ranks.
    pub world: World,
    /// This rank's cells.
    pub part: Part,
    /// The elements and their reference matrices.
    pub reference: Reference,
    /// The geometry of the cells, eight at a time.
    pub batches: Vec<Batch>,
    /// This rank's wall edges.
    pub walls: Vec<WallEdge>,
    /// CG_N.
    pub scalars: Space,
    /// The resolved functions of RT_N with u·n = 0 on walls, then one pressure for each cell.
    pub flow: Space,
    /// The area of the whole mesh.
    pub area: f64,
    /// Half the smaller extent of the mesh: the length that makes tolerances dimensionless.
    pub length: f64,
}

impl Domain {
    /// Collective.
    pub fn new(world: World, part: Part, degree: usize) -> Result<Self> {
        let reference = Reference::new(degree);
        let length = 0.5 * Span::of(part.bounds.map(Span::length)).low;
        let batches: Vec<Batch> =
            (part.cells.chunks(LANES)).map(|cells| Batch::new(cells, length)).collect();
        let scalars = Space::scalars(world, &part, degree)?;
        let jacobians = batches.iter().flat_map(|batch| batch.jacobian.0);
        let [area] = world.sum([0.5 * jacobians.sum::<f64>()]);
        Ok(Self {
            walls: (part.walls.iter())
                .map(|wall| WallEdge::new(&part, wall, &reference, &scalars))
                .collect(),
            flow: Space::flow(world, &part, degree)?,
            world,
            part,
            reference,
            batches,
            scalars,
            area,
            length,
        })
    }

    /// N
    pub fn degree(&self) -> usize {
        self.reference.scalar.degree
    }

    /// The number of CG functions on a cell, which is also that of resolved RT functions.
    pub fn functions(&self) -> usize {
        self.reference.scalar.size()
    }
}
