//! Reading the record of an inflow: its discharge and its concentrations against time.

use crate::element::Point;
use crate::error::{Result, refuse};
use crate::text::concentration::{CONCENTRATION, Measure, PACKED};
use crate::text::table::times::{Time, is_time};
use crate::text::table::{Column, Table, starts_with};
use crate::text::{short, words};

/// The words that can start the name of the discharge.
const DISCHARGE: [&str; 5] = ["discharge", "q", "flow", "flowrate", "flux"];
/// Words that leave a column the concentration of the inflow: how a logger sampled it, and where.
/// Any other word may make it something else, as in `mud_Std` and `concentration_outlet`.
const QUALIFIERS: &[&str] = &[
    "avg", "smp", "mean", "average", "sample", "measured", "inlet", "inflow", "input", "feed",
    "source", "supply", "tank", "mixing", "gate", "in", "at", "of", "the",
];
/// Words that say only that a concentration is one of grains.
const SEDIMENT: [&str; 3] = ["sediment", "suspended", "solids"];
/// Units that a dissolved field may be kept in, with the kg/m³ that one of each adds to water.
const SOLUTE_UNITS: [(&[&str], [f64; 2]); 2] = [
    (&["psu", "ppt", "‰", "g/kg"], [0.6, 0.9]),
    (&["°c", "\u{fffd}c", "c", "degc", "deg c", "k"], [-0.7, 0.07]),
];

/// What a value of 1 of a field stands for in SI. A dimensionless case does not use it.
#[derive(Clone, Copy)]
pub(crate) enum Substance {
    Grains { volume_fraction: f64, density: f64 },
    Solute { density_excess: f64 },
}

/// An entry of the particles, a dissolved field, or one class of a spread.
pub(crate) struct Field<'a> {
    pub name: &'a str,
    pub substance: Substance,
    /// For that last, the place of its whole entry among the fields.
    pub part_of: Option<usize>,
}

/// What a record is read for. Its numbers are in the units of the case.
pub(crate) struct Expected<'a> {
    pub is_si: bool,
    /// The unit of the dimensionless time.
    pub duration: f64,
    /// The unit of a discharge per width, and how many of it the velocity's formula carries.
    pub discharge: [f64; 2],
    /// What a total discharge is divided by.
    pub width: Option<f64>,
    pub fluid_density: f64,
    /// In that order.
    pub fields: Vec<Field<'a>>,
}

/// Factors on the formulas of an inflow, each against the dimensionless time. A series spans some
/// time, in ascending order, and two points of one time are a step.
pub(crate) struct Readings {
    pub discharge: Option<Vec<Point>>,
    pub fields: Vec<Option<Vec<Point>>>,
    /// Whether its times count from its first row, as dates, clock times and epochs do.
    pub is_dated: bool,
    /// The file, with its notes on what was converted, assumed or left out.
    pub table: Table,
}

/// A series at a time, along straight lines. At a step it has the later value, and beyond its ends
/// that of the nearer one.
pub(crate) fn value_at(points: &[Point], time: f64) -> f64 {
    let time = time.clamp(points[0][0], points[points.len() - 1][0]);
    let next = points.partition_point(|point| point[0] <= time).clamp(1, points.len() - 1);
    let (from, to) = (points[next - 1], points[next]);
    match to[0] > from[0] {
        true => from[1] + (to[1] - from[1]) * (time - from[0]) / (to[0] - from[0]),
        false => to[1],
    }
}

impl Expected<'_> {
    /// Whether a column's `name` is that of a field.
    fn names_field(&self, name: &str, index: usize) -> bool {
        let own: Vec<String> = words(self.fields[index].name).collect();
        let rest: Vec<&str> =
            name.split('_').filter(|word| !CONCENTRATION.contains(word)).collect();
        let is_grains = |field: &&Field| {
            matches!(field.substance, Substance::Grains { .. }) && field.part_of.is_none()
        };
        let classes = self.fields.iter().filter(is_grains).count();
        let is_only = index == 0 && (classes == 1 || self.fields.len() == 1);
        name == own.join("_") || rest == own || rest.is_empty() && is_only
    }

    /// Whether it is that of a field but for some [`QUALIFIERS`].
    fn qualifies_field(&self, name: &str, index: usize) -> bool {
        let Field { name: own, substance, .. } = self.fields[index];
        let is_spare = |word: &str| {
            QUALIFIERS.contains(&word)
                || SEDIMENT.contains(&word) && matches!(substance, Substance::Grains { .. })
        };
        let is_kept = |word: &&str| !is_spare(word) || words(own).any(|part| part == *word);
        self.names_field(&Vec::from_iter(name.split('_').filter(is_kept)).join("_"), index)
    }

    /// Whether its name or its unit suggests that a column is a concentration.
    fn suggests_field(&self, column: &Column) -> bool {
        let tells = |word: &str| {
            [CONCENTRATION, &SEDIMENT, &["turbidity"]].concat().contains(&word)
                || self.fields.iter().flat_map(|field| words(field.name)).any(|own| own == word)
        };
        column.name.split('_').any(tells)
            || column.is_like("kg/m^3") && !column.name.contains("density")
    }

    fn names_any_field(&self, name: &str) -> bool {
        (0..self.fields.len()).any(|index| self.names_field(name, index))
    }
}

/// A table whose time has been found.
struct Reader<'a> {
    table: Table,
    time: usize,
    expected: &'a Expected<'a>,
}

fn scaled(points: Vec<Point>, factor: f64) -> Vec<Point> {
    points.into_iter().map(|[time, value]| [time, factor * value]).collect()
}

fn peak(points: &[Point]) -> f64 {
    points.iter().map(|point| point[1]).fold(0.0, f64::max)
}

impl Reader<'_> {
    /// A column against time, in the `unit` given or else as it stands. Gaps are bridged.
    fn series(&mut self, column: usize, unit: Option<&str>) -> Result<Vec<Point>> {
        let Self { table, expected, .. } = self;
        let (name, doubts) = (table.describe(column), table.drop_codes(column));
        table.notes.extend(doubts);
        let mut points: Vec<Point> = Vec::new();
        let wanted = [(self.time, expected.is_si.then_some("s")), (column, unit)];
        for (line, numbers) in table.numbers(&wanted)? {
            let Some(value) = numbers[1] else {
                let gap = match table.cell(line, column) {
                    cell if cell.is_empty() => "a gap".into(),
                    cell => format!("`{cell}` for a missing value, a gap"),
                };
                table
                    .notes
                    .push(format!("line {line}: {name} has {gap}, which a straight line bridges"));
                continue;
            };
            let Some(time) = numbers[0].map(|time| time / expected.duration) else {
                refuse!("line {line}: has no time; fill it in, or remove the row");
            };
            match points[..] {
                [.., last] if last == [time, value] => {}
                [.., last] if last[0] > time => refuse!(
                    "line {line}: the time turns back; sort the rows by time, or if the clocks \
                     changed, give each row its zone"
                ),
                [.., before, _] if before[0] == time => refuse!(
                    "line {line}: {name} has a third value at one time, but a step has two; give \
                     the times more digits"
                ),
                _ => points.push([time, value]),
            }
        }
        match points[..] {
            [first, .., last] if first[0] < last[0] => Ok(points),
            _ => refuse!(
                "{name} needs at least two rows of numbers, at different times; codes such as \
                 -9999 count as missing"
            ),
        }
    }

    fn discharge(&mut self, column: usize) -> Result<Vec<Point>> {
        let (Expected { is_si, discharge, .. }, name) =
            (self.expected, self.table.describe(column));
        if *is_si {
            self.table.require_known_unit(column, "L/s or m^2/s")?;
        }
        let own = &self.table.columns[column];
        let (unit, width) = match (*is_si && own.is_like("m^3/s"), self.expected.width) {
            (true, Some(width)) => ("m^3/s", width),
            (true, None) => refuse!(
                "{name} is a total discharge; give the flume's `width` in m, or a discharge in m^2/s"
            ),
            (false, _) => ("m^2/s", 1.0),
        };
        if *is_si && own.unit.is_empty() {
            let note = format!("{name} has no unit, so it is taken in m^2/s, per metre of width");
            self.table.notes.push(note);
        }
        let points = self.series(column, is_si.then_some(unit))?;
        Ok(scaled(points, (width * discharge[0] * discharge[1]).recip()))
    }

    /// A column of grains with a unit, for a class of this volume `fraction` and `density`.
    fn grains(&mut self, column: usize, fraction: f64, density: f64) -> Result<Vec<Point>> {
        let measure = Measure::of(&mut self.table, column)?;
        let mut points = self.series(column, Some(measure.unit()))?;
        if measure == Measure::MassFraction {
            let fluid = self.expected.fluid_density;
            points
                .iter_mut()
                .for_each(|own| own[1] = measure.volume_fraction(own[1], density, fluid));
        }
        let one = if measure == Measure::MassPerVolume { fraction * density } else { fraction };
        let points = scaled(points, one.recip());
        if peak(&points) * fraction > PACKED {
            refuse!(
                "{} reaches a volume fraction of {}, which grains cannot fill; check its unit",
                self.table.describe(column),
                short(peak(&points) * fraction)
            );
        }
        Ok(points)
    }

    /// A dissolved field with a unit, of which a value of 1 adds `excess` to the density.
    fn solute(&mut self, column: usize, excess: f64) -> Result<Vec<Point>> {
        let (name, own) = (self.table.describe(column), &mut self.table.columns[column]);
        if excess != 0.0 && own.is_like("kg/m^3") {
            self.table.require_known_unit(column, "kg/m^3")?;
            self.table.conversions.push(format!("{name} is the density that the field adds"));
            return Ok(scaled(self.series(column, Some("kg/m^3"))?, excess.recip()));
        }
        // A field without weight is carried alike in any unit.
        let unit = std::mem::take(&mut own.unit);
        let fits = |(names, [low, high]): &(&[&str], [f64; 2])| {
            names.contains(&unit.to_lowercase().as_str()) && (low..=high).contains(&&excess)
        };
        if excess != 0.0 && unit != "fraction" && !SOLUTE_UNITS.iter().any(fits) {
            refuse!(
                "{name} is in `{unit}`, but the field's unit is what adds {} kg/m^3; give the \
                 density that it adds in kg/m^3, or remove the unit if the two are the same",
                short(excess)
            );
        }
        self.table.conversions.push(format!("1 {unit} in {name} is 1 of the field"));
        self.series(column, None)
    }

    fn field(&mut self, column: usize, substance: Substance) -> Result<Vec<Point>> {
        let (is_si, name) = (self.expected.is_si, self.table.describe(column));
        let own = &mut self.table.columns[column];
        let is_factor = ["", "-", "–", "dimensionless"].contains(&own.unit.as_str());
        let points = match substance {
            _ if is_factor || !is_si => self.series(column, None)?,
            Substance::Grains { volume_fraction, density } => {
                self.grains(column, volume_fraction, density)?
            }
            Substance::Solute { density_excess } => self.solute(column, density_excess)?,
        };
        let Substance::Grains { volume_fraction, density } = substance else { return Ok(points) };
        if points.iter().any(|point| point[1] < 0.0) {
            refuse!(
                "{name} is negative in places; set those rows to 0, or empty those that are missing"
            );
        } else if is_si && is_factor {
            let (peak, table) = (peak(&points), &mut self.table);
            let meaning = format!(
                "{name} has no unit, so it is a factor on the field's formula, and its peak of {} \
                 stands for {} g/L",
                short(peak),
                short(peak * volume_fraction * density)
            );
            // The range in which an initial concentration is not warned of either.
            match peak == 0.0 || (0.02..=10.0).contains(&peak) {
                true => table.conversions.push(meaning),
                false => table.notes.push(meaning + "; if it has a unit, name that in the header"),
            }
        }
        Ok(points)
    }

    /// The one `spare` column that names a field loosely, if it names no other.
    fn loose_column(&mut self, spare: &[usize], index: usize) -> Option<usize> {
        let Self { table, expected, .. } = self;
        let fits = |k: usize, field: usize| expected.qualifies_field(&table.columns[k].name, field);
        let found: Vec<usize> = spare.iter().copied().filter(|&k| fits(k, index)).collect();
        let [column] = found[..] else { return None };
        if (0..expected.fields.len()).any(|other| other != index && fits(column, other)) {
            return None;
        }
        let (name, field) = (table.describe(column), expected.fields[index].name);
        table.conversions.push(format!("{name} is taken as `{field}`"));
        Some(column)
    }

    /// Notes the columns that are left over, and says so if one may be meant for a field.
    fn note_unused(&mut self, used: &[usize], fields: &[Option<Vec<Point>>]) {
        let Self { table, expected, .. } = self;
        let all = || expected.fields.iter().zip(fields).enumerate();
        let is_fed = |entry: usize| {
            all().any(|(at, (own, found))| own.part_of.unwrap_or(at) == entry && found.is_some())
        };
        let lacking = all().filter(|(at, (own, _))| own.part_of.is_none() && !is_fed(*at));
        let lacking: Vec<String> = lacking.map(|(_, (own, _))| format!("`{}`", own.name)).collect();
        let likely = (0..table.columns.len()).find(|&k| {
            !used.contains(&k) && table.is_numeric(k) && expected.suggests_field(&table.columns[k])
        });
        let advice = likely.filter(|_| !lacking.is_empty()).map(|column| {
            format!(
                "; {} looks like a concentration, but no column sets {}, so none enters unless \
                 the case gives a formula; name the column after its field",
                table.describe(column),
                lacking.join(" or ")
            )
        });
        table.note_unused(used, &advice.unwrap_or_default());
    }
}

/// Reads a record.
pub(crate) fn parse(text: &str, expected: &Expected) -> Result<Readings> {
    let is_discharge =
        |name: &str| starts_with(name, &DISCHARGE) && !expected.names_any_field(name);
    let mut table = Table::parse(text, |name| {
        is_time(name) || is_discharge(name) || expected.names_any_field(name)
    });
    if table.is_empty() {
        refuse!("has no rows of numbers; expected a time, and a discharge or a concentration");
    }
    let Some(Time { column: time, sources: mut used, is_dated }) =
        table.take_time(expected.is_si)?
    else {
        refuse!(
            "no column `time`; name the columns `time`, `discharge`, and by the fields of the case"
        );
    };
    let others: Vec<usize> = (0..table.columns.len()).filter(|k| !used.contains(k)).collect();
    let find = |table: &Table, what: &str, is_named: &dyn Fn(&str) -> bool| {
        table.only(others.iter().copied().filter(|&k| is_named(&table.columns[k].name)), what)
    };
    let numeric: Vec<usize> = others.iter().copied().filter(|&k| table.is_numeric(k)).collect();
    let column = match numeric[..] {
        [only] if table.has_no_names() => Some(only),
        _ => find(&table, "the discharge", &is_discharge)?,
    };

    let mut reader = Reader { table, time, expected };
    let discharge = column.map(|column| reader.discharge(column)).transpose()?;
    used.extend(column);
    // A Campbell logger numbers its rows.
    let is_counter = |own: &Column| own.name == "record" && own.unit == "RN";
    used.extend(others.iter().filter(|&&k| is_counter(&reader.table.columns[k])));
    let is_spare =
        |&k: &usize| !used.contains(&k) && !expected.names_any_field(&reader.table.columns[k].name);
    let spare: Vec<usize> = numeric.into_iter().filter(is_spare).collect();
    let mut fields = Vec::new();
    for (index, Field { name, substance, .. }) in expected.fields.iter().enumerate() {
        let is_named = |title: &str| expected.names_field(title, index);
        let column = find(&reader.table, &format!("`{name}`"), &is_named)?;
        let column = column.or_else(|| reader.loose_column(&spare, index));
        fields.push(column.map(|column| reader.field(column, *substance)).transpose()?);
        used.extend(column);
    }
    if discharge.is_none() && fields.iter().all(Option::is_none) {
        refuse!("no column is `discharge` or the name of a field; name them so");
    }
    reader.note_unused(&used, &fields);
    Ok(Readings { discharge, fields, is_dated, table: reader.table })
}

#[cfg(test)]
mod tests;
