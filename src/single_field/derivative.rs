//! The derivative along z of some rows of columns.

use super::spaces::Spaces;
use crate::fem::{Basis, Mixer};
use crate::simd::{self, Pack, Real};

pub(super) struct Derivative<R: Real> {
    wavenumbers: Vec<Pack<R>>,
    /// What no-slip walls add to it, from each basis.
    walls: Option<[Mixer<R>; 2]>,
}

impl<R: Real> Derivative<R> {
    pub fn new(spaces: &Spaces) -> Self {
        let matrices = spaces
            .spanwise
            .couplings()
            .map(|all| [all.carriage.transpose(), -all.shear.transpose()]);
        Self {
            wavenumbers: spaces.wavenumbers.chunks_exact(R::WIDTH).map(Pack::load).collect(),
            walls: matrices.map(|both| both.map(|matrix| Mixer::new(&matrix, spaces.columns))),
        }
    }

    /// Sets the first `slopes` to the derivative of `rows` on one `basis`, which is on the other.
    pub fn apply(&mut self, basis: Basis, rows: &[Pack<R>], slopes: &mut [Pack<R>]) {
        let sign = if basis == Basis::Own { -1.0 } else { 1.0 };
        let terms = slopes.iter_mut().zip(rows).zip(self.wavenumbers.iter().cycle());
        simd::vectorised(
            #[inline(always)]
            || {
                for ((slope, row), k) in terms {
                    *slope = *k * *row * sign;
                }
            },
        );
        if let Some(walls) = &mut self.walls {
            walls[basis as usize].add(1.0, Pack::flat(rows), Pack::flat_mut(slopes), &[]);
        }
    }
}
