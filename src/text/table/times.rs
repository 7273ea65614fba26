//! The time of each row of a record: a number, a date, a clock time, or several columns of these.

use super::lines::{self, is_missing, value};
use super::{Table, starts_with};
use crate::error::{Result, refuse};
use crate::text::calendar::{self, Entry};
use crate::text::stamp::{Pattern, Stamp, punctuate};
use crate::text::unit::Unit;

/// The words that can start the name of the time: the surest ones, then the others.
const SURE: [&str; 3] = ["time", "t", "elapsed"];
const LIKELY: [&str; 13] = [
    "timestamp",
    "datetime",
    "date",
    "clock",
    "epoch",
    "unix",
    "unixtime",
    "posix",
    "utc",
    "seconds",
    "minutes",
    "hours",
    "millis",
];
/// Further words of such a name, which are no unit.
const PLAIN: [&str; 18] = [
    "since",
    "from",
    "after",
    "start",
    "of",
    "the",
    "run",
    "release",
    "stamp",
    "experiment",
    "lab",
    "model",
    "simulation",
    "sim",
    "rel",
    "relative",
    "total",
    "in",
];
const ZONE: [&str; 5] = ["tz", "tz_cd", "zone", "timezone", "time_zone"];

/// Whether a column's name may be that of the time, or of a part of it.
pub(crate) fn is_time(name: &str) -> bool {
    starts_with(name, &SURE) || starts_with(name, &LIKELY) || name == "year"
}

/// Where a table has its time.
pub(crate) struct Time {
    /// The column that now holds it as a number.
    pub column: usize,
    /// All the columns that tell the time.
    pub sources: Vec<usize>,
    /// Whether it counts from the first row, as dates, clock times and epochs do.
    pub is_dated: bool,
}

/// What the dates or the clock times of a column hold.
#[derive(Clone, Copy)]
struct Stamped {
    column: usize,
    has_day: bool,
    /// Midnight in every row is how spreadsheets write bare dates.
    has_clock: bool,
}

impl Table {
    /// Finds the time, and leaves it in a column for [`Self::numbers`]. Dates, clock times and
    /// counts since an epoch then count from the first row. They need a case that `is_si`.
    pub fn take_time(&mut self, is_si: bool) -> Result<Option<Time>> {
        let mut sources = self.join_parts();
        let all = (0..self.columns.len()).filter(|k| !sources.contains(k));
        let (zones, all): (Vec<usize>, Vec<usize>) =
            all.partition(|&k| ZONE.contains(&self.columns[k].name.as_str()));
        let stamped: Vec<Stamped> = all.iter().filter_map(|&k| self.stamped(k)).collect();
        let has_clock = stamped.iter().any(|own| own.has_clock);
        let numeric: Vec<usize> = all.iter().copied().filter(|&k| self.is_numeric(k)).collect();
        let is_timed = |k: usize| !self.is_bare_t(k) && is_time(&self.columns[k].name);
        let has_other = has_clock
            || stamped.iter().any(|own| self.changes_in_every_row(own.column))
            || numeric.iter().any(|&k| is_timed(k) && self.columns[k].name != "year");
        // `T` is a temperature as often as a time, so it gives way to any other. A small `t` gives
        // way only to a clock, which a dimensionless run cannot use.
        let gives_way = |k: usize| match self.columns[k].header.trim() {
            "t" => has_clock && is_si,
            _ => has_other && self.is_bare_t(k),
        };
        let named = |words: &[&str]| {
            let is_named = |&k: &usize| starts_with(&self.columns[k].name, words) && !gives_way(k);
            self.only(numeric.iter().copied().filter(is_named), "the time")
        };
        let counted = match (named(&SURE)?, &numeric[..]) {
            (None, &[first, _]) if self.has_no_names() => Some(first),
            (None, _) if !has_clock => named(&LIKELY)?,
            (sure, _) => sure,
        };
        let (column, is_dated) = match counted {
            Some(column) if is_si => {
                (column, self.settle_unit(column, !stamped.is_empty() && !has_clock)?)
            }
            Some(column) => (column, false),
            None if stamped.is_empty() => return Ok(None),
            None => (self.count_stamps(&stamped, zones.first().copied(), is_si)?, true),
        };
        sources.extend(stamped.iter().map(|own| own.column).chain(zones).chain([column]));
        Ok(Some(Time { column, sources, is_dated }))
    }

    /// Whether only the letter `t` says that a column is a time, as in `T (°C)` and `T_water`.
    fn is_bare_t(&self, column: usize) -> bool {
        let own = &self.columns[column];
        let tells = |word: &str| {
            is_time(word)
                || Unit::parse(word).is_some_and(Unit::is_time)
                || ["rel", "relative", "since"].contains(&word)
        };
        starts_with(&own.name, &["t"])
            && !own.is_like("s")
            && !own.name.split('_').skip(1).any(tells)
    }

    fn changes_in_every_row(&self, column: usize) -> bool {
        let cells: Vec<&str> = self.filled(column).collect();
        cells.len() == self.rows.len() && cells.windows(2).all(|pair| pair[0] != pair[1])
    }

    fn filled(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        let cells = self.rows.iter().map(move |row| lines::without_comment(row.cell(column)));
        cells.filter(|cell| !is_missing(cell))
    }

    /// Spells out dates that are bare digits or fill several columns. Returns the columns it emptied.
    fn join_parts(&mut self) -> Vec<usize> {
        for column in 0..self.columns.len() {
            let own = &self.columns[column];
            if is_time(&own.name)
                && !own.is_like("s")
                && self
                    .filled(column)
                    .all(|cell| value(cell).is_some() && punctuate(cell).is_some())
            {
                self.rewrite(column, |row| punctuate(row.cell(column)));
            }
        }
        let place = |table: &Self, names: &[&str]| {
            let is_named = |k: usize| names.contains(&table.columns[k].name.as_str());
            (0..table.columns.len()).find(|&k| is_named(k) && table.is_numeric(k))
        };
        let mut joined = Vec::new();
        if let [Some(year), Some(month), Some(day)] =
            ["year", "month", "day"].map(|name| place(self, &[name]))
        {
            self.rewrite(year, |row| Some([year, month, day].map(|k| row.cell(k)).join("-")));
            joined.extend([month, day]);
        }
        let parts = [["hour", "hr"], ["minute", "min"], ["second", "sec"]];
        if let [Some(hour), minute, second] = parts.map(|names| place(self, &names)) {
            let parts = [Some(hour), minute, second];
            self.rewrite(hour, |row| Some(parts.map(|k| k.map_or("0", |k| row.cell(k))).join(":")));
            joined.extend(minute.into_iter().chain(second));
        }
        joined
    }

    /// A column of dates or clock times. One that is named so counts even if it cannot be read.
    fn stamped(&self, column: usize) -> Option<Stamped> {
        let stamps: Vec<Stamp> = self.filled(column).filter_map(Stamp::parse).collect();
        let (count, name) = (self.filled(column).count(), &self.columns[column].name);
        let has_day = stamps.iter().any(|stamp| stamp.day.is_some());
        let has_clock =
            !has_day || stamps.iter().filter_map(|own| own.clock).any(|own| own.microseconds > 0);
        let is_stamped = 2 * stamps.len() > count || count > 0 && is_time(name);
        (is_stamped && !self.is_numeric(column)).then_some(Stamped { column, has_day, has_clock })
    }

    /// The moment of each row. A column of `dates` need only give one when it changes.
    fn entries(
        &self,
        main: usize,
        dates: Option<usize>,
        zones: Option<usize>,
    ) -> Result<Vec<Entry>> {
        let (mut entries, mut day) = (Vec::new(), None);
        for row in &self.rows {
            let stamp = |column: usize| match lines::without_comment(row.cell(column)) {
                cell if is_missing(cell) => Ok(None),
                cell => match Stamp::parse(cell) {
                    None => refuse!(
                        "line {}: `{}` in {} is not a time; write a plain number with its unit in \
                         the header, a clock time as 14:00:10, or a date as 2024-05-03 14:00:10",
                        row.line,
                        lines::excerpt(cell),
                        self.describe(column)
                    ),
                    stamp => Ok(stamp),
                },
            };
            day = dates.map_or(Ok(None), stamp)?.and_then(|own| own.day).or(day);
            let Some(mut stamp) = stamp(main)? else { continue };
            stamp.day = stamp.day.or(day);
            if let Some(zones) = zones.filter(|_| stamp.zone.is_empty()) {
                stamp.zone = row.cell(zones).to_lowercase();
            }
            entries.push((row.line, stamp));
        }
        Ok(entries)
    }

    /// Turns dates and clock times into the time since the first row, and returns its column.
    fn count_stamps(
        &mut self,
        all: &[Stamped],
        zones: Option<usize>,
        is_si: bool,
    ) -> Result<usize> {
        let holding = |day: bool, clock: bool| {
            let kind = all.iter().filter(|own| (own.has_day, own.has_clock) == (day, clock));
            self.only(kind.map(|own| own.column), "the time")
        };
        let (column, dates) = match holding(true, true)? {
            Some(both) => (both, None),
            None => match (holding(false, true)?, holding(true, false)?) {
                (Some(clock), dates) => (clock, dates),
                (None, _) => (all[0].column, None),
            },
        };
        let (entries, name) = (self.entries(column, dates, zones)?, self.describe(column));
        if !is_si {
            refuse!(
                "{name} holds dates or clock times, but the run is dimensionless; give the time as \
                 a number, or run in SI units"
            );
        }
        let headers = dates.into_iter().chain([column]).map(|k| self.columns[k].header.as_str());
        let mut pattern = Pattern::of(&headers.collect::<Vec<_>>().join(" "));
        let unit = Unit::parse(&self.columns[column].unit);
        let by_unit =
            [("h", true), ("min", false)].into_iter().find(|own| unit == Unit::parse(own.0));
        pattern.starts_with_hours = pattern.starts_with_hours.or(by_unit.map(|own| own.1));
        let is_dotted = |cell: &str| cell.len() <= 8 && cell.matches('.').count() == 2;
        if pattern.order.is_none()
            && starts_with(&self.columns[column].name, &SURE)
            && self.filled(column).all(is_dotted)
        {
            refuse!(
                "{name} may hold dates or clock times; write a clock time as 14:00:10, or name \
                 the column `date`"
            );
        }
        let times = calendar::elapsed(&entries, pattern)?;
        if let Some(line) = calendar::change_of_clocks(&entries, &times) {
            self.notes.push(format!(
                "line {line}: the time slips by an hour, as it does when the clocks change, but is \
                 taken as it stands; give each row its zone, or use UTC"
            ));
        }
        let lines = entries.iter().map(|entry| entry.0);
        self.count_from_first(column, lines.zip(times).collect());
        Ok(column)
    }

    /// Puts the microseconds of each line into a column. Whole numbers need no decimal mark.
    fn count_from_first(&mut self, column: usize, times: Vec<(usize, i64)>) {
        if let (Some(first), Some(last)) = (times.first(), times.last()) {
            let [from, to] = [first, last].map(|own| self.cell(own.0, column));
            let (name, end) = (self.describe(column), crate::text::exact(last.1 as f64 / 1e6));
            self.conversions
                .push(format!("{name} runs from `{from}`, t = 0, to `{to}`, t = {end} s"));
        }
        self.rewrite(column, |row| {
            let at = times.binary_search_by_key(&row.line, |own| own.0).ok()?;
            Some(format!("{}e-6", times[at].1))
        });
        self.columns[column].unit = "s".into();
    }

    /// Finds the unit of a column of plain numbers, and returns whether they count from an epoch.
    fn settle_unit(&mut self, column: usize, is_beside_dates: bool) -> Result<bool> {
        let (name, own) = (self.describe(column), &mut self.columns[column]);
        let is_duration = |word: &&str| Unit::parse(word).is_some_and(Unit::is_time);
        if LIKELY.contains(&own.unit.to_lowercase().as_str()) && !own.is_like("s") {
            own.unit.clear();
        }
        if own.unit.is_empty() {
            own.unit = own.name.split('_').find(is_duration).unwrap_or_default().into();
        }
        self.require_known_unit(column, "s")?;

        let own = &self.columns[column];
        let first = self.filled(column).find_map(value).unwrap_or(0.0);
        // Since 1970, each unit has had its own orders of magnitude; spreadsheets count days.
        let epochs = [("s", 1e8..1e10), ("ms", 1e11..1e13), ("µs", 1e14..1e16), ("ns", 1e17..1e19)];
        let is_days = starts_with(&own.name, &["date", "datetime"]) || own.is_like("s");
        let days =
            (is_days && (own.unit.is_empty() || own.is_in("day"))).then_some(("day", 2e4..8e4));
        match epochs.into_iter().chain(days).find(|epoch| epoch.1.contains(&first)) {
            Some((unit, _)) if own.unit.is_empty() || own.is_in(unit) => {
                self.count_from_epoch(column, unit).map(|()| true)
            }
            Some((unit, _)) if own.is_in("s") => refuse!(
                "{name} is in s, but starts at {first}, which is a count of {unit} since 1970; \
                 correct its unit"
            ),
            _ if own.unit.is_empty() => {
                self.doubt_seconds(column, is_beside_dates);
                Ok(false)
            }
            _ => Ok(false),
        }
    }

    fn count_from_epoch(&mut self, column: usize, unit: &str) -> Result<()> {
        self.columns[column].unit = unit.into();
        let rows = self.numbers(&[(column, Some(unit))])?;
        let counts: Vec<(usize, f64)> =
            rows.into_iter().filter_map(|(line, numbers)| Some((line, numbers[0]?))).collect();
        let size = Unit::parse(unit).zip(Unit::parse("µs")).map_or(1.0, |(a, b)| a.convert(1.0, b));
        // So large a number is exact to a microsecond, and a spreadsheet's days to a millisecond.
        let grain = if unit == "day" { 1e3 } else { 1.0 };
        let since = |count: f64| (((count - counts[0].1) * size / grain).round() * grain) as i64;
        self.count_from_first(column, counts.iter().map(|own| (own.0, since(own.1))).collect());
        Ok(())
    }

    /// Notes any sign that a time without a unit is not in seconds.
    fn doubt_seconds(&mut self, column: usize, is_beside_dates: bool) {
        let is_plain = |word: &&str| [&SURE[..], &LIKELY, &PLAIN, &[""]].concat().contains(word);
        let is_padded = |cell: &str| [4, 6].contains(&cell.len()) && cell.starts_with("00");
        let titled = self.unit_in_titles(|unit| unit.is_time() && Some(unit) != Unit::parse("s"));
        let sign = if let Some(word) = self.columns[column].name.split('_').find(|w| !is_plain(w)) {
            format!("`{word}` is not a known unit")
        } else if let Some(unit) = titled {
            format!("the title speaks of {unit}")
        } else if is_beside_dates || self.filled(column).any(is_padded) {
            "its numbers may be clock times".into()
        } else {
            return;
        };
        let name = self.describe(column);
        self.notes
            .push(format!("{name} is taken in s, though {sign}; give its unit, as in `time (s)`"));
    }
}
