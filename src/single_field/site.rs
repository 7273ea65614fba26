//! What the terms on cells share: the slab in hand, and the velocity on it.

use super::lean::Lean;
use super::spaces::Spaces;
use super::tables::{Shape, Tables, Vector};
use super::tile::Tile;
use crate::fem::Slab;
use crate::physics::Physics;
use crate::simd::{Pack, Real};

/// The true velocity on a slab.
pub(super) struct Motion<R: Real> {
    pub planar: Vector<R>,
    /// w at the points, which is empty in two dimensions.
    pub spanwise_points: Vec<Pack<R>>,
    /// The root of the mean of the squared speed over the cell.
    pub speed: Pack<R>,
    /// Only where the bed varies along z: the modes of the velocity in the plane on the reference mesh,
    /// which are its fluxes through the cell, and c at the points.
    pub fluxes: Vec<Pack<R>>,
    pub slopes: Vec<Pack<R>>,
}

/// What every term needs of the slab in hand.
#[derive(Clone, Copy)]
pub(super) struct Site<'a, R: Real> {
    pub spaces: &'a Spaces<'a>,
    pub physics: &'a Physics,
    pub tables: &'a Tables<R>,
    pub tile: &'a Tile<R>,
    pub slab: Slab,
    pub shape: &'a Shape<R>,
    /// Absent unless the bed varies along z.
    pub lean: Option<&'a Lean<R>>,
    /// The modes of the true w, of which two dimensions have none.
    pub spanwise: &'a [Pack<R>],
    pub motion: &'a Motion<R>,
}

impl<R: Real> Site<'_, R> {
    /// See `Spaces::place`.
    #[inline(always)]
    pub fn place(&self) -> usize {
        self.spaces.place::<R>(self.slab)
    }
}
