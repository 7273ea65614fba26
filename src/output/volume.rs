//! The points and cells of the snapshots.
//!
//! Each cell is written as its own lattice of points, in the order of the mesh. The values there
//! fix the cell's polynomials exactly, jumps between cells included. With a span, a cell has a
//! lattice on each of the span's layers, from one side to the other; wedges fill the space between.
//!
//! VTK 9.7 reversed the order of a wedge's corners, so no wedge has a positive volume both before
//! and after it. Viewers therefore get each wedge as three tetrahedra, on which all agree.

use nalgebra::{Matrix3, Vector3};

use super::context::Context;
use super::folder;
use super::hdf5_file::{self, SharedFile};
use crate::element::{determinant, lattice, map_to};
use crate::error::Result;
use crate::fem::{Domain, Spanwise};
use crate::input::Quantity;

/// The dataset of the cells that viewers get with a span.
pub(super) const TETRAHEDRA: &str = "tetrahedra";
pub(super) const TETRAHEDRA_PER_WEDGE: usize = 3;
/// The dataset, over a relief, of the factors that make a viewer's integrals exact.
pub(super) const WEIGHT: &str = "integral_weight";

/// Collective. Writes the points and cells that all snapshots share, unless the folder has them.
///
/// A file that lacks what the index names, such as a release's without tetrahedra, is replaced.
pub(super) fn provide(context: &Context, domain: &Domain) -> Result<()> {
    let (path, spanwise) = (context.folder.join(folder::MESH), context.problem.physics.spanwise);
    let shown = if context.problem.physics.relief.is_some() { WEIGHT } else { TETRAHEDRA };
    let has_shown = || Ok(hdf5_file::open(&path)?.is_ok_and(|file| file.link_exists(shown)));
    let is_complete = || Ok(path.exists() && (spanwise.is_flat() || has_shown()?));
    if context.world.from_root(is_complete)? { Ok(()) } else { write(context, domain, spanwise) }
}

/// Cuts the wedge between an anticlockwise triangle and its copy `rise` points later. The first
/// three corners of each tetrahedron are anticlockwise as seen from the fourth.
///
/// Each side is cut along the diagonal from its earliest point, so that neighbours agree on it.
fn tetrahedra_of(mut triangle: [i64; 3], rise: i64) -> [[i64; 4]; TETRAHEDRA_PER_WEDGE] {
    while triangle[0] > triangle[1].min(triangle[2]) {
        triangle.rotate_left(1);
    }
    let ([a, b, c], [far_a, far_b, far_c]) = (triangle, triangle.map(|point| point + rise));
    if b < c {
        [[a, b, c, far_c], [a, b, far_c, far_b], [a, far_b, far_c, far_a]]
    } else {
        [[a, b, c, far_b], [a, far_b, c, far_c], [a, far_b, far_c, far_a]]
    }
}

/// At each of these points of whole cells, its weight in the exact integral of a field, over that in
/// a viewer's, which takes the field as linear on each tetrahedron.
fn integral_weights(positions: &[[f64; 3]], degree: usize, spanwise: Spanwise) -> Vec<f64> {
    let (in_plane, triangles) = (lattice::weights(degree), lattice::triangles(degree));
    let (size, mut shares) = (in_plane.len(), spanwise.layers().shares);
    if !spanwise.has_walls() {
        // The last layer is the first again.
        shares[0] /= 2.0;
        shares[spanwise.planes] = shares[0];
    }
    let mut weights = Vec::with_capacity(positions.len());
    for cell in positions.chunks(size * shares.len()) {
        let mut linear = vec![0.0; cell.len()];
        for first in (0..spanwise.planes).map(|plane| plane * size) {
            let faces = triangles.iter().map(|face| face.map(|at| (first + at) as i64));
            for piece in faces.flat_map(|face| tetrahedra_of(face, size as i64)) {
                let [a, b, c, d] = piece.map(|at| Vector3::from(cell[at as usize]));
                let volume = Matrix3::from_columns(&[b - a, c - a, d - a]).determinant() / 6.0;
                piece.iter().for_each(|&at| linear[at as usize] += volume.abs() / 4.0);
            }
        }
        let width = cell[cell.len() - 1][2];
        for ((layer, linear), share) in cell.chunks(size).zip(linear.chunks(size)).zip(&shares) {
            let corners = lattice::corners(degree).map(|at| [layer[at][0], layer[at][1]]);
            let scale = determinant(&corners).abs() * share * width;
            weights
                .extend(in_plane.iter().zip(linear).map(|(exact, linear)| scale * exact / linear));
        }
    }
    weights
}

fn write(context: &Context, domain: &Domain, spanwise: Spanwise) -> Result<()> {
    let (points, triangles) =
        (lattice::points(domain.degree()), lattice::triangles(domain.degree()));
    let (planes, size, length) = (spanwise.planes, points.len(), context.units.length);
    let (own_points, own_cells) = (spanwise.layer_count() * size, planes * triangles.len());
    let corners = if spanwise.is_flat() { 3 } else { 6 + 4 * TETRAHEDRA_PER_WEDGE };
    let on_bed = 7 * domain.reference.edge_rule.len() * spanwise.bed_layers().count();
    let per_point = 3 + usize::from(context.problem.physics.relief.is_some());
    let values = (per_point * own_points + corners * own_cells) * context.cells.total()
        + if spanwise.is_flat() { 0 } else { on_bed * context.bed_edges.total() };
    let file = SharedFile::create(context, folder::MESH, context.version(), 0, 8 * values)?;
    file.set_attribute("degree", domain.degree() as u64)?;

    // Each rank makes the rows that it stores, from the corners of their cells.
    let own: Vec<f64> = domain.part.cells.iter().flat_map(|cell| cell.corners).flatten().collect();
    let (stored, all) = (context.cells.to_block(&own, 6), context.cells.total());
    let (cells, block) = (stored.as_chunks::<2>().0.as_chunks::<3>().0, context.cells.block());
    let mut positions = Vec::with_capacity(3 * own_points * cells.len());
    let (layers, relief) = (spanwise.layers().positions, context.problem.physics.relief.as_ref());
    for corners in cells {
        for &z in &layers {
            let corners = relief.map_or(*corners, |relief| relief.section(corners, z).corners);
            let places = points.iter().map(|&at| map_to(&corners, at));
            positions.extend(places.flat_map(|[x, y]| [x, y, z].map(|part| part * length)));
        }
    }
    if relief.is_some() {
        let weights = integral_weights(positions.as_chunks().0, domain.degree(), spanwise);
        file.write_block(WEIGHT, [all * own_points, 1], block.start * own_points, weights, "")?;
    }
    let unit = context.units.label(Quantity::Length);
    file.write_block("points", [all * own_points, 3], block.start * own_points, positions, unit)?;

    // With a span, each triangle is the near face of a wedge.
    let write = |name: &str, [each, corners]: [usize; 2], add: &dyn Fn([i64; 3], &mut Vec<i64>)| {
        let (each, mut rows) =
            (each * own_cells, Vec::with_capacity(each * corners * own_cells * cells.len()));
        for (id, corners) in block.clone().zip(cells) {
            let order = if determinant(corners) > 0.0 { [0, 1, 2] } else { [0, 2, 1] };
            for first in (0..planes).map(|plane| id * own_points + plane * size) {
                triangles.iter().for_each(|triangle| {
                    add(order.map(|at| (first + triangle[at]) as i64), &mut rows)
                });
            }
        }
        file.write_block(name, [all * each, corners], block.start * each, rows, "")
    };
    if spanwise.is_flat() {
        write("triangles", [1, 3], &|face, rows| rows.extend(face))?;
    } else {
        let rise = size as i64;
        write("wedges", [1, 6], &|face, rows| {
            rows.extend_from_slice([face, face.map(|point| point + rise)].as_flattened())
        })?;
        write(TETRAHEDRA, [TETRAHEDRA_PER_WEDGE, 4], &|face, rows| {
            rows.extend_from_slice(tetrahedra_of(face, rise).as_flattened())
        })?;
        file.set_attribute("planes", planes as u64)?;
        file.set_attribute("width", spanwise.width * length)?;
        write_map(context, domain, spanwise, &file)?;
    }
    file.finish()
}

/// The bed as a surface of quadrilaterals.
fn write_map(
    context: &Context,
    domain: &Domain,
    spanwise: Spanwise,
    file: &SharedFile,
) -> Result<()> {
    let (layers, per_edge) = (spanwise.bed_layers().positions, domain.reference.edge_rule.len());
    let (row, planes, length) = (layers.len(), layers.len() - 1, context.units.length);
    let (mut positions, mut quads) = (Vec::new(), Vec::new());
    for (edge, wall) in domain.walls.iter().filter_map(|wall| Some((wall.bed_row?, wall))) {
        for (along, &point) in wall.points.iter().enumerate() {
            let places = layers
                .iter()
                .flat_map(|&z| [point[0], context.problem.physics.lift(point, z)[1], z]);
            positions.extend(places.map(|part| part * length));
            let first = (edge * per_edge + along) * row;
            let corners =
                (first..first + planes).flat_map(|at| [at, at + 1, at + row + 1, at + row]);
            quads.extend(corners.filter(|_| along + 1 < per_edge).map(|at| at as i64));
        }
    }
    let unit = context.units.label(Quantity::Length);
    file.write("bed/points", &context.bed_edges, [per_edge * row, 3], &positions, unit)?;
    file.write("bed/quadrilaterals", &context.bed_edges, [(per_edge - 1) * planes, 4], &quads, "")
}
