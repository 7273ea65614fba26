//! The x–t diagram of the load.

use super::canvas::Gallery;
use super::film::{self, Film};
use super::plan;
use super::scale::Scale;
use super::sheet::{Picture, Sheet};
use crate::error::Result;
use crate::mesh::Interval;
use crate::output::folder::DIAGNOSTICS;
use crate::results::{Axis, Current, Cut, Grid};

const PICTURE: [f64; 2] = [560.0, 320.0];

/// Each row of pixels shows the nearest snapshot, since a blend of two would have two fronts.
fn picture(film: &Film, current: &Current, [across, up]: [Axis; 2]) -> Result<Picture> {
    let Film { run, cells, snapshots, .. } = film;
    let columns = plan::columns(film, across);
    let grid = Grid::new(cells, [columns.count, 1]);
    let during = Interval::of(snapshots.iter().map(|snapshot| snapshot.time));
    let (mut pixels, mut row, mut shown) = (Vec::new(), Vec::new(), None);
    for time in (0..up.count).rev().map(|index| up.centre(index)) {
        if !(during.low..=during.high).contains(&time) {
            pixels.extend(std::iter::repeat_n(f64::NAN, across.count));
            continue;
        }
        let snapshot = film.nearest(time);
        if shown.replace(&snapshot.file) != Some(&snapshot.file) {
            let mean = cells.field(run, snapshot, &current.field.dataset)?.section(0, Cut::Mean);
            row = plan::row(&grid.depth_integrals(&mean), columns, across);
        }
        pixels.extend(&row);
    }
    let caption = format!("{}{}", run.label(), if run.has_span() { ", span mean" } else { "" });
    Ok(Picture {
        caption,
        contours: Default::default(),
        is_flipped: false,
        range: Interval::of(pixels.iter().copied()),
        pixels,
    })
}

pub(super) fn draw(gallery: &mut Gallery, films: &[Film]) -> Result<()> {
    let films = films.iter().filter(|film| film.snapshots.len() > 1);
    let films: Vec<_> = films.filter_map(|film| Some((film, Current::of(film.run)?))).collect();
    let Some((first, _)) = films.first() else { return Ok(()) };
    let times = films.iter().flat_map(|(film, _)| &film.snapshots).map(|snapshot| snapshot.time);
    let view = [film::extent(films.iter().map(|pair| pair.0), 0), Interval::of(times)];
    // A time and a length have no common scale to be stretched from.
    let mut sheet =
        Sheet { picture: PICTURE, note: String::new(), ..Sheet::new(first.run, view, "", 1) };
    sheet.titles[1] = format!("time ({})", first.run.unit(DIAGNOSTICS, "time"));
    let pictures = films.iter().map(|(film, current)| picture(film, current, sheet.pixels()));
    let pictures: Vec<Picture> = pictures.collect::<Result<_>>()?;
    let values: Vec<f64> = pictures.iter().flat_map(|shown| &shown.pixels).copied().collect();
    let scale = Scale::whole(&values, plan::load_title(first.run));
    gallery.save("load_xt", &sheet.draw(&scale, &pictures)?)
}
