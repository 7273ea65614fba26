//! Vertical profiles at stations: of the running means, or of snapshots over a time.

use std::path::PathBuf;

use log::warn;

use super::canvas::Gallery;
use super::chart::{self, Curve, Panel, Pen};
use super::film::{self, Film};
use super::measured::{Measured, QUANTITIES};
use crate::error::{Result, refuse};
use crate::mesh::Interval;
use crate::output::folder::{BED, XDMF};
use crate::results::{Averages, Current, Cut, Snapshot, Vertical};
use crate::text;

const MOST_STATIONS: usize = 24;
/// Measurements that are this many times all that a run shows are likely in another unit.
const SLIP: f64 = 10.0;

/// Which profiles to draw.
#[derive(clap::Args, Default)]
pub(super) struct Stations {
    /// Draw vertical profiles at this x
    #[arg(long, value_name = "X", value_delimiter = ',', allow_hyphen_values = true)]
    station: Vec<f64>,
    /// Average the profiles over the snapshots between two times [default: the running means, or
    /// else the last snapshot]
    #[arg(long, value_name = "FROM,TO", value_delimiter = ',')]
    average: Vec<f64>,
    /// Measured profiles to overlay, with `x`, `height`, and `velocity` or `concentration`
    #[arg(long, value_name = "CSV")]
    profile: Vec<PathBuf>,
}

/// Profiles that are ready to draw.
pub(super) struct Profiles<'a> {
    stations: Vec<f64>,
    /// Stations closer than this are one.
    tolerance: f64,
    /// Each film, with the snapshots to average.
    films: Vec<(&'a Film<'a>, Vec<&'a Snapshot>)>,
    /// The running means of each, which stand in place of those.
    averages: Vec<Option<Averages<'a>>>,
    measured: Vec<Measured>,
}

/// The snapshots of a film from one time to another, or for no times that nearest to `last`.
fn window<'a>(film: &'a Film, times: &[f64], last: f64) -> Result<Vec<&'a Snapshot>> {
    let (from, to) = match *times {
        [] => return Ok(vec![film.nearest(last)]),
        [from, to] if from <= to => (from, to),
        _ => refuse!("--average takes two times, FROM,TO, of which the first is not the later"),
    };
    let within = from - 1e-9 * from.abs()..=to + 1e-9 * to.abs();
    let chosen = Vec::from_iter(film.snapshots.iter().filter(|own| within.contains(&own.time)));
    if chosen.is_empty() {
        let (label, nearest) = (film.run.label(), film.run.moment(film.nearest(from).time));
        refuse!("--average: {label} has no snapshot from {from} to {to}; one is at {nearest}");
    }
    film.warn_of_poor_average(&chosen, [from, to]);
    Ok(chosen)
}

/// The share of each snapshot in the mean over their times, by the trapezoidal rule.
fn shares(snapshots: &[&Snapshot]) -> Vec<f64> {
    let time = |index: usize| snapshots[index.min(snapshots.len() - 1)].time;
    let whole = time(snapshots.len()) - time(0);
    let share = |index: usize| 0.5 * (time(index + 1) - time(index.saturating_sub(1))) / whole;
    if snapshots.len() == 1 { vec![1.0] } else { (0..snapshots.len()).map(share).collect() }
}

fn are_uniform(averages: &[Option<Averages>]) -> bool {
    averages.iter().all(|means| means.as_ref().is_some_and(|averages| averages.are_uniform))
}

impl<'a> Profiles<'a> {
    /// Reads the tables, and refuses what cannot be drawn. `None` if no profile is asked for.
    pub fn new<'b>(
        choices: &Stations,
        films: &'a [Film],
        mut labels: impl Iterator<Item = &'b String>,
    ) -> Result<Option<Self>> {
        let Stations { station: given, average, profile: tables } = choices;
        let averages = films.iter().map(|film| match average.is_empty() {
            true => Averages::read(film.run, &film.cells),
            false => Ok(None),
        });
        let averages: Vec<Option<Averages>> = averages.collect::<Result<_>>()?;
        // A uniform channel has one profile, so it needs no station.
        let middle = films.first().filter(|_| given.is_empty() && are_uniform(&averages));
        let middle =
            middle.map(|film| vec![0.5 * (film.cells.bounds[0].low + film.cells.bounds[0].high)]);
        let given = middle.as_ref().unwrap_or(given);
        if given.is_empty() && tables.is_empty() {
            if !average.is_empty() {
                refuse!("--average is for profiles; add --station or --profile");
            }
            return Ok(None);
        }
        let Some(first) = films.first() else { refuse!("profiles need a run with snapshots") };
        let measured = tables.iter().map(|path| Measured::read(path, labels.next(), first, given));
        let measured: Vec<Measured> = measured.collect::<Result<_>>()?;

        let extent = film::extent(films, 0);
        let tolerance = 1e-6 * extent.length();
        let places = measured.iter().flat_map(|table| &table.readings).map(|reading| reading.x);
        let mut stations: Vec<f64> = given
            .iter()
            .copied()
            .filter(|_| middle.is_none() || tables.is_empty())
            .chain(places)
            .collect();
        stations.sort_by(f64::total_cmp);
        stations.dedup_by(|next, kept| *next - *kept <= tolerance);
        let inside = extent.low - tolerance..=extent.high + tolerance;
        if let Some(x) = stations.iter().find(|x| !inside.contains(x)) {
            let [low, high] = [extent.low, extent.high].map(|end| text::rounded(end, 7));
            refuse!("the station at x = {x} is outside the mesh, which is {low} to {high}");
        } else if stations.len() > MOST_STATIONS {
            refuse!("{} stations are too many; a figure holds {MOST_STATIONS}", stations.len());
        }
        let last = film::common_end(films);
        let films = films.iter().map(|film| Ok((film, window(film, average, last)?)));
        Ok(Some(Self {
            stations,
            tolerance,
            films: films.collect::<Result<_>>()?,
            averages,
            measured,
        }))
    }

    /// A film's curve at each station, for a statistic of its running means.
    fn mean_curves(
        &self,
        index: usize,
        averages: &Averages,
        statistic: usize,
    ) -> Result<Vec<Curve>> {
        let (run, [from, until]) = (self.films[index].0.run, averages.times);
        let label = format!(
            "{}, mean from {} to {}",
            run.label(),
            text::rounded(from, 6),
            run.moment(until).replacen("t = ", "", 1)
        );
        let curve = |points| Curve { label: label.clone(), pen: Pen::Result(index), points };
        if averages.are_uniform {
            let grid = averages
                .grid([1, (4.0 * averages.cells.resolution()[1]).clamp(32.0, 1024.0) as usize]);
            let (values, up) = (averages.in_boxes(&grid, statistic, Cut::Mean)?, grid.axes[1]);
            let points = values
                .into_iter()
                .cycle()
                .zip(up.centres())
                .map(|(value, y)| [value, y - up.span.low]);
            return Ok(self.stations.iter().map(|_| curve(points.clone().collect())).collect());
        }
        let section = averages.section(statistic, Cut::Mean)?;
        Ok(self
            .stations
            .iter()
            .map(|&x| curve(Vertical::new(&averages.cells, x).profile(&section)))
            .collect())
    }

    /// A film's curves of one of the [`QUANTITIES`], if it has that.
    fn curves_of(&self, index: usize, quantity: usize) -> Result<Vec<Curve>> {
        let run = self.films[index].0.run;
        let current = Current::of(run).map(|current| current.field.dataset);
        let passive = run.case.species_names().next().map(|_| run.dataset_of(0));
        let Some(averages) = &self.averages[index] else {
            let dataset = [Some("velocity".into()), current].into_iter().nth(quantity).flatten();
            return dataset.map_or(Ok(Vec::new()), |dataset| self.curves(index, &dataset));
        };
        let scalar =
            current.or(passive).and_then(|dataset| averages.find(&format!("mean_{dataset}")));
        let pair = |first, second| {
            averages.statistics.iter().position(|own| own.pair == Some([first, second]))
        };
        let statistic =
            [Some(0), scalar, pair(0, 1), scalar.and_then(|scalar| pair(1, scalar))][quantity];
        statistic.map_or(Ok(Vec::new()), |statistic| self.mean_curves(index, averages, statistic))
    }

    /// The same for a dataset of its snapshots. With a span, it is that of the span mean.
    fn curves(&self, index: usize, dataset: &str) -> Result<Vec<Curve>> {
        let (Film { run, cells, .. }, snapshots) = &self.films[index];
        let verticals: Vec<_> = self.stations.iter().map(|&x| Vertical::new(cells, x)).collect();
        let mut means = vec![Vec::new(); verticals.len()];
        for (snapshot, share) in snapshots.iter().zip(shares(snapshots)) {
            let section = cells.field(run, snapshot, dataset)?.section(0, Cut::Mean);
            for (mean, vertical) in means.iter_mut().zip(&verticals) {
                let profile = vertical.profile(&section);
                mean.resize(profile.len(), [0.0; 2]);
                for (sum, [value, height]) in mean.iter_mut().zip(profile) {
                    *sum = [sum[0] + share * value, height];
                }
            }
        }
        let times = Interval::of(snapshots.iter().map(|snapshot| snapshot.time));
        let mut moment = run.moment(times.high);
        if snapshots.len() > 1 {
            moment = moment.replacen("= ", &format!("= {} to ", text::rounded(times.low, 6)), 1);
        }
        let label = format!("{}, {moment}", run.label());
        let curve = |points| Curve { label: label.clone(), pen: Pen::Result(index), points };
        Ok(means.into_iter().map(curve).collect())
    }

    /// The measurements of one of the [`QUANTITIES`] at a station.
    fn references(&self, quantity: usize, x: f64) -> impl Iterator<Item = Curve> {
        self.measured.iter().enumerate().map(move |(index, table)| {
            let here = table.readings.iter().filter(|own| (own.x - x).abs() <= self.tolerance);
            let points = here.filter_map(|own| Some([own.values[quantity]?, own.height]));
            Curve {
                label: table.label.clone(),
                pen: Pen::Reference(index),
                points: points.collect(),
            }
        })
    }

    /// Warns of measurements that dwarf both the runs' curves in the `panels` and their scale.
    fn warn_of_slips(&self, quantity: usize, name: &str, panels: &[Panel]) {
        let units = self.films[0].0.run.problem().output_units();
        let curves = panels.iter().flat_map(|panel| &panel.curves);
        let computed = curves.flat_map(|curve| &curve.points).map(|point| point[0].abs());
        let largest = computed.fold(
            [
                units.velocity,
                units.volume_fraction,
                units.velocity.powi(2),
                units.velocity * units.volume_fraction,
            ][quantity],
            f64::max,
        );
        for table in &self.measured {
            let values = table.readings.iter().filter_map(|own| own.values[quantity]);
            let peak = values.map(f64::abs).fold(0.0, f64::max);
            if peak > SLIP * largest {
                warn!(
                    "{}: the {name} reaches {}, but that of the runs stays within {}; check the \
                     unit in its header",
                    table.label,
                    text::short(peak),
                    text::short(largest)
                );
            }
        }
    }

    /// Saves a figure for each quantity, with a panel for each station.
    pub fn draw(&self, gallery: &mut Gallery) -> Result<()> {
        let run = self.films[0].0.run;
        let length = run.unit(BED, "x");
        for (quantity, name) in QUANTITIES.into_iter().enumerate() {
            let words =
                ["velocity along x", name, "Reynolds stress ⟨u′v′⟩", "turbulent flux ⟨v′c′⟩"]
                    [quantity];
            let mut unit = run.unit(XDMF, QUANTITIES[usize::from(quantity == 1)]);
            if quantity == 2 && run.is_si() {
                unit = "m²/s²".into();
            }
            let panels = self.stations.iter().map(|&x| Panel {
                titles: [format!("{words} ({unit})"), format!("height above the bed ({length})")],
                caption: match are_uniform(&self.averages) {
                    true => "mean along x".into(),
                    false => format!(
                        "x = {}{}",
                        text::rounded(x, 7),
                        if run.is_si() { " m" } else { "" }
                    ),
                },
                shows_positions: false,
                curves: Vec::new(),
            });
            let mut panels: Vec<Panel> = panels.collect();
            for index in 0..self.films.len() {
                let curves = self.curves_of(index, quantity)?;
                panels.iter_mut().zip(curves).for_each(|(panel, curve)| panel.curves.push(curve));
            }
            self.warn_of_slips(quantity, name, &panels);
            for (panel, &x) in panels.iter_mut().zip(&self.stations) {
                panel.curves.extend(self.references(quantity, x));
            }
            if let Some(canvas) = chart::profiles(panels) {
                gallery.save(&format!("profiles_{name}"), &canvas)?;
            }
        }
        Ok(())
    }
}
