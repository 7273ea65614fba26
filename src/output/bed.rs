//! What is written along the bed: `deposit.csv`, `bed.csv`, and their history in the snapshots.

use super::context::Context;
use super::folder;
use super::table::{self, Column};
use crate::error::Result;
use crate::input::{CaseFile, Quantity};
use crate::integrator::{BedPoint, Integrator};
use crate::physics::grain_sizes;

/// A quantity along the bed.
pub(super) struct Content {
    /// Its name, without the class's.
    name: &'static str,
    class: Option<usize>,
    pub quantity: Quantity,
}

impl Content {
    /// Its name for users.
    pub fn title(&self, case: &CaseFile) -> String {
        self.class.map_or(self.name.into(), |class| {
            format!("{}_{}", self.name, case.particles[class].name)
        })
    }

    /// Its name in a snapshot.
    pub fn dataset(&self) -> String {
        format!(
            "bed/{}{}",
            self.name,
            self.class.map(|class| format!("_{class}")).unwrap_or_default()
        )
    }
}

/// The first three are x, y and the length that a point stands for.
pub(super) fn contents(context: &Context) -> Vec<Content> {
    let (physics, is_flat) = (&context.problem.physics, context.problem.physics.spanwise.is_flat());
    let of_all = |name, quantity| Content { name, class: None, quantity };
    let mut all = Vec::from(["x", "y", "length"].map(|name| of_all(name, Quantity::Length)));
    all.push(of_all("shear_stress", Quantity::Pressure));
    all.extend((!is_flat).then(|| of_all("shear_stress_z", Quantity::Pressure)));
    for class in 0..physics.classes() {
        let mass = Quantity::Deposit(class);
        let own = [("deposit", mass), ("bed", mass), ("erosion_flux", Quantity::Flux(class))];
        let own = own.into_iter().take(if physics.erosion.is_some() { 3 } else { 1 });
        all.extend(own.map(|(name, quantity)| Content { name, class: Some(class), quantity }));
    }
    all
}

/// Each of the [`contents`] at this rank's bed points and planes, in the units of the output.
pub(super) fn series(context: &Context, integrator: &dyn Integrator) -> Vec<(Content, Vec<f64>)> {
    let (bed, state) = (integrator.bed(), integrator.along_bed());
    let series = contents(context).into_iter().map(|content| {
        let class = content.class.unwrap_or_default();
        let value = |point: BedPoint, at: usize| match content.name {
            "x" => point.position()[0],
            "y" => bed.patches[at].position[1],
            "length" => bed.patches[at].length,
            "shear_stress" => state.shear_stress[0][at],
            "shear_stress_z" => state.shear_stress[1][at],
            "deposit" => state.masses[class][at] - bed.initial[class][at],
            "bed" => state.masses[class][at],
            _ => bed.fluxes[class][at],
        };
        let points = bed
            .points(integrator.domain())
            .flat_map(|point| std::iter::repeat_n(point, bed.planes()));
        let factor = context.units.factor(content.quantity);
        let values = points.enumerate().map(|(at, point)| factor * value(point, at)).collect();
        (content, values)
    });
    series.collect()
}

/// The two tables, whose rows are on rank 0 only.
pub(super) struct Gathered {
    pub deposit: Vec<Column>,
    pub all: Vec<Column>,
}

/// Collective. Span means, along the span-mean bed. An amount is per unit of that, so that it adds up. The bed is a line, so it is small enough for one rank.
pub(super) fn gather(context: &Context, integrator: &dyn Integrator) -> Gathered {
    let (series, planes) = (series(context, integrator), integrator.bed().planes());
    let shares = &integrator.bed().across.shares;
    let own = integrator.bed().points(integrator.domain()).map(|point| {
        let (first, patches) = (point.index * planes, &integrator.bed().patches);
        let means = series.iter().map(|(content, values)| {
            let stretch =
                |at: usize| if content.class.is_some() { patches[at].stretch } else { 1.0 };
            let value = |plane: usize| values[first + plane] * stretch(first + plane);
            // Summing differences keeps a value that does not vary along z exact.
            value(0)
                + shares
                    .iter()
                    .enumerate()
                    .map(|(plane, share)| (value(plane) - value(0)) * share)
                    .sum::<f64>()
        });
        let ([x, y], unit) = (point.position(), context.units.length);
        let values: Vec<f64> =
            [x, y, point.length()].map(|own| unit * own).into_iter().chain(means.skip(3)).collect();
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
    for (index, (series, _)) in series.iter().enumerate() {
        let column = |name: &str, deposit_only: bool| {
            let rows = rows.iter().filter(|row| row.0 || !deposit_only);
            Column::numbers(
                name,
                context.units.label(series.quantity),
                rows.map(|row| Some(row.1[index])),
            )
        };
        let class = series.class.map(|class| &context.problem.case.particles[class].name);
        let name = series.title(&context.problem.case);
        tables.all.push(column(&name, false));
        if ["x", "y", "deposit"].contains(&series.name) {
            tables.deposit.push(column(class.unwrap_or(&name), true));
        }
    }
    if let Some(sizes) = context.problem.grain_sizes() {
        let deposits = series.iter().enumerate().filter(|(_, series)| series.0.name == "deposit");
        let masses = deposits.map(|(index, _)| rows.iter().map(|row| row.1[index]).collect());
        let [means, sortings] = grain_sizes::of_deposit(&sizes, &masses.collect::<Vec<_>>());
        let (units, means) = (&context.units, means.into_iter().map(Some));
        tables.all.push(Column::numbers("mean_diameter", units.label(Quantity::Length), means));
        tables.all.push(Column::numbers(
            "sorting",
            units.label(Quantity::Number),
            sortings.into_iter().map(Some),
        ));
    }
    tables
}

pub(super) fn write_tables(context: &Context, tables: &Gathered) -> Result<()> {
    table::replace(&context.folder.join(folder::DEPOSIT), &tables.deposit)?;
    table::replace(&context.folder.join(folder::BED), &tables.all)
}
