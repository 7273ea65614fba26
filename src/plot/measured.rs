//! A user's table of vertical profiles, in the units of a run.

use std::path::Path;

use super::film::Film;
use crate::error::{Result, refuse};
use crate::results::{Run, Vertical, label_of};
use crate::text;
use crate::text::table::{Column, Table};

/// The names that each column may have. Laboratories call the height z.
const STATION: &[&str] = &["x", "distance"];
const HEIGHT: &[&str] = &["height", "height_above_bed", "height_above_the_bed", "y", "z"];
const VALUES: [&[&str]; 2] = [&["velocity", "velocity_x", "u"], &["concentration", "c"]];

/// One row.
pub(super) struct Reading {
    pub x: f64,
    /// Above the bed.
    pub height: f64,
    /// The velocity and the concentration.
    pub values: [Option<f64>; 2],
}

pub(super) struct Measured {
    pub label: String,
    /// From the bed up.
    pub readings: Vec<Reading>,
}

impl Measured {
    /// Reads a table, and warns of all that it converts or leaves out. One without an x is at the
    /// only one of the `stations`.
    pub fn read(
        path: &Path,
        label: Option<&String>,
        film: &Film,
        stations: &[f64],
    ) -> Result<Self> {
        let known = [STATION, HEIGHT, VALUES[0], VALUES[1]].concat();
        let mut table = Table::parse(&text::read(path)?, |name| known.contains(&name));
        let mut readings =
            select(&mut table, film, stations).map_err(|error| error.within(path.display()))?;
        table.warn(path.display());
        readings.sort_by(|a, b| a.height.total_cmp(&b.height));
        Ok(Self { label: label_of(path.file_stem(), label), readings })
    }
}

/// The density that takes a column of concentrations to a volume fraction, if it is of masses.
fn density(run: &Run, column @ Column { unit, .. }: &Column) -> Result<Option<f64>> {
    if !run.is_si() || !column.is_like("kg/m^3") {
        return Ok(None);
    }
    match &run.problem().output_units().grain_densities[..] {
        [first, rest @ ..] if rest.iter().all(|other| other == first) => Ok(Some(*first)),
        _ => refuse!(
            "the concentration is in `{unit}`, but the run has no single density of grains; \
             give a volume fraction"
        ),
    }
}

fn select(table: &mut Table, film: &Film, stations: &[f64]) -> Result<Vec<Reading>> {
    let place = |names: &[&str]| {
        names.iter().find_map(|name| table.columns.iter().position(|own| own.name == *name))
    };
    let places = [STATION, HEIGHT, VALUES[0], VALUES[1]].map(place);
    let is_coordinate = match places {
        [_, None, ..] | [.., None, None] => {
            refuse!("no header with a column `height` (or `y`), and `velocity` or `concentration`")
        }
        [None, ..] if stations.len() != 1 => {
            refuse!("no column `x`; add one, or give its place with a single --station")
        }
        [_, Some(height), ..] => table.columns[height].name == "y",
    };
    let density = places[3].map_or(Ok(None), |at| density(film.run, &table.columns[at]))?;
    let units = ["m", "m", "m/s", if density.is_some() { "kg/m^3" } else { "fraction" }];
    let wanted = places
        .iter()
        .zip(units)
        .filter_map(|(place, unit)| Some(((*place)?, Some(unit).filter(|_| film.run.is_si()))));
    let rows = table.numbers(&wanted.collect::<Vec<_>>())?;
    let used: Vec<usize> = places.into_iter().flatten().collect();
    table.note_gaps(&used);
    table.note_unused(&used, "; profiles show velocity and concentration");

    let (mut readings, mut unplaced) = (Vec::new(), None);
    for (line, numbers) in rows {
        let mut numbers = numbers.into_iter();
        let [x, height, velocity, mass] = places.map(|place| place.and_then(|_| numbers.next()?));
        let x = if places[0].is_some() { x } else { Some(stations[0]) };
        let Some((x, height)) = x.zip(height) else {
            unplaced.get_or_insert(line);
            continue;
        };
        let bed = if is_coordinate { Vertical::new(&film.cells, x).bed() } else { 0.0 };
        let concentration = mass.map(|mass| mass / density.unwrap_or(1.0));
        readings.push(Reading { x, height: height - bed, values: [velocity, concentration] });
    }
    if readings.is_empty() {
        refuse!("no row has both an x and a height");
    } else if let Some(line) = unplaced {
        table.notes.push(format!("line {line} lacks its x or its height; such rows are left out"));
    }
    Ok(readings)
}
