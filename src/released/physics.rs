//! The released constants of a problem, to and from the private [`own::Physics`].

use crate::element::{Point, dot};
use crate::fem::Spanwise;
use crate::physics::{self as own, Erosion};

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

    /// The private description of a closed tank in two dimensions, with a fixed step.
    pub(super) fn described(&self) -> own::Physics {
        let Self { viscosity, gravity, step, has_potential, .. } = *self;
        let species = self.species.iter().map(|species| {
            let Species { is_particle, settling_velocity, diffusivity, weight } = *species;
            own::Species { is_particle, settling_velocity, diffusivity, weight }
        });
        own::Physics {
            viscosity,
            gravity,
            step,
            has_potential,
            species: species.collect(),
            erosion: self.erosion.clone(),
            is_adaptive: false,
            has_subgrid: false,
            spanwise: Spanwise::FLAT,
            relief: None,
            open_edges: Default::default(),
            law_edges: Default::default(),
            hindrance: None,
            is_forced: false,
            mean_velocity: None,
        }
    }

    pub(super) fn of(physics: own::Physics) -> Self {
        let own::Physics { viscosity, gravity, step, has_potential, species, erosion, .. } =
            physics;
        let species = species.into_iter().map(|species| {
            let own::Species { is_particle, settling_velocity, diffusivity, weight, .. } = species;
            Species { is_particle, settling_velocity, diffusivity, weight }
        });
        Self { viscosity, gravity, step, has_potential, erosion, species: species.collect() }
    }
}
