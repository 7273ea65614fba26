//! Line charts: panels of curves under one legend.

use super::canvas::{Canvas, Frame};
use super::font;
use crate::mesh::Interval;

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [&str; 6] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const DASHES: [&str; 4] = ["7 4", "2 3", "9 3 2 3", "13 4"];
/// A reference with at most this many points is drawn as markers.
const SPARSE: usize = 25;
const PLOT: [f64; 2] = [380.0, 250.0];
/// The height of a strip under a panel.
const STRIP: f64 = 90.0;
/// Left, top, right and bottom of each panel.
const MARGINS: [f64; 4] = [84.0, 24.0, 20.0, 50.0];
const LEGEND_ROW: f64 = 20.0;
/// The most characters of a label.
const LABEL: usize = 44;
/// A quantity that varies by less than this share of itself is drawn as constant.
const NOISE: f64 = 1e-5;
/// The same for a position or a time.
const ROUNDING: f64 = 1e-12;
/// A curve's points on either side of this are not joined.
pub(super) const GAP: [f64; 2] = [f64::NAN; 2];

/// Which of a figure's styles a curve has.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pen {
    Result(usize),
    Reference(usize),
}

pub(super) struct Curve {
    pub label: String,
    pub pen: Pen,
    pub points: Vec<[f64; 2]>,
}

pub(super) struct Panel {
    pub titles: [String; 2],
    /// What else must be known to read it.
    pub caption: String,
    /// Whether it shows positions, whose size says nothing, since their origin may be far away.
    pub shows_positions: bool,
    pub curves: Vec<Curve>,
}

/// Whether a point has both its numbers, and so is no gap.
pub(super) fn is_whole(point: &[f64; 2]) -> bool {
    point.iter().all(|value| value.is_finite())
}

impl Curve {
    fn whole_points(&self) -> impl Iterator<Item = [f64; 2]> + Clone {
        self.points.iter().copied().filter(is_whole)
    }

    fn draw(&self, canvas: &mut Canvas, points: &[[f64; 2]]) {
        let (colour, dashes) = match self.pen {
            Pen::Result(index) => (
                COLOURS[index % 6],
                (index / 6).checked_sub(1).map_or("none", |turn| DASHES[turn % 4]),
            ),
            Pen::Reference(index) => ("#111", DASHES[index % 4]),
        };
        let style = format!("stroke=\"{colour}\" stroke-width=\"1.6\"");
        let most_marked = if matches!(self.pen, Pen::Reference(_)) { SPARSE } else { 1 };
        let is_marked = self.whole_points().count() <= most_marked;
        for stretch in points.split(|point| !is_whole(point)) {
            if is_marked || stretch.len() < 2 {
                stretch.iter().for_each(|&point| canvas.marker(point, &style));
            } else {
                canvas.line(stretch.to_vec(), &format!("{style} stroke-dasharray=\"{dashes}\""));
            }
        }
    }

    /// The label, which loses its middle if it is long, since its end may be a time.
    fn short_label(&self) -> String {
        let mut letters: Vec<char> = self.label.chars().collect();
        if letters.len() > LABEL {
            letters.splice(LABEL / 2 - 1..letters.len() - LABEL / 2, ['…']);
        }
        letters.into_iter().collect()
    }
}

impl Panel {
    fn has_results(&self) -> bool {
        let mut results = self.curves.iter().filter(|curve| matches!(curve.pen, Pen::Result(_)));
        results.any(|curve| curve.whole_points().next().is_some())
    }

    fn points(&self) -> impl Iterator<Item = [f64; 2]> + Clone {
        self.curves.iter().flat_map(Curve::whole_points)
    }

    fn draw(&self, canvas: &mut Canvas, corner: [f64; 2], height: f64, across: Interval) {
        let noise = if self.shows_positions { ROUNDING } else { NOISE };
        let up = padded(Interval::of(self.points().map(|point| point[1])), 0.05, noise);
        let frame = Frame { corner, size: [PLOT[0], height], ranges: [across, up] };
        canvas.axes(&frame, self.titles.each_ref().map(|title| Some(title.as_str())), true);
        canvas.text([corner[0] + PLOT[0], corner[1] - 10.0], "end", &self.caption);
        for curve in &self.curves {
            curve.draw(canvas, &curve.points.iter().map(|&at| frame.place(at)).collect::<Vec<_>>());
        }
    }
}

/// A range with a margin, widened if the values differ by less than the share `noise`.
fn padded(span: Interval, margin: f64, noise: f64) -> Interval {
    let size = span.high.max(-span.low);
    let pad = match span.length() {
        _ if size < 1e-200 => 1.0,
        length if length < noise * size => 0.01 * size,
        length => margin * length,
    };
    Interval { low: span.low - pad, high: span.high + pad }
}

/// Draws the panels that have data, two to a row, and a low `strip` under them. All share the
/// range of their horizontal axis. `None` if no panel has data.
pub(super) fn figure(panels: Vec<Panel>, strip: Option<Panel>) -> Option<Canvas> {
    arrange(panels, strip, |span| padded(span, 0.0, ROUNDING))
}

/// The same for panels with their values on the horizontal axis, which then includes zero.
pub(super) fn profiles(panels: Vec<Panel>) -> Option<Canvas> {
    arrange(panels, None, |span| padded(Interval::of([span.low, 0.0, span.high]), 0.05, NOISE))
}

/// `range` takes the span of the data to that of the horizontal axis.
fn arrange(
    mut panels: Vec<Panel>,
    strip: Option<Panel>,
    range: fn(Interval) -> Interval,
) -> Option<Canvas> {
    panels.retain(Panel::has_results);
    let strip = strip.filter(Panel::has_results);
    let columns = std::num::NonZero::new(panels.len().min(2))?.get();
    let [left, top, right, bottom] = MARGINS;
    let cell = [left + PLOT[0] + right, top + PLOT[1] + bottom];
    let width = cell[0] * columns as f64;

    // The legend flows from left to right above the panels.
    let mut legend: Vec<(&Curve, String, [f64; 2])> = Vec::new();
    let mut next = [left, 0.8 * LEGEND_ROW];
    for curve in panels.iter().flat_map(|panel| &panel.curves) {
        if curve.whole_points().next().is_some() && legend.iter().all(|e| e.0.pen != curve.pen) {
            let label = curve.short_label();
            let length = 50.0 + font::width(&label);
            if next[0] > left && next[0] + length > width {
                next = [left, next[1] + LEGEND_ROW];
            }
            legend.push((curve, label, next));
            next[0] += length;
        }
    }
    let above = next[1] + 8.0;
    let below = above + cell[1] * panels.len().div_ceil(columns) as f64;
    let mut canvas =
        Canvas::new([width, below + if strip.is_some() { top + STRIP + bottom } else { 0.0 }]);
    for (curve, label, [x, y]) in legend {
        curve.draw(&mut canvas, &[[x, y], [x + 26.0, y]]);
        canvas.text([x + 33.0, y], "start", &label);
    }

    let points = panels.iter().chain(&strip).flat_map(Panel::points);
    let across = range(Interval::of(points.map(|point| point[0])));
    for (index, panel) in panels.iter().enumerate() {
        let (column, row) = ((index % columns) as f64, (index / columns) as f64);
        let corner = [left + cell[0] * column, above + top + cell[1] * row];
        panel.draw(&mut canvas, corner, PLOT[1], across);
    }
    if let Some(strip) = strip {
        strip.draw(&mut canvas, [left, below + top], STRIP, across);
    }
    Some(canvas)
}
