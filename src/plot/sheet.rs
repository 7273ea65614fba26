//! A grid of pictures that share their axes and a colour bar.

use super::canvas::{Canvas, Frame, SHARPNESS};
use super::contours::Contours;
use super::scale::Scale;
use super::{font, stretch};
use crate::element::Point;
use crate::error::Result;
use crate::mesh::Interval;
use crate::output::folder::BED;
use crate::results::{Axis, Run};

/// The width and the height that a picture must fit in.
const ROOM: [f64; 2] = [820.0, 340.0];
const GAP: [f64; 2] = [42.0, 34.0];
/// Left, top, right and bottom.
const MARGINS: [f64; 4] = [84.0, 34.0, 156.0, 50.0];
/// The height of the row above the pictures for each arrow of gravity.
const ARROW_ROW: f64 = 48.0;
/// The same for the note.
const NOTE_ROW: f64 = 20.0;

/// A field at one time.
pub(super) struct Picture {
    pub caption: String,
    /// Row by row from the top.
    pub pixels: Vec<f64>,
    /// That of the field, whose peaks may fall between pixels.
    pub range: Interval,
    /// The lines that are drawn over it.
    pub contours: Contours,
    /// Whether it is drawn with its second coordinate running down.
    pub is_flipped: bool,
}

pub(super) struct Sheet {
    pub view: [Interval; 2],
    /// The width and the height of a picture.
    pub picture: [f64; 2],
    pub columns: usize,
    pub titles: [String; 2],
    /// Says which side is stretched, if one is.
    pub note: String,
    /// The direction of gravity in each tilted run, and its caption.
    pub arrows: Vec<(Point, String)>,
    /// The pixels for each unit of the drawing.
    pub sharpness: f64,
}

impl Sheet {
    /// Pictures of x against the coordinate `up`, in the units of a run. They are to scale, unless
    /// that would make them slivers.
    pub fn new(run: &Run, view: [Interval; 2], up: &str, columns: usize) -> Self {
        let width = if columns == 1 { ROOM[0] } else { 1.4 * ROOM[0] / columns as f64 };
        let factors = stretch::factors(view.map(Interval::length));
        let size = [0, 1].map(|axis| factors[axis] * view[axis].length());
        let zoom = (width / size[0]).min(ROOM[1] / size[1]);
        let unit = run.unit(BED, "x");
        Self {
            picture: size.map(|side| (zoom * side).round().max(1.0)),
            note: stretch::note(["x", up].into_iter().zip(factors)),
            titles: [
                format!("x ({unit})"),
                if run.is_si() { format!("{up} ({unit})") } else { up.into() },
            ],
            view,
            columns,
            arrows: Vec::new(),
            sharpness: SHARPNESS,
        }
    }

    /// Runs are rows, as in the paper. One run of a long tank has its times as rows.
    pub fn columns(view: [Interval; 2], runs: usize, times: usize) -> usize {
        if runs == 1 && view[0].length() > 2.0 * view[1].length() { 1 } else { times }
    }

    /// The pixels of a picture.
    pub fn pixels(&self) -> [Axis; 2] {
        let count = |axis: usize| (self.picture[axis] * self.sharpness) as usize;
        [0, 1].map(|axis| Axis { span: self.view[axis], count: count(axis) })
    }

    /// The unit vector along which a direction runs in the pictures.
    fn as_drawn(&self, direction: Point) -> Point {
        let [x, y] =
            [0, 1].map(|axis| direction[axis] * self.picture[axis] / self.view[axis].length());
        [x, y].map(|part| part / x.hypot(y))
    }

    /// Draws pictures row by row.
    pub fn draw(&self, scale: &Scale, pictures: &[Picture]) -> Result<Canvas> {
        let ([left, top, right, bottom], counts) =
            (MARGINS, [self.columns, pictures.len() / self.columns]);
        let pitch = [0, 1].map(|axis| self.picture[axis] + GAP[axis]);
        let whole = [0, 1].map(|axis| pitch[axis] * counts[axis] as f64 - GAP[axis]);
        let arrows = ARROW_ROW * self.arrows.len() as f64;
        let top = top + arrows + if self.note.is_empty() { 0.0 } else { NOTE_ROW };
        let bar = whole[1].max(120.0);
        let captions = self.arrows.iter().map(|arrow| 50.0 + font::width(&arrow.1));
        let longest = captions.fold(0.0, f64::max);
        let mut canvas = Canvas::new([
            left + (whole[0] + right).max(longest),
            top + (whole[1] + bottom).max(bar + 32.0),
        ]);
        for (row, (gravity, caption)) in self.arrows.iter().enumerate() {
            let [x, y] = [left + 20.0, ARROW_ROW * (row as f64 + 0.5) + 4.0];
            canvas.line([[x, y - 21.0], [x, y + 21.0]], "stroke=\"#999\" stroke-dasharray=\"2 2\"");
            canvas.arrow([x, y], self.as_drawn(*gravity), 42.0);
            canvas.text([x + 28.0, y], "start", caption);
        }
        if !self.note.is_empty() {
            canvas.text([left, arrows + 0.8 * NOTE_ROW], "start", &self.note);
        }
        for (index, Picture { caption, pixels, contours, is_flipped, .. }) in
            pictures.iter().enumerate()
        {
            let (column, row) = (index % self.columns, index / self.columns);
            let corner = [left + pitch[0] * column as f64, top + pitch[1] * row as f64];
            let mut frame = Frame { corner, size: self.picture, ranges: self.view };
            let (width, up) = (self.pixels()[0].count, self.view[1]);
            let mut rows: Vec<&[f64]> = pixels.chunks(width).collect();
            if *is_flipped {
                frame.ranges[1] = Interval { low: up.high, high: up.low };
                rows.reverse();
            }
            let colours = rows.into_iter().flatten().map(|&value| scale.colour(value));
            canvas.image(&frame, width, &Vec::from_iter(colours))?;
            contours.draw(&mut canvas, &frame);
            let [x, y] = self.titles.each_ref().map(String::as_str);
            canvas.axes(
                &frame,
                [Some(x).filter(|_| row + 1 == counts[1]), Some(y).filter(|_| column == 0)],
                false,
            );
            canvas.text([corner[0] + self.picture[0], corner[1] - 11.0], "end", caption);
        }
        let shown =
            Interval::of(pictures.iter().flat_map(|shown| [shown.range.low, shown.range.high]));
        scale.draw_bar(&mut canvas, [left + whole[0] + 30.0, top], bar, shown)?;
        Ok(canvas)
    }
}
