//! The points and cells of the snapshots.
//!
//! Each cell is written as its own lattice of points, in the order of the mesh. The values there
//! fix the cell's polynomials exactly, jumps between cells included. With a span, a cell has a
//! lattice on each plane, and the first again at the far end; wedges fill the space between.

use super::context::Context;
use super::folder;
use super::hdf5_file::SharedFile;
use crate::case::Quantity;
use crate::element::{determinant, lattice, map_to};
use crate::error::Result;
use crate::fem::{Domain, layers};
use crate::scheme::Integrator;

/// Collective. Writes the points and cells that all snapshots share.
pub(super) fn write(context: &Context, integrator: &dyn Integrator) -> Result<()> {
    let (domain, spanwise, length) =
        (integrator.domain(), context.setup.spanwise(), context.units.length);
    let (points, triangles) =
        (lattice::points(domain.degree()), lattice::triangles(domain.degree()));
    let (planes, size) = (spanwise.planes, points.len());
    let (name, corners) = if spanwise.is_flat() { ("triangles", 3) } else { ("wedges", 6) };
    let (own_points, own_cells) = (layers(planes) * size, planes * triangles.len());
    let on_bed = 7 * integrator.bed().per_edge() * layers(integrator.bed().planes());
    let values = (3 * own_points + corners * own_cells) * context.cells.total()
        + if spanwise.is_flat() { 0 } else { on_bed * context.bed_edges.total() };
    let file = SharedFile::create(context, folder::MESH, context.version(), 0, 8 * values)?;
    file.set_attribute("degree", domain.degree() as u64)?;

    let (mut positions, mut cells) = (Vec::new(), Vec::new());
    for cell in &domain.part.cells {
        for z in (0..layers(planes)).map(|plane| spanwise.position(plane, planes)) {
            let places = points.iter().map(|&at| map_to(&cell.corners, at));
            positions.extend(places.flat_map(|[x, y]| [x, y, z].map(|part| part * length)));
        }
        let order = if determinant(&cell.corners) > 0.0 { [0, 1, 2] } else { [0, 2, 1] };
        for (plane, triangle) in (0..planes).flat_map(|k| triangles.iter().map(move |at| (k, at))) {
            let faces =
                (plane..).take(corners / 3).map(|layer| cell.id * own_points + layer * size);
            cells.extend(
                faces.flat_map(|first| order.map(|corner| (first + triangle[corner]) as i64)),
            );
        }
    }
    let unit = context.units.label(Quantity::Length);
    file.write("points", &context.cells, [own_points, 3], &positions, unit)?;
    file.write(name, &context.cells, [own_cells, corners], &cells, "")?;
    if !spanwise.is_flat() {
        file.set_attribute("planes", planes as u64)?;
        file.set_attribute("width", spanwise.width * length)?;
        write_map(context, domain, integrator, &file)?;
    }
    file.finish()
}

/// The bed as a surface of quadrilaterals.
fn write_map(
    context: &Context,
    domain: &Domain,
    integrator: &dyn Integrator,
    file: &SharedFile,
) -> Result<()> {
    let (bed, spanwise, length) =
        (integrator.bed(), context.setup.spanwise(), context.units.length);
    let (planes, row, per_edge) = (bed.planes(), layers(bed.planes()), bed.per_edge());
    let (mut positions, mut quads) = (Vec::new(), Vec::new());
    for point in bed.points(domain) {
        let ([x, y], first) =
            (point.position(), (point.wall.bed_row.unwrap_or(0) * per_edge + point.along) * row);
        let places = (0..row).flat_map(|plane| [x, y, spanwise.position(plane, planes)]);
        positions.extend(places.map(|part| part * length));
        let corners = (first..first + planes).flat_map(|at| [at, at + 1, at + row + 1, at + row]);
        quads.extend(corners.filter(|_| point.along + 1 < per_edge).map(|at| at as i64));
    }
    let unit = context.units.label(Quantity::Length);
    file.write("bed/points", &context.bed_edges, [per_edge * row, 3], &positions, unit)?;
    file.write("bed/quadrilaterals", &context.bed_edges, [(per_edge - 1) * planes, 4], &quads, "")
}
