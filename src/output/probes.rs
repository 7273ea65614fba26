//! The fields at named points.

use super::columns;
use super::context::Context;
use super::snapshot::{self, Kind, Sampler};
use super::table::{Column, as_text};
use crate::element::modal;
use crate::fem::{Frame, Polynomials, Transform};
use crate::input::{Location, Quantity, Spot};
use crate::integrator::Integrator;
use crate::simd;

/// Collective. A row for each probe, so that probes can change when a run is resumed. One
/// without a z reports the span mean. Over a relief they have `spots` in place of `locations`.
pub(super) fn sample(
    context: &Context,
    integrator: &dyn Integrator,
    (locations, spots): (&[Location], &[Spot]),
) -> Vec<Column> {
    let count = spots.last().map_or(locations.len(), |spot| spot.probe + 1);
    if count == 0 {
        return Vec::new();
    }
    let (case, units, domain) = (&context.problem.case, &context.units, integrator.domain());
    let mut columns = columns::clock(context, integrator.clock(), count);
    columns.push(Column::words("probe", "", case.probes.iter().map(|probe| as_text(&probe.name))));
    for (axis, name) in ["x", "y"].into_iter().enumerate() {
        let scale = units.length / context.problem.scales.length;
        let values = case.probes.iter().map(|probe| Some(probe.point()[axis] * scale));
        columns.push(Column::numbers(name, units.label(Quantity::Length), values));
    }
    let (spanwise, length) = (context.problem.physics.spanwise, context.problem.scales.length);
    let z = |probe: usize| case.probes.get(probe)?.z().map(|z| z / length);
    if !spanwise.is_flat() {
        let values = (0..count).map(|probe| z(probe).map(|z| z * units.length));
        columns.push(Column::numbers("z", units.label(Quantity::Length), values));
    }

    let places =
        locations.iter().enumerate().map(|(probe, &location)| (probe, location, z(probe), 1.0));
    let places = places
        .chain(spots.iter().map(|spot| (spot.probe, spot.location, Some(spot.z), spot.share)));
    let places = places.filter_map(|place| {
        Some((domain.part.cells.iter().position(|cell| cell.id == place.1.cell)?, place))
    });
    let (cells, places): (Vec<usize>, Vec<_>) = places.unzip();
    let sampler = Sampler::new(context, integrator, &cells);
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
            let mut sums = vec![0.0; count];
            for (index, (&cell, &(probe, location, z, share))) in
                cells.iter().zip(&places).enumerate()
            {
                let relief = context.problem.physics.relief.as_ref().zip(z);
                let section =
                    relief.map(|(relief, z)| relief.section(&domain.part.cells[cell].corners, z));
                let frames: Vec<Frame> =
                    section.iter().map(|section| section.frame(location.point)).collect();
                let mut at = |field: &Polynomials| {
                    let columns = (0..spanwise.columns()).map(|column| field.column(index, column));
                    let row: Vec<f64> = columns
                        .map(|modes| modal::evaluate(domain.degree(), &modes, location.point))
                        .collect();
                    match z {
                        Some(z) => vec![spanwise.evaluate(field.basis, &row, z)],
                        None if is_linear => {
                            vec![simd::dot(&spanwise.means(field.basis), &row[..spanwise.planes])]
                        }
                        None => transform.on_planes(field.basis, &row),
                    }
                };
                sums[probe] += share
                    * match sampler.values((&field, component), &frames, &mut at)[..] {
                        [value] => value,
                        ref values => planes.mean(values),
                    };
            }
            let values = context.world.sum_each(&sums);
            let values = values.into_iter().map(|value| Some(value * units.factor(field.quantity)));
            columns.push(Column::numbers(name, units.label(field.quantity), values));
        }
    }
    columns
}
