//! The bed: its points, and what lies on it.

use super::record::{Archive, Array, Record, Rows};
use super::start::Stock;
use crate::element::{Point, dot};
use crate::error::Result;
use crate::fem::{Domain, Facet, Formula, Planes, WallEdge};
use crate::physics::Physics;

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
    pub(crate) fn settling(self, physics: &Physics, class: usize, field: &[f64]) -> f64 {
        physics.settling_speed(&physics.species[class], self.wall, self.wall.condition)
            * self.wall.value(self.along, field)
    }
}

/// The true bed at one of its points, on one plane.
#[derive(Clone, Copy)]
pub(crate) struct Patch {
    pub position: Point,
    /// The length of bed that it stands for: its area per unit of z.
    pub length: f64,
    /// That over the length on the reference mesh.
    pub stretch: f64,
    /// max(g·n, 0) where it takes a deposit, and zero elsewhere.
    pub fall: f64,
}

impl Patch {
    fn new(physics: &Physics, (wall, along): (&WallEdge, usize), facet: Option<&Facet>) -> Self {
        let (position, stretch, normal) =
            facet.map_or((wall.points[along], 1.0, wall.normal), |facet| {
                let [[x, y, _], ..] = facet.axes();
                (facet.point, facet.area(), [x, y])
            });
        let fall = f64::from(wall.condition.deposit) * dot(physics.gravity, normal).max(0.0);
        Self { position, length: stretch * wall.weights[along], stretch, fall }
    }
}

/// This rank's share of the bed. Arrays have an entry for each class and each of its points, or
/// in three dimensions a row of planes for each point.
pub struct Bed {
    walls: Vec<usize>,
    per_edge: usize,
    /// The planes of a row.
    pub(crate) across: Planes,
    pub(crate) patches: Vec<Patch>,
    /// Empty unless the bed varies along z.
    pub(crate) facets: Vec<Facet>,
    /// The mass per unit length at t = 0.
    pub initial: Vec<Vec<f64>>,
    /// The erosion flux F of the last step.
    pub fluxes: Vec<Vec<f64>>,
    /// The flux that the law asks for in the step in progress.
    pub(crate) demands: Vec<Vec<f64>>,
    /// What earlier runs have laid down, net, and what they have eroded.
    history: Vec<[Vec<f64>; 2]>,
}

impl Bed {
    pub(crate) fn new(domain: &Domain, physics: &Physics) -> Self {
        let across = physics.spanwise.sampling(true);
        let is_bed = |&wall: &usize| domain.walls[wall].bed_row.is_some();
        let walls: Vec<usize> = (0..domain.walls.len()).filter(is_bed).collect();
        let per_edge = domain.reference.edge_rule.len();
        let bare = vec![0.0; walls.len() * per_edge * across.count()];
        let zeros = vec![bare.clone(); physics.classes()];
        let (mut patches, mut facets) = (Vec::new(), Vec::new());
        for wall in walls.iter().map(|&wall| &domain.walls[wall]) {
            for (along, &point) in wall.points.iter().enumerate() {
                let relief = physics.relief.iter();
                facets.extend(
                    relief.flat_map(|relief| relief.facets(wall.ends(), point, &across.positions)),
                );
                let entries = (patches.len()..).take(across.count());
                patches
                    .extend(entries.map(|at| Patch::new(physics, (wall, along), facets.get(at))));
            }
        }
        Self {
            patches,
            facets,
            history: vec![[bare.clone(), bare]; physics.classes()],
            initial: zeros.clone(),
            fluxes: zeros.clone(),
            demands: zeros,
            walls,
            per_edge,
            across,
        }
    }

    /// The number of points.
    pub(crate) fn len(&self) -> usize {
        self.walls.len() * self.per_edge
    }

    /// The number of points on an edge.
    pub(crate) fn per_edge(&self) -> usize {
        self.per_edge
    }

    /// The number of entries for each point.
    pub(crate) fn planes(&self) -> usize {
        self.across.count()
    }

    /// What earlier runs have laid down at an entry, net, and what they have eroded.
    pub(crate) fn history(&self, class: usize, at: usize) -> [f64; 2] {
        self.history[class].each_ref().map(|values| values[at])
    }

    /// The mass per unit length at an entry when this run began.
    pub(crate) fn at_start(&self, class: usize, at: usize) -> f64 {
        self.initial[class][at] + self.history[class][0][at]
    }

    /// The point with this number.
    pub(crate) fn point<'a>(&self, domain: &'a Domain, index: usize) -> BedPoint<'a> {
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

    /// This rank's share of the integral, per unit width, of some `masses` times a `factor`.
    /// They are whole rows, from the entry `first` on.
    pub(crate) fn total(&self, first: usize, masses: &[f64], factor: impl Fn(Point) -> f64) -> f64 {
        let entries =
            masses.iter().zip(&self.patches[first..]).zip(self.across.shares.iter().cycle());
        entries
            .map(|((mass, patch), share)| mass * patch.length * share * factor(patch.position))
            .sum()
    }

    /// Takes over what an earlier run has left.
    pub(crate) fn inherit(&mut self, species: &mut [Stock]) {
        for (history, stock) in self.history.iter_mut().zip(species) {
            let Some(left) = stock.history.take() else { continue };
            *history = left.map(|masses| {
                masses.iter().zip(&self.patches).map(|(mass, patch)| mass / patch.stretch).collect()
            });
        }
    }

    /// Collective. Lays the initial bed on the walls that take a deposit, under its history.
    pub(crate) fn lay(&mut self, domain: &Domain, formulas: &[Option<Formula>]) -> Result<()> {
        let planes = self.planes();
        for (class, formula) in formulas.iter().enumerate() {
            let entries = self.points(domain).flat_map(|at| (0..planes).map(move |k| (at, k)));
            let masses = entries.map(|(point, plane)| {
                let z = self.across.positions[plane];
                let laid = match formula.as_ref().filter(|_| point.wall.condition.deposit) {
                    Some(formula) => (formula.at)(point.position(), z, 0.0)?,
                    None => 0.0,
                };
                // What has been scoured away was there, whatever this case says.
                let [net, eroded] = self.history(class, point.index * planes + plane);
                Ok(if eroded > 0.0 { laid.max(-net) } else { laid })
            });
            self.initial[class] = domain.world.agree(masses.collect())?;
        }
        Ok(())
    }

    /// The name in a checkpoint of each array of a class's history.
    fn history_names(class: usize) -> [String; 2] {
        ["deposit", "eroded"].map(|what| format!("earlier_{what}_{class}"))
    }

    pub(crate) fn add_history(&self, record: &mut Record) {
        let (rows, width) = (Rows::BedEdges, self.per_edge * self.planes());
        for (class, history) in self.history.iter().enumerate() {
            let arrays = Self::history_names(class).into_iter().zip(history.clone());
            record.arrays.extend(arrays.map(|(name, values)| Array { name, rows, width, values }));
        }
    }

    /// Collective. Reads what [`Self::add_history`] stored, if anything.
    pub(crate) fn restore(&mut self, archive: &dyn Archive) -> Result<()> {
        let width = self.per_edge * self.planes();
        for (class, history) in self.history.iter_mut().enumerate() {
            for (name, values) in Self::history_names(class).into_iter().zip(history) {
                if archive.has(&name) {
                    *values = archive.array(&name, Rows::BedEdges, width)?;
                }
            }
        }
        Ok(())
    }
}
