//! What is written along the bed: `deposit.csv`, `bed.csv`, and their history in the snapshots.

use super::table::{self, Column};
use super::{Context, folder};
use crate::case::Quantity;
use crate::error::Result;
use crate::scheme::{BedPoint, Scheme};

/// A quantity at each of this rank's bed points, in the units of the output.
pub(super) struct Series {
    /// Its name, without the class's.
    pub name: &'static str,
    pub class: Option<usize>,
    pub quantity: Quantity,
    pub values: Vec<f64>,
}

/// The first three are x, y and the length that a point stands for.
pub(super) fn series(context: &Context, scheme: &Scheme) -> Vec<Series> {
    let along = |name, class, quantity, value: &dyn Fn(BedPoint) -> f64| Series {
        name,
        class,
        quantity,
        values: (scheme.bed.points(scheme.domain))
            .map(|point| value(point) * context.units.factor(quantity))
            .collect(),
    };
    let mut all = vec![
        along("x", None, Quantity::Length, &|point| point.position()[0]),
        along("y", None, Quantity::Length, &|point| point.position()[1]),
        along("length", None, Quantity::Length, &|point| point.length()),
        along("shear_stress", None, Quantity::Pressure, &|point| {
            point.shear_stress(scheme.physics, &scheme.state)
        }),
    ];
    for class in 0..scheme.physics.classes() {
        let (mass, bed) = (Quantity::Deposit(class), &scheme.bed);
        let held = |point: BedPoint| scheme.bed_mass(point, class);
        all.push(along("deposit", Some(class), mass, &|point| {
            held(point) - bed.initial[class][point.index]
        }));
        if scheme.physics.erosion.is_some() {
            let flux = |point: BedPoint| bed.fluxes[class][point.index];
            all.push(along("bed", Some(class), mass, &held));
            all.push(along("erosion_flux", Some(class), Quantity::Flux(class), &flux));
        }
    }
    all
}

/// The two tables, whose rows are on rank 0 only.
pub(super) struct Gathered {
    pub deposit: Vec<Column>,
    pub all: Vec<Column>,
}

/// Collective. The bed is a line, so it is small enough for one rank.
pub(super) fn gather(context: &Context, scheme: &Scheme) -> Gathered {
    let series = series(context, scheme);
    let own = scheme.bed.points(scheme.domain).map(|point| {
        let values: Vec<f64> = series.iter().map(|series| series.values[point.index]).collect();
        ((point.wall.bed_row, point.along), point.wall.condition.deposit, values)
    });
    let mut points = context.world.gather(own.collect::<Vec<_>>()).concat();
    points.sort_by_key(|point| point.0);

    // Two edges share each end; one row takes their mean, weighted so that integrals are kept.
    let mut rows: Vec<(bool, Vec<f64>)> = Vec::new();
    for (_, deposits, values) in points {
        match rows.last_mut() {
            Some((kind, last)) if *kind == deposits && last[..2] == values[..2] => {
                last[2] += values[2];
                for k in 3..values.len() {
                    last[k] += (values[k] - last[k]) * values[2] / last[2];
                }
            }
            _ => rows.push((deposits, values)),
        }
    }

    let mut tables = Gathered { deposit: Vec::new(), all: Vec::new() };
    for (index, series) in series.iter().enumerate() {
        let column = |name: &str, deposit_only: bool| {
            let rows = rows.iter().filter(|row| row.0 || !deposit_only);
            Column::numbers(
                name,
                context.units.label(series.quantity),
                rows.map(|row| Some(row.1[index])),
            )
        };
        let class = series.class.map(|class| &context.model.case.particles[class].name);
        let name = class.map_or(series.name.into(), |class| format!("{}_{class}", series.name));
        tables.all.push(column(&name, false));
        if ["x", "y", "deposit"].contains(&series.name) {
            tables.deposit.push(column(class.unwrap_or(&name), true));
        }
    }
    tables
}

pub(super) fn write_tables(context: &Context, tables: &Gathered) -> Result<()> {
    table::replace(&context.folder.join(folder::DEPOSIT), &tables.deposit)?;
    table::replace(&context.folder.join(folder::BED), &tables.all)
}
