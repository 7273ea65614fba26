//! The triangles of a case: read from its file, or built over its bed.

use super::bathymetry::Bathymetry;
use super::fidelity;
use super::file::{CaseFile, Hand};
use super::profile::{self, Profile};
use super::relief::Surface;
use crate::element::Point;
use crate::error::{Result, refuse};
use crate::fem::Relief;
use crate::mesh::{self, Interval, Rectangle, Triangles, gmsh};
use crate::text;

/// In the units of the case; see `Geometry` for the fields.
#[derive(Default)]
pub(super) struct Built {
    pub triangles: Triangles,
    pub checksum: u32,
    pub relief: Option<Relief>,
    pub z_side: Option<Hand>,
}

fn checksum(words: impl Iterator<Item = u64>) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    words.for_each(|word| hasher.update(&word.to_le_bytes()));
    hasher.finalize()
}

fn bits(points: &[Point]) -> impl Iterator<Item = u64> {
    points.iter().flatten().map(|value| value.to_bits())
}

pub(super) fn build(case: &CaseFile) -> Result<Built> {
    let Some(file) = &case.mesh.file else {
        return rectangle(case);
    };
    let triangles = gmsh::read(file).map_err(|error| error.within("mesh.file"))?;
    let grouped = triangles.groups.iter().flat_map(|group| group.lines.iter().flatten());
    let nodes = triangles.cells.iter().flatten().chain(grouped);
    let checksum = checksum(bits(&triangles.nodes).chain(nodes.map(|&node| u64::from(node))));
    Ok(Built { triangles, checksum, ..Built::default() })
}

fn rectangle(case: &CaseFile) -> Result<Built> {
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
    let diagonals = table.diagonals.unwrap_or_default();
    let (mut rectangle, mut built) =
        (Rectangle { x: lines(0)?, y: lines(1)?, bed: None, diagonals }, Built::default());
    let (x, y) = (&rectangle.x, &rectangle.y);
    let room = Interval { low: y[0], high: y[y.len() - 1] };
    if let Some(survey) = &case.bathymetry {
        let survey = Bathymetry::read(survey, case)?;
        built.relief = survey.surface().fit(&mut rectangle, case)?;
        survey.warn_of_gaps();
        (built.checksum, built.z_side) =
            (checksum(survey.numbers().map(f64::to_bits)), Some(survey.placement.side));
    } else if let Some(formula) = table.bed.as_ref().filter(|bed| bed.uses(2)) {
        let height = Box::new(|x, z| Ok(formula.evaluate_at([x, 0.0, z, 0.0])));
        built.relief = Surface { place: "mesh.bed".into(), height, map: None, if_misread: "" }
            .fit(&mut rectangle, case)?;
    } else if let Some(formula) = &table.bed {
        let height = |x: f64| formula.evaluate([x, 0.0]);
        let heights: Vec<f64> = x.iter().map(|&x| height(x)).collect();
        fidelity::check_formula(x, &heights, room, height)?;
        rectangle.bed = Some(heights);
    } else if let Some(file) = &table.bed_file {
        let place = format!("mesh.bed_file: {}", file.display());
        let content = text::read(file).map_err(|error| error.within("mesh.bed_file"))?;
        let Profile { points, table: survey } =
            profile::parse(&content, case.is_si(), room.high).map_err(|e| e.within(&place))?;
        survey.report(&place);
        let heights: Result<Vec<f64>> =
            x.iter().map(|&x| profile::interpolate(&points, x)).collect();
        let heights = heights.map_err(|error| error.within(&place))?;
        fidelity::check_profile(&place, x, &heights, room, &points)?;
        (rectangle.bed, built.checksum) = (Some(heights), checksum(bits(&points)));
    }
    Ok(Built { triangles: rectangle.triangles(), ..built })
}
