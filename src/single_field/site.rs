//! What the terms on cells share: the block in hand, and the velocity on it.

use super::spaces::Spaces;
use super::tables::{Shape, Tables, Vector};
use crate::fem::Block;
use crate::physics::Physics;
use crate::simd::Lanes;

/// The velocity on a block.
pub(super) struct Motion {
    pub planar: Vector,
    /// The modes of w, and its values at the points. Both are empty in two dimensions.
    pub spanwise: Vec<Lanes>,
    pub spanwise_points: Vec<Lanes>,
    /// The root of the mean of the squared speed over the cell.
    pub speed: Lanes,
}

/// What every term needs of the block in hand.
#[derive(Clone, Copy)]
pub(super) struct Site<'a> {
    pub spaces: &'a Spaces<'a>,
    pub physics: &'a Physics,
    pub tables: &'a Tables,
    pub block: Block,
    pub shape: &'a Shape,
    pub motion: &'a Motion,
}
