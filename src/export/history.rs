//! What is small enough to export for the whole run: the diagnostics, and the bed.

use super::layout::Layout;
use super::netcdf::{About, Dimension, File, Variable};
use crate::error::Result;
use crate::input::Quantity;
use crate::output::folder::DIAGNOSTICS;
use crate::physics::grain_sizes;
use crate::results::{BedColumns, Run, Snapshot};

/// The dimensions of the two histories.
pub(super) struct Times {
    /// `None` before the first row.
    rows: Option<Dimension>,
    snapshots: Dimension,
}

/// A variable along the bed.
pub(super) struct Content {
    pub about: About,
    /// Those of a snapshot's group `bed` whose sum it is.
    pub datasets: Vec<String>,
    /// An amount is given per unit of x, so that it adds up; anything else is a mean.
    pub is_amount: bool,
}

pub(super) fn contents(run: &Run) -> Vec<Content> {
    let units = run.problem().output_units();
    let stresses =
        [("shear_stress", "bed shear stress"), ("shear_stress_z", "bed shear stress along z")];
    let stresses = stresses.into_iter().take(if run.has_span() { 2 } else { 1 });
    let mut contents = Vec::from_iter(stresses.map(|(name, words)| Content {
        about: About::new(name, words, units.label(Quantity::Pressure)),
        datasets: vec![name.into()],
        is_amount: false,
    }));
    let amounts = [
        ("deposit", "net deposit per unit of plan area", Quantity::Deposit(0)),
        ("bed", "mass in the bed per unit of plan area", Quantity::Deposit(0)),
        ("erosion_flux", "flux out of the bed per unit of plan area", Quantity::Flux(0)),
    ];
    let classes = &run.case.particles;
    let kept = if run.case.erosion.is_some() { 3 } else { 1 };
    for (name, words, quantity) in amounts.into_iter().take(kept).filter(|_| !classes.is_empty()) {
        let datasets: Vec<String> = (0..classes.len()).map(|k| format!("{name}_{k}")).collect();
        let mut add = |name: &str, words: &str, datasets: &[String]| {
            let about = About::new(name, words, units.label(quantity));
            contents.push(Content { about, datasets: datasets.into(), is_amount: true });
        };
        add(name, words, &datasets);
        for (class, own) in classes.iter().zip(datasets.chunks(1)).filter(|_| classes.len() > 1) {
            add(&format!("{name}_{}", class.name), &format!("{words}: {}", class.name), own);
        }
        for entry in run.case.entries().into_iter().filter(|entry| entry.whole.part_of.is_some()) {
            add(
                &format!("{name}_{}", entry.whole.name),
                &format!("{words}: {}", entry.whole.name),
                &datasets[entry.classes],
            );
        }
    }
    contents
}

/// The variables of the deposit's mean diameter and its sorting.
struct Sizes {
    /// See `Problem::grain_sizes`.
    sizes: Vec<(f64, f64)>,
    variables: [Variable; 2],
}

impl Sizes {
    fn define(file: &mut File, layout: &Layout, dimensions: &[Dimension]) -> Result<Option<Self>> {
        let Some(sizes) = layout.run.problem().grain_sizes() else { return Ok(None) };
        let mut define = |name, words, quantity| {
            let about = About::new(name, words, layout.units.label(quantity));
            file.variable(
                &about
                    .with("coordinates", layout.coordinates)
                    .with("comment", layout.remark(layout.z.is_some())),
                dimensions,
                Some(f64::NAN),
            )
        };
        let variables = [
            define(
                "mean_diameter",
                "geometric mean diameter of the deposit, by mass",
                Quantity::Length,
            )?,
            define(
                "sorting",
                "standard deviation of log2 of the diameter in the deposit",
                Quantity::Number,
            )?,
        ];
        Ok(Some(Self { sizes, variables }))
    }

    fn write(
        &self,
        layout: &Layout,
        bed: &BedColumns,
        time: usize,
        snapshot: &Snapshot,
    ) -> Result<()> {
        let classes = (0..self.sizes.len())
            .map(|class| bed.sum(layout.run, snapshot, &[format!("deposit_{class}")]));
        let classes = classes.collect::<Result<Vec<_>>>()?;
        for (leading, cut) in layout.sections(time) {
            let masses: Vec<Vec<f64>> = classes.iter().map(|along| along.in_plan(cut)).collect();
            let [means, sortings] = grain_sizes::of_deposit(&self.sizes, &masses);
            self.variables[0].write(&leading, &means)?;
            self.variables[1].write(&leading, &sortings)?;
        }
        Ok(())
    }
}

impl Times {
    pub fn write(file: &mut File, run: &Run, snapshots: &[Snapshot]) -> Result<Self> {
        let (unit, rows) = (run.plain_unit(DIAGNOSTICS, "time"), run.diagnostics.column("time"));
        let times: Vec<f64> = snapshots.iter().map(|snapshot| snapshot.time).collect();
        let snapshots =
            file.coordinate(&About::new("bed_time", "time of the bed", unit), &times)?;
        let about = About::new("diagnostics_time", "time of the diagnostics", unit);
        let rows = (!rows.is_empty()).then(|| file.coordinate(&about, &rows)).transpose()?;
        Ok(Self { rows, snapshots })
    }

    /// Every column that has a number in it.
    pub fn write_diagnostics(&self, file: &mut File, run: &Run) -> Result<()> {
        let Some(rows) = self.rows else { return Ok(()) };
        for name in run.diagnostics.header.iter().filter(|&name| name != "time") {
            let values = run.diagnostics.column(name);
            if values.iter().any(|value| !value.is_nan()) {
                let unit = run.plain_unit(DIAGNOSTICS, name);
                let about = About::new(name, &name.replace('_', " "), unit);
                file.variable(&about, &[rows], Some(f64::NAN))?.write(&[], &values)?;
            }
        }
        Ok(())
    }

    /// The bed at every snapshot, of which there is at least one.
    pub fn write_bed(&self, file: &mut File, layout: &Layout, all: &[Snapshot]) -> Result<()> {
        let Layout { run, cells, grid, .. } = layout;
        let Some(bed) = BedColumns::read(run, &all[0], cells, grid.axes[0])? else { return Ok(()) };
        let dimensions: Vec<_> =
            [self.snapshots].into_iter().chain(layout.z).chain([layout.x]).collect();
        let mut variables = Vec::new();
        for Content { about, datasets, is_amount } in contents(run) {
            let about = (about.with("cell_methods", "x: mean"))
                .with("coordinates", layout.coordinates)
                .with("comment", layout.remark(layout.z.is_some()));
            variables.push((
                file.variable(&about, &dimensions, Some(f64::NAN))?,
                datasets,
                is_amount,
            ));
        }
        let sizes = Sizes::define(file, layout, &dimensions)?;
        for (time, snapshot) in all.iter().enumerate() {
            sizes.iter().try_for_each(|sizes| sizes.write(layout, &bed, time, snapshot))?;
            for (variable, datasets, is_amount) in &variables {
                let along = bed.sum(run, snapshot, datasets)?;
                for (leading, cut) in layout.sections(time) {
                    let values = if *is_amount { along.in_plan(cut) } else { along.mean(cut) };
                    variable.write(&leading, &values)?;
                }
            }
        }
        Ok(())
    }
}
