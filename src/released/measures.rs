//! The released budgets and diagnostics.

use crate::integrator::{self as own, Term};
use crate::mesh::Interval;

/// One species' share of the budgets. Energies include its weight.
#[derive(Clone, Copy, Debug)]
pub struct SpeciesBudget {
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
pub struct Budgets {
    /// Each species' share.
    pub species: Vec<SpeciesBudget>,
    /// ½(K^{k−½} + K^{k+½})
    pub kinetic: f64,
    /// E_v
    pub viscous_loss: f64,
    /// The paper's residual, which is O(Δt).
    pub energy_residual: f64,
    /// The left side of the exact identity.
    pub budget_defect: f64,
}

/// Measures of the state after a step.
pub struct Diagnostics {
    /// The largest x where the particles reach the threshold, if they do anywhere.
    pub front: Option<f64>,
    /// ½⟨ω, ω⟩
    pub enstrophy: f64,
    /// ⟨ω, 1⟩
    pub total_vorticity: f64,
    /// The L² norm of div u^{k+½}.
    pub divergence: f64,
    /// ‖ω̄ − ω̃‖ / ‖ω̄‖
    pub vorticity_mismatch: f64,
    /// See `Scheme::cfl`.
    pub cfl: f64,
    /// The range of all particles together over the lattice, if there are any.
    pub concentration: Option<Interval>,
}

impl Budgets {
    pub(super) fn of(budgets: own::Budgets) -> Self {
        let species = budgets.species.iter().map(|one| SpeciesBudget {
            suspended_mass: one.suspended_mass,
            deposited_mass: one.deposited_mass,
            eroded_mass: one.eroded_mass,
            bed_mass: one.bed_mass,
            sedimentation_rate: one.sedimentation_rate,
            erosion_rate: one.erosion_rate,
            potential: one.potential,
            settling_loss: one.settling_loss,
            erosion_gain: one.erosion_gain,
            parkinson_loss: one.parkinson_loss,
            espath_loss: one.espath_loss,
        });
        Self {
            species: species.collect(),
            kinetic: budgets.kinetic,
            viscous_loss: budgets.totals[Term::ViscousLoss],
            energy_residual: budgets.energy_residual,
            budget_defect: budgets.budget_defect,
        }
    }
}
