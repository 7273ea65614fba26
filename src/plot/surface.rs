//! An oblique view of the current's surface over its deposit.
//!
//! A current hides its own deposit. So the bed is drawn a second time in front, without the current.

use log::warn;

use super::canvas::{Canvas, Frame, Gallery, INK};
use super::film::Film;
use super::scale::Scale;
use super::scene::{Scene, Vector, Vertex};
use super::ticks::Ticks;
use super::volume::Volume;
use super::{pictures, plan, stretch};
use crate::error::Result;
use crate::mesh::Interval;
use crate::output::folder::BED;
use crate::results::{BedColumns, Current, Snapshot};
use crate::text;

/// The width and the height that the scene must fit in.
const ROOM: [f64; 2] = [800.0, 480.0];
/// Left, top, right and bottom.
const MARGINS: [f64; 4] = [50.0, 40.0, 156.0, 46.0];
/// Finer than the PNG, which smooths the outlines.
const SHARPNESS: f64 = 3.0;
const BAR: f64 = 130.0;
/// The thickness of the slab under the bed, as a share of the length.
const SLAB: f64 = 0.012;
const SLAB_COLOUR: [u8; 3] = [176, 170, 162];
const SURFACE_COLOUR: [u8; 3] = [132, 188, 228];

/// The gap between the two copies of a bed that varies along z, as a share of the span.
const GAP: f64 = 0.12;

/// What lies under the nodes of a volume.
struct Floor {
    /// For each plane of nodes; empty without particles.
    deposits: Vec<Vec<f64>>,
    /// The z at which the second copy begins.
    shift: f64,
}

impl Floor {
    fn read(film: &Film, snapshot: &Snapshot, volume: &Volume) -> Result<Self> {
        let Film { run, cells, .. } = film;
        let mut floor = Self {
            deposits: Vec::new(),
            shift: volume.width * if cells.has_relief() { 1.0 + GAP } else { 1.0 },
        };
        let bed = BedColumns::read(run, snapshot, cells, volume.axes[0])?;
        if let Some(bed) = bed.filter(|_| !run.case.particles.is_empty()) {
            let deposit = bed.deposit(run, snapshot)?;
            floor.deposits.extend(volume.cuts.iter().map(|&cut| deposit.in_plan(cut)));
        }
        Ok(floor)
    }

    /// A node of the bed, in the copy that begins at this z.
    fn position(volume: &Volume, [i, k]: [usize; 2], shift: f64) -> Vector {
        let at = volume.position([i, 0, k]);
        Vector::new(at.x, volume.floor[k][i], at.z + shift)
    }

    /// The nodes of both copies.
    fn outline(&self, volume: &Volume) -> impl Iterator<Item = Vector> {
        let [columns, _, planes] = volume.counts;
        (0..columns * planes).flat_map(move |at| {
            [0.0, self.shift]
                .map(|shift| Self::position(volume, [at % columns, at / columns], shift))
        })
    }

    /// Draws the bed twice, on a slab whose foot is at y = `foot`.
    fn draw(&self, scene: &mut Scene, volume: &Volume, scale: &Scale, foot: f64) {
        let [columns, _, planes] = volume.counts;
        for shift in [0.0, self.shift] {
            let position = |i: usize, k: usize| {
                Self::position(volume, [i.min(columns - 1), k.min(planes - 1)], shift)
            };
            let top = |i: usize, k: usize| {
                // A wide difference hides the kinks between the columns of the mesh.
                let along = position(i + 2, k) - position(i.saturating_sub(2), k);
                let across = position(i, k + 1) - position(i, k.saturating_sub(1));
                let value = self.deposits.get(k).map_or(f64::NAN, |row| row[i]);
                Vertex { position: position(i, k), normal: across.cross(&along).normalize(), value }
            };
            scene.sheet([columns, planes], top, &|value| Some(scale.colour(value)));
            let side = |mut position: Vector, is_foot: bool, normal| {
                position.y = if is_foot { foot } else { position.y };
                Vertex { position, normal, value: 0.0 }
            };
            let front = |i, j| side(position(i, planes), j == 0, Vector::z());
            scene.sheet([columns, 2], front, &|_| Some(SLAB_COLOUR));
            let end = |k, j| side(position(columns, k), j == 0, Vector::x());
            scene.sheet([planes, 2], end, &|_| Some(SLAB_COLOUR));
        }
    }
}

/// Draws the concentration on the three sides that face the eye, where they cut the current.
fn draw_cuts(scene: &mut Scene, volume: &Volume, scale: &Scale, level: f64) {
    for [fixed, first, second] in [[0, 1, 2], [1, 2, 0], [2, 0, 1]] {
        let corner = |i, j| {
            let mut node = [0; 3];
            (node[fixed], node[first], node[second]) = (volume.counts[fixed] - 1, i, j);
            Vertex {
                position: volume.position(node),
                normal: Vector::zeros(),
                value: volume.value(node),
            }
        };
        let paint = |value| (value >= level).then(|| scale.colour(value));
        scene.sheet([volume.counts[first], volume.counts[second]], corner, &paint);
    }
}

/// Marks x along the front of the slab. `place` takes an x to the drawing.
fn draw_axis(canvas: &mut Canvas, range: Interval, unit: &str, place: impl Fn(f64) -> [f64; 2]) {
    let [start, end] = [range.low, range.high].map(&place);
    let Ticks { marks, factor, .. } = Ticks::across(range, end[0] - start[0]);
    for (value, label) in marks {
        let [x, y] = place(value);
        canvas.line([[x, y], [x - 3.0, y + 4.0]], INK);
        canvas.text([x - 7.0, y + 14.0], "middle", &label);
    }
    let middle = [0.5 * (start[0] + end[0]) - 16.0, 0.5 * (start[1] + end[1]) + 38.0];
    canvas.text(middle, "end", format!("x ({unit}) {factor}").trim_end());
}

/// Draws the first film that has a span and a current, at the last of the times.
pub(super) fn draw(
    gallery: &mut Gallery,
    films: &[Film],
    times: &[f64],
    level: Option<f64>,
) -> Result<()> {
    let mut spans = films.iter().filter(|film| film.run.has_span());
    let chosen = spans.find_map(|film| Some((film, Current::of(film.run)?.field)));
    let (Some((film, field)), Some(&time)) = (chosen, times.last()) else { return Ok(()) };
    let (run, snapshot) = (film.run, film.nearest(time));
    // A survey is seen as the ground is.
    let is_mirrored = run.placement().is_some_and(|map| map.is_mirrored());
    let volume =
        Volume::new(&film.cells, &film.cells.field(run, snapshot, &field.dataset)?, is_mirrored);
    let floor = Floor::read(film, snapshot, &volume)?;
    let (values, deposits) = (volume.values.concat(), floor.deposits.concat());
    let scale = Scale::new(&values, false, pictures::title(run, &field)).in_blue();
    let bed_scale = Scale::whole(&deposits, plan::deposit_title(run));
    let range = Interval::of(values);
    if level.is_some_and(|level| level > range.high) {
        warn!("--level is above the largest concentration, {}", text::short(range.high));
    }
    let level = level.unwrap_or(0.25 * scale.range.high);
    let triangles = volume.surface(level);

    let [length, height] = film.cells.bounds.map(Interval::length);
    let ([along, up], front) = (stretch::factors([length, height]), floor.shift + volume.width);
    let factors = [along, up, stretch::factors([along * length, front])[1]];
    let foot = -SLAB * length * along / up;
    let mut outline = vec![Vector::new(0.0, foot, front), Vector::new(length, foot, front)];
    outline.extend(floor.outline(&volume));
    outline.extend(triangles.iter().flatten().map(|corner| corner.position));
    // Where the current touches the lid, its top is a cut and not a part of the surface.
    let lid = (0..volume.counts[0]).map(|i| [i, volume.counts[1] - 1, 0]);
    let lid = lid.filter(|&node| volume.value(node) >= level);
    outline.extend(lid.map(|node| Vector::new(volume.position(node).x, height, 0.0)));
    let mut scene = Scene::new(&outline, factors.into(), ROOM.map(|room| room * SHARPNESS));
    floor.draw(&mut scene, &volume, &bed_scale, foot);
    draw_cuts(&mut scene, &volume, &scale, level);
    triangles.into_iter().for_each(|corners| scene.triangle(corners, &|_| Some(SURFACE_COLOUR)));

    let ([left, top, right, bottom], across) = (MARGINS, film.cells.bounds[0]);
    let size = scene.size.map(|pixels| pixels as f64 / SHARPNESS);
    let whole = [ROOM[0], size[1].max(2.0 * BAR + 100.0)];
    let corner = [left + 0.5 * (whole[0] - size[0]), top + 0.5 * (whole[1] - size[1])];
    let [start, end] = [outline[0], outline[1]].map(|at| scene.place(at));
    let mut canvas = Canvas::new([left + whole[0] + right, top + whole[1] + bottom]);
    canvas.image(&Frame { corner, size, ranges: [across; 2] }, scene.size[0], &scene.finish())?;
    draw_axis(&mut canvas, across, &run.unit(BED, "x"), |x| {
        let at = crate::element::between(start, end, (x - across.low) / length);
        [0, 1].map(|axis| corner[axis] + at[axis] / SHARPNESS)
    });
    let caption = format!(
        "{}: the surface where the concentration is {}, and in front the bed alone",
        film.caption(snapshot),
        text::short(level)
    );
    canvas.text([left, 14.0], "start", &caption);
    canvas.text([left, 31.0], "start", &stretch::note(["x", "y", "z"].into_iter().zip(factors)));
    let bars = [left + whole[0] + 30.0, top + 0.5 * whole[1]];
    scale.draw_bar(&mut canvas, [bars[0], bars[1] - BAR - 32.0], BAR, range)?;
    if !deposits.is_empty() {
        bed_scale.draw_bar(&mut canvas, [bars[0], bars[1] + 32.0], BAR, Interval::of(deposits))?;
    }
    gallery.save("surface", &canvas)
}
