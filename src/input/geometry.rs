//! The mesh of a case, with its boundary conditions and probes.

use serde::{Deserialize, Serialize};

use super::fidelity;
use super::file::{CaseFile, WallParticles, WallVelocity};
use super::problem::Problem;
use super::profile::{self, Profile};
use super::slips::{self, Start};
use super::stirring;
use crate::element::{Point, is_inside, map_from, map_to};
use crate::error::{Result, refuse};
use crate::mesh::{self, Condition, Interval, Mesh, Rectangle, Triangles, Wall, gmsh};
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

/// The whole mesh, dimensionless, as rank 0 holds it before partitioning.
pub(crate) struct Geometry {
    /// The mesh.
    pub mesh: Mesh,
    /// The edges of its boundary, and those of them that are open.
    pub walls: Vec<Wall>,
    pub open_edges: OpenEdges,
    pub law_edges: LawEdges,
    /// Each probe's place.
    pub probes: Vec<Location>,
    /// The unit of length, in the units of the case.
    pub length: f64,
    /// A checksum of the numbers in `mesh.file` or `mesh.bed_file`; zero without either.
    pub checksum: u32,
}

fn checksum(words: impl Iterator<Item = u64>) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    words.for_each(|word| hasher.update(&word.to_le_bytes()));
    hasher.finalize()
}

fn bits(points: &[Point]) -> impl Iterator<Item = u64> {
    points.iter().flatten().map(|value| value.to_bits())
}

impl Geometry {
    /// Reads or builds the mesh, and checks the case against it.
    pub fn new(case: &CaseFile) -> Result<Self> {
        let (triangles, checksum) = triangles(case)?;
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

        let mut probes = Vec::new();
        for (index, probe) in case.probes.iter().enumerate() {
            let places = (0..mesh.cells.len())
                .map(|cell| (cell, map_from(&mesh.corners(cell), probe.point())));
            let Some((cell, point)) = places.into_iter().find(|&(_, point)| is_inside(point))
            else {
                refuse!(
                    "probes[{index}].at: {} is outside the mesh; move it",
                    text::point(probe.point())
                );
            };
            probes.push(Location { cell, point });
        }
        let given = case.units.as_ref().and_then(|units| units.length);
        let length = match case.is_si() {
            true => given.unwrap_or(0.5 * mesh.bounds[1].length()),
            false => 1.0,
        };
        mesh.rescale(length);
        let with_law = walls.iter().zip(places).filter_map(|(wall, [_, law])| Some((wall, law?)));
        let law_edges = case.law_edges(&mesh, length, &with_law.collect::<Vec<_>>());
        Ok(Self { mesh, walls, open_edges, law_edges, probes, length, checksum })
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
        let varies = spanwise.has_walls() && self.case.fields().any(|(_, formula)| formula.uses(2));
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

fn triangles(case: &CaseFile) -> Result<(Triangles, u32)> {
    let Some(file) = &case.mesh.file else {
        return rectangle(case);
    };
    let triangles = gmsh::read(file).map_err(|error| error.within("mesh.file"))?;
    let grouped = triangles.groups.iter().flat_map(|group| group.lines.iter().flatten());
    let nodes = triangles.cells.iter().flatten().chain(grouped);
    let checksum = checksum(bits(&triangles.nodes).chain(nodes.map(|&node| u64::from(node))));
    Ok((triangles, checksum))
}

fn rectangle(case: &CaseFile) -> Result<(Triangles, u32)> {
    let table = &case.mesh;
    let lines = |axis: usize| {
        let size = table.grading.as_ref().map(|sizes| {
            move |at: f64| match sizes[axis].evaluate([at, at]) {
                size if (1e-30..1e30).contains(&size) => Ok(size),
                size => refuse!(
                    "mesh.grading[{axis}]: is {size} at {}; it must be positive",
                    text::short(at)
                ),
            }
        });
        let cells = table.cells.map_or(1, |cells| cells[axis].0);
        mesh::graded([table.x, table.y][axis].unwrap_or_default(), cells, size)
    };
    let (x, y) = (lines(0)?, lines(1)?);

    let room = Interval { low: y[0], high: y[y.len() - 1] };
    let (mut bed, mut sum) = (None, 0);
    if let Some(formula) = &table.bed {
        let height = |x: f64| formula.evaluate([x, 0.0]);
        let heights: Vec<f64> = x.iter().map(|&x| height(x)).collect();
        fidelity::check_formula(&x, &heights, room, height)?;
        bed = Some(heights);
    } else if let Some(file) = &table.bed_file {
        let place = format!("mesh.bed_file: {}", file.display());
        let content = text::read(file).map_err(|error| error.within("mesh.bed_file"))?;
        let Profile { points, table: survey } =
            profile::parse(&content, case.is_si(), room.high).map_err(|e| e.within(&place))?;
        survey.report(&place);
        let heights: Result<Vec<f64>> =
            x.iter().map(|&x| profile::interpolate(&points, x)).collect();
        let heights = heights.map_err(|error| error.within(&place))?;
        fidelity::check_profile(&place, &x, &heights, room, &points)?;
        (bed, sum) = (Some(heights), checksum(bits(&points)));
    }
    let diagonals = table.diagonals.unwrap_or_default();
    Ok((Rectangle { x, y, bed, diagonals }.triangles(), sum))
}
