//! Tables of numbers as laboratories keep them: with titles, units, remarks and gaps.
//!
//! [`Table::parse`] finds the columns. The caller picks some by name, and takes their numbers with
//! [`Table::numbers`]. Whatever was converted or left out is then in [`Table::notes`], for
//! [`Table::warn`] to show under the file's name.

mod header;
mod layout;
mod lines;

use std::collections::BTreeSet;

use log::warn;

use super::unit::Unit;
use crate::error::{Result, refuse};
use lines::{Row, is_missing, value};

/// A record with many gaps has a note for each, of which this many are shown.
const MOST_NOTES: usize = 12;

/// What the header says of a column. All of it is empty where the header says nothing.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Column {
    /// As written.
    pub title: String,
    /// The words of the title without the unit, in lower case and joined by `_`.
    pub name: String,
    /// As written, in the title or in a row of units. It may be no known [`Unit`].
    pub unit: String,
}

impl Column {
    /// Whether its unit measures the same kind of quantity as `unit`.
    pub fn is_like(&self, unit: &str) -> bool {
        Unit::parse(&self.unit)
            .zip(Unit::parse(unit))
            .is_some_and(|(own, other)| own.is_like(other))
    }
}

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
    /// What the user should be told.
    pub notes: Vec<String>,
    rows: Vec<Row>,
    /// The number of cells in the header; zero without one.
    named: usize,
}

/// The first few of some things, for a message.
fn some_of(things: &[String]) -> String {
    match things.split_at_checked(8) {
        Some((first, rest @ [_, ..])) => format!("{} and {} more", first.join(", "), rest.len()),
        _ => things.join(", "),
    }
}

impl Table {
    /// `is_expected` knows the [`Column::name`]s that tell the header from a title.
    pub fn parse(text: &str, is_expected: impl Fn(&str) -> bool) -> Self {
        layout::arrange(text, &is_expected)
    }

    /// Shows the notes as warnings under the file's `place`, each once.
    pub fn warn(&self, place: impl std::fmt::Display) {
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

    /// A column, for messages.
    pub fn describe(&self, column: usize) -> String {
        match self.columns[column].title.as_str() {
            "" => format!("column {}", column + 1),
            title => format!("column `{}`", lines::excerpt(title)),
        }
    }

    /// The text of a cell in a line that [`Self::numbers`] returned, for messages.
    pub fn cell(&self, line: usize, column: usize) -> String {
        let row = self.rows.iter().find(|row| row.line == line);
        lines::excerpt(row.map_or("", |row| row.cell(column)))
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

    /// The numbers in some columns, row by row. Each column comes with the unit that it is wanted
    /// in, such as `m`; `None` stands for a quantity of a dimensionless case.
    ///
    /// A cell that is neither a number nor a gap is refused, and so is a unit of the wrong kind.
    pub fn numbers(&mut self, wanted: &[(usize, Option<&str>)]) -> Result<Vec<Numbers>> {
        let columns: Vec<usize> = wanted.iter().map(|wanted| wanted.0).collect();
        let mut rows = Vec::new();
        for row in &self.rows {
            self.check_width(row)?;
            let numbers = columns.iter().map(|&column| match row.cell(column) {
                cell if is_missing(cell) => Ok(None),
                cell if value(cell).is_some() => Ok(value(cell)),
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
        self.check_decimal_marks(&columns)?;

        let mut unconverted = Vec::new();
        for (index, &(column, unit)) in wanted.iter().enumerate() {
            let given = &self.columns[column].unit;
            if let Some(unit) = unit {
                let Some([from, to]) = self.conversion(column, unit)? else { continue };
                for number in rows.iter_mut().filter_map(|row| row.1[index].as_mut()) {
                    *number = from.convert(*number, to);
                }
            } else if Unit::parse(given).is_some_and(|given| given != Unit::ONE) {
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

    /// Notes the cells of these columns that mark a gap in words, such as `n/a`.
    pub fn note_gaps(&mut self, columns: &[usize]) {
        let cells = self.rows.iter().flat_map(|row| columns.iter().map(move |&k| (row, k)));
        let gaps: Vec<String> = cells
            .filter(|&(row, k)| is_missing(row.cell(k)) && !row.cell(k).is_empty())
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
        match [given.as_str(), wanted].map(Unit::parse) {
            _ if given.is_empty() => {}
            [Some(from), Some(to)] if from == to => {}
            [Some(from), Some(to)] if from.is_like(to) => {
                self.notes.push(format!("{name} is converted from {given} to {wanted}"));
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
