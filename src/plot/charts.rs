//! Which charts against time there are.

use super::canvas::Gallery;
use super::chart::{self, Curve, Panel, Pen, is_whole};
use super::datum::{self, Datum};
use crate::error::Result;
use crate::integrator::Term;
use crate::output::folder::{DIAGNOSTICS, PROBES};
use crate::results::{Run, Series};

/// Each figure of `diagnostics.csv`, with the column and the title of each of its panels. The
/// terms of the budget come before the last panel of the first.
const FIGURES: &[(&str, &[(&str, &str)])] = &[
    (
        "energy",
        &[
            ("potential", "potential energy"),
            ("kinetic", "kinetic energy"),
            ("settling_loss", "settling loss"),
            ("kinetic_3d", "3D kinetic energy"),
        ],
    ),
    (
        "energy_residual",
        &[("energy_residual", "energy residual"), ("budget_defect", "budget defect")],
    ),
    ("front", &[("front", "front position"), ("nose", "nose position")]),
    (
        "suspended_mass",
        &[
            ("suspended_fraction", "suspended mass / initial mass"),
            ("suspended_mass", "suspended mass"),
        ],
    ),
    ("open_sides", &[("inflow_mass", "inflow mass"), ("outflow_mass", "outflow mass")]),
    ("negative_mass", &[("negative_mass", "negative mass")]),
    ("time_step", &[("time_step", "time step")]),
    ("sedimentation_rate", &[("sedimentation_rate", "sedimentation rate")]),
    ("enstrophy", &[("enstrophy", "enstrophy")]),
    ("mixing", &[("background_potential", "background potential energy")]),
    ("erosion", &[("erosion_rate", "erosion rate"), ("bed_mass", "mass in the bed")]),
];

/// [`FIGURES`], with the terms of the budget.
pub(super) fn figures() -> impl Iterator<Item = (&'static str, Vec<(&'static str, &'static str)>)> {
    FIGURES.iter().enumerate().map(|(index, &(stem, panels))| {
        let terms = Term::ALL.iter().filter(|_| index == 0).map(|entry| (entry.name, entry.title));
        let (first, last) = panels.split_at(panels.len() - 1);
        (stem, first.iter().copied().chain(terms).chain(last.iter().copied()).collect())
    })
}

/// A column against time. `suspended_fraction` is derived where a table lacks it.
fn history(table: &Series, column: &str) -> Vec<[f64; 2]> {
    if column != "suspended_fraction" || table.index(column).is_some() {
        return table.curve("time", column);
    }
    let masses = table.curve("time", "suspended_mass");
    let initial = masses.iter().copied().find(is_whole).map_or(0.0, |first| first[1]);
    // What a tank that starts empty holds at first is at most the tail of a formula.
    if masses.iter().any(|point| 1e-6 * point[1].abs() > initial.abs()) || initial == 0.0 {
        return Vec::new();
    }
    masses.iter().map(|&[time, mass]| [time, mass / initial]).collect()
}

/// What is drawn of a run's column. Where the ends are joined, no x is ahead of another.
pub(super) fn history_of(run: &Run, column: &str) -> Vec<[f64; 2]> {
    match column {
        "front" | "nose" if run.is_endless() => Vec::new(),
        _ => history(&run.diagnostics, column),
    }
}

/// Whether the figures of these runs show a column, where they have it.
pub(super) fn is_shown(runs: &[Run], column: &str) -> bool {
    let mut with_particles = runs.iter().filter(|run| !run.case.particles.is_empty());
    match column {
        "sedimentation_rate" | "inflow_mass" | "outflow_mass" => with_particles.next().is_some(),
        // In a closed tank that starts full, the fraction says it all.
        "suspended_mass" => with_particles.any(|run| {
            run.case.is_open() || history(&run.diagnostics, "suspended_fraction").is_empty()
        }),
        _ => true,
    }
}

pub(super) fn draw(gallery: &mut Gallery, runs: &[Run], references: &[Series]) -> Result<()> {
    let title = |name: &str, words: &str| {
        // An older folder may lack a column, and so its unit.
        let run = runs.iter().find(|run| run.diagnostics.index(name).is_some());
        format!("{words} ({})", run.unwrap_or(&runs[0]).unit(DIAGNOSTICS, name))
    };
    let time = title("time", "time");
    let mut save = |stem: &str, panels| {
        chart::figure(panels, None).map_or(Ok(()), |canvas| gallery.save(stem, &canvas))
    };
    let datums: Vec<Datum> = runs.iter().map(Datum::of).collect::<Result<_>>()?;
    let is_moved = datums.iter().any(Datum::is_moved);
    if is_moved {
        references.iter().for_each(datum::warn_of_reference);
    }

    for (stem, panels) in figures() {
        let panels =
            panels.iter().filter(|panel| is_shown(runs, panel.0)).map(|&(column, words)| {
                let results =
                    runs.iter().zip(&datums).enumerate().map(|(index, (run, datum))| Curve {
                        label: run.label().into(),
                        pen: Pen::Result(index),
                        points: datum.apply(column, history_of(run, column)),
                    });
                // A row that a reference leaves empty was not measured, which is no break.
                let references = references.iter().enumerate().map(|(index, table)| Curve {
                    label: table.label.clone(),
                    pen: Pen::Reference(index),
                    points: history(table, column).into_iter().filter(is_whole).collect(),
                });
                let words = if column == "suspended_fraction" {
                    words.into()
                } else {
                    title(column, words)
                };
                let caption = match column {
                    "nose" => "the leading edge of the load",
                    "kinetic_3d" => "outside the span mean",
                    _ if is_moved && datum::COLUMNS.contains(&column) => {
                        "heights from the lowest point"
                    }
                    _ => "",
                };
                Panel {
                    titles: [time.clone(), words],
                    caption: caption.into(),
                    shows_positions: stem == "front",
                    curves: results.chain(references).collect(),
                }
            });
        save(stem, panels.collect())?;
    }

    let signals = signals(runs)?;
    let probed = runs.iter().filter(|run| !run.case.probes.is_empty());
    let panels = [
        ("concentration", "concentration"),
        ("velocity_x", "velocity along x"),
        ("velocity_z", "velocity along z"),
    ]
    .map(|(column, words)| {
        let curves = signals.iter().enumerate().map(|(index, table)| Curve {
            label: table.label.clone(),
            pen: Pen::Result(index),
            points: table.curve("time", column),
        });
        let unit =
            probed.clone().find(|run| run.has_span()).or(probed.clone().next()).unwrap_or(&runs[0]);
        Panel {
            titles: [time.clone(), format!("{words} ({})", unit.unit(PROBES, column))],
            caption: String::new(),
            shows_positions: false,
            curves: curves.collect(),
        }
    });
    save("probes", panels.into())
}

/// The rows of each probe of each run.
fn signals(runs: &[Run]) -> Result<Vec<Series>> {
    let mut signals = Vec::new();
    for run in runs {
        let Some(table) = run.table(PROBES)? else { continue };
        let mut names: Vec<&String> = table.rows.iter().filter_map(|row| row.get(2)).collect();
        names.sort();
        names.dedup();
        for name in names {
            let mut signal = Series {
                label: format!("{}: {name}", run.label()),
                header: table.header.clone(),
                rows: table.rows.iter().filter(|row| row.get(2) == Some(name)).cloned().collect(),
            };
            if run.has_span() && signal.column("z").iter().all(|z| z.is_nan()) {
                signal.label += ", span mean";
            }
            signals.push(signal);
        }
    }
    Ok(signals)
}
