//! `turbidity plot`: figures from the output folders of finished or running jobs.
//!
//! Each figure is drawn as SVG, and saved both as that and as PNG.

mod bed;
mod canvas;
mod chart;
mod charts;
mod contours;
mod datum;
mod deposit;
mod diagram;
mod film;
mod font;
mod measured;
mod pictures;
mod plan;
mod profiles;
mod raster;
mod reference;
mod scale;
mod scene;
mod sheet;
mod stretch;
mod surface;
mod ticks;
mod volume;

use std::path::PathBuf;

use crate::error::{Error, Result, refuse};
use crate::results::{Run, Series};
use crate::text;
use canvas::Gallery;
use film::Film;
use profiles::Profiles;

/// What to draw.
#[derive(clap::Args)]
pub struct Request {
    /// Output folders to overlay; a CSV file among them counts as a reference
    #[arg(value_name = "DIR", required = true)]
    pub folders: Vec<PathBuf>,
    /// A table to overlay, with `time` and any of the columns of diagnostics.csv
    #[arg(long, value_name = "CSV")]
    pub reference: Vec<PathBuf>,
    /// The legend's names for the folders, the references, the measured profiles, then the measured
    /// deposits
    /// [default: their file names]
    #[arg(long)]
    pub label: Vec<String>,
    /// Picture the snapshot nearest to this time [default: three times through the run]
    #[arg(long, value_name = "T", value_delimiter = ',')]
    pub time: Vec<f64>,
    /// Where to save the figures [default: plots, in the first DIR]
    #[arg(short, long, value_name = "DIR")]
    pub output: Option<PathBuf>,
    /// Leave out the animation
    #[arg(long)]
    pub no_animation: bool,
}

/// What to draw beyond a [`Request`], whose fields are fixed for good.
#[derive(clap::Args, Default)]
pub(crate) struct Choices {
    /// In three dimensions, slice the fields at this z [default: the middle of the span]
    #[arg(long, value_name = "Z", allow_negative_numbers = true)]
    slice: Option<f64>,
    /// In three dimensions, the concentration of the surface that is drawn [default: a quarter of
    /// the top of its colour bar]
    #[arg(long, value_name = "C", allow_negative_numbers = true)]
    level: Option<f64>,
    #[command(flatten)]
    profiles: profiles::Stations,
    #[command(flatten)]
    surveys: deposit::Surveys,
}

impl Choices {
    /// The z of the slices, if any film has a span. Refuses what cannot be drawn.
    fn slice(&self, films: &[Film]) -> Result<Option<f64>> {
        let spans = films.iter().filter(|film| film.run.has_span());
        let narrowest = spans.map(|film| film.cells.spanwise.width).reduce(f64::min);
        match (narrowest, self.slice) {
            (None, _) if self.slice.or(self.level).is_some() => {
                refuse!("--slice and --level need the snapshots of a run with a [span]")
            }
            (Some(width), Some(z)) if !(0.0..=width * (1.0 + 1e-9)).contains(&z) => {
                refuse!("--slice {z} is outside the span, which is 0 to {}", text::short(width))
            }
            _ if self.level.is_some_and(|level| !(level.is_finite() && level > 0.0)) => {
                refuse!("--level must be a positive number")
            }
            _ => Ok(narrowest.map(|width| self.slice.unwrap_or(0.5 * width))),
        }
    }
}

/// Draws every figure that the folders have data for, and returns the files.
pub fn draw(request: &Request) -> Result<Vec<PathBuf>> {
    draw_with(request, &Choices::default())
}

/// [`draw`], with further choices.
pub(crate) fn draw_with(request: &Request, choices: &Choices) -> Result<Vec<PathBuf>> {
    let (tables, folders): (Vec<_>, Vec<_>) =
        request.folders.iter().partition(|path| path.is_file());
    let Some(first) = folders.first() else {
        refuse!("give at least one output folder to plot");
    };
    let mut labels = request.label.iter();
    let runs: Vec<Run> =
        folders.iter().map(|folder| Run::open(folder, labels.next())).collect::<Result<_>>()?;
    if let Some(other) = runs.iter().find(|run| run.is_si() != runs[0].is_si()) {
        refuse!(
            "{} and {} are in different units, so they cannot share axes",
            first.display(),
            other.folder.display()
        );
    } else if request.time.iter().any(|time| !time.is_finite()) {
        refuse!("--time must be a finite number");
    }
    let tables = tables.into_iter().chain(&request.reference);
    let references: Vec<Series> =
        tables.map(|table| reference::read(table, labels.next(), &runs)).collect::<Result<_>>()?;
    let films = Film::all(&runs)?;
    let slice = choices.slice(&films)?;
    let profiles = Profiles::new(&choices.profiles, &films, &mut labels)?;
    let surveys = choices.surveys.read(&runs[0], &mut labels)?;

    let folder = request.output.clone().unwrap_or(first.join("plots"));
    std::fs::create_dir_all(&folder).map_err(Error::writing(&folder))?;
    let mut gallery = Gallery::new(folder);
    charts::draw(&mut gallery, &runs, &references)?;
    bed::draw(&mut gallery, &runs, surveys)?;
    let times = film::times(&films, &request.time);
    pictures::draw(&mut gallery, &films, &times, slice, !request.no_animation)?;
    diagram::draw(&mut gallery, &films)?;
    profiles.iter().try_for_each(|profiles| profiles.draw(&mut gallery))?;
    plan::draw(&mut gallery, &films, &times)?;
    surface::draw(&mut gallery, &films, &times, choices.level)?;
    Ok(gallery.files)
}
