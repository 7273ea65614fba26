//! Hindered settling on cells: the factor on every class's u_s at each point.

use super::site::Site;
use super::spaces::Spaces;
use super::tables::Tables;
use crate::physics::{Hindrance, Physics};
use crate::simd::{self, Pack, Real};

pub(super) struct Hindering<R: Real> {
    law: Hindrance,
    pub factors: Vec<Pack<R>>,
    /// For each class, ⟨φ, 1 − factor⟩ over the slabs so far.
    pub held: Vec<Pack<f64>>,
    /// The coefficients of all classes together.
    load: Vec<Pack<R>>,
    /// Each plane's share of the span.
    shares: Vec<Pack<R>>,
}

impl<R: Real> Hindering<R> {
    /// `None` unless settling is hindered.
    pub fn new(spaces: &Spaces, physics: &Physics, tables: &Tables<R>) -> Option<Self> {
        Some(Self {
            law: physics.hindrance.clone()?,
            factors: Pack::zeros(tables.points),
            held: Pack::zeros(physics.classes()),
            load: Pack::zeros(spaces.domain.functions()),
            shares: spaces.by_plane(|_, share| share),
        })
    }

    /// Finds the factors on a slab.
    pub fn read(&mut self, site: Site<R>) {
        simd::vectorised(
            #[inline(always)]
            || {
                self.load.fill(Pack::zero());
                for class in 0..self.held.len() {
                    for (sum, value) in
                        self.load.iter_mut().zip(site.tile.species(site.slab, class))
                    {
                        *sum += *value;
                    }
                }
            },
        );
        site.tables.scalar_points.forth.apply(&self.load, &mut self.factors);
        simd::vectorised(
            #[inline(always)]
            || {
                for factor in &mut self.factors {
                    *factor = self.law.factors(*factor);
                }
            },
        );
    }

    /// Takes note of what is held back of a class with these `values` at the points.
    pub fn note(&mut self, site: Site<R>, class: usize, values: &[Pack<R>]) {
        simd::vectorised(
            #[inline(always)]
            || {
                let mut sum = Pack::zero();
                for ((value, factor), &weight) in
                    values.iter().zip(&self.factors).zip(&site.tables.weights)
                {
                    sum += *value * (Pack::splat(1.0) - *factor) * weight;
                }
                self.held[class].accumulate(
                    sum * site.shape.jacobian * self.shares[site.slab.offset / R::WIDTH],
                );
            },
        );
    }
}
