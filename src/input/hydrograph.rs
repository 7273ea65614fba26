//! A measured record that drives an inflow: its discharge and its concentrations against time.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::corners;
use super::inlet::Inlet;
use super::problem::Problem;
use super::profile;
use super::units::Quantity;
use crate::element::Point;
use crate::error::{Result, refuse};
use crate::fem::Formula;
use crate::physics::Inflow;
use crate::text::table::{Table, starts_with};
use crate::text::{self, words};

/// The words that can start the name of the time, and of the discharge.
const TIME: [&str; 3] = ["time", "t", "elapsed"];
const DISCHARGE: [&str; 5] = ["discharge", "q", "flow", "flowrate", "flux"];
/// The words that may stand beside a field's name, or for the only class of particles.
const CONCENTRATION: [&str; 4] = ["concentration", "c", "conc", "ssc"];

/// Factors on the formulas of an inflow, each against the dimensionless time.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Hydrograph {
    velocity: Option<Vec<Point>>,
    species: Vec<Option<Vec<Point>>>,
}

/// Whether a column's `name` is that of a species.
fn names_species(name: &str, model: &Problem, index: usize) -> bool {
    let own: Vec<String> =
        model.case.species_names().nth(index).into_iter().flat_map(words).collect();
    let rest: Vec<&str> = name.split('_').filter(|word| !CONCENTRATION.contains(word)).collect();
    let is_only =
        index == 0 && (model.case.particles.len() == 1 || model.physics.species.len() == 1);
    name == own.join("_") || rest == own || rest.is_empty() && is_only
}

/// A column against time, in the `unit` given and times `factor`. Gaps are bridged.
fn series(
    table: &mut Table,
    model: &Problem,
    [time, column]: [usize; 2],
    (unit, factor): (Option<&str>, f64),
) -> Result<Vec<Point>> {
    let seconds = model.case.is_si().then_some("s");
    let mut points: Vec<Point> = Vec::new();
    for (line, numbers) in table.numbers(&[(time, seconds), (column, unit)])? {
        let Some(value) = numbers[1] else {
            table.notes.push(format!(
                "line {line}: {} has a gap, which a straight line bridges",
                table.describe(column)
            ));
            continue;
        };
        let Some(time) = numbers[0].map(|time| time / model.duration()) else {
            refuse!("line {line}: has no time; fill it in, or remove the row");
        };
        if points.last().is_some_and(|last| last[0] >= time) {
            refuse!("line {line}: the time repeats or turns back; sort the rows by time");
        }
        points.push([time, factor * value]);
    }
    if points.len() < 2 {
        refuse!("{} needs at least two rows of numbers", table.describe(column));
    }
    Ok(points)
}

impl Hydrograph {
    /// Reads the record of an inflow whose formulas alone give this `inlet`. A total discharge is
    /// divided by `width`. Notes are shown under `place`.
    pub(super) fn read(
        path: &Path,
        place: &str,
        model: &Problem,
        (formulas, inlet): (&Inflow, Inlet),
        width: Option<f64>,
    ) -> Result<Self> {
        let (case, species) = (&model.case, 0..model.physics.species.len());
        let is_species =
            |name: &str| species.clone().any(|index| names_species(name, model, index));
        let is_expected = |name: &str| {
            starts_with(name, &TIME) || starts_with(name, &DISCHARGE) || is_species(name)
        };
        let mut table = Table::parse(&text::read(path)?, is_expected);
        let numeric: Vec<usize> =
            (0..table.columns.len()).filter(|&k| table.is_numeric(k)).collect();
        let find = |table: &Table, what: &str, is_named: &dyn Fn(&str) -> bool| {
            let mut named = (0..table.columns.len()).filter(|&k| is_named(&table.columns[k].name));
            match (named.next(), named.next()) {
                (Some(a), Some(b)) => refuse!(
                    "both {} and {} may be {what}; rename one",
                    table.describe(a),
                    table.describe(b)
                ),
                (found, _) => Ok(found),
            }
        };
        let mut time = find(&table, "the time", &|name| starts_with(name, &TIME))?;
        let mut discharge = find(&table, "the discharge", &|name| {
            starts_with(name, &DISCHARGE) && !is_species(name)
        })?;
        if let (&[first, second], true) =
            (&numeric[..], table.columns.iter().all(|column| column.name.is_empty()))
        {
            (time, discharge) = (Some(first), Some(second));
        }
        let Some(time) = time else {
            refuse!(
                "no column `time`; name the columns `time`, `discharge`, and by the fields of the case"
            );
        };

        let (mut used, mut record) = (vec![time], Self { velocity: None, species: Vec::new() });
        if let Some(column) = discharge {
            let name = table.describe(column);
            if formulas.is_unsteady() {
                refuse!(
                    "{name} sets the discharge, so the velocity is only its profile; remove `t` from that"
                );
            } else if !inlet.has_discharge() {
                refuse!(
                    "{name} scales the velocity's profile, but that carries nothing in; give it a part across the side"
                );
            }
            let (unit, width) = match (
                case.is_si() && table.columns[column].is_like("m^3/s"),
                width,
            ) {
                (true, Some(width)) => ("m^3/s", width),
                (true, None) => refuse!(
                    "{name} is a total discharge; give the flume's `width` in m, or a discharge in m^2/s"
                ),
                (false, _) => ("m^2/s", 1.0),
            };
            if case.is_si() && table.columns[column].unit.is_empty() {
                table.notes.push(format!(
                    "{name} has no unit, so it is taken in m^2/s, per metre of width"
                ));
            }
            let factor =
                (width * model.scales.factor(Quantity::Circulation) * inlet.discharge).recip();
            record.velocity = Some(series(
                &mut table,
                model,
                [time, column],
                (case.is_si().then_some(unit), factor),
            )?);
            used.push(column);
        }
        for (index, name) in case.species_names().enumerate() {
            let column =
                find(&table, &format!("`{name}`"), &|title| names_species(title, model, index))?;
            let points = column.map(|column| {
                let scale = concentration_unit(&table, column, model, index);
                let points = series(&mut table, model, [time, column], scale)?;
                if index < case.particles.len() && points.iter().any(|point| point[1] < 0.0) {
                    refuse!(
                        "{} is negative in places; set those rows to 0",
                        table.describe(column)
                    );
                }
                Ok(points)
            });
            record.species.push(points.transpose()?);
            used.extend(column);
        }
        if used.len() == 1 {
            refuse!("no column is `discharge` or the name of a field; name them so");
        }
        table.note_unused(&used, "");
        table.warn(place);
        Ok(record)
    }

    /// The time from which it is known.
    pub(super) fn start(&self) -> f64 {
        let columns = self.species.iter().chain([&self.velocity]).flatten();
        columns.map(|points| points[0][0]).fold(f64::NEG_INFINITY, f64::max)
    }

    /// Refuses a record that does not cover these dimensionless times, whose unit is `duration`.
    pub(super) fn check_covers(&self, [start, end]: [f64; 2], duration: f64) -> Result<()> {
        for points in self.species.iter().chain([&self.velocity]).flatten() {
            let (first, last) = (points[0][0], points[points.len() - 1][0]);
            if (first - start).max(end - last) > 1e-9 * (last - first) {
                let [first, last, start, end] =
                    [first, last, start, end].map(|time| text::short(time * duration));
                refuse!(
                    "it covers t = {first} to {last}, but the run goes from {start} to {end}; add rows, or change time.end"
                );
            }
        }
        Ok(())
    }

    /// An inflow's formulas, times the record. A field that has a column but no formula is uniform.
    pub(super) fn drive<'a>(
        &'a self,
        inflow: Inflow<'a>,
        share: impl Fn(usize) -> f64,
    ) -> Inflow<'a> {
        let driven =
            |formula: Option<Formula<'a>>, points: &'a Option<Vec<Point>>, uniform: Option<f64>| {
                let Some(points) = points else { return formula };
                let constant = |value| Formula {
                    at: Box::new(move |_, _, _| Ok(value)),
                    uses_z: false,
                    uses_t: false,
                };
                let Formula { at, uses_z, .. } = formula.or(uniform.map(constant))?;
                let at = Box::new(move |point, z, time: f64| {
                    let within = time.clamp(points[0][0], points[points.len() - 1][0]);
                    Ok(at(point, z, time)? * profile::interpolate(points, within)?)
                });
                Some(Formula { at, uses_z, uses_t: true })
            };
        let species = inflow.concentrations.into_iter().zip(&self.species).enumerate();
        Inflow {
            velocity: inflow.velocity.map(|part| driven(part, &self.velocity, None)),
            concentrations: species
                .map(|(index, (formula, points))| driven(formula, points, Some(share(index))))
                .collect(),
            corners: corners::of(self.species.iter().chain([&self.velocity]).flatten()),
            has_formula_in_time: inflow.has_formula_in_time,
        }
    }
}

/// The unit to read a column of concentrations in, and the factor from that to the scale of the
/// species' formulas. Without a unit, it is on that scale already.
fn concentration_unit(
    table: &Table,
    column: usize,
    model: &Problem,
    index: usize,
) -> (Option<&'static str>, f64) {
    let (case, is_mass) = (&model.case, table.columns[column].is_like("kg/m^3"));
    let (fraction, density) = match case.particles.get(index) {
        Some(class) => (
            class.volume_fraction,
            class.volume_fraction.zip(class.density).map(|(c, density)| c * density),
        ),
        None => (
            None,
            case.dissolved[index - case.particles.len()]
                .density_excess
                .filter(|&excess| excess != 0.0),
        ),
    };
    match (fraction, density) {
        _ if ["", "-", "–", "dimensionless"].contains(&table.columns[column].unit.as_str()) => {
            (None, 1.0)
        }
        (_, Some(density)) if is_mass => (Some("kg/m^3"), density.recip()),
        (Some(fraction), _) => (Some("m^3/m^3"), fraction.recip()),
        _ => (None, 1.0),
    }
}
