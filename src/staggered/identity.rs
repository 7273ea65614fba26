//! Corrections that keep the exact identity whatever the tolerance of the solves.
//!
//! The identity is step 2 tested with the height, plus step 4 tested with ū. Step 3 has no part in
//! it. So each φ̄ gets the linear function of height, and u^{k+3/2} the factor, that make those two
//! tests hold. Both are as small as the solver's error.

use nalgebra::{Matrix2, Vector2};

use super::Stepping;
use crate::fem::{Domain, Work, add_product};
use crate::physics::{Physics, Species};
use crate::simd::{self, Table};

/// A larger change of the velocity than this share is no error of a solve, as in a fluid at rest.
const LARGEST: f64 = 1e-2;

pub(super) struct Identity {
    /// This rank's share of ⟨ζ g, u⟩ for the previous velocity and for the latest.
    lifts: [Vec<f64>; 2],
    /// The transposes of `Reference::force`.
    tables: [Table; 2],
    /// The height above its mean, h′, as a CG field, and ⟨s, h′⟩.
    height: Vec<f64>,
    moment: Vec<f64>,
    mean_height: f64,
}

/// What step 2 is for one species when tested with h′.
pub(super) struct HeightTest {
    /// The left side without convection, as a functional.
    left: Vec<f64>,
    /// From the defects of the tests with 1 and h′, to the shares of 1 and h′ that remove them.
    inverse: Matrix2<f64>,
    theta: f64,
}

impl Identity {
    /// Collective.
    pub fn new(domain: &Domain, physics: &Physics) -> Self {
        let load = |datum: f64| {
            domain.scalar_load(|cell| domain.linear_modes(cell, |at| physics.height(at) - datum))
        };
        let mean_height = domain.world.sum([simd::dot(&load(0.0), &domain.one)])[0] / domain.area;
        let (scalar, mut height) = (&domain.reference.scalar.modes, domain.scalars.zeros());
        let from_modes = scalar.clone().try_inverse().expect("a basis has full rank");
        for cell in 0..domain.part.cells.len() {
            let mut values = vec![0.0; domain.functions()];
            add_product(
                &from_modes,
                domain.linear_modes(cell, |at| physics.height(at) - mean_height),
                &mut values,
            );
            domain
                .scalars
                .places(cell)
                .zip(values)
                .for_each(|(place, value)| height[place] = value);
        }
        Self {
            lifts: [domain.scalars.zeros(), domain.scalars.zeros()],
            tables: domain
                .reference
                .velocity
                .resolved
                .each_ref()
                .map(|v| Table::new(&scalar.tr_mul(v))),
            moment: load(mean_height),
            height,
            mean_height,
        }
    }

    /// Takes in a new velocity.
    pub fn load(&mut self, domain: &Domain, physics: &Physics, flow: &[f64]) {
        let mut u = Work::default();
        self.lifts.swap(0, 1);
        domain.scalars.assemble(&mut self.lifts[1], |batch, y| {
            domain.flow.gather(batch, flow, &mut u);
            let weights = domain.batches[batch].force_along(physics.gravity);
            self.tables
                .iter()
                .zip(&weights)
                .for_each(|(table, weight)| table.add_to(weight, &u, y));
        });
    }

    /// h′ at a point.
    pub fn height_at(&self, physics: &Physics, point: [f64; 2]) -> f64 {
        physics.height(point) - self.mean_height
    }

    /// Collective. `balance` is the left side of the test with 1, and `slope` is ⟨∇s, g⟩.
    pub fn test(
        &self,
        domain: &Domain,
        physics: &Physics,
        species: &Species,
        [balance, slope]: [&[f64]; 2],
    ) -> HeightTest {
        let (theta, mut left) = (physics.half_step(), domain.scalars.zeros());
        let (settling, diffusion) =
            (theta * species.settling_velocity, theta * species.diffusivity);
        simd::combine(
            &[(1.0, &self.moment), (settling, &domain.unit), (-diffusion, slope)],
            &mut left,
        );
        let bed =
            domain.wall_mass(|wall| theta * physics.settling_speed(species, wall, wall.condition));
        bed.add_to(1.0, &self.height, &mut left);
        // Convection moves neither 1 nor h′ up or down, so the matrix is constant.
        let pairs = [
            (balance, &domain.one),
            (balance, &self.height),
            (&left, &domain.one),
            (&left, &self.height),
        ];
        let matrix =
            Matrix2::from_row_slice(&domain.world.sum(pairs.map(|(a, b)| simd::dot(a, b))));
        HeightTest { inverse: matrix.try_inverse().unwrap_or_default(), left, theta }
    }

    /// Collective. Corrects φ̄. `mass_defect` is this rank's share of that of the test with 1, and
    /// `supply` of θ ∫ F h′.
    pub fn correct(
        &self,
        domain: &Domain,
        test: &HeightTest,
        [mass_defect, supply]: [f64; 2],
        old: &[f64],
        midpoint: &mut [f64],
    ) {
        let left =
            simd::dot(&test.left, midpoint) + test.theta * simd::dot(&self.lifts[1], midpoint);
        let defects = domain.world.sum([mass_defect, simd::dot(&self.moment, old) + supply - left]);
        let shares = test.inverse * Vector2::from(defects);
        simd::update(midpoint, 1.0, shares[0], &domain.one);
        simd::update(midpoint, 1.0, shares[1], &self.height);
    }
}

impl Stepping<'_> {
    /// Collective. Scales the new velocity, whose kinetic energy is `new` where the last was `old`,
    /// so that K gains just the work of step 4's forces. Returns its kinetic energy.
    pub(super) fn correct_velocity(&mut self, [old, new]: [f64; 2]) -> f64 {
        let (domain, physics, state) = (self.domain, self.physics, &mut self.state);
        let Some(identity) = &mut self.steps.identity else { return new };
        identity.load(domain, physics, &state.flow);
        let [before, after] = domain.world.sum([0, 1].map(|time| {
            let drag =
                physics.viscosity * simd::dot(&self.steps.curl.loads[time], &state.vorticity);
            physics.half_step() * (simd::dot(&identity.lifts[time], &self.steps.buoyancy) - drag)
        }));
        // The root near 1 of s² new − s after = old + before.
        let factor = (after + (after * after + 4.0 * new * (old + before)).sqrt()) / (2.0 * new);
        if (factor - 1.0).abs() <= LARGEST {
            for field in [&mut state.flow, &mut self.steps.curl.loads[1], &mut identity.lifts[1]] {
                field.iter_mut().for_each(|value| *value *= factor);
            }
            return factor * factor * new;
        }
        new
    }
}
