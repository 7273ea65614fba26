//! The bed: what lies on it, and the stress that the flow puts on it.

use super::{Function, Physics, Scheme, Species, State};
use crate::element::{Point, dot};
use crate::error::Result;
use crate::fem::{Domain, WallEdge};

/// The speed at which a species leaves through a wall: max(u_s g·n, 0) where it can deposit.
pub(super) fn settling_speed(physics: &Physics, species: &Species, wall: &WallEdge) -> f64 {
    let speed = species.settling_velocity * dot(physics.gravity, wall.normal);
    if wall.condition.deposit { speed.max(0.0) } else { 0.0 }
}

/// A quadrature point of the bed.
#[derive(Clone, Copy)]
pub struct BedPoint<'a> {
    /// Its number among this rank's bed points.
    pub index: usize,
    /// Its edge.
    pub wall: &'a WallEdge,
    /// Its number on that edge.
    pub along: usize,
}

impl BedPoint<'_> {
    /// Where it is.
    pub fn position(self) -> Point {
        self.wall.points[self.along]
    }

    /// The length of bed that it stands for.
    pub fn length(self) -> f64 {
        self.wall.weights[self.along]
    }

    /// The flux that a concentration field lays down here.
    pub(super) fn settling(self, physics: &Physics, class: usize, field: &[f64]) -> f64 {
        settling_speed(physics, &physics.species[class], self.wall)
            * self.wall.value(self.along, field)
    }

    /// τ = −ν ω, positive where the flow drags the bed the way the bed runs (+x on a floor).
    pub fn shear_stress(self, physics: &Physics, state: &State) -> f64 {
        -physics.viscosity * self.wall.value(self.along, &state.vorticity)
    }

    /// The mass per unit length that a class has laid down, less what has been eroded.
    pub(super) fn deposit(self, physics: &Physics, state: &State, class: usize) -> f64 {
        self.settling(physics, class, &state.exposures[class]) - state.eroded[class][self.index]
    }
}

/// This rank's share of the bed. Arrays have an entry for each class and each of its points.
pub struct Bed {
    walls: Vec<usize>,
    per_edge: usize,
    /// The mass per unit length at t = 0.
    pub initial: Vec<Vec<f64>>,
    /// The erosion flux F of the last step.
    pub fluxes: Vec<Vec<f64>>,
    /// The flux that the law asks for in the step in progress.
    pub(super) demands: Vec<Vec<f64>>,
}

impl Bed {
    pub(super) fn new(domain: &Domain, physics: &Physics) -> Self {
        let is_bed = |&wall: &usize| domain.walls[wall].bed_row.is_some();
        let walls: Vec<usize> = (0..domain.walls.len()).filter(is_bed).collect();
        let per_edge = domain.reference.edge_rule.len();
        let zeros = vec![vec![0.0; walls.len() * per_edge]; physics.classes()];
        Self { initial: zeros.clone(), fluxes: zeros.clone(), demands: zeros, walls, per_edge }
    }

    pub(super) fn len(&self) -> usize {
        self.walls.len() * self.per_edge
    }

    /// The point with this number.
    pub(super) fn point<'a>(&self, domain: &'a Domain, index: usize) -> BedPoint<'a> {
        BedPoint {
            index,
            wall: &domain.walls[self.walls[index / self.per_edge]],
            along: index % self.per_edge,
        }
    }

    /// This rank's points, edge by edge.
    pub fn points<'a>(&'a self, domain: &'a Domain) -> impl Iterator<Item = BedPoint<'a>> + Clone {
        (0..self.len()).map(move |index| self.point(domain, index))
    }

    /// Collective. Lays the initial bed on the walls that take a deposit.
    pub(super) fn lay(&mut self, domain: &Domain, functions: &[Option<Function>]) -> Result<()> {
        for (class, function) in functions.iter().enumerate() {
            let Some(function) = function else { continue };
            let masses = self.points(domain).map(|point| match point.wall.condition.deposit {
                true => function(point.position()),
                false => Ok(0.0),
            });
            self.initial[class] = domain.world.agree(masses.collect())?;
        }
        Ok(())
    }
}

impl Scheme<'_> {
    /// The mass per unit length of a class in the bed: the initial bed plus the net deposit.
    pub fn bed_mass(&self, point: BedPoint, class: usize) -> f64 {
        let mass =
            self.bed.initial[class][point.index] + point.deposit(self.physics, &self.state, class);
        // With erosion, only the rounding error of a bare bed can be negative.
        match self.physics.erosion {
            Some(_) => mass.max(0.0),
            None => mass,
        }
    }
}
