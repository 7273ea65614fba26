//! The budgets of mass and energy.
//!
//! For each species, with weight w and height h = −g·x, E_p = w⟨φ, h⟩ and
//!
//! ε_s = w (u_s⟨φ̄, 1⟩ − κ⟨∇φ̄, g⟩ + ∫_deposit (max(u_s g·n, 0) φ̄ − F) h).
//!
//! Testing the transport equation itself with h gives two more forms, equal to this one for exact
//! solutions: Espath's, w (u_s⟨g·∇φ̄, h⟩ − κ⟨Δφ̄, h⟩), and Parkinson's, which integrates the last
//! term by parts.

use super::bed::{Bed, BedPoint};
use super::terms::Totals;
use crate::element::modal::Modes;
use crate::element::{Dense, MAX_FUNCTIONS, Point, dot};
use crate::fem::{Domain, add_product};
use crate::physics::{Physics, Species};
use crate::simd;

/// Linear functionals of a CG field s, as this rank's unassembled arrays.
pub(crate) struct Functionals {
    /// ⟨s, h⟩
    pub height: Vec<f64>,
    /// ⟨∇s, g⟩
    pub slope: Vec<f64>,
    /// ⟨g·∇s, h⟩
    lifted_slope: Vec<f64>,
    /// ⟨Δs, h⟩, cell by cell.
    laplacian: Vec<f64>,
    /// ∮ h ∇s·n
    wall_flux: Vec<f64>,
}

impl Functionals {
    pub fn new(domain: &Domain, gravity: Point) -> Self {
        let height_at = |point| -dot(gravity, point);
        let one = |cell| domain.linear_modes(cell, |_| 1.0);
        let height = |cell| domain.linear_modes(cell, height_at);
        let transposed = domain.reference.derivatives.each_ref().map(Dense::transpose);
        // The polynomial whose product with s integrates to ⟨direction·∇s, f⟩ on a cell.
        let adjoint = |cell, direction, f: Modes| {
            let mut result = [0.0; MAX_FUNCTIONS];
            for (table, weight) in
                transposed.iter().zip(domain.reference_direction(cell, direction))
            {
                add_product(table, f.map(|mode| weight * mode), &mut result);
            }
            result
        };
        let mut wall_flux = domain.scalars.zeros();
        for wall in &domain.walls {
            let slopes = domain.normal_slopes(wall);
            for (place, slopes) in domain.scalars.places(wall.cell).zip(slopes.column_iter()) {
                let terms = slopes.iter().zip(&wall.weights).zip(&wall.points);
                wall_flux[place] += terms.map(|((s, w), &at)| s * w * height_at(at)).sum::<f64>();
            }
        }
        Self {
            height: domain.scalar_load(height),
            slope: domain.scalar_load(|cell| adjoint(cell, gravity, one(cell))),
            lifted_slope: domain.scalar_load(|cell| adjoint(cell, gravity, height(cell))),
            laplacian: domain.scalar_load(|cell| {
                let [x, y] = [[1.0, 0.0], [0.0, 1.0]]
                    .map(|axis| adjoint(cell, axis, adjoint(cell, axis, height(cell))));
                std::array::from_fn(|k| x[k] + y[k])
            }),
            wall_flux,
        }
    }
}

/// One species' share of the budgets. Energies include its weight.
#[derive(Clone, Copy)]
pub(crate) struct SpeciesBudget {
    /// ⟨φ, 1⟩
    pub suspended_mass: f64,
    /// The flux into the bed summed over time, less what has been eroded.
    pub deposited_mass: f64,
    /// The flux out of the bed summed over time.
    pub eroded_mass: f64,
    /// The initial bed plus `deposited_mass`.
    pub bed_mass: f64,
    /// The flux of φ^k into the bed.
    pub sedimentation_rate: f64,
    /// The flux out of the bed in the last step.
    pub erosion_rate: f64,
    /// E_p
    pub potential: f64,
    /// E_s, net of `erosion_gain`.
    pub settling_loss: f64,
    /// The potential energy that eroded sediment has brought into the flow.
    pub erosion_gain: f64,
    /// E_s in Parkinson's form.
    pub parkinson_loss: f64,
    /// E_s in Espath's form.
    pub espath_loss: f64,
}

/// The budgets after a step.
pub(crate) struct Budgets {
    /// Each species' share.
    pub species: Vec<SpeciesBudget>,
    /// K, which in the staggered scheme is ½(K^{k−½} + K^{k+½}).
    pub kinetic: f64,
    pub totals: Totals,
    /// The paper's residual, which is O(Δt).
    pub energy_residual: f64,
    /// The left side of the exact identity.
    pub budget_defect: f64,
}

impl Functionals {
    /// This rank's share of u_s⟨s, 1⟩ − κ⟨∇s, g⟩ for an `exposure` s: the height that it has lost.
    pub fn sinking(&self, domain: &Domain, species: &Species, exposure: &[f64]) -> f64 {
        species.settling_velocity * simd::dot(&domain.unit, exposure)
            - species.diffusivity * simd::dot(&self.slope, exposure)
    }

    /// Collective. The budget of a species, from the span means of φ and of its integral over
    /// time. `totals` gives the net deposit and the erosion of this run at an entry of the bed.
    pub fn budget(
        &self,
        domain: &Domain,
        physics: &Physics,
        bed: &Bed,
        index: usize,
        [field, exposure]: [&[f64]; 2],
        totals: impl Fn(BedPoint, usize) -> [f64; 2],
    ) -> SpeciesBudget {
        let (species, planes) = (&physics.species[index], bed.planes());
        let mut sums = [0.0; 7];
        for point in bed.points(domain).filter(|_| species.is_particle) {
            let settling = point.settling(physics, index, field);
            for (at, share) in (point.index * planes..).zip(&bed.across.shares) {
                let ([net, eroded], earlier) = (totals(point, at), bed.history(index, at));
                let (length, height) =
                    (bed.patches[at].length, physics.height(bed.patches[at].position));
                let terms = [
                    earlier[0] + net,
                    earlier[1] + eroded,
                    bed.initial[index][at],
                    settling,
                    bed.fluxes[index][at],
                    net * height,
                    eroded * height,
                ];
                simd::update(&mut sums, 1.0, length * share, &terms);
            }
        }
        let world = domain.world;
        let [net, eroded, initial, settling_rate, erosion_rate, landed, lifted] = world.sum(sums);
        let [mass, potential] =
            world.sum([&domain.unit, &self.height].map(|f| simd::dot(f, field)));
        let functionals = [&self.slope, &self.lifted_slope, &self.laplacian, &self.wall_flux];
        let [sunk] = world.sum([self.sinking(domain, species, exposure)]);
        let [slope, lifted_slope, laplacian, wall_flux] =
            world.sum(functionals.map(|functional| simd::dot(functional, exposure)));

        let (w, u_s, kappa) = (species.weight, species.settling_velocity, species.diffusivity);
        SpeciesBudget {
            suspended_mass: mass,
            deposited_mass: net,
            eroded_mass: eroded,
            bed_mass: match physics.erosion {
                Some(_) => (initial + net).max(0.0),
                None => net,
            },
            sedimentation_rate: settling_rate,
            erosion_rate,
            potential: w * potential,
            settling_loss: w * (sunk + landed),
            erosion_gain: w * lifted,
            parkinson_loss: w * (u_s * lifted_slope - kappa * (slope + wall_flux)),
            espath_loss: w * (u_s * lifted_slope - kappa * laplacian),
        }
    }
}
