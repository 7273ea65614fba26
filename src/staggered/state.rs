//! The state that a checkpoint must hold.

use crate::fem::Domain;
use crate::integrator::BedPoint;
use crate::physics::Physics;

/// The numbers, the same on every rank, that the budgets carry along.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ledger {
    /// E_v
    pub viscous_loss: f64,
    /// K^0 + E_p^0
    pub initial_energy: f64,
    /// K^{½} + E_p^0 − θ⟨b^0 g, u^{½}⟩, the constant of the exact identity.
    pub staggered_energy: f64,
    /// The largest initial concentration of all particles together.
    pub initial_maximum: f64,
    /// More than √K can reach from the initial kinetic and potential energy.
    pub speed_bound: f64,
    /// More than gravity along a periodic direction can add to √K in unit time.
    pub speed_growth: f64,
}

impl Ledger {
    /// Each number with its name in a checkpoint.
    pub fn entries(&mut self) -> [(&'static str, &mut f64); 6] {
        [
            ("viscous_loss", &mut self.viscous_loss),
            ("initial_energy", &mut self.initial_energy),
            ("staggered_energy", &mut self.staggered_energy),
            ("initial_maximum", &mut self.initial_maximum),
            ("speed_bound", &mut self.speed_bound),
            ("speed_growth", &mut self.speed_growth),
        ]
    }
}

/// The solution after step k. Fields are local arrays with their ghosts up to date.
pub struct State {
    /// k
    pub step: u64,
    /// u^{k+½}, or u^0 while k = 0. Its pressure entries mean nothing.
    pub flow: Vec<f64>,
    /// ω^k
    pub vorticity: Vec<f64>,
    /// φ^k for each species.
    pub concentrations: Vec<Vec<f64>>,
    /// Δt Σ φ̄ for each species. The deposit and the settling loss are linear in it.
    pub exposures: Vec<Vec<f64>>,
    /// For each class, the mass per unit length eroded so far at each of this rank's bed points.
    pub eroded: Vec<Vec<f64>>,
    /// The running totals.
    pub ledger: Ledger,
}

impl State {
    /// τ = −ν ω at a point of the bed.
    pub(crate) fn shear_stress(&self, viscosity: f64, point: BedPoint) -> f64 {
        -viscosity * point.wall.value(point.along, &self.vorticity)
    }

    /// The mass per unit length that a class has laid down in this run, less what has been eroded.
    pub(super) fn deposit(&self, physics: &Physics, point: BedPoint, class: usize) -> f64 {
        point.settling(physics, class, &self.exposures[class]) - self.eroded[class][point.index]
    }

    pub(crate) fn zero(domain: &Domain, physics: &Physics, bed_points: usize) -> Self {
        let fields = vec![domain.scalars.zeros(); physics.species.len()];
        Self {
            step: 0,
            flow: domain.flow.zeros(),
            vorticity: domain.scalars.zeros(),
            exposures: fields.clone(),
            concentrations: fields,
            eroded: vec![vec![0.0; bed_points]; physics.classes()],
            ledger: Ledger::default(),
        }
    }
}
