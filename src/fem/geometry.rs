//! The geometry of a batch of cells, as weights of the reference matrices.
//!
//! A cell is the image of the reference triangle under x = x₀ + J ξ. Velocities follow the Piola
//! map u = J û / det J, where det J may have either sign.

use crate::element::{Point, cross, displacement, dot};
use crate::simd::Lanes;

/// Eight cells. Lanes past the last cell hold zeros.
#[derive(Default)]
pub struct Batch {
    /// |det J|, twice the area.
    pub jacobian: Lanes,
    /// The sign of det J.
    pub orientation: Lanes,
    /// The entries 00, 01 and 11 of JᵀJ / |det J|.
    pub metric: [Lanes; 3],
    /// The columns of J, by component.
    axes: [[Lanes; 2]; 2],
}

impl Batch {
    /// From the corners of each cell.
    pub(crate) fn new(cells: impl IntoIterator<Item = [Point; 3]>) -> Self {
        let mut batch = Self::default();
        for (lane, corners) in cells.into_iter().enumerate() {
            let [a, b] = [1, 2].map(|corner| displacement(corners[0], corners[corner]));
            let (jacobian, sign) = (cross(a, b).abs(), cross(a, b).signum());
            batch.jacobian[lane] = jacobian;
            batch.orientation[lane] = sign;

            for (metric, product) in batch.metric.iter_mut().zip([dot(a, a), dot(a, b), dot(b, b)])
            {
                metric[lane] = product / jacobian;
            }
            for (lanes, value) in batch.axes.iter_mut().flatten().zip([a[0], a[1], b[0], b[1]]) {
                lanes[lane] = value;
            }
        }
        batch
    }

    #[inline(always)]
    fn oriented(&self, axis: usize, [x, y]: Point) -> Lanes {
        let [along_x, along_y] = &self.axes[axis];
        Lanes(std::array::from_fn(|lane| {
            self.orientation[lane] * (along_x[lane] * x + along_y[lane] * y)
        }))
    }

    /// The weights of ∫ ξ ∂̂₀s and ∫ ξ ∂̂₁s in ⟨direction · ∇s, ξ⟩, which are |det J| J⁻¹ direction.
    #[inline(always)]
    pub fn derivative_along(&self, [x, y]: Point) -> [Lanes; 2] {
        [self.oriented(1, [-y, x]), self.oriented(0, [y, -x])]
    }

    /// The weights of ∫ s v̂₀ and ∫ s v̂₁ in ⟨s direction, v⟩, which are ± Jᵀ direction.
    #[inline(always)]
    pub fn force_along(&self, direction: Point) -> [Lanes; 2] {
        [self.oriented(0, direction), self.oriented(1, direction)]
    }
}
