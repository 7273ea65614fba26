//! Snapshots of the fields.

use std::path::Path;

use super::context::Context;
use super::hdf5_file::{self, SharedFile};
use super::{bed, folder};
use crate::element::{dimension, lattice};
use crate::error::{Error, Result};
use crate::fem::{Frame, Polynomials, Spanwise, Transform, Triple};
use crate::input::{CaseFile, Problem, Quantity};
use crate::integrator::{Integrator, Variable};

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
pub(crate) fn fields_of(case: &CaseFile) -> Vec<Field> {
    let is_vector = |kind| kind == Kind::Velocity || kind == Kind::Vorticity && case.span.is_some();
    let field = |kind, name: &str, quantity| Field {
        kind,
        name: name.into(),
        dataset: name.into(),
        quantity,
        components: if is_vector(kind) { 3 } else { 1 },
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

/// Evaluates the fields on some of this rank's cells.
pub(super) struct Sampler {
    classes: usize,
    variables: Vec<Variable>,
    fields: Vec<Polynomials>,
}

impl Sampler {
    pub fn new(context: &Context, integrator: &dyn Integrator, cells: &[usize]) -> Self {
        let physics = &context.problem.physics;
        let species = (0..physics.species.len()).map(Variable::Species);
        let flow = (0..3).flat_map(|axis| [Variable::Velocity(axis), Variable::Vorticity(axis)]);
        let variables: Vec<Variable> = species.chain(flow).chain([Variable::Pressure]).collect();
        Self { classes: physics.classes(), fields: integrator.fields(&variables, cells), variables }
    }

    /// A component of a field, where `at` takes a field to the values that are wanted. Over a
    /// relief, `frames` has the map at each of those.
    pub fn values(
        &self,
        (field, component): (&Field, usize),
        frames: &[Frame],
        at: &mut dyn FnMut(&Polynomials) -> Vec<f64>,
    ) -> Vec<f64> {
        let mut of = |variable| {
            let place = self.variables.iter().position(|other| *other == variable);
            at(&self.fields[place.expect("every variable is sampled")])
        };
        let add = |mut sum: Vec<f64>, more: Vec<f64>, term: fn(f64) -> f64| {
            sum.iter_mut().zip(more).for_each(|(sum, value)| *sum += term(value));
            sum
        };
        match field.kind {
            Kind::Concentration => (0..self.classes)
                .map(|class| of(Variable::Species(class)))
                .reduce(|sum, class| add(sum, class, |value| value))
                .unwrap_or_else(|| vec![0.0; of(Variable::Pressure).len()]),
            Kind::Species(index) => of(Variable::Species(index)),
            Kind::Vorticity => {
                let axis = 3 - field.components + component;
                true_values((Variable::Vorticity, Frame::vorticity), axis, frames, &mut of)
            }
            Kind::Velocity => {
                true_values((Variable::Velocity, Frame::velocity), component, frames, &mut of)
            }
            Kind::Pressure => of(Variable::Pressure),
            Kind::StaticPressure => (0..3).fold(of(Variable::Pressure), |sum, axis| {
                let speeds =
                    true_values((Variable::Velocity, Frame::velocity), axis, frames, &mut of);
                add(sum, speeds, |speed| -0.5 * speed * speed)
            }),
        }
    }
}

/// The components of a vector on the reference mesh, and its map to the true ones.
type Vector = (fn(usize) -> Variable, fn(Frame, Triple) -> Triple);

/// The true component of a vector along an `axis`, from the values `of` each variable.
fn true_values(
    (variable, map): Vector,
    axis: usize,
    frames: &[Frame],
    of: &mut dyn FnMut(Variable) -> Vec<f64>,
) -> Vec<f64> {
    if frames.is_empty() {
        return of(variable(axis));
    }
    let parts = [0, 1, 2].map(|axis| of(variable(axis)));
    frames
        .iter()
        .enumerate()
        .map(|(at, &frame)| map(frame, parts.each_ref().map(|part| part[at]))[axis])
        .collect()
}

/// The step and the time of a folder's snapshots, up to step `last`. Not collective.
pub(super) fn list(folder: &Path, last: u64) -> Result<Vec<(u64, f64)>> {
    let mut snapshots = Vec::new();
    for step in folder::snapshots(folder)?.into_iter().filter(|&step| step <= last) {
        let path = folder.join(folder::snapshot_name(step));
        match hdf5_file::open(&path)?.and_then(|file| file.attr("time")?.read_scalar()) {
            Ok(time) => snapshots.push((step, time)),
            Err(cause) => {
                log::warn!("{}; it is left out of the index", Error::reading(&path)(cause))
            }
        }
    }
    Ok(snapshots)
}

/// The bytes of a value of a field. Snapshots with a span are large, so they are in single precision.
pub(super) fn precision(spanwise: Spanwise) -> usize {
    if spanwise.is_flat() { 8 } else { 4 }
}

/// The size of the fields of a snapshot, on a mesh of this many cells.
pub(crate) fn bytes(problem: &Problem, cells: usize) -> usize {
    let (case, spanwise) = (&problem.case, problem.physics.spanwise);
    let components: usize = fields_of(case).iter().map(|field| field.components).sum();
    precision(spanwise)
        * components
        * cells
        * dimension(case.mesh.degree.0)
        * spanwise.layer_count()
}

/// Collective. Writes the integrator's state.
pub(super) fn write(context: &Context, integrator: &dyn Integrator) -> Result<()> {
    let (domain, spanwise, clock) =
        (integrator.domain(), context.problem.physics.spanwise, integrator.clock());
    let (bed, planes) = (bed::series(context, integrator), integrator.bed().planes());
    let layers = spanwise.bed_layers().count();
    let per_edge = integrator.bed().per_edge() * layers;
    let size = bytes(&context.problem, context.cells.total())
        + 8 * bed.len() * per_edge * context.bed_edges.total();
    let name = folder::snapshot_name(clock.step);
    let file = SharedFile::create(context, &name, context.version(), clock.step, size)?;
    file.set_attribute("step", clock.step)?;
    file.set_attribute("time", context.time(clock))?;

    let sampler = Sampler::new(context, integrator, &domain.all_cells());
    let mut transform = Transform::on_layers(spanwise);
    let (lattice, positions) =
        (lattice::points(domain.degree()), transform.planes().positions.clone());
    for field in fields_of(&context.problem.case) {
        let shape @ [points, width] =
            [domain.functions() * spanwise.layer_count(), field.components];
        let (factor, unit) =
            (context.units.factor(field.quantity), context.units.label(field.quantity));
        let mut rows = vec![0.0; domain.part.cells.len() * points * width];
        for (cell, row) in rows.chunks_mut(points * width).enumerate() {
            let relief = context
                .problem
                .physics
                .relief
                .as_ref()
                .filter(|_| width > 1 || field.kind == Kind::StaticPressure);
            let frames = relief.map_or(Vec::new(), |relief| {
                relief.frames(&domain.part.cells[cell].corners, &lattice, &positions)
            });
            for component in 0..width {
                let values = sampler.values((&field, component), &frames, &mut |field| {
                    field.values(cell, &domain.reference.lattice, &mut transform)
                });
                // On a periodic span, the last layer is the first again.
                for (point, value) in row.chunks_mut(width).zip(values.iter().cycle()) {
                    point[component] = factor * value;
                }
            }
        }
        match precision(spanwise) {
            8 => file.write(&field.dataset, &context.cells, shape, &rows, unit)?,
            _ => {
                let rows: Vec<f32> = rows.into_iter().map(|value| value as f32).collect();
                file.write(&field.dataset, &context.cells, shape, &rows, unit)?;
            }
        }
    }
    for (content, values) in bed {
        let rows = values
            .chunks(planes)
            .flat_map(|row| (0..layers).map(|layer| &row[spanwise.bed_plane(layer)]));
        let (rows, unit): (Vec<f64>, _) =
            (rows.copied().collect(), context.units.label(content.quantity));
        file.write(&content.dataset(), &context.bed_edges, [per_edge, 1], &rows, unit)?;
    }
    file.finish()
}
