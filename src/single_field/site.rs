//! What the terms on cells share: the slab in hand, and the velocity on it.

use super::spaces::Spaces;
use super::tables::{Shape, Tables, Vector};
use super::tile::Tile;
use crate::fem::Slab;
use crate::physics::Physics;
use crate::simd::{Pack, Real};

/// The velocity on a slab.
pub(super) struct Motion<R: Real> {
    pub planar: Vector<R>,
    /// w at the points, which is empty in two dimensions.
    pub spanwise_points: Vec<Pack<R>>,
    /// The root of the mean of the squared speed over the cell.
    pub speed: Pack<R>,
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
    pub motion: &'a Motion<R>,
}
