//! Plan views of runs with a span: the load and the deposit against x and z, over the contours of any relief.

use super::canvas::Gallery;
use super::contours::Contours;
use super::film::{self, Film};
use super::scale::Scale;
use super::sheet::{Picture, Sheet};
use crate::error::Result;
use crate::mesh::Interval;
use crate::output::folder::{BED, DIAGNOSTICS};
use crate::results::{Axis, BedColumns, Current, Cut, Grid, Run};
use crate::text;

/// The title of the load's colour bar.
pub(super) fn load_title(run: &Run) -> String {
    // A volume fraction times a depth is a length.
    format!("load\n({})", run.unit(BED, "x"))
}

/// The title of the deposit's colour bar.
pub(super) fn deposit_title(run: &Run) -> String {
    let unit = run.unit(DIAGNOSTICS, "deposited_mass");
    format!("deposit\n({unit}{})", if run.is_si() { "²" } else { "" })
}

/// Columns over a film's own length that are about as wide as the pixels.
pub(super) fn columns(film: &Film, pixels: Axis) -> Axis {
    let span = film.cells.bounds[0];
    Axis { span, count: (span.length() / pixels.step()).round().max(1.0) as usize }
}

/// The values of some columns as a row of pixels, which is NaN beyond them.
pub(super) fn row(values: &[f64], columns: Axis, pixels: Axis) -> Vec<f64> {
    let inside = columns.span.low..=columns.span.high;
    let value = |x| if inside.contains(&x) { values[columns.index(x)] } else { f64::NAN };
    pixels.centres().map(value).collect()
}

/// A picture from the values in the columns at each z.
fn picture(
    (film, contours): (&Film, Option<&Contours>),
    sheet: &Sheet,
    caption: String,
    at: impl Fn(Cut) -> Vec<f64>,
) -> Picture {
    let [across, up] = sheet.pixels();
    let rows = (0..up.count).rev().map(|index| match up.centre(index) {
        z if z <= film.cells.spanwise.width => row(&at(Cut::At(z)), columns(film, across), across),
        _ => vec![f64::NAN; across.count],
    });
    let pixels: Vec<f64> = rows.flatten().collect();
    let unit = if film.run.is_si() { " m" } else { "" };
    let note = contours
        .map(|contours| format!(", contours every {}{unit}", text::short(contours.interval)));
    let bearing = film
        .run
        .case
        .bathymetry
        .as_ref()
        .map(|survey| format!(", x towards {}°", text::short(survey.bearing)));
    Picture {
        caption: caption + &bearing.unwrap_or_default() + &note.unwrap_or_default(),
        contours: contours.cloned().unwrap_or_default(),
        // A survey is seen from above, as on its map.
        is_flipped: film.run.placement().is_some_and(|map| !map.is_mirrored()),
        range: Interval::of(pixels.iter().copied()),
        pixels,
    }
}

pub(super) fn draw(gallery: &mut Gallery, films: &[Film], times: &[f64]) -> Result<()> {
    let films: Vec<&Film> = films.iter().filter(|film| film.run.has_span()).collect();
    let Some(first) = films.first() else { return Ok(()) };
    let widths = films.iter().map(|film| film.cells.spanwise.width);
    let view = [film::extent(films.iter().copied(), 0), Interval::of(widths.chain([0.0]))];
    let sheet = Sheet::new(first.run, view, "z", Sheet::columns(view, films.len(), times.len()));

    let (mut loads, mut deposits) = (Vec::new(), Vec::new());
    for film in &films {
        let Film { run, cells, snapshots, .. } = film;
        let Some(current) = Current::of(run) else { continue };
        let axis = columns(film, sheet.pixels()[0]);
        let (grid, contours) = (Grid::new(cells, [axis.count, 1]), Contours::of(cells));
        let bed = BedColumns::read(run, &snapshots[0], cells, axis)?;
        for snapshot in times.iter().map(|&time| film.nearest(time)) {
            let field = cells.field(run, snapshot, &current.field.dataset)?;
            let load = field.reduced(true, |section| grid.depth_integrals(section));
            loads.push(picture((film, contours.as_ref()), &sheet, film.caption(snapshot), load));
            if let Some(bed) = bed.as_ref().filter(|_| !run.case.particles.is_empty()) {
                let deposit = bed.deposit(run, snapshot)?;
                let caption = film.caption(snapshot);
                deposits.push(picture((film, contours.as_ref()), &sheet, caption, |cut| {
                    deposit.in_plan(cut)
                }));
            }
        }
    }
    for (stem, pictures, title) in [
        ("plan_load", loads, load_title(first.run)),
        ("plan_deposit", deposits, deposit_title(first.run)),
    ] {
        let values: Vec<f64> = pictures.iter().flat_map(|shown| &shown.pixels).copied().collect();
        if !values.is_empty() {
            gallery.save(stem, &sheet.draw(&Scale::whole(&values, title), &pictures)?)?;
        }
    }
    Ok(())
}
