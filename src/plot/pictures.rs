//! Pictures of the fields, to scale and with a colour bar, and their animation.

use super::canvas::{Canvas, Frame, Gallery, INK, SHARPNESS, round_step, ticks};
use super::raster::{Cells, Raster};
use super::source::Run;
use crate::error::Result;
use crate::mesh::Span;
use crate::output::folder::{BED, DIAGNOSTICS, XDMF};
use crate::output::{Field, Kind, fields};
use crate::text;

/// The width and the height that a picture must fit in.
const ROOM: [f64; 2] = [820.0, 340.0];
const GAP: [f64; 2] = [42.0, 34.0];
/// Left, top, right and bottom.
const MARGINS: [f64; 4] = [76.0, 26.0, 112.0, 50.0];
const OUTSIDE: [u8; 3] = [132; 3];
const MOST_FRAMES: usize = 240;

/// A run that has snapshots.
struct Film<'a> {
    run: &'a Run,
    cells: Cells,
    snapshots: Vec<(f64, String)>,
}

impl Film<'_> {
    fn nearest(&self, time: f64) -> &(f64, String) {
        let gap = |snapshot: &&(f64, String)| (snapshot.0 - time).abs();
        self.snapshots.iter().min_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap_or(&self.snapshots[0])
    }
}

/// The colours of a field.
struct Scale {
    range: Span,
    title: String,
}

impl Scale {
    /// Leaves the thin extremes out, such as the overshoot at a front or the vorticity at a wall.
    fn new(values: &[f64], is_signed: bool, title: String) -> Self {
        let span = Span::of(values.iter().copied());
        let largest = span.high.max(-span.low);
        let mut sizes: Vec<f64> =
            values.iter().map(|v| v.abs()).filter(|&size| size > 0.01 * largest).collect();
        sizes.sort_by(f64::total_cmp);
        let typical =
            sizes.get(sizes.len() * 97 / 100).copied().filter(|&size| size > 1e-200).unwrap_or(1.0);
        let step = round_step(typical, 10.0);
        let high = (typical / step).round() * step;
        let is_signed = is_signed || span.low < -0.5 * largest;
        Self { range: Span { low: if is_signed { -high } else { 0.0 }, high }, title }
    }

    fn gradient(&self) -> colorous::Gradient {
        if self.range.low < 0.0 { colorous::RED_BLUE } else { colorous::MAGMA }
    }

    /// Both gradients run from the high values to the low.
    fn colour(&self, value: f64) -> [u8; 3] {
        let depth = ((self.range.high - value) / self.range.length()).clamp(0.0, 1.0);
        if value.is_nan() { OUTSIDE } else { self.gradient().eval_continuous(depth).into_array() }
    }

    fn draw_bar(&self, canvas: &mut Canvas, corner: [f64; 2], height: f64) -> Result<()> {
        let frame = Frame { corner, size: [13.0, height], ranges: [self.range; 2] };
        let shades = (0..256)
            .map(|k| self.colour(self.range.high - self.range.length() * f64::from(k) / 255.0));
        canvas.image(&frame, 1, &shades.collect::<Vec<_>>())?;
        canvas.outline(&frame);
        let (ticks, factor) = ticks(self.range, (height / 28.0).clamp(2.0, 8.0));
        for (value, label) in ticks {
            let [x, y] = frame.place([self.range.high, value]);
            canvas.line([[x, y], [x + 4.0, y]], INK);
            canvas.text([x + 7.0, y], "start", &label);
        }
        canvas.text([corner[0], corner[1] - 14.0], "start", &factor);
        // A short bar has room for the name and the unit only side by side.
        for (index, line) in self.title.lines().enumerate() {
            canvas.upright_text(
                [corner[0] + 66.0 + 16.0 * index as f64, corner[1] + 0.5 * height],
                line,
            );
        }
        Ok(())
    }
}

/// A grid of pictures that share their axes.
struct Sheet {
    view: [Span; 2],
    picture: [f64; 2],
    columns: usize,
    titles: [String; 2],
}

impl Sheet {
    fn new(films: &[Film], columns: usize) -> Self {
        let view = [0, 1].map(|axis| {
            Span::of(
                films
                    .iter()
                    .flat_map(|film| [film.cells.bounds[axis].low, film.cells.bounds[axis].high]),
            )
        });
        let width = if columns == 1 { ROOM[0] } else { 1.4 * ROOM[0] / columns as f64 };
        let zoom = (width / view[0].length()).min(ROOM[1] / view[1].length());
        let unit = films[0].run.unit(BED, "x");
        Self {
            picture: view.map(|span| (zoom * span.length()).round().max(1.0)),
            titles: [
                format!("x ({unit})"),
                if films[0].run.is_si() { format!("y ({unit})") } else { "y".into() },
            ],
            view,
            columns,
        }
    }

    fn rasters<'a>(&self, films: &'a [Film], sharpness: f64) -> Vec<Raster<'a>> {
        let size = self.picture.map(|length| (length * sharpness) as usize);
        films.iter().map(|film| film.cells.raster(self.view, size)).collect()
    }

    /// Draws pictures, each a caption and its values, row by row.
    fn draw(&self, scale: &Scale, width: usize, pictures: &[(String, Vec<f64>)]) -> Result<Canvas> {
        let ([left, top, right, bottom], counts) =
            (MARGINS, [self.columns, pictures.len() / self.columns]);
        let pitch = [0, 1].map(|axis| self.picture[axis] + GAP[axis]);
        let whole = [0, 1].map(|axis| pitch[axis] * counts[axis] as f64 - GAP[axis]);
        let bar = whole[1].max(100.0);
        let mut canvas =
            Canvas::new([left + whole[0] + right, top + (whole[1] + bottom).max(bar + 14.0)]);
        for (index, (caption, values)) in pictures.iter().enumerate() {
            let (column, row) = (index % self.columns, index / self.columns);
            let corner = [left + pitch[0] * column as f64, top + pitch[1] * row as f64];
            let frame = Frame { corner, size: self.picture, ranges: self.view };
            canvas.image(
                &frame,
                width,
                &values.iter().map(|&value| scale.colour(value)).collect::<Vec<_>>(),
            )?;
            let [x, y] = self.titles.each_ref().map(String::as_str);
            canvas.axes(
                &frame,
                [Some(x).filter(|_| row + 1 == counts[1]), Some(y).filter(|_| column == 0)],
                false,
            );
            canvas.text([corner[0] + self.picture[0], corner[1] - 11.0], "end", caption);
        }
        scale.draw_bar(&mut canvas, [left + whole[0] + 16.0, top], bar)?;
        Ok(canvas)
    }
}

/// A field of every film, each at the snapshot nearest to each time.
fn pictures(
    films: &[Film],
    rasters: &[Raster],
    field: &Field,
    times: &[f64],
) -> Result<Vec<(String, Vec<f64>)>> {
    let mut pictures = Vec::new();
    for (film, raster) in films.iter().zip(rasters) {
        for (time, file) in times.iter().map(|&time| film.nearest(time)) {
            let name =
                if films.len() > 1 { format!("{}, ", film.run.label()) } else { String::new() };
            let unit =
                if film.run.is_si() { film.run.unit(DIAGNOSTICS, "time") } else { String::new() };
            let caption = format!("{name}t = {} {unit}", text::rounded(*time, 6));
            pictures.push((caption, raster.sample(film.run, file, &field.dataset)?));
        }
    }
    Ok(pictures)
}

/// Pictures each field that all runs have, and animates the first.
pub(super) fn draw(
    gallery: &mut Gallery,
    runs: &[Run],
    times: &[f64],
    mut animate: bool,
) -> Result<()> {
    let mut films = Vec::new();
    for run in runs {
        let snapshots = run.snapshots()?;
        if !snapshots.is_empty() {
            films.push(Film { run, cells: Cells::read(run)?, snapshots });
        }
    }
    let Some(first) = films.first() else { return Ok(()) };
    let last = Span::of(films.iter().filter_map(|film| Some(film.snapshots.last()?.0))).low;
    let mut times = times.to_vec();
    if times.is_empty() {
        let shares: &[f64] = if films.len() == 1 { &[1.0, 2.0, 3.0] } else { &[1.0, 3.0] };
        times.extend(shares.iter().map(|share| first.nearest(last * share / 3.0).0));
        times.dedup();
    }
    // Runs are rows, as in the paper. One run of a long tank has its times as rows.
    let [width, height] = first.cells.bounds.map(Span::length);
    let sheet =
        Sheet::new(&films, if films.len() == 1 && width > 2.0 * height { 1 } else { times.len() });
    let rasters = sheet.rasters(&films, SHARPNESS);

    let mut chosen = fields(&first.run.case);
    chosen.sort_by_key(|field| field.kind == Kind::Vorticity);
    chosen.retain(|field| {
        let has =
            |film: &Film| fields(&film.run.case).iter().any(|other| other.dataset == field.dataset);
        let is_pictured = matches!(field.kind, Kind::Vorticity | Kind::Species(_))
            || field.kind == Kind::Concentration && !first.run.case.particles.is_empty();
        is_pictured && films.iter().all(has)
    });
    for field in &chosen {
        let shown = pictures(&films, &rasters, field, &times)?;
        // A concentration keeps the colours of its initial state.
        let initial = pictures(
            &films,
            &rasters,
            field,
            if field.kind == Kind::Vorticity { &[] } else { &[0.0] },
        )?;
        let values: Vec<f64> =
            shown.iter().chain(&initial).flat_map(|picture| &picture.1).copied().collect();
        let name = field.name.strip_prefix("dissolved_").unwrap_or(&field.name).replacen(
            "concentration_",
            "",
            1,
        );
        let title = format!("{name}\n({})", first.run.unit(XDMF, &field.name));
        let scale = Scale::new(&values, field.kind == Kind::Vorticity, title);
        gallery.save(&field.dataset, &sheet.draw(&scale, rasters[0].size[0], &shown)?)?;

        if std::mem::take(&mut animate) {
            let reel = Sheet::new(&films, 1);
            let rasters = reel.rasters(&films, 1.0);
            let frames =
                first.snapshots.iter().step_by(first.snapshots.len().div_ceil(MOST_FRAMES));
            let frames = frames.map(|frame| {
                reel.draw(
                    &scale,
                    rasters[0].size[0],
                    &pictures(&films, &rasters, field, &[frame.0])?,
                )
            });
            gallery.animate(&field.dataset, scale.gradient(), frames)?;
        }
    }
    Ok(())
}
