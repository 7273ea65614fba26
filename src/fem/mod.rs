//! Function spaces on a rank's part of the mesh, and the assembly of forms over them.
//!
//! A field is a local array: the rank's owned coefficients, then its ghosts, then one spare entry
//! that is always zero. Functions that are constrained away, and the lanes that pad the last
//! batch of cells, all point at the spare entry, so no kernel needs a branch for them.

mod edges;
mod form;
mod fourier;
mod geometry;
mod mixer;
mod polynomials;
mod projection;
mod reference;
mod relief;
mod row_halo;
mod sampling;
mod skew;
mod slabs;
mod space;
mod spanwise;
mod tiles;
mod transform;

pub use edges::{Triplets, WallEdge};
pub use form::{Coefficients, Form};
pub use geometry::Batch;
pub(crate) use mixer::Mixer;
pub(crate) use polynomials::{Formula, Polynomials};
pub use projection::Moments;
pub use reference::Reference;
pub(crate) use relief::{Facet, Frame, Relief, Section, Shoal, Triple, Turn};
pub(crate) use row_halo::RowHalo;
pub use sampling::add_product;
pub(crate) use sampling::{linear_modes, row_product};
pub use skew::{KEPT_PRECISION, Skew};
pub(crate) use slabs::Slab;
pub use space::{Space, Work};
pub(crate) use spanwise::{Basis, Couplings, Planes, SHARPNESS, SpanSides, Spanwise};
pub(crate) use tiles::TileTransform;
pub(crate) use transform::Transform;

use std::cell::RefCell;

use crate::error::Result;
use crate::mesh::{Interval, Part};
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
    /// The CG field that is 1 everywhere.
    pub one: Vec<f64>,
    /// ⟨s, 1⟩ over this rank's cells, as a functional of a CG field s.
    pub unit: Vec<f64>,
    /// The area of the whole mesh.
    pub area: f64,
    /// The weight of a cell's net outflow in the saddle point. With it, the constraint's residual
    /// is about the L² norm of div u times half the mesh's smaller extent, on the scale of u. It is
    /// the same on all cells because multigrid expects a constant to be the smoothest pressure.
    pub constraint: f64,
    /// Local arrays, long enough for either space. All solves share them, which keeps them in cache.
    pub scratch: RefCell<[Vec<f64>; 4]>,
    /// The entries of the one [`Skew`] matrix that is stored at a time.
    skew_store: RefCell<skew::Store>,
}

impl Domain {
    /// Collective.
    pub fn new(world: World, part: Part, degree: usize) -> Result<Self> {
        let reference = Reference::new(degree);

        let batches: Vec<Batch> = (part.cells.chunks(LANES))
            .map(|cells| Batch::new(cells.iter().map(|cell| cell.corners)))
            .collect();
        let scalars = Space::scalars(world, &part, degree)?;
        let flow = Space::flow(world, &part, degree)?;
        let (mut one, mut unit) = (scalars.zeros(), scalars.zeros());
        let (constant, integrals) = (reference.scalar.constant(), reference.scalar.integrals());
        for cell in 0..part.cells.len() {
            for (function, place) in scalars.places(cell).enumerate() {
                one[place] = constant[function];
                unit[place] += batches[cell / LANES].jacobian[cell % LANES] * integrals[function];
            }
        }
        scalars.halo.update(&mut one)?;
        let jacobians = batches.iter().flat_map(|batch| batch.jacobian.0);
        let [area] = world.sum([0.5 * jacobians.sum::<f64>()]);
        let cells: usize = part.counts.iter().map(|counts| counts.cells).sum();
        let extent = Interval::of(part.bounds.map(Interval::length)).low;
        let constraint = 0.5 * extent * (cells as f64 / area).sqrt();
        Ok(Self {
            walls: (part.walls.iter())
                .map(|wall| WallEdge::new(&part, wall, &reference, &scalars))
                .collect(),
            skew_store: RefCell::new(skew::Store::new(reference.scalar.size(), batches.len())),
            scratch: RefCell::new([0; 4].map(|_| vec![0.0; flow.spare().max(scalars.spare()) + 1])),
            flow,
            world,
            part,
            reference,
            batches,
            scalars,
            one,
            unit,
            area,
            constraint,
        })
    }

    /// N
    pub fn degree(&self) -> usize {
        self.reference.scalar.degree
    }

    /// Collective. The span of all ranks' `values`.
    pub fn span(&self, values: impl IntoIterator<Item = f64>) -> Interval {
        let own = Interval::of(values);
        let [low, high] = self.world.max([-own.low, own.high]);
        Interval { low: -low, high }
    }

    /// The number of CG functions on a cell, which is also that of resolved RT functions.
    pub fn functions(&self) -> usize {
        self.reference.scalar.size()
    }
}
