//! The fields at named points.

use super::columns;
use super::context::Context;
use super::snapshot::{self, Kind, Sampler};
use super::table::{Column, as_text};
use crate::element::modal;
use crate::fem::{Polynomials, Transform};
use crate::input::{Location, Quantity};
use crate::integrator::Integrator;
use crate::simd;

/// Collective. A row for each probe, so that probes can change when a run is resumed. One
/// without a z reports the span mean.
pub(super) fn sample(
    context: &Context,
    integrator: &dyn Integrator,
    locations: &[Location],
) -> Vec<Column> {
    if locations.is_empty() {
        return Vec::new();
    }
    let (case, units, domain) = (&context.problem.case, &context.units, integrator.domain());
    let mut columns = columns::clock(context, integrator.clock(), locations.len());
    columns.push(Column::words("probe", "", case.probes.iter().map(|probe| as_text(&probe.name))));
    for (axis, name) in ["x", "y"].into_iter().enumerate() {
        let scale = units.length / context.problem.scales.length;
        let values = case.probes.iter().map(|probe| Some(probe.point()[axis] * scale));
        columns.push(Column::numbers(name, units.label(Quantity::Length), values));
    }
    let (spanwise, length) = (context.problem.physics.spanwise, context.problem.scales.length);
    let z = |probe: usize| case.probes.get(probe)?.z().map(|z| z / length);
    if !spanwise.is_flat() {
        let values = (0..locations.len()).map(|probe| z(probe).map(|z| z * units.length));
        columns.push(Column::numbers("z", units.label(Quantity::Length), values));
    }

    let is_at =
        |location: &Location| domain.part.cells.iter().position(|cell| cell.id == location.cell);
    let cells: Vec<Option<usize>> = locations.iter().map(is_at).collect();
    let own: Vec<usize> = cells.iter().flatten().copied().collect();
    let sampler = Sampler::new(context, integrator, &own);
    let mut transform = Transform::new(spanwise, spanwise.planes);
    let planes = transform.planes().clone();
    for field in snapshot::fields_of(case) {
        let axes = ["x", "y", "z"].into_iter().take(if spanwise.is_flat() { 2 } else { 3 });
        let names = match field.components {
            1 => vec![field.name.clone()],
            _ => axes.map(|axis| format!("{}_{axis}", field.name)).collect(),
        };
        let is_linear = field.kind != Kind::StaticPressure;
        for (component, name) in names.iter().enumerate() {
            let own = cells.iter().zip(locations).enumerate().map(|(probe, (cell, location))| {
                let Some(index) = own.iter().position(|own| Some(*own) == *cell) else {
                    return 0.0;
                };
                let mut at = |field: &Polynomials| {
                    let columns = (0..spanwise.columns()).map(|column| field.column(index, column));
                    let row: Vec<f64> = columns
                        .map(|modes| modal::evaluate(domain.degree(), &modes, location.point))
                        .collect();
                    match z(probe) {
                        Some(z) => vec![spanwise.evaluate(field.basis, &row, z)],
                        None if is_linear => {
                            vec![simd::dot(&spanwise.means(field.basis), &row[..spanwise.planes])]
                        }
                        None => transform.on_planes(field.basis, &row),
                    }
                };
                match sampler.values(&field, component, &mut at)[..] {
                    [value] => value,
                    ref values => planes.mean(values),
                }
            });
            let values = context.world.sum_each(&own.collect::<Vec<_>>());
            let values = values.into_iter().map(|value| Some(value * units.factor(field.quantity)));
            columns.push(Column::numbers(name, units.label(field.quantity), values));
        }
    }
    columns
}
