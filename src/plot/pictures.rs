//! Pictures of the fields in x and y, and their animation.

use super::canvas::Gallery;
use super::film::{self, Film};
use super::raster::Raster;
use super::scale::Scale;
use super::sheet::{Picture, Sheet};
use crate::error::Result;
use crate::output::folder::XDMF;
use crate::output::{Field, Kind};
use crate::results::{Cut, Run};
use crate::text;

const MOST_FRAMES: usize = 240;

/// A sheet with the pixels of each film on it.
struct Screen<'a> {
    films: &'a [Film<'a>],
    sheet: Sheet,
    rasters: Vec<Raster>,
}

impl<'a> Screen<'a> {
    /// For pictures of this many times, or else for the frames of an animation.
    fn new(films: &'a [Film], times: Option<usize>) -> Self {
        let view = [0, 1].map(|axis| film::extent(films, axis));
        let columns = Sheet::columns(view, films.len(), times.unwrap_or(1));
        let mut sheet = Sheet::new(films[0].run, view, "y", columns);
        sheet.arrows.extend(films.iter().filter_map(|film| {
            Some((film.run.case.gravity(), film.prefix.clone() + &film.run.tilt()?))
        }));
        if times.is_none() {
            sheet.sharpness = 1.0;
        }
        let rasters = films.iter().map(|film| Raster::new(&film.cells, sheet.pixels())).collect();
        Self { films, sheet, rasters }
    }

    /// A field of every film, each at the snapshot nearest to each time.
    fn pictures(&self, field: &Field, cut: Cut, times: &[f64]) -> Result<Vec<Picture>> {
        let mut pictures = Vec::new();
        for (film, raster) in self.films.iter().zip(&self.rasters) {
            let place = match cut {
                _ if !film.run.has_span() => String::new(),
                Cut::Mean if film.cells.has_relief() => ", span mean along the mesh".into(),
                Cut::Mean => ", span mean".into(),
                Cut::At(z) => {
                    format!(", z = {}{}", text::short(z), if film.run.is_si() { " m" } else { "" })
                }
            };
            let lifted = (film.cells.has_relief() && cut != Cut::Mean)
                .then(|| Raster::new(&film.cells.cut(cut), self.sheet.pixels()));
            let raster = lifted.as_ref().unwrap_or(raster);
            for snapshot in times.iter().map(|&time| film.nearest(time)) {
                // Of the vorticity, the component along z is the one that two dimensions have.
                let section = film.cells.field(film.run, snapshot, &field.dataset)?.section(2, cut);
                let (caption, pixels) = (film.caption(snapshot) + &place, raster.sample(&section));
                pictures.push(Picture {
                    caption,
                    contours: Default::default(),
                    is_flipped: false,
                    pixels,
                    range: section.range,
                });
            }
        }
        Ok(pictures)
    }

    /// A concentration keeps the colours of its initial state, or of its last if it began empty.
    fn scale(&self, field: &Field, shown: &[&[Picture]]) -> Result<Scale> {
        let is_vorticity = field.kind == Kind::Vorticity;
        let mut usual = self.pictures(field, Cut::Mean, if is_vorticity { &[] } else { &[0.0] })?;
        if usual.iter().any(|picture| picture.range.high.max(-picture.range.low) == 0.0) {
            usual.extend(self.pictures(field, Cut::Mean, &[film::common_end(self.films)])?);
        }
        let all = shown.iter().copied().flatten().chain(&usual);
        let values: Vec<f64> = all.flat_map(|picture| &picture.pixels).copied().collect();
        let mut title = title(self.films[0].run, field);
        if is_vorticity && self.films.iter().any(|film| film.run.has_span()) {
            title.insert_str(0, "z ");
        }
        Ok(Scale::new(&values, is_vorticity, title))
    }
}

/// The title of a field's colour bar.
pub(super) fn title(run: &Run, field: &Field) -> String {
    let name = field.name.strip_prefix("dissolved_").unwrap_or(&field.name);
    format!("{}\n({})", name.replacen("concentration_", "", 1), run.unit(XDMF, &field.name))
}

/// The name of a field as that of a file, unless another figure has it.
fn file_stem(field: &Field, taken: &[String]) -> Option<String> {
    let stem = field.name.replace(|c: char| !c.is_alphanumeric() && c != '-', "_");
    // Some file systems ignore case.
    taken.iter().all(|other| other.to_lowercase() != stem.to_lowercase()).then_some(stem)
}

/// Pictures each field that all runs have, and animates the first. With a span these show its
/// mean, and further pictures show the `slice`.
pub(super) fn draw(
    gallery: &mut Gallery,
    films: &[Film],
    times: &[f64],
    slice: Option<f64>,
    mut animate: bool,
) -> Result<()> {
    let Some(first) = films.first() else { return Ok(()) };
    let screen = Screen::new(films, Some(times.len()));
    let mut chosen = first.run.fields();
    chosen.sort_by_key(|field| field.kind == Kind::Vorticity);
    chosen.retain(|field| {
        let has = |film: &Film| film.run.fields().iter().any(|own| own.dataset == field.dataset);
        let is_pictured = matches!(field.kind, Kind::Vorticity | Kind::Species(_))
            || field.kind == Kind::Concentration && !first.run.case.particles.is_empty();
        is_pictured && films.iter().all(has)
    });
    let mut stems: Vec<String> = chosen.iter().map(|field| field.dataset.clone()).collect();
    for field in &chosen {
        let shown = screen.pictures(field, Cut::Mean, times)?;
        let sliced = slice.map_or(Ok(Vec::new()), |z| screen.pictures(field, Cut::At(z), times))?;
        let scale = screen.scale(field, &[&shown, &sliced])?;
        gallery.save(&field.dataset, &screen.sheet.draw(&scale, &shown)?)?;
        let slice_stem = format!("slice_{}", field.dataset);
        if slice.is_some() {
            gallery.save(&slice_stem, &screen.sheet.draw(&scale, &sliced)?)?;
        }

        if std::mem::take(&mut animate) {
            let reel = Screen::new(films, None);
            let frames =
                first.snapshots.iter().step_by(first.snapshots.len().div_ceil(MOST_FRAMES));
            let frames = frames.map(|frame| {
                reel.sheet.draw(&scale, &reel.pictures(field, Cut::Mean, &[frame.time])?)
            });
            gallery.animate(&field.dataset, scale.gradient(), frames)?;
        }
        if let Some(stem) = file_stem(field, &stems) {
            gallery.duplicate(&field.dataset, &stem)?;
            gallery.duplicate(&slice_stem, &format!("slice_{stem}"))?;
            stems.push(stem);
        }
    }
    Ok(())
}
