//! Line charts: panels of curves under one legend.

use super::canvas::{Canvas, FONT_SIZE, Frame};
use crate::mesh::Span;

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [&str; 6] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const DASHES: [&str; 4] = ["7 4", "2 3", "9 3 2 3", "13 4"];
/// A reference with at most this many points is drawn as markers.
const SPARSE: usize = 25;
const PLOT: [f64; 2] = [380.0, 250.0];
/// Left, top, right and bottom of each panel.
const MARGINS: [f64; 4] = [84.0, 24.0, 20.0, 50.0];
const LEGEND_ROW: f64 = 20.0;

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
    pub curves: Vec<Curve>,
}

impl Curve {
    fn draw(&self, canvas: &mut Canvas, points: impl Iterator<Item = [f64; 2]>) {
        let (colour, dashes) = match self.pen {
            Pen::Result(index) => (
                COLOURS[index % 6],
                (index / 6).checked_sub(1).map_or("none", |turn| DASHES[turn % 4]),
            ),
            Pen::Reference(index) => ("#111", DASHES[index % 4]),
        };
        let style = format!("stroke=\"{colour}\" stroke-width=\"1.6\"");
        if self.points.len() == 1
            || matches!(self.pen, Pen::Reference(_)) && self.points.len() <= SPARSE
        {
            points.for_each(|point| canvas.marker(point, &style));
        } else {
            canvas.line(points, &format!("{style} stroke-dasharray=\"{dashes}\""));
        }
    }
}

/// A range with a margin, widened if the values are all but equal.
fn padded(span: Span, margin: f64) -> Span {
    let size = span.high.max(-span.low);
    let pad = match span.length() {
        _ if size < 1e-200 => 1.0,
        length if length < 1e-5 * size => 0.01 * size,
        length => margin * length,
    };
    Span { low: span.low - pad, high: span.high + pad }
}

/// Draws the panels that have data, two to a row. `None` if none has.
pub(super) fn figure(mut panels: Vec<Panel>) -> Option<Canvas> {
    panels.iter_mut().for_each(|panel| panel.curves.retain(|curve| !curve.points.is_empty()));
    panels.retain(|panel| panel.curves.iter().any(|curve| matches!(curve.pen, Pen::Result(_))));
    let columns = std::num::NonZero::new(panels.len().min(2))?.get();
    let [left, top, right, bottom] = MARGINS;
    let cell = [left + PLOT[0] + right, top + PLOT[1] + bottom];
    let width = cell[0] * columns as f64;

    // The legend flows from left to right above the panels.
    let mut legend: Vec<(&Curve, String, [f64; 2])> = Vec::new();
    let mut next = [left, 0.8 * LEGEND_ROW];
    for curve in panels.iter().flat_map(|panel| &panel.curves) {
        if legend.iter().all(|entry| entry.0.pen != curve.pen) {
            let label: String = curve.label.chars().take(44).collect();
            let length = 50.0 + 0.58 * FONT_SIZE * label.chars().count() as f64;
            if next[0] > left && next[0] + length > width {
                next = [left, next[1] + LEGEND_ROW];
            }
            legend.push((curve, label, next));
            next[0] += length;
        }
    }
    let above = next[1] + 4.0;
    let mut canvas = Canvas::new([width, above + cell[1] * panels.len().div_ceil(columns) as f64]);
    for (curve, label, [x, y]) in legend {
        curve.draw(&mut canvas, [[x, y], [x + 26.0, y]].into_iter());
        canvas.text([x + 33.0, y], "start", &label);
    }

    for (index, panel) in panels.iter().enumerate() {
        let [x, y] =
            Span::around(panel.curves.iter().flat_map(|curve| curve.points.iter().copied()));
        let frame = Frame {
            corner: [
                left + cell[0] * (index % columns) as f64,
                above + top + cell[1] * (index / columns) as f64,
            ],
            size: PLOT,
            ranges: [padded(x, 0.0), padded(y, 0.05)],
        };
        canvas.axes(&frame, panel.titles.each_ref().map(|title| Some(title.as_str())), true);
        for curve in &panel.curves {
            curve.draw(&mut canvas, curve.points.iter().map(|&point| frame.place(point)));
        }
    }
    Some(canvas)
}
