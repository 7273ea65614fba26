//! The constants of a problem, and the state that a checkpoint must hold.

use super::Erosion;
use crate::element::{Point, dot};
use crate::fem::{Domain, WallEdge};
use crate::mesh::Span;
use crate::simd;

/// A class of particles, or a dissolved field.
#[derive(Clone, Debug)]
pub struct Species {
    /// Whether it is a class of particles.
    pub is_particle: bool,
    /// u_s; zero for a dissolved field.
    pub settling_velocity: f64,
    /// κ
    pub diffusivity: f64,
    /// Its share in the buoyancy: positive if it makes the fluid heavier.
    pub weight: f64,
}

impl Species {
    /// The values that it can take, if it was `given` these and does not pile up: settling leaves
    /// clear water behind.
    pub(crate) fn reach(&self, given: Span) -> Span {
        Span {
            low: if self.settling_velocity > 0.0 { given.low.min(0.0) } else { given.low },
            ..given
        }
    }
}

/// The dimensionless constants of a problem.
#[derive(Clone, Debug)]
pub struct Physics {
    /// ν
    pub viscosity: f64,
    /// The unit vector of gravity.
    pub gravity: Point,
    /// Δt
    pub step: f64,
    /// The classes of particles, then the dissolved fields.
    pub species: Vec<Species>,
    /// The erosion law, if the bed can be eroded.
    pub erosion: Option<Erosion>,
    /// False if buoyancy has a part along a periodic direction, so that no height exists.
    pub has_potential: bool,
}

impl Physics {
    /// θ = Δt/2
    pub fn half_step(&self) -> f64 {
        0.5 * self.step
    }

    /// h = −g·x
    pub fn height(&self, point: Point) -> f64 {
        -dot(self.gravity, point)
    }

    /// The number of classes of particles.
    pub fn classes(&self) -> usize {
        self.species.iter().filter(|s| s.is_particle).count()
    }

    /// The largest of the viscosity and the diffusivities.
    pub(crate) fn largest_diffusivity(&self) -> f64 {
        self.species.iter().map(|species| species.diffusivity).fold(self.viscosity, f64::max)
    }

    /// The mass in a bed that has been computed as `mass`. With erosion, only the rounding error of
    /// a bare bed can be negative.
    pub(crate) fn bed_mass(&self, mass: f64) -> f64 {
        if self.erosion.is_some() { mass.max(0.0) } else { mass }
    }

    /// Collective. Whether each species can rise above the values that it was given: where it is
    /// eroded, or settles on a floor that takes no deposit.
    pub(crate) fn piles_up(&self, domain: &Domain) -> Vec<bool> {
        let holds =
            |wall: &WallEdge| !wall.condition.deposit && dot(self.gravity, wall.normal) > 1e-9;
        let has_floor = domain.world.max([f64::from(domain.walls.iter().any(holds))]) == [1.0];
        let piles = has_floor || self.erosion.is_some();
        self.species.iter().map(|species| piles && species.settling_velocity > 0.0).collect()
    }

    /// b = Σ weight × concentration
    pub(super) fn buoyancy<'a>(&self, fields: impl Iterator<Item = &'a Vec<f64>>, b: &mut [f64]) {
        for (index, (species, field)) in self.species.iter().zip(fields).enumerate() {
            simd::update(b, f64::from(index > 0), species.weight, field);
        }
    }
}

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
    pub(super) fn zero(domain: &Domain, physics: &Physics, bed_points: usize) -> Self {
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
