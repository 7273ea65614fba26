//! Buoyancy, ⟨b g, v⟩, with b = Σ weight × concentration.
//!
//! In three dimensions its span mean is summed apart, in double precision, so that a stratified
//! fluid stays at rest to that rounding. Over a bed that varies along z, all columns have a share in that rest.

use super::site::Site;
use super::spaces::Spaces;
use super::state::Fields;
use super::tables::Tables;
use crate::fem::Work;
use crate::physics::Physics;
use crate::simd::{self, Pack, Real};

pub(super) struct Buoyancy<R: Real> {
    coefficients: Vec<Pack<R>>,
    modes: Vec<Pack<R>>,
    mean: Vec<f64>,
}

impl<R: Real> Buoyancy<R> {
    pub fn new(spaces: &Spaces, tables: &Tables<R>) -> Self {
        Self {
            coefficients: Pack::zeros(spaces.domain.functions()),
            modes: Pack::zeros(tables.vector_modes),
            mean: spaces.domain.scalars.zeros(),
        }
    }

    /// The modes of b on a slab, less what [`Self::add_mean`] has of it.
    pub fn modes(&mut self, site: Site<R>) -> &[Pack<R>] {
        simd::vectorised(
            #[inline(always)]
            || {
                self.coefficients.fill(Pack::zero());
                for (index, species) in site.physics.species.iter().enumerate() {
                    let sums =
                        self.coefficients.iter_mut().zip(site.tile.species(site.slab, index));
                    for (function, (sum, value)) in sums.enumerate() {
                        let mean = if site.lean.is_none() {
                            site.tile.mean(index, function).wide()
                        } else {
                            0.0
                        };
                        let mean = Pack::splat(mean);
                        *sum += (*value - mean) * species.weight;
                    }
                }
            },
        );
        site.tables.scalar.apply(&self.coefficients, &mut self.modes);
        &self.modes
    }

    /// Adds the span mean of the force to its `load`, in three dimensions.
    pub fn add_mean(
        &mut self,
        spaces: &Spaces,
        physics: &Physics,
        fields: Fields<R>,
        load: &mut [f64],
    ) {
        if spaces.is_flat() || spaces.relief.is_some() || physics.species.is_empty() {
            return;
        }
        self.mean.fill(0.0);
        for (index, species) in physics.species.iter().enumerate() {
            let rows = self.mean.iter_mut().zip(fields.species(index).chunks_exact(spaces.columns));
            rows.for_each(|(mean, row)| *mean += species.weight * row[0]);
        }
        let (domain, mut x, mut y) = (spaces.domain, Work::default(), Work::default());
        for batch in 0..domain.batches.len() {
            domain.scalars.gather(batch, &self.mean, &mut x);
            domain.add_force(batch, physics.gravity, &x, &mut y);
            spaces.vectors.table().drain(batch, &mut y[..domain.functions()], load);
        }
    }
}
