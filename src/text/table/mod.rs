//! Tables of numbers as laboratories keep them: with titles, units, remarks and gaps.
//!
//! [`Table::parse`] finds the columns. The caller picks some by name, and takes their numbers with
//! [`Table::numbers`]. [`Table::report`] then shows, under the file's name, what was converted, and
//! warns of what was assumed or left out.

mod column;
mod gauge;
mod header;
mod layout;
mod lines;
pub(crate) mod times;

use std::collections::BTreeSet;

use log::{info, warn};

use super::codes::{self, Verdict};
use super::stamp::Stamp;
use super::unit::{Unit, is_unit};
use super::{number, words};
use crate::error::{Result, refuse};
pub(crate) use column::Column;
use lines::{Row, is_missing, some_of, value};

/// A record with many gaps has a note for each, of which this many are shown.
const MOST_NOTES: usize = 12;
/// Words in brackets that say how a column was found, and so are no unit.
const REMARKS: [&str; 12] = [
    "measured",
    "observed",
    "mean",
    "average",
    "avg",
    "smoothed",
    "filtered",
    "corrected",
    "elapsed",
    "inlet",
    "pump",
    "streamwise",
];

/// Whether the first word of a [`Column::name`] is one of `words`.
pub(crate) fn starts_with(name: &str, words: &[&str]) -> bool {
    name.split('_').next().is_some_and(|first| words.contains(&first))
}

/// A row's line in the file, and its number in each chosen column; `None` where it has a gap.
pub(crate) type Numbers = (usize, Vec<Option<f64>>);

/// A table whose cells are still text.
pub(crate) struct Table {
    pub columns: Vec<Column>,
    /// The titles and comments above the first row.
    pub preamble: String,
    /// What the user should be warned of.
    pub notes: Vec<String>,
    /// What was converted beyond doubt.
    pub conversions: Vec<String>,
    /// The line and the column of each number that stands for a gap.
    codes: BTreeSet<(usize, usize)>,
    rows: Vec<Row>,
    /// The number of cells in the header; zero without one.
    named: usize,
}

impl Table {
    /// `is_expected` knows the [`Column::name`]s that tell the header from a title.
    pub fn parse(text: &str, is_expected: impl Fn(&str) -> bool) -> Self {
        let layout::Layout { columns, preamble, notes, rows, named } =
            layout::arrange(text, &is_expected);
        let (conversions, codes) = Default::default();
        Self { columns, preamble, notes, conversions, codes, rows, named }
    }

    /// Shows the conversions as lines of the summary and the notes as warnings, each once, under
    /// the file's `place`.
    pub fn report(&self, place: impl std::fmt::Display) {
        let mut seen = BTreeSet::new();
        for conversion in self.conversions.iter().filter(|&line| seen.insert(line)) {
            info!("{:<11}{place}: {conversion}", "table");
        }
        let mut seen = BTreeSet::new();
        let mut notes = self.notes.iter().filter(|&note| seen.insert(note));
        notes.by_ref().take(MOST_NOTES).for_each(|note| warn!("{place}: {note}"));
        if let more @ 1.. = notes.count() {
            warn!("{place}: and {more} more such notes");
        }
    }

    /// Whether a column holds numbers, rather than labels, remarks or nothing.
    pub fn is_numeric(&self, column: usize) -> bool {
        lines::is_numeric(&self.rows, column)
    }

    /// Whether it has no rows.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// Whether it has no header.
    pub fn has_no_names(&self) -> bool {
        self.columns.iter().all(|column| column.name.is_empty())
    }

    /// The one column, if any, among those that may be `what`.
    pub fn only(
        &self,
        mut columns: impl Iterator<Item = usize>,
        what: &str,
    ) -> Result<Option<usize>> {
        match (columns.next(), columns.next()) {
            (Some(a), Some(b)) => {
                refuse!(
                    "both {} and {} may be {what}; rename one",
                    self.describe(a),
                    self.describe(b)
                )
            }
            (found, _) => Ok(found),
        }
    }

    /// A unit of some kind that the titles speak of.
    pub fn unit_in_titles(&self, is_meant: impl Fn(Unit) -> bool) -> Option<String> {
        let said: Vec<String> = words(&self.preamble).collect();
        // A unit after a number belongs to that number, as in "flume 30 cm wide", and one before a
        // number is a label, as in "day 2".
        let is_number = |at: usize| said.get(at).is_some_and(|word| number(word).is_some());
        let is_named = |&at: &usize| {
            let unit = Unit::parse(&said[at]).filter(|_| said[at] != "in" && said[at].len() > 1);
            unit.is_some_and(|unit| is_meant(unit) && !(unit.is_time() && is_number(at + 1)))
                && !is_number(at - 1)
        };
        (1..said.len()).find(is_named).map(|at| said[at].clone())
    }

    /// Refuses a column whose unit is not known. The message offers the unit `example`.
    pub fn require_known_unit(&mut self, column: usize, example: &str) -> Result<()> {
        let (name, own) = (self.describe(column), &mut self.columns[column]);
        if own.unit.is_empty() {
            own.unit = own.unknown_unit_in_name().unwrap_or_default();
        }
        if REMARKS.contains(&own.unit.to_lowercase().as_str()) {
            own.unit.clear();
        } else if !own.unit.is_empty() && Unit::parse(&own.unit).is_none() {
            refuse!(
                "{name} is in `{}`, which is not a known unit; convert it to one such as {example}, \
                 and name that in the header",
                lines::excerpt(&own.unit)
            );
        }
        if let Some(factor) = own.factor() {
            refuse!(
                "the header of {name} has a factor, `{factor}`; multiply it out, and give a plain \
                 unit such as {example}"
            );
        }
        Ok(())
    }

    /// Makes gaps of the numbers in a column that stand for none, such as −9999. Returns a note on
    /// each number that may be such a code, but is kept.
    pub fn drop_codes(&mut self, column: usize) -> Vec<String> {
        self.drop_judged(column, false)
    }

    /// The same for the heights of a bed. A trench is no slip, so only the sure codes count.
    pub fn drop_codes_of_bed(&mut self, column: usize) {
        self.drop_judged(column, true);
    }

    fn drop_judged(&mut self, column: usize, may_plunge: bool) -> Vec<String> {
        let cells = self.rows.iter().filter_map(|row| Some((row, value(row.cell(column))?)));
        let (rows, values): (Vec<&Row>, Vec<f64>) = cells.unzip();
        let [declared, unsure] = codes::declared(&self.preamble);
        let verdicts = codes::judge(&values, &declared, may_plunge);
        let mut doubts = Vec::new();
        for code in unsure.iter().filter(|code| values.contains(code) && !declared.contains(code)) {
            doubts.push(format!(
                "{code} in {} is taken as measured, since the title may only count what is \
                 missing; if it marks a gap, write `# missing value: {code}`",
                self.describe(column)
            ));
        }
        for (row, verdict) in rows.into_iter().zip(verdicts) {
            match verdict {
                Verdict::Data => {}
                Verdict::Code => drop(self.codes.insert((row.line, column))),
                Verdict::Doubtful => doubts.push(format!(
                    "line {}: `{}` in {} is taken as measured; empty the cell if it marks a missing value",
                    row.line,
                    lines::excerpt(row.cell(column)),
                    self.describe(column)
                )),
            }
        }
        doubts
    }

    fn is_gap(&self, row: &Row, column: usize) -> bool {
        is_missing(row.cell(column)) || self.codes.contains(&(row.line, column))
    }

    /// Replaces the cells of a column, where `cell` gives a new one.
    fn rewrite(&mut self, column: usize, cell: impl Fn(&Row) -> Option<String>) {
        for row in self.rows.iter_mut().filter(|row| !row.cell(column).is_empty()) {
            if let Some(cell) = cell(row) {
                row.cells[column] = cell;
            }
        }
    }

    /// A column, for messages.
    pub fn describe(&self, column: usize) -> String {
        match self.columns[column].title.as_str() {
            "" => format!("column {}", column + 1),
            title => format!("column `{}`", lines::excerpt(title)),
        }
    }

    /// The text of a cell in a line that [`Self::numbers`] returned, for messages.
    pub fn cell(&self, line: usize, column: usize) -> String {
        let at = self.rows.binary_search_by_key(&line, |row| row.line);
        lines::excerpt(at.map_or("", |at| self.rows[at].cell(column)))
    }

    /// Notes the columns that hold something, but are not among `used`. `advice` ends the note.
    pub fn note_unused(&mut self, used: &[usize], advice: &str) {
        let is_filled = |&column: &usize| self.rows.iter().any(|row| !row.cell(column).is_empty());
        let unused = (0..self.columns.len()).filter(|column| !used.contains(column));
        let unused: Vec<String> = unused.filter(is_filled).map(|k| self.describe(k)).collect();
        if !unused.is_empty() {
            self.notes.push(format!("not used: {}{advice}", some_of(&unused)));
        }
    }

    /// The numbers in some columns as they stand, row by row. A cell that is neither a number nor a
    /// gap is refused.
    pub fn plain_numbers(&mut self, columns: &[usize]) -> Result<Vec<Numbers>> {
        let mut rows = Vec::new();
        for row in &self.rows {
            self.check_width(row)?;
            let numbers = columns.iter().map(|&column| match row.cell(column) {
                _ if self.is_gap(row, column) => Ok(None),
                cell if value(cell).is_some() => Ok(value(cell)),
                cell if Stamp::parse(cell).is_some() => refuse!(
                    "line {}: `{cell}` in {} is a date or a clock time; give a plain number",
                    row.line,
                    self.describe(column)
                ),
                cell => refuse!(
                    "line {}: `{}` in {} is not a plain number; move units to the header, \
                     remove thousands separators, and start a line of remarks with `#`",
                    row.line,
                    lines::excerpt(cell),
                    self.describe(column)
                ),
            });
            let numbers = numbers.collect::<Result<Vec<_>>>()?;
            if columns.iter().any(|&column| !row.cell(column).is_empty()) {
                rows.push((row.line, numbers));
            }
        }
        self.check_decimal_marks(columns)?;
        Ok(rows)
    }

    /// The numbers in some columns, row by row. Each column comes with the unit that it is wanted
    /// in, such as `m`; `None` stands for a quantity of a dimensionless case.
    ///
    /// A cell that is neither a number nor a gap is refused, and so is a unit of the wrong kind.
    pub fn numbers(&mut self, wanted: &[(usize, Option<&str>)]) -> Result<Vec<Numbers>> {
        let columns: Vec<usize> = wanted.iter().map(|wanted| wanted.0).collect();
        let mut rows = self.plain_numbers(&columns)?;
        let mut unconverted = Vec::new();
        for (index, &(column, unit)) in wanted.iter().enumerate() {
            let given = &self.columns[column].unit;
            if let Some(unit) = unit {
                let Some([from, to]) = self.conversion(column, unit)? else { continue };
                for number in rows.iter_mut().filter_map(|row| row.1[index].as_mut()) {
                    *number = from.convert(*number, to);
                }
            } else if is_unit(given) && Unit::parse(given) != Some(Unit::ONE) {
                unconverted.push(format!("{} is in {given}", self.describe(column)));
            }
        }
        if !unconverted.is_empty() {
            self.notes.push(format!(
                "{}, but the run is dimensionless, so the numbers are taken as they stand; \
                 scale them first, or run in SI units",
                some_of(&unconverted)
            ));
        }
        Ok(rows)
    }

    /// Notes the cells of these columns that mark a gap, such as `n/a` and −9999.
    pub fn note_gaps(&mut self, columns: &[usize]) {
        let cells = self.rows.iter().flat_map(|row| columns.iter().map(move |&k| (row, k)));
        let gaps: Vec<String> = cells
            .filter(|&(row, k)| self.is_gap(row, k) && !row.cell(k).is_empty())
            .map(|(row, k)| {
                format!("`{}` in {} on line {}", row.cell(k), self.describe(k), row.line)
            })
            .collect();
        if !gaps.is_empty() {
            self.notes.push(format!("left out as gaps: {}", some_of(&gaps)));
        }
    }

    /// The units to convert a column from and to, if it needs converting.
    fn conversion(&mut self, column: usize, wanted: &str) -> Result<Option<[Unit; 2]>> {
        let (given, name) = (&self.columns[column].unit, self.describe(column));
        let to = Unit::parse(wanted);
        match [to.and_then(|to| Unit::parse_like(given, to)).or(Unit::parse(given)), to] {
            _ if given.is_empty() => {}
            [Some(from), Some(to)] if from == to => {}
            [Some(from), Some(to)] if from.is_like(to) => {
                self.conversions.push(format!("{name} is converted from {given} to {wanted}"));
                return Ok(Some([from, to]));
            }
            [Some(_), Some(_)] => {
                refuse!("{name} is in `{given}`, which cannot be converted to {wanted}")
            }
            _ => self.notes.push(format!(
                "`{}` is not a known unit, so {name} is taken to be in {wanted}",
                lines::excerpt(given)
            )),
        }
        Ok(None)
    }

    /// Numbers that run on past the header are what decimal commas between commas look like.
    fn check_width(&self, row: &Row) -> Result<()> {
        let is_number = |column: usize| value(row.cell(column)).is_some();
        if self.named > 0 && is_number(self.named - 1) && is_number(self.named) {
            refuse!(
                "line {}: expected {} columns, not {}; name every column of numbers in the header, \
                 and separate by `;` if there are decimal commas",
                row.line,
                self.named,
                row.cells.len()
            );
        }
        Ok(())
    }

    /// `1,250` may be a thousand times 1.25. Only the other cells can tell.
    fn check_decimal_marks(&mut self, columns: &[usize]) -> Result<()> {
        let cells =
            self.rows.iter().flat_map(|row| columns.iter().map(|&k| (row.line, row.cell(k))));
        let cells = cells.map(|(line, cell)| (line, lines::without_comment(cell)));
        let with = |mark: char| cells.clone().filter(move |cell| cell.1.contains(mark));
        let may_be_thousands = |cell: &(usize, &str)| {
            let parts = cell.1.trim_start_matches(['+', '-', '−']).split_once(['.', ',']);
            parts.is_some_and(|(whole, rest)| {
                (1..=3).contains(&whole.len())
                    && !whole.starts_with('0')
                    && rest.len() == 3
                    && rest.bytes().all(|byte| byte.is_ascii_digit())
            })
        };
        match (with('.').next(), with(',').next()) {
            (Some((point, _)), Some((comma, _))) if cells.clone().any(|c| may_be_thousands(&c)) => {
                refuse!(
                    "line {point} has a decimal point and line {comma} a comma; use one, without thousands separators"
                )
            }
            (None, Some((line, cell))) if with(',').all(|cell| may_be_thousands(&cell)) => {
                self.notes.push(format!(
                    "line {line}: the comma in `{cell}` is taken as a decimal mark; remove it if it marks thousands"
                ));
            }
            _ => {}
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests;
