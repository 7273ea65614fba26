//! The dimensionless description of a problem.

use std::sync::Arc;

use super::erosion::Erosion;
use super::hindrance::Hindrance;
use super::open::{OpenEdges, Side};
use super::species::Species;
use super::wall_law::LawEdges;
use crate::element::{Point, dot};
use crate::fem::{Domain, Polynomials, Relief, Spanwise, WallEdge};
use crate::mesh::{Condition, PartWall};
use crate::simd;

/// A wall is a floor once gravity has this part along its normal. What a steeper one holds, like the
/// end of a tank that is a little tilted, is no more than a mesh overshoots anyway.
const FLOOR: f64 = 0.05;

/// The dimensionless constants of a problem.
#[derive(Clone)]
pub(crate) struct Physics {
    /// ν
    pub viscosity: f64,
    /// The unit vector of gravity.
    pub gravity: Point,
    /// Δt, or with an adaptive step the longest that is allowed.
    pub step: f64,
    pub is_adaptive: bool,
    /// The classes of particles, then the dissolved fields.
    pub species: Vec<Species>,
    /// The erosion law, if the bed can be eroded.
    pub erosion: Option<Erosion>,
    /// False if buoyancy has a part along a periodic direction, so that no height exists.
    pub has_potential: bool,
    pub has_subgrid: bool,
    pub spanwise: Spanwise,
    /// How the bed varies along z, if it does. The mesh then has its span mean.
    pub relief: Option<Arc<Relief>>,
    /// The edges of the boundary that are not walls.
    pub open_edges: OpenEdges,
    /// Those that have the law of the wall. Their [`Condition`] is free-slip.
    pub law_edges: LawEdges,
    pub hindrance: Option<Hindrance>,
    /// Whether a force acts on the fluid, and the mean velocity along x if that is what it holds.
    pub is_forced: bool,
    pub mean_velocity: Option<f64>,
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

    /// Collective. The height of the lowest point. Energies are judged with heights from there, so
    /// that the origin of the coordinates decides nothing.
    pub fn datum(&self, domain: &Domain) -> f64 {
        let corners = domain.part.cells.iter().flat_map(|cell| cell.corners);
        domain.span(corners.map(|corner| self.height(corner))).low
    }

    /// Where a point of the mesh truly is at `z`.
    pub fn lift(&self, point: Point, z: f64) -> Point {
        self.relief.as_ref().map_or(point, |relief| relief.lift(point, z))
    }

    /// The amount of a `field` in a unit of the reference mesh.
    pub fn density(&self, domain: &Domain, field: Polynomials) -> Polynomials {
        match &self.relief {
            Some(relief) => relief.density(domain, field, self.spanwise.exact_planes()),
            None => field,
        }
    }

    /// The earliest version of the stored formats that can hold its geometry.
    pub fn format_version(&self) -> u64 {
        match self.spanwise {
            _ if self.relief.is_some() => 4,
            spanwise if spanwise.has_walls() => 3,
            spanwise if !spanwise.is_flat() => 2,
            _ => 1,
        }
    }

    /// The number of classes of particles.
    pub fn classes(&self) -> usize {
        self.species.iter().filter(|s| s.is_particle).count()
    }

    /// The largest of the viscosity and the diffusivities.
    pub fn largest_diffusivity(&self) -> f64 {
        self.species.iter().map(|species| species.diffusivity).fold(self.viscosity, f64::max)
    }

    /// The mass in a bed that has been computed as `mass`. With erosion, only the rounding error of
    /// a bare bed can be negative.
    pub fn bed_mass(&self, mass: f64) -> f64 {
        if self.erosion.is_some() { mass.max(0.0) } else { mass }
    }

    /// The open side that an edge of the boundary is part of, unless it is a wall.
    pub fn side(&self, domain: &Domain, edge: &PartWall) -> Option<Side> {
        self.open_edges.get(&(domain.part.cells[edge.cell].id, edge.edge)).copied()
    }

    /// Whether the height that a species loses takes more than its span mean, u_s and κ to find.
    pub fn modifies_sinking(&self) -> bool {
        self.hindrance.is_some() || !self.law_edges.is_empty() || self.relief.is_some()
    }

    /// This rank's edges of the boundary that are not open.
    pub fn walls<'a>(&self, domain: &'a Domain) -> impl Iterator<Item = &'a WallEdge> {
        let edges = domain.part.walls.iter().zip(&domain.walls);
        edges.filter(|(edge, _)| self.side(domain, edge).is_none()).map(|(_, wall)| wall)
    }

    /// Whether the problem has an inflow or an outflow.
    pub fn is_open(&self) -> bool {
        !self.open_edges.is_empty()
    }

    /// The speed at which a species leaves through a wall: max(u_s g·n, 0) where it can deposit.
    pub fn settling_speed(&self, species: &Species, wall: &WallEdge, condition: Condition) -> f64 {
        let speed = species.settling_velocity * dot(self.gravity, wall.normal);
        if condition.deposit { speed.max(0.0) } else { 0.0 }
    }

    /// Collective. Whether each species can rise above the values that it was given: where it is
    /// eroded, settles on a floor that takes no deposit, or is hindered by another class.
    pub fn piles_up(&self, domain: &Domain) -> Vec<bool> {
        let holds =
            |wall: &WallEdge| !wall.condition.deposit && dot(self.gravity, wall.normal) > FLOOR;
        let has_floor = domain.world.max([f64::from(self.walls(domain).any(holds))]) == [1.0];
        let gathers = has_floor || self.hindrance.is_some() && self.classes() > 1;
        let piles = |species: &Species| {
            species.is_particle && self.erosion.is_some()
                || gathers && species.settling_velocity > 0.0
        };
        self.species.iter().map(piles).collect()
    }

    /// b = Σ weight × concentration
    pub fn buoyancy<'a>(&self, fields: impl Iterator<Item = &'a Vec<f64>>, b: &mut [f64]) {
        for (index, (species, field)) in self.species.iter().zip(fields).enumerate() {
            simd::update(b, f64::from(index > 0), species.weight, field);
        }
    }
}
