//! `fields.xdmf` and `deposit.xdmf`, the indices through which ParaView opens the snapshots.

use super::context::Context;
use super::volume::{TETRAHEDRA, TETRAHEDRA_PER_WEDGE, WEIGHT};
use super::{bed, folder, snapshot};
use crate::element::dimension;
use crate::error::Result;
use crate::text;

/// A mesh in `mesh.h5`, and what the snapshots hold at its points.
struct Grid {
    name: &'static str,
    /// The kind of its cells, their dataset, their number, and the corners of each.
    cells: (&'static str, &'static str, usize, usize),
    /// The dataset of its points, and their number.
    points: (&'static str, usize),
    /// Each field's name, its dataset, and its number of components.
    fields: Vec<(String, String, usize)>,
    /// The bytes of a field's values.
    precision: usize,
    /// A field of `mesh.h5` itself.
    constant: Option<&'static str>,
}

/// Replaces the indices with those of the snapshots with these steps and times. Not collective.
pub(super) fn write(context: &Context, snapshots: &[(u64, f64)]) -> Result<()> {
    let (case, spanwise) = (&context.problem.case, context.problem.physics.spanwise);
    let (cells, degree, planes) = (context.cells.total(), case.mesh.degree.0, spanwise.planes);
    let fields = snapshot::fields_of(case).into_iter();
    let pieces = cells * degree.pow(2) * planes;
    let volume = Grid {
        name: "fields",
        cells: if spanwise.is_flat() {
            ("Triangle", "triangles", pieces, 3)
        } else {
            ("Tetrahedron", TETRAHEDRA, TETRAHEDRA_PER_WEDGE * pieces, 4)
        },
        points: ("points", cells * dimension(degree) * spanwise.layer_count()),
        fields: fields.map(|field| (field.name, field.dataset, field.components)).collect(),
        precision: snapshot::precision(spanwise),
        constant: context.problem.physics.relief.as_ref().map(|_| WEIGHT),
    };
    write_grid(context, folder::XDMF, &volume, snapshots)?;

    let (edges, layers) = (context.bed_edges.total(), spanwise.bed_layers().count());
    if spanwise.is_flat() || edges == 0 {
        return Ok(());
    }
    let fields = bed::contents(context).into_iter().skip(3);
    let map = Grid {
        name: "bed",
        cells: ("Quadrilateral", "bed/quadrilaterals", edges * (degree + 1) * (layers - 1), 4),
        points: ("bed/points", edges * (degree + 2) * layers),
        fields: fields.map(|content| (content.title(case), content.dataset(), 1)).collect(),
        precision: 8,
        constant: None,
    };
    write_grid(context, folder::MAP, &map, snapshots)
}

fn write_grid(context: &Context, name: &str, grid: &Grid, snapshots: &[(u64, f64)]) -> Result<()> {
    let item = |shape: String, (kind, bytes): (&str, usize), file: &str, dataset: &str| {
        format!(
            r#"<DataItem Dimensions="{shape}" NumberType="{kind}" Precision="{bytes}" Format="HDF">{file}:/{dataset}</DataItem>"#
        )
    };
    let ((kind, corners, cells, each), (positions, points)) = (grid.cells, grid.points);
    let topology = item(format!("{cells} {each}"), ("Int", 8), folder::MESH, corners);
    let geometry = item(format!("{points} 3"), ("Float", 8), folder::MESH, positions);
    let system = if context.units.is_si { "SI" } else { "dimensionless" };

    let mut lines = vec![
        r#"<?xml version="1.0" encoding="UTF-8"?>"#.to_string(),
        // meshio reads only version 3. It and ParaView's XDMF 3 readers need the domain to be the
        // root's only child.
        r#"<Xdmf Version="3.0">"#.into(),
        " <Domain>".into(),
        format!(r#"  <Information Name="format_version" Value="{}"/>"#, context.version()),
        format!(r#"  <Information Name="units" Value="{system}"/>"#),
        format!(r#"  <Grid Name="{}" GridType="Collection" CollectionType="Temporal">"#, grid.name),
    ];
    for &(step, time) in snapshots {
        lines.extend([
            r#"   <Grid Name="mesh" GridType="Uniform">"#.into(),
            format!(r#"    <Time Value="{}"/>"#, text::exact(time)),
            format!(r#"    <Topology TopologyType="{kind}" NumberOfElements="{cells}">{topology}</Topology>"#),
            format!(r#"    <Geometry GeometryType="XYZ">{geometry}</Geometry>"#),
        ]);
        let snapshot = folder::snapshot_name(step);
        let changing = grid.fields.iter().map(|(name, dataset, components)| {
            (name.as_str(), snapshot.as_str(), dataset.as_str(), *components, grid.precision)
        });
        let constant = grid.constant.map(|name| (name, folder::MESH, name, 1, 8));
        for (name, file, dataset, components, precision) in changing.chain(constant) {
            let (kind, shape) = match components {
                1 => ("Scalar", points.to_string()),
                count => ("Vector", format!("{points} {count}")),
            };
            let data = item(shape, ("Float", precision), file, dataset);
            let name = text::escape_xml(name);
            lines.push(format!(r#"    <Attribute Name="{name}" AttributeType="{kind}" Center="Node">{data}</Attribute>"#));
        }
        lines.push("   </Grid>".into());
    }
    lines.extend(["  </Grid>", " </Domain>", "</Xdmf>\n"].map(String::from));
    folder::replace(&context.folder.join(name), lines.join("\n").as_bytes(), true)
}
