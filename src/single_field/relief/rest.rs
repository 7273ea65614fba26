//! A linear stratification, b = β h, stays at rest because its weight is a gradient. Where the products alias,
//! it no longer quite is. So β is found from the fields that do not settle, and the weight gets back what that
//! share of it has lost.

use super::super::spaces::Spaces;
use super::super::state::{Layout, Loads};
use super::super::tested::velocity_loads;
use super::surplus::Surplus;
use crate::element::determinant;
use crate::fem::{Basis, Polynomials, linear_modes};
use crate::integrator::Functionals;
use crate::physics::{Physics, Species};
use crate::simd::{self, Real};

pub(super) struct Rest {
    /// This rank's share of a field's least-squares slope against h, as a functional.
    slope: Vec<f64>,
    /// The exact load of b = h, less the one on the planes of the products.
    missing: [Vec<f64>; 2],
}

fn can_rest(species: &Species) -> bool {
    species.weight != 0.0 && species.settling_velocity == 0.0
}

impl Rest {
    /// Collective. `None` unless it is needed.
    pub fn new(
        spaces: &Spaces,
        physics: &Physics,
        (level, surplus): (&Functionals, &Surplus),
    ) -> Option<Self> {
        let (domain, exact) = (spaces.domain, spaces.spanwise.exact_planes());
        if spaces.product_planes >= exact
            || !physics.has_potential
            || !physics.species.iter().any(can_rest)
        {
            return None;
        }
        let (height, cells) = (|point| physics.height(point), domain.all_cells());
        let [first] =
            domain.world.sum([simd::dot(&level.height, &domain.one)
                + spaces.of_mean(&domain.one, &surplus.height)]);
        let (mean, shares) =
            (first / domain.area, spaces.spanwise.quadrature(spaces.product_planes).shares);
        let planes = cells
            .iter()
            .flat_map(|&cell| (0..).zip(&shares).map(move |(plane, share)| (cell, plane, share)));
        let squares = planes.map(|(cell, plane, share)| {
            let corners = spaces.corners(cell, plane);
            let modes = linear_modes(corners, |point| height(point) - mean);
            share * determinant(corners).abs() * simd::dot(&modes, &modes)
        });
        let [variance] = domain.world.sum([squares.sum()]);
        let mut slope = surplus.height.clone();
        simd::update(&mut slope, 1.0, -mean, &surplus.unit);
        for (own, (height, unit)) in
            slope.iter_mut().step_by(spaces.columns).zip(level.height.iter().zip(&domain.unit))
        {
            *own += height - mean * unit;
        }
        slope.iter_mut().for_each(|own| *own /= variance);

        let mut heights = spaces.scalar(&surplus.heights, &cells);
        cells
            .iter()
            .for_each(|&cell| heights.set_column(cell, 0, &domain.linear_modes(cell, height)));
        let load = |planes: usize| {
            let weight = [0, 1, 2].map(|axis| {
                let mut part = Polynomials::zero(domain, spaces.spanwise, cells.len())
                    .taken_on(Basis::of_velocity(axis));
                part.add(physics.gravity.get(axis).copied().unwrap_or(0.0), &heights);
                Some(part)
            });
            velocity_loads(spaces, (weight, planes), false)
        };
        let [mut missing, aliased] = [exact, spaces.product_planes].map(load);
        missing
            .iter_mut()
            .zip(&aliased)
            .for_each(|(own, aliased)| simd::update(own, 1.0, -1.0, aliased));
        Some(Self { slope, missing })
    }

    /// Collective. Adds to the loads, and returns this rank's share of the power of that.
    pub fn add<R: Real>(
        &self,
        (spaces, physics, layout): (&Spaces, &Physics, &Layout),
        state: &[f64],
        loads: &mut Loads<R>,
    ) -> f64 {
        let fields =
            physics.species.iter().zip(&layout.species).filter(|(species, _)| can_rest(species));
        let slopes = fields.map(|(species, own)| {
            species.weight * simd::dot(&self.slope, &state[own.concentration.clone()])
        });
        let [slope] = spaces.domain.world.sum([slopes.sum()]);
        let parts =
            [(&layout.velocity, &mut loads.velocity), (&layout.spanwise, &mut loads.spanwise)];
        let powers = parts.into_iter().zip(&self.missing).map(|((place, load), missing)| {
            load.iter_mut()
                .zip(missing)
                .for_each(|(sum, more)| *sum = (sum.wide() + slope * more).to());
            slope * simd::dot(missing, &state[place.clone()])
        });
        powers.sum()
    }
}
