//! The charts along the bed: the deposit, its grain sizes and the shear stress, above the bed's own shape.

use log::warn;

use super::canvas::Gallery;
use super::chart::{self, Curve, GAP, Panel, Pen};
use super::datum;
use super::deposit::Survey;
use crate::element::{Point, distance};
use crate::error::Result;
use crate::mesh::Interval;
use crate::output::folder::{BED, DEPOSIT};
use crate::results::{Run, Series};
use crate::simd;

/// The rows of a table of the bed that start a new stretch, after a wall that it leaves out.
///
/// Every edge has N + 2 rows, spaced alike, and an end that two edges share is one row. So a
/// stretch goes on if the rows from the end of an edge are spaced as those of the first.
fn breaks(points: &[Point], degree: usize) -> Vec<usize> {
    let spacing = |start: usize| {
        let edge = points.get(start..start + degree + 2)?;
        let length = distance(edge[0], edge[degree + 1]);
        Some(edge.windows(2).map(move |pair| distance(pair[0], pair[1]) / length))
    };
    let is_edge = |start: usize| match (spacing(0), spacing(start)) {
        (Some(first), Some(this)) => first.zip(this).all(|(a, b)| (a - b).abs() < 1e-4),
        _ => false,
    };
    let (mut breaks, mut end) = (Vec::new(), degree + 1);
    while end + 1 < points.len() {
        if !is_edge(end) {
            end += 1;
            breaks.push(end);
        }
        end += degree + 1;
    }
    breaks
}

/// Values on the rows of a table of the bed, against the coordinate that lies across gravity.
fn along_bed(run: &Run, table: &Series, values: Vec<f64>) -> Vec<Point> {
    let ([g_x, g_y], places) = (run.case.gravity(), table.curve("x", "y"));
    let axis = usize::from(g_x.abs() > g_y.abs());
    let mut curve: Vec<Point> = places.iter().zip(values).map(|(at, v)| [at[axis], v]).collect();
    for row in breaks(&places, run.case.mesh.degree.0).into_iter().rev() {
        curve.insert(row, GAP);
    }
    curve
}

/// One figure in the making.
#[derive(Default)]
struct Chart<'a> {
    curves: Vec<Curve>,
    /// Each run that has a curve, with the pen of its first.
    runs: Vec<(&'a Run, Pen)>,
    title: String,
}

impl<'a> Chart<'a> {
    fn add(&mut self, run: &'a Run, label: String, points: Vec<Point>) {
        let pen = Pen::Result(self.curves.len());
        if !points.is_empty() {
            if !self.runs.iter().any(|other| std::ptr::eq(other.0, run)) {
                self.runs.push((run, pen));
            }
            self.curves.push(Curve { label, pen, points });
        }
    }

    /// The height of each run's bed, unless all are level.
    fn shapes(&self, across: &str) -> Result<Option<Panel>> {
        let (mut curves, mut is_level) = (Vec::new(), true);
        for &(run, pen) in &self.runs {
            let Some(table) = run.table(BED)? else { continue };
            let (places, lowest) = (table.curve("x", "y"), datum::lowest(run)?);
            let heights: Vec<f64> = places.iter().map(|&at| run.height(at) - lowest).collect();
            let [x, y] = Interval::around(places.into_iter()).map(Interval::length);
            is_level &= Interval::of(heights.iter().copied()).length() <= 1e-6 * x.max(y);
            curves.push(Curve {
                label: String::new(),
                pen,
                points: along_bed(run, &table, heights),
            });
        }
        let Some(&(first, _)) = self.runs.first().filter(|_| !is_level) else { return Ok(None) };
        let title = if first.is_si() { "height (m)" } else { "height" };
        let caption = match first.tilt().filter(|_| self.runs.len() == 1) {
            Some(tilt) => format!("the bed; {tilt}"),
            None => "the bed, above the lowest point".into(),
        };
        Ok(Some(Panel {
            titles: [across.into(), title.into()],
            caption,
            shows_positions: false,
            curves,
        }))
    }

    fn save(self, gallery: &mut Gallery, stem: &str, caption: &str) -> Result<()> {
        let Some((first, _)) = self.runs.first() else { return Ok(()) };
        let across = format!("distance along the bed ({})", first.unit(BED, "x"));
        let strip = self.shapes(&across)?;
        let panel = Panel {
            titles: [across, self.title],
            caption: caption.into(),
            shows_positions: false,
            curves: self.curves,
        };
        chart::figure(vec![panel], strip).map_or(Ok(()), |canvas| gallery.save(stem, &canvas))
    }
}

/// The tables hold each run's latest time. Ends within a step or so of each other are alike.
fn warn_of_unlike_times(runs: &[(&Run, Pen)]) {
    let ends = Interval::of(runs.iter().map(|(run, _)| run.end()));
    let step =
        Interval::of(runs.iter().map(|(run, _)| run.end() / run.case.steps().max(1) as f64)).high;
    if ends.length() > step.min(0.02 * ends.high).max(1e-9 * ends.high) {
        let each =
            runs.iter().map(|(run, _)| format!("{} at {}", run.label(), run.moment(run.end())));
        warn!(
            "the deposit and the shear stress are compared at different times: {}; \
             to compare like times, extend the shorter with --resume and a later time.end",
            each.collect::<Vec<_>>().join(", ")
        );
    }
}

/// The deposit's mean size and its sorting, for the runs that have several sizes.
fn draw_sizes(gallery: &mut Gallery, runs: &[Run], caption: &str) -> Result<()> {
    let across = format!("distance along the bed ({})", runs[0].unit(BED, "x"));
    let (unit, factor) = if runs[0].is_si() { ("µm", 1e6) } else { ("dimensionless", 1.0) };
    let mut panels = Vec::new();
    for (column, title, factor) in [
        ("mean_diameter", format!("mean diameter of the deposit ({unit})"), factor),
        ("sorting", "sorting (φ units)".into(), 1.0),
    ] {
        let mut curves = Vec::new();
        for (index, run) in runs.iter().enumerate() {
            let Some(table) = run.table(BED)? else { continue };
            let values = table.column(column).into_iter().map(|value| factor * value).collect();
            curves.push(Curve {
                label: run.label().into(),
                pen: Pen::Result(index),
                points: along_bed(run, &table, values),
            });
        }
        panels.push(Panel {
            titles: [across.clone(), title],
            caption: caption.into(),
            shows_positions: false,
            curves,
        });
    }
    chart::figure(panels, None).map_or(Ok(()), |canvas| gallery.save("grain_size", &canvas))
}

pub(super) fn draw(gallery: &mut Gallery, runs: &[Run], surveys: Vec<Survey>) -> Result<()> {
    let (mut deposits, mut stresses) = (Chart::default(), Chart::default());
    for run in runs {
        let label = |name: String| match runs.len() {
            1 => name,
            _ => format!("{name}, {}", run.moment(run.end())),
        };
        let prefix = if runs.len() > 1 { format!("{}: ", run.label()) } else { String::new() };
        if let Some(table) =
            run.table(DEPOSIT)?.filter(|table| table.header.len() == 2 + run.case.particles.len())
        {
            // A spread stands as a whole, and so does all the sand beside a measured deposit.
            let (classes, entries) = (&run.case.particles, run.case.entries());
            let mut sums: Vec<_> = entries
                .iter()
                .map(|entry| (entry.whole.name.as_str(), entry.classes.clone()))
                .collect();
            if !surveys.is_empty() && entries.len() > 1 {
                sums.insert(0, ("all", 0..classes.len()));
            } else if let ([_], [_], 2..) = (runs, &entries[..], classes.len()) {
                sums.extend(
                    (0..).zip(classes).map(|(at, class)| (class.name.as_str(), at..at + 1)),
                );
            }
            for (name, classes) in sums {
                let (columns, mut sum) = (&table.header[2..][classes], vec![0.0; table.rows.len()]);
                columns
                    .iter()
                    .for_each(|column| simd::update(&mut sum, 1.0, 1.0, &table.column(column)));
                deposits.add(run, label(format!("{prefix}{name}")), along_bed(run, &table, sum));
                deposits.title = format!("deposited mass ({})", run.unit(DEPOSIT, &columns[0]));
            }
        }
        if let Some(table) = run.table(BED)? {
            let points = along_bed(run, &table, table.column("shear_stress"));
            stresses.add(run, label(run.label().into()), points);
            stresses.title = format!("bed shear stress ({})", run.unit(BED, "shear_stress"));
        }
    }
    let measured = surveys.into_iter().enumerate();
    deposits.curves.extend(measured.map(|(index, Survey { label, points })| Curve {
        label,
        pen: Pen::Reference(index),
        points,
    }));
    warn_of_unlike_times(&stresses.runs);
    let caption = if let [run] = runs { run.moment(run.end()) } else { String::new() };
    deposits.save(gallery, "deposit", &caption)?;
    draw_sizes(gallery, runs, &caption)?;
    stresses.save(gallery, "shear_stress", &caption)
}
