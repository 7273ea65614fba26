//! Snapshots of the fields.
//!
//! Each cell is written as its own lattice of points, in the order of the mesh. The values there
//! fix the cell's polynomials exactly, jumps between cells included.

use super::hdf5_file::SharedFile;
use super::{Context, bed, folder};
use crate::case::{Case, Quantity};
use crate::element::modal::Modes;
use crate::element::{determinant, lattice, map_to};
use crate::error::Result;
use crate::scheme::{Pressure, Scheme};

/// Which field.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Concentration,
    Species(usize),
    Vorticity,
    Velocity,
    Pressure,
    StaticPressure,
}

/// A field of a snapshot.
pub(crate) struct Field {
    pub kind: Kind,
    /// Its name for users.
    pub name: String,
    /// Its name in HDF5, which cannot hold every name that a user may choose.
    pub dataset: String,
    pub quantity: Quantity,
    pub components: usize,
}

/// The fields of a case's snapshots.
pub(crate) fn fields(case: &Case) -> Vec<Field> {
    let field = |kind, name: &str, quantity| Field {
        kind,
        name: name.into(),
        dataset: name.into(),
        quantity,
        components: if kind == Kind::Velocity { 3 } else { 1 },
    };
    let mut fields = vec![
        field(Kind::Concentration, "concentration", Quantity::Concentration),
        field(Kind::Vorticity, "vorticity", Quantity::Rate),
        field(Kind::Velocity, "velocity", Quantity::Velocity),
        field(Kind::Pressure, "pressure", Quantity::Pressure),
        field(Kind::StaticPressure, "static_pressure", Quantity::Pressure),
    ];
    let classes = case.particles.len();
    for (index, name) in case.species_names().enumerate() {
        let (stem, number, quantity) = match index.checked_sub(classes) {
            None if classes == 1 => continue,
            None => ("concentration", index, Quantity::Concentration),
            Some(number) => ("dissolved", number, Quantity::Number),
        };
        fields.push(Field {
            dataset: format!("{stem}_{number}"),
            ..field(Kind::Species(index), &format!("{stem}_{name}"), quantity)
        });
    }
    fields
}

/// Evaluates the fields on this rank's cells.
pub(super) struct Sampler<'a> {
    scheme: &'a Scheme<'a>,
    total: Vec<f64>,
    pressure: Pressure<'a>,
}

impl<'a> Sampler<'a> {
    pub fn new(scheme: &'a Scheme<'a>) -> Self {
        Self { scheme, total: scheme.total_concentration(), pressure: Pressure::new(scheme) }
    }

    /// A component of a field on a cell, where `at` takes a polynomial to its values.
    pub fn values<const N: usize>(
        &self,
        kind: Kind,
        component: usize,
        cell: usize,
        at: impl Fn(&Modes) -> [f64; N],
    ) -> [f64; N] {
        let (domain, state) = (self.scheme.domain, &self.scheme.state);
        let scalar = |field| at(&domain.scalar_modes(cell, field));
        let velocity = || domain.velocity_modes(cell, self.scheme.velocity());
        match kind {
            Kind::Concentration => scalar(&self.total),
            Kind::Species(index) => scalar(&state.concentrations[index]),
            Kind::Vorticity => scalar(&state.vorticity),
            Kind::Velocity if component == 2 => [0.0; N],
            Kind::Velocity => at(&velocity()[component]),
            Kind::Pressure => at(&self.pressure.modes(cell)),
            Kind::StaticPressure => {
                let (total, [u, v]) =
                    (at(&self.pressure.modes(cell)), velocity().each_ref().map(&at));
                std::array::from_fn(|k| total[k] - 0.5 * (u[k] * u[k] + v[k] * v[k]))
            }
        }
    }
}

/// Collective. Writes the points and triangles that all snapshots share.
pub(super) fn write_mesh(context: &Context, scheme: &Scheme) -> Result<()> {
    let (domain, length) = (scheme.domain, context.units.length);
    let (points, triangles) =
        (lattice::points(domain.degree()), lattice::triangles(domain.degree()));
    let values = 3 * (points.len() + triangles.len()) * context.cells.total();
    let file = SharedFile::create(context, folder::MESH, values)?;
    file.set_attribute("degree", domain.degree() as u64)?;

    let cells = domain.part.cells.iter();
    let positions =
        cells.clone().flat_map(|cell| points.iter().map(|&at| map_to(&cell.corners, at)));
    let positions: Vec<f64> = positions.flat_map(|[x, y]| [x * length, y * length, 0.0]).collect();
    let unit = context.units.label(Quantity::Length);
    file.write("points", &context.cells, [points.len(), 3], &positions, unit)?;

    let mut corners = Vec::new();
    for cell in cells {
        let order = if determinant(&cell.corners) > 0.0 { [0, 1, 2] } else { [0, 2, 1] };
        let all = triangles.iter().flat_map(|triangle| order.map(|corner| triangle[corner]));
        corners.extend(all.map(|point| (cell.id * points.len() + point) as i64));
    }
    file.write("triangles", &context.cells, [triangles.len(), 3], &corners, "")?;
    file.finish()
}

/// Collective. Writes the scheme's state.
pub(super) fn write(context: &Context, scheme: &Scheme) -> Result<()> {
    let (domain, units, step) = (scheme.domain, &context.units, scheme.state.step);
    let (size, per_edge) = (domain.functions(), domain.reference.edge_rule.len());
    let (fields, bed) = (fields(context.model.case), bed::series(context, scheme));
    let components: usize = fields.iter().map(|field| field.components).sum();
    let values = components * size * context.cells.total()
        + bed.len() * per_edge * context.bed_edges.total();
    let file = SharedFile::create(context, &folder::snapshot_name(step), values)?;
    file.set_attribute("step", step)?;
    file.set_attribute("time", context.model.output_time(step))?;

    let sampler = Sampler::new(scheme);
    for field in fields {
        let (width, factor) = (field.components, units.factor(field.quantity));
        let mut rows = vec![0.0; domain.part.cells.len() * size * width];
        for (cell, row) in rows.chunks_mut(size * width).enumerate() {
            for component in 0..width {
                let values =
                    sampler.values(field.kind, component, cell, |modes| domain.on_lattice(modes));
                for (point, value) in row.chunks_mut(width).zip(values) {
                    point[component] = factor * value;
                }
            }
        }
        file.write(
            &field.dataset,
            &context.cells,
            [size, width],
            &rows,
            units.label(field.quantity),
        )?;
    }
    for series in bed {
        let class = series.class.map(|class| format!("_{class}")).unwrap_or_default();
        let (name, unit) = (format!("bed/{}{class}", series.name), units.label(series.quantity));
        file.write(&name, &context.bed_edges, [per_edge, 1], &series.values, unit)?;
    }
    file.finish()
}
