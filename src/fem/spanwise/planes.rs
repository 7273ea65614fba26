//! The planes on which a field is evaluated, integrated and stored.

use super::{Basis, SpanSides, Spanwise};
use crate::element::quadrature::{gauss, lobatto};
use crate::simd;

/// Some planes across the span, as a rule for its mean.
#[derive(Clone)]
pub(crate) struct Planes {
    /// Ascending.
    pub positions: Vec<f64>,
    /// The share of the width that each stands for.
    pub shares: Vec<f64>,
}

impl Planes {
    /// From a rule on [0, 1].
    fn new(width: f64, rule: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let (positions, shares) = rule.into_iter().map(|(at, share)| (width * at, share)).unzip();
        Self { positions, shares }
    }

    /// Adds the far side, without a share.
    fn close(&mut self, width: f64) {
        self.positions.push(width);
        self.shares.push(0.0);
    }

    pub fn count(&self) -> usize {
        self.shares.len()
    }

    /// The z and the share of each.
    pub fn iter(&self) -> impl Iterator<Item = (f64, f64)> + Clone {
        self.positions.iter().copied().zip(self.shares.iter().copied())
    }

    /// The span mean of a row of planes; of several rows, the sum of their means.
    pub fn mean(&self, rows: &[f64]) -> f64 {
        rows.iter().zip(self.shares.iter().cycle()).map(|(value, share)| value * share).sum()
    }

    /// The mean of the product of two such.
    pub fn mean_product(&self, a: &[f64], b: &[f64]) -> f64 {
        a.iter().zip(b).zip(self.shares.iter().cycle()).map(|((a, b), share)| a * b * share).sum()
    }
}

impl Spanwise {
    /// The best rule of `count` planes: evenly spaced from 0, at midpoints between free-slip walls,
    /// and Gauss's between no-slip ones.
    pub fn quadrature(self, count: usize) -> Planes {
        let even = |offset: f64| {
            (0..count).map(move |at| ((at as f64 + offset) / count as f64, 1.0 / count as f64))
        };
        match self.sides {
            SpanSides::Periodic => Planes::new(self.width, even(0.0)),
            SpanSides::FreeSlip => Planes::new(self.width, even(0.5)),
            SpanSides::NoSlip => Planes::new(self.width, gauss(count)),
        }
    }

    /// The rule on which a formula is sampled: one plane will do unless it `uses_z`.
    pub fn sampling(self, uses_z: bool) -> Planes {
        self.quadrature(if uses_z { self.exact_planes() } else { 1 })
    }

    /// The planes of a snapshot, from one side to the other. On a periodic span the last is the first
    /// again, and has no share.
    pub fn layers(self) -> Planes {
        let (mut planes, step) = (self.quadrature(self.planes), 1.0 / self.planes as f64);
        match self.sides {
            SpanSides::Periodic if self.is_flat() => {}
            SpanSides::Periodic => planes.close(self.width),
            SpanSides::FreeSlip => {
                let share =
                    |at: usize| if at.is_multiple_of(self.planes) { 0.5 * step } else { step };
                planes = Planes::new(
                    self.width,
                    (0..=self.planes).map(|at| (at as f64 / self.planes as f64, share(at))),
                );
            }
            SpanSides::NoSlip => planes = Planes::new(self.width, lobatto(self.planes + 1)),
        }
        planes
    }

    /// The number of those.
    pub fn layer_count(self) -> usize {
        self.planes + usize::from(!self.is_flat())
    }

    /// The planes on which a snapshot holds the bed: those on which it lies, and the sides.
    pub fn bed_layers(self) -> Planes {
        let mut planes = self.quadrature(self.exact_planes());
        if self.has_walls() {
            planes.positions.insert(0, 0.0);
            planes.shares.insert(0, 0.0);
        }
        if !self.is_flat() {
            planes.close(self.width);
        }
        planes
    }

    /// The bed's plane that one of those shows. A wall shows the nearest, so that no value is made up.
    pub fn bed_plane(self, layer: usize) -> usize {
        match self.has_walls() {
            true => layer.clamp(1, self.exact_planes()) - 1,
            false => layer % self.exact_planes(),
        }
    }

    /// The weight of each of some `planes` in the value of a field at `z`, or without one in its
    /// mean. They must integrate the products of this span's functions.
    pub fn interpolation(self, basis: Basis, planes: &Planes, z: Option<f64>) -> Vec<f64> {
        let wanted = z.map_or_else(|| self.series_means(basis), |z| self.series(basis, z));
        planes
            .iter()
            .map(|(at, share)| share * simd::dot(&self.series(basis, at), &wanted))
            .collect()
    }
}
