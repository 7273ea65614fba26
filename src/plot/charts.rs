//! Which line charts there are.

use super::canvas::Gallery;
use super::chart::{self, Curve, Panel, Pen};
use super::source::{Run, Series};
use crate::error::Result;
use crate::output::folder::{BED, DEPOSIT, DIAGNOSTICS, PROBES};

/// Each figure of `diagnostics.csv`, with the column and the title of each of its panels.
const FIGURES: &[(&str, &[(&str, &str)])] = &[
    (
        "energy",
        &[
            ("potential", "potential energy"),
            ("kinetic", "kinetic energy"),
            ("settling_loss", "settling loss"),
            ("viscous_loss", "viscous loss"),
        ],
    ),
    (
        "energy_residual",
        &[("energy_residual", "energy residual"), ("budget_defect", "budget defect")],
    ),
    ("front", &[("front", "front position")]),
    ("suspended_mass", &[("suspended_fraction", "suspended mass / initial mass")]),
    ("sedimentation_rate", &[("sedimentation_rate", "sedimentation rate")]),
    ("enstrophy", &[("enstrophy", "enstrophy")]),
    ("mixing", &[("background_potential", "background potential energy")]),
    ("erosion", &[("erosion_rate", "erosion rate"), ("bed_mass", "mass in the bed")]),
];

/// A column against time. `suspended_fraction` is derived where a table lacks it.
fn history(table: &Series, column: &str) -> Vec<[f64; 2]> {
    if column != "suspended_fraction" || table.index(column).is_some() {
        return table.curve("time", column);
    }
    let masses = table.curve("time", "suspended_mass");
    let initial = masses.first().map_or(0.0, |first| first[1]);
    masses.iter().filter(|_| initial != 0.0).map(|&[time, mass]| [time, mass / initial]).collect()
}

pub(super) fn draw(gallery: &mut Gallery, runs: &[Run], references: &[Series]) -> Result<()> {
    let title = |file, name: &str, words: &str| format!("{words} ({})", runs[0].unit(file, name));
    let time = title(DIAGNOSTICS, "time", "time");
    let mut save = |stem: &str, panels| {
        chart::figure(panels).map_or(Ok(()), |canvas| gallery.save(stem, &canvas))
    };

    let has_particles = runs.iter().any(|run| !run.case.particles.is_empty());
    for &(stem, panels) in
        FIGURES.iter().filter(|figure| has_particles || figure.0 != "sedimentation_rate")
    {
        let panels = panels.iter().map(|&(column, words)| {
            let results = (0..).map(Pen::Result).zip(runs.iter().map(|run| &run.diagnostics));
            let curves =
                results.chain((0..).map(Pen::Reference).zip(references)).map(|(pen, table)| {
                    Curve { label: table.label.clone(), pen, points: history(table, column) }
                });
            let words = if column == "suspended_fraction" {
                words.into()
            } else {
                title(DIAGNOSTICS, column, words)
            };
            Panel { titles: [time.clone(), words], curves: curves.collect() }
        });
        save(stem, panels.collect())?;
    }

    let (mut deposits, mut stresses, mut signals) = (Vec::new(), Vec::new(), Vec::new());
    let mut deposit_title = String::new();
    for run in runs {
        let add = |curves: &mut Vec<Curve>, name: &str, points| {
            let label =
                if runs.len() > 1 { format!("{}: {name}", run.label()) } else { name.into() };
            curves.push(Curve { label, pen: Pen::Result(curves.len()), points });
        };
        // A bed lies across gravity.
        let [g_x, g_y] = run.case.gravity();
        let along = if g_x.abs() > g_y.abs() { "y" } else { "x" };
        if let Some(table) = run.table(DEPOSIT)? {
            for (column, class) in table.header.iter().skip(2).zip(&run.case.particles) {
                add(&mut deposits, &class.name, table.curve(along, column));
                deposit_title = format!("deposited mass ({})", run.unit(DEPOSIT, column));
            }
        }
        if let Some(table) = run.table(BED)? {
            add(&mut stresses, "at the latest time", table.curve(along, "shear_stress"));
        }
        if let Some(table) = run.table(PROBES)? {
            let mut names: Vec<&String> = table.rows.iter().filter_map(|row| row.get(2)).collect();
            names.sort();
            names.dedup();
            for name in names {
                let rows =
                    table.rows.iter().filter(|row| row.get(2) == Some(name)).cloned().collect();
                let own = Series { label: String::new(), header: table.header.clone(), rows };
                signals.push((run, name.clone(), own));
            }
        }
    }
    let distance = title(BED, "x", "distance along the bed");
    save("deposit", vec![Panel { titles: [distance.clone(), deposit_title], curves: deposits }])?;
    let stress = title(BED, "shear_stress", "bed shear stress");
    save("shear_stress", vec![Panel { titles: [distance, stress], curves: stresses }])?;
    let panels = [("concentration", "concentration"), ("velocity_x", "velocity along x")].map(
        |(column, words)| {
            let curves = signals.iter().enumerate().map(|(index, (run, name, table))| Curve {
                label: format!("{}: {name}", run.label()),
                pen: Pen::Result(index),
                points: table.curve("time", column),
            });
            Panel { titles: [time.clone(), title(PROBES, column, words)], curves: curves.collect() }
        },
    );
    save("probes", panels.into())
}
