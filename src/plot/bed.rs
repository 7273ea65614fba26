//! The charts along the bed: the deposit and the shear stress, above the bed's own shape.

use log::warn;

use super::canvas::Gallery;
use super::chart::{self, Curve, GAP, Panel, Pen};
use super::datum;
use crate::element::{Point, distance};
use crate::error::Result;
use crate::mesh::Interval;
use crate::output::folder::{BED, DEPOSIT};
use crate::results::{Run, Series};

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

pub(super) fn draw(gallery: &mut Gallery, runs: &[Run]) -> Result<()> {
    let (mut deposits, mut stresses) = (Chart::default(), Chart::default());
    for run in runs {
        let label = |name: String| match runs.len() {
            1 => name,
            _ => format!("{name}, {}", run.moment(run.end())),
        };
        let prefix = if runs.len() > 1 { format!("{}: ", run.label()) } else { String::new() };
        if let Some(table) = run.table(DEPOSIT)? {
            for (column, class) in table.header.iter().skip(2).zip(&run.case.particles) {
                let points = along_bed(run, &table, table.column(column));
                deposits.add(run, label(format!("{prefix}{}", class.name)), points);
                deposits.title = format!("deposited mass ({})", run.unit(DEPOSIT, column));
            }
        }
        if let Some(table) = run.table(BED)? {
            let points = along_bed(run, &table, table.column("shear_stress"));
            stresses.add(run, label(run.label().into()), points);
            stresses.title = format!("bed shear stress ({})", run.unit(BED, "shear_stress"));
        }
    }
    warn_of_unlike_times(&stresses.runs);
    let caption = if let [run] = runs { run.moment(run.end()) } else { String::new() };
    deposits.save(gallery, "deposit", &caption)?;
    stresses.save(gallery, "shear_stress", &caption)
}
