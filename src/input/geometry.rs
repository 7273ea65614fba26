//! The mesh of a case, with its boundary conditions and probes.

use serde::{Deserialize, Serialize};

use super::build::{Built, build};
use super::file::{CaseFile, Hand, WallParticles, WallVelocity};
use super::problem::Problem;
use super::slips::{self, Start};
use super::stirring;
use crate::element::{Point, is_inside, map_from, map_to};
use crate::error::{Result, refuse};
use crate::fem::Relief;
use crate::mesh::{Condition, Interval, Mesh, Wall};
use crate::physics::OpenEdges;
use crate::physics::wall_law::LawEdges;
use crate::text;

/// Where a probe is.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Location {
    /// The lowest-numbered cell that contains it.
    pub cell: usize,
    /// Its reference coordinates there.
    pub point: Point,
}

/// A place whose values a probe reports a share of, where the bed varies along z.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Spot {
    pub probe: usize,
    pub location: Location,
    pub z: f64,
    pub share: f64,
}

/// The whole mesh, dimensionless, as rank 0 holds it before partitioning.
pub(crate) struct Geometry {
    /// The mesh, and how its bed varies along z.
    pub mesh: Mesh,
    pub relief: Option<Relief>,
    /// The side that `[bathymetry]` has put z on.
    pub z_side: Option<Hand>,
    /// The edges of its boundary, and those of them that are open.
    pub walls: Vec<Wall>,
    pub open_edges: OpenEdges,
    pub law_edges: LawEdges,
    /// Each probe's place; over a relief, their spots instead.
    pub probes: Vec<Location>,
    pub spots: Vec<Spot>,
    /// The unit of length, in the units of the case.
    pub length: f64,
    /// A checksum of the numbers in the file of the mesh or the bed; zero without one.
    pub checksum: u32,
}

/// The first cell that holds a `point`, once `place` has moved its corners.
fn locate(mesh: &Mesh, point: Point, place: impl Fn([Point; 3]) -> [Point; 3]) -> Option<Location> {
    let cells = (0..mesh.cells.len()).map(|cell| (cell, mesh.corners(cell)));
    let slack = 1e-9 * mesh.bounds[0].length();
    let is_near = |(_, corners): &(usize, [Point; 3])| {
        let span = Interval::of(corners.map(|[x, _]| x));
        (span.low - slack..=span.high + slack).contains(&point[0])
    };
    let mut places = cells
        .filter(is_near)
        .map(|(cell, corners)| Location { cell, point: map_from(&place(corners), point) });
    places.find(|location| is_inside(location.point))
}

/// Adds the spots of a `probe`, and returns whether it is in the fluid anywhere. One without a z takes the mean over
/// the planes on which it is.
fn add_spots(
    spots: &mut Vec<Spot>,
    (mesh, relief): (&Mesh, &Relief),
    case: &CaseFile,
    probe: usize,
) -> bool {
    let (own, spanwise) = (&case.probes[probe], case.span.iter().map(|span| span.spanwise(1.0)));
    let planes: Vec<(f64, f64)> = match own.z() {
        Some(z) => vec![(z, 1.0)],
        None => {
            spanwise.flat_map(|spanwise| Vec::from_iter(spanwise.sampling(true).iter())).collect()
        }
    };
    let found = planes.into_iter().filter_map(|(z, share)| {
        let location = locate(mesh, own.point(), |corners| relief.section(&corners, z).corners)?;
        Some(Spot { probe, location, z, share })
    });
    let found: Vec<Spot> = found.collect();
    let whole: f64 = found.iter().map(|spot| spot.share).sum();
    spots.extend(found.iter().map(|&spot| Spot { share: spot.share / whole, ..spot }));
    !found.is_empty()
}

impl Geometry {
    /// Reads or builds the mesh, and checks the case against it.
    pub fn new(case: &CaseFile) -> Result<Self> {
        let Built { triangles, checksum, mut relief, z_side } = build(case)?;
        let place = match &case.mesh.file {
            Some(file) => format!("mesh.file: {}", file.display()),
            None => "mesh".into(),
        };
        let mut mesh =
            Mesh::new(triangles, case.periodic()).map_err(|error| error.within(place))?;
        let conditions = case.boundary.iter().map(|(name, wall)| {
            let no_slip = wall.velocity != WallVelocity::FreeSlip;
            let deposit = wall.particles == WallParticles::Deposit;
            (name.as_str(), (Condition { no_slip, deposit }, case.law_of(wall)))
        });
        let sides: Vec<_> = case.open_sides().collect();
        let open: Vec<(&str, &str)> =
            sides.iter().map(|(_, key, name)| (&key[..], *name)).collect();
        let (walls, places) = mesh.boundary(&conditions.collect(), &open, case.gravity())?;
        let edges = walls
            .iter()
            .zip(&places)
            .filter_map(|(wall, &[side, _])| Some(((wall.cell, wall.edge), sides[side?].0)));
        let open_edges = edges.collect();

        let (mut probes, mut spots) = (Vec::new(), Vec::new());
        for (index, probe) in case.probes.iter().enumerate() {
            let is_found = match &relief {
                None => locate(&mesh, probe.point(), |corners| corners)
                    .map(|found| probes.push(found))
                    .is_some(),
                Some(relief) => add_spots(&mut spots, (&mesh, relief), case, index),
            };
            if !is_found {
                let place = if relief.is_some() { "in the ground, or outside" } else { "outside" };
                refuse!(
                    "probes[{index}].at: {} is {place} the mesh; move it",
                    text::point(probe.point())
                );
            }
        }
        let given = case.units.as_ref().and_then(|units| units.length);
        let length = match case.is_si() {
            true => given.unwrap_or(0.5 * mesh.bounds[1].length()),
            false => 1.0,
        };
        mesh.rescale(length);
        relief.iter_mut().for_each(|relief| relief.rescale(length));
        spots.iter_mut().for_each(|spot| spot.z /= length);
        let with_law = walls.iter().zip(places).filter_map(|(wall, [_, law])| Some((wall, law?)));
        let law_edges = case.law_edges(&mesh, length, &with_law.collect::<Vec<_>>());
        Ok(Self {
            mesh,
            relief,
            z_side,
            walls,
            open_edges,
            law_edges,
            probes,
            spots,
            length,
            checksum,
        })
    }
}

impl Problem {
    /// Evaluates the initial conditions at the corners and centre of every cell, and looks for
    /// slips of units. Returns the largest initial speed.
    pub fn try_initial(&self, mesh: &Mesh, walls: &[Wall], length: f64) -> Result<f64> {
        let (initial, classes) = (self.conditions(), self.case.particles.len());
        let mut start = Start {
            extent: mesh.bounds.map(|span| span.length() * length),
            species: vec![Interval::of([]); initial.concentrations.len()],
            load: 0.0,
            speed: 0.0,
        };
        // A flow may well vanish on a side wall.
        let spanwise = self.physics.spanwise;
        let varies = self.physics.relief.is_some()
            || spanwise.has_walls() && self.case.fields().any(|(_, formula)| formula.uses(2));
        let planes = spanwise.quadrature(if varies { 5 } else { 1 }).positions;
        for corners in (0..mesh.cells.len()).map(|cell| mesh.corners(cell)) {
            let points = corners.into_iter().chain([map_to(&corners, [1.0 / 3.0; 2])]);
            for (point, &z) in points.flat_map(|point| planes.iter().map(move |z| (point, z))) {
                let mut load = 0.0;
                for (index, function) in initial.concentrations.iter().enumerate() {
                    let (value, span) = ((function.at)(point, z, 0.0)?, &mut start.species[index]);
                    *span = Interval { low: span.low.min(value), high: span.high.max(value) };
                    load += if index < classes { value } else { 0.0 };
                }
                start.load = start.load.max(load);
                initial
                    .forces
                    .iter()
                    .try_for_each(|force| (force.formula.at)(point, 0.0, 0.0).map(drop))?;
                if let [Some(u), Some(v), _] = &initial.velocity {
                    start.speed =
                        start.speed.max((u.at)(point, z, 0.0)?.hypot((v.at)(point, z, 0.0)?));
                }
            }
        }
        for (index, entry) in self.case.entries().into_iter().enumerate() {
            if start.species[entry.classes].iter().any(|range| range.low < -1e-9) {
                log::warn!("particles[{index}].initial is negative in places");
            }
        }

        let beds = walls.iter().filter(|wall| wall.condition.deposit);
        for node in beds.flat_map(|wall| wall.nodes) {
            for function in initial.beds.iter().flatten() {
                (function.at)(mesh.nodes[node as usize], planes[0], 0.0)?;
            }
        }
        slips::check(self, &start)?;
        let stirred = initial.stirring.as_ref().map(|own| stirring::check(self, own, mesh));
        Ok(start.speed.max(stirred.transpose()?.unwrap_or(0.0)))
    }
}
