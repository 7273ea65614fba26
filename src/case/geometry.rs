//! The mesh of a case, with its boundary conditions and probes.

use serde::{Deserialize, Serialize};

use super::{Case, MeshTable, Model, WallParticles, WallVelocity, profile};
use crate::element::{Point, is_inside, map_from, map_to};
use crate::error::{Result, refuse};
use crate::mesh::{self, Condition, Mesh, Rectangle, Triangles, Wall, gmsh};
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
pub struct Geometry {
    /// The mesh.
    pub mesh: Mesh,
    /// Its walls.
    pub walls: Vec<Wall>,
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
    pub fn new(case: &Case) -> Result<Self> {
        let (triangles, checksum) = triangles(&case.mesh)?;
        let place = match &case.mesh.file {
            Some(file) => format!("mesh.file: {}", file.display()),
            None => "mesh".into(),
        };
        let mut mesh =
            Mesh::new(triangles, case.periodic()).map_err(|error| error.within(place))?;
        let conditions = case.boundary.iter().map(|(name, wall)| {
            let no_slip = wall.velocity == WallVelocity::NoSlip;
            let deposit = wall.particles == WallParticles::Deposit;
            (name.as_str(), Condition { no_slip, deposit })
        });
        let walls = mesh.walls(&conditions.collect(), case.gravity())?;

        let mut probes = Vec::new();
        for (index, probe) in case.probes.iter().enumerate() {
            let places =
                (0..mesh.cells.len()).map(|cell| (cell, map_from(&mesh.corners(cell), probe.at)));
            let Some((cell, point)) = places.into_iter().find(|&(_, point)| is_inside(point))
            else {
                refuse!(
                    "probes[{index}].at: {} is outside the mesh; move it",
                    text::point(probe.at)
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
        Ok(Self { mesh, walls, probes, length, checksum })
    }

    /// Evaluates the initial conditions at the corners and centre of every cell. Returns the
    /// largest initial speed.
    pub fn try_initial(&self, model: &Model) -> Result<f64> {
        let (initial, mut speed) = (model.initial(), 0.0_f64);
        let mut is_negative = vec![false; model.case.particles.len()];
        for corners in (0..self.mesh.cells.len()).map(|cell| self.mesh.corners(cell)) {
            for point in corners.into_iter().chain([map_to(&corners, [1.0 / 3.0; 2])]) {
                for (index, function) in initial.concentrations.iter().enumerate() {
                    if let (..-1e-9, Some(flag)) = (function(point)?, is_negative.get_mut(index)) {
                        *flag = true;
                    }
                }
                if let Some([u, v]) = &initial.velocity {
                    speed = speed.max(u(point)?.hypot(v(point)?));
                }
            }
        }
        for index in (0..is_negative.len()).filter(|&index| is_negative[index]) {
            log::warn!("particles[{index}].initial is negative in places");
        }
        let beds = self.walls.iter().filter(|wall| wall.condition.deposit);
        for node in beds.flat_map(|wall| wall.nodes) {
            for function in initial.beds.iter().flatten() {
                function(self.mesh.nodes[node as usize])?;
            }
        }
        Ok(speed)
    }
}

fn triangles(table: &MeshTable) -> Result<(Triangles, u32)> {
    let Some(file) = &table.file else {
        return rectangle(table);
    };
    let triangles = gmsh::read(file).map_err(|error| error.within("mesh.file"))?;
    let grouped = triangles.groups.iter().flat_map(|group| group.lines.iter().flatten());
    let nodes = triangles.cells.iter().flatten().chain(grouped);
    let checksum = checksum(bits(&triangles.nodes).chain(nodes.map(|&node| u64::from(node))));
    Ok((triangles, checksum))
}

fn rectangle(table: &MeshTable) -> Result<(Triangles, u32)> {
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

    let (mut bed, mut sum, mut key) = (None, 0, "mesh.bed");
    if let Some(formula) = &table.bed {
        bed = Some(x.iter().map(|&x| formula.evaluate([x, 0.0])).collect());
    } else if let Some(file) = &table.bed_file {
        key = "mesh.bed_file";
        let place = |error: crate::error::Error| error.within(format!("{key}: {}", file.display()));
        let points =
            profile::parse(&text::read(file).map_err(|error| error.within(key))?).map_err(place)?;
        let heights: Result<Vec<f64>> =
            x.iter().map(|&x| profile::interpolate(&points, x)).collect();
        (bed, sum) = (Some(heights.map_err(place)?), checksum(bits(&points)));
    }
    let lid = y[y.len() - 1];
    for (&x, &height) in x.iter().zip(bed.iter().flatten()) {
        if !height.is_finite() || height >= lid {
            let x = text::short(x);
            refuse!("{key}: is {height} at x = {x}; it must be finite and below the top, {lid}");
        }
    }
    let diagonals = table.diagonals.unwrap_or_default();
    Ok((Rectangle { x, y, bed, diagonals }.triangles(), sum))
}
