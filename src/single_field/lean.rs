//! What a bed that varies along z adds to a slab's `Shape`: the slope c of the mesh along z.
//!
//! On each plane a cell is a straight triangle, so the terms in the plane keep their form if they take the
//! true velocity. In that triangle's Piola components it is û + c w t, where t stands for ŷ, and w = ŵ/j.
//! c is linear and w has degree N − 1, so that still has degree N.

use super::spaces::Spaces;
use crate::element::quadrature::Rule;
use crate::element::{Dense, Point, determinant, dimension, displacement, modal};
use crate::fem::Section;
use crate::simd::{self, Operator, Pack, Real};

/// A linear function on a slab: its value at the first corner, and its changes to the others.
pub(super) type Ramp<R> = [Pack<R>; 3];

/// Products with a [`Ramp`].
pub(super) struct Linear<R: Real> {
    /// From the modes of degree N − 1 to those of their products with each reference coordinate, and back.
    forth: [Operator<R>; 2],
    back: [Operator<R>; 2],
    /// From a ramp to its values at the points of a rule.
    pub points: Operator<R>,
}

impl<R: Real> Linear<R> {
    pub fn new(degree: usize, rule: &Rule) -> Self {
        let products = [0, 1].map(|axis| {
            let product =
                |mode: usize, point: Point| point[axis] * modal::values(degree, point)[mode];
            modal::expand(degree, dimension(degree - 1), product)
        });
        let ramp =
            |point: usize, part: usize| if part == 0 { 1.0 } else { rule.points[point][part - 1] };
        Self {
            forth: products.each_ref().map(Operator::new),
            back: products.map(|product| Operator::new(&product.transpose())),
            points: Operator::new(&Dense::from_fn(rule.points.len(), 3, ramp)),
        }
    }

    /// Sets the modes of the `product` of a ramp and a polynomial of degree N − 1.
    pub fn multiply(&self, ramp: &Ramp<R>, modes: &[Pack<R>], product: &mut [Pack<R>]) {
        self.forth[0].set(&ramp[1], modes, product);
        self.forth[1].add_to(&ramp[2], modes, product);
        add_multiple(&ramp[0], modes, product);
    }
}

/// sums += factor × terms
#[inline]
pub(super) fn add_multiple<R: Real>(factor: &Pack<R>, terms: &[Pack<R>], sums: &mut [Pack<R>]) {
    simd::vectorised(
        #[inline(always)]
        || {
            for (sum, term) in sums.iter_mut().zip(terms) {
                *sum += *factor * *term;
            }
        },
    );
}

/// Sets `result` to the sum of the two components of a `vector` with these `weights`.
#[inline]
pub(super) fn component<R: Real>(
    weights: &[Pack<R>; 2],
    vector: &[Pack<R>],
    result: &mut [Pack<R>],
) {
    let (first, second) = vector.split_at(vector.len() / 2);
    simd::vectorised(
        #[inline(always)]
        || {
            for (sum, (first, second)) in result.iter_mut().zip(first.iter().zip(second)) {
                *sum = weights[0] * *first + weights[1] * *second;
            }
        },
    );
}

pub(super) struct Lean<R: Real> {
    /// c
    pub slope: Ramp<R>,
    /// 1/j
    pub squeeze: Pack<R>,
    /// t = adj(J) ŷ, for which ∂/∂y is t·∇̂/det J.
    pub up: [Pack<R>; 2],
    /// The weights of a lowered vector's components in its x component.
    pub forward: [Pack<R>; 2],
}

impl<R: Real> Lean<R> {
    /// That of every slab; none if the bed does not vary along z.
    pub fn all(spaces: &Spaces) -> Vec<Self> {
        if spaces.relief.is_none() {
            return Vec::new();
        }
        let lanes = |of: &dyn Fn(&Section) -> f64| {
            spaces.by_slab(|cell, plane| spaces.section(cell, plane).map_or(0.0, of))
        };
        // A column of adj(J).
        let adjugate = |section: &Section, axis: usize| {
            let [a, b] =
                [1, 2].map(|corner| displacement(section.corners[0], section.corners[corner]));
            [[b[1], -a[1]], [-b[0], a[0]]][axis]
        };
        let slope = [0, 1, 2].map(|part| lanes(&|section| section.slope[part]));
        let up = [0, 1].map(|part| lanes(&|section| adjugate(section, 1)[part]));
        let forward = [0, 1].map(|part| {
            lanes(&|section| adjugate(section, 0)[part] / determinant(&section.corners).abs())
        });
        let squeezes = lanes(&|section| section.stretch.recip()).into_iter().enumerate();
        let leans = squeezes.map(|(at, squeeze)| Self {
            slope: slope.each_ref().map(|all| all[at]),
            up: up.each_ref().map(|all| all[at]),
            forward: forward.each_ref().map(|all| all[at]),
            squeeze,
        });
        leans.collect()
    }

    /// Turns the modes of a velocity on the reference mesh into the true ones. `work` holds one component.
    pub fn push(
        &self,
        linear: &Linear<R>,
        [planar, spanwise]: [&mut [Pack<R>]; 2],
        work: &mut [Pack<R>],
    ) {
        self.divide(spanwise);
        linear.multiply(&self.slope, spanwise, work);
        for (component, up) in planar.chunks_exact_mut(work.len()).zip(&self.up) {
            add_multiple(up, work, component);
        }
    }

    /// The transpose of [`Self::push`]: from the tests of a force against true velocities to those against
    /// the reference ones. Only those along z change.
    pub fn pull(
        &self,
        linear: &Linear<R>,
        (planar, spanwise): (&[Pack<R>], &mut [Pack<R>]),
        work: &mut [Pack<R>],
    ) {
        component(&self.up, planar, work);
        add_multiple(&self.slope[0], work, spanwise);
        for (back, change) in linear.back.iter().zip(&self.slope[1..]) {
            back.add_to(change, work, spanwise);
        }
        self.divide(spanwise);
    }

    /// Divides by j.
    pub fn divide(&self, modes: &mut [Pack<R>]) {
        simd::vectorised(
            #[inline(always)]
            || {
                for mode in modes {
                    *mode = *mode * self.squeeze;
                }
            },
        );
    }
}
