//! Which lines of a table are its titles, its header, its units, its rows and its remarks.

use super::column::Column;
use super::lines::{self, Line, Row, is_prose, some_of, starts_like_a_number, value};
use super::{gauge, header};
use crate::text::stamp::Stamp;
use crate::text::unit::Unit;

/// A line of more cells than this is no table's, and its rest is not looked at.
const MOST_COLUMNS: usize = 1000;
/// The cells of the last row of a Campbell logger's header, which says how each column was sampled.
const SAMPLING: [&str; 7] = ["", "Avg", "Smp", "Max", "Min", "Std", "Tot"];

type Names<'a> = &'a dyn Fn(&str) -> bool;

/// The parts of a table.
pub(super) struct Layout {
    pub columns: Vec<Column>,
    /// The titles and comments above the first row.
    pub preamble: String,
    pub notes: Vec<String>,
    pub rows: Vec<Row>,
    /// The number of cells in the header; zero without one.
    pub named: usize,
}

/// How many expected names a row has, if it can be a header. One number among words may be a year.
fn expected_names(row: &Row, is_expected: Names) -> usize {
    let (cells, numbers) = (row.filled().len(), row.numbers());
    let names = row.cells.iter().filter(|cell| is_expected(&Column::new(cell).name));
    if cells > 1 && (numbers == 0 || numbers == 1 && cells > 2) { names.count() } else { 0 }
}

/// The first row that is certainly data. A line such as `Tank, 0.6, 0.1` may precede the header.
fn first_data(rows: &[Row], is_expected: Names) -> usize {
    let is_full = |index: usize| rows.get(index).is_some_and(|row| row.numbers() >= 2);
    let mut is_after_header = false;
    for (index, row) in rows.iter().enumerate() {
        let is_plain = row.filled().first().is_some_and(|cell| value(cell).is_some());
        if is_full(index) && (is_plain || is_after_header && is_full(index + 1)) {
            return index;
        }
        is_after_header |= expected_names(row, is_expected) > 0;
    }
    rows.len()
}

/// The header among the first lines: the one with the most expected names, or else the last line
/// of words above any numbers.
fn find_header(above: &[Row], separator: u8, width: usize, is_expected: Names) -> Option<usize> {
    // Where spaces separate, a title has cells too, but seldom as many as the rows.
    let fits = |row: &Row| separator == b' ' && row.cells.len() == width;
    let scores = above.iter().enumerate().map(|(index, row)| {
        let names = expected_names(row, is_expected);
        (names > 0, fits(row), names, index)
    });
    scores.max().filter(|best| best.0).map(|best| best.3).or_else(|| {
        let end = above.iter().position(|row| row.numbers() >= 2).unwrap_or(above.len());
        above[..end].iter().rposition(|row| {
            row.filled().len() > 1
                && !row.cells.iter().any(|cell| starts_like_a_number(cell))
                && !header::is_units(row, separator)
                && (separator != b' ' || fits(row))
        })
    })
}

/// A title has no number in it, or one among words, such as a year.
fn is_title(row: &Row) -> bool {
    let (cells, numbers) = (row.filled(), row.numbers());
    match cells.first().is_some_and(|cell| starts_like_a_number(cell)) {
        true => numbers == 0 && cells.len() != 2,
        false => numbers == 0 || numbers == 1 && cells.len() > 2,
    }
}

/// Takes the lines of remarks out of the rows, and returns them.
///
/// A remark is in words. If it has numbers too, as `Mean, 0.3` has, it must stand before or after
/// all the data, or be a sentence; a damaged row is left for the reader of numbers to refuse.
fn remove_remarks(rows: &mut Vec<Row>, separator: u8, width: usize) -> Vec<Row> {
    let lead = rows.iter().filter(|row| row.numbers() >= 2).map(Row::indent).min().unwrap_or(0);
    let numbered = || rows.iter().filter(|row| value(row.cell(lead)).is_some()).map(|row| row.line);
    let data = numbered().next().unwrap_or(0)..=numbered().next_back().unwrap_or(usize::MAX);
    let has_labels = !lines::is_numeric(rows, lead);
    let is_remark = |row: &mut Row| match row.numbers() {
        0 => {
            row.cells.iter().any(|cell| is_prose(cell))
                && row.cells.iter().filter(|cell| starts_like_a_number(cell)).count() < 2
        }
        _ if has_labels || starts_like_a_number(row.cell(lead)) => false,
        _ if separator == b' ' && row.cells.len() > width => row.cells.iter().any(|c| is_prose(c)),
        // `about 5` is a value in doubt, and no label.
        _ if row.cell(lead).ends_with(|c: char| c.is_ascii_digit()) => false,
        _ => is_prose(row.cell(lead)) && !data.contains(&row.line),
    };
    rows.extract_if(.., is_remark).collect()
}

/// Lines up a header and rows that differ only in how far they are indented.
fn align(header: &mut Option<Row>, units: &mut Option<Row>, rows: &mut [Row]) {
    let are_pairs = header.iter().chain(&*rows).all(|row| row.filled().len() == 2);
    // Otherwise an empty cell keeps its place, unless the rows would then overhang the header.
    let is_shifted = header.as_ref().is_some_and(|header| {
        let is_indented =
            |row: &Row| row.indent() == rows[0].indent() && row.indent() > header.indent();
        rows.iter().all(|row| is_indented(row) && row.filled().len() <= header.filled().len())
            && rows.iter().any(|row| row.cells.len() > header.cells.len())
    });
    if are_pairs || is_shifted {
        let shift = header.as_ref().or(rows.first()).map_or(0, Row::indent);
        units.iter_mut().for_each(|row| drop(row.cells.drain(..shift.min(row.indent()))));
        header.iter_mut().chain(rows).for_each(|row| drop(row.cells.drain(..row.indent())));
    }
}

/// Gives a column its unit from the next one, if that repeats it in every row.
fn add_repeated_units(columns: &mut [Column], rows: &[Row]) {
    let Some(first) = rows.first() else { return };
    for column in 1..columns.len() {
        let unit = first.cell(column);
        if ["", "unit", "units"].contains(&columns[column].name.as_str())
            && !lines::is_missing(unit)
            && Unit::parse(unit).is_some()
            && rows.iter().all(|row| row.cell(column) == unit)
        {
            columns[column - 1].add_unit(unit);
        }
    }
}

/// Where spaces separate, they also cut `5/3/2024 2:00 PM` up. Joins the cells that a row has more
/// than its header, if they make one moment.
fn join_moments(rows: &mut [Row], named: usize) {
    for row in rows.iter_mut().filter(|row| (named + 1..named + 6).contains(&row.cells.len())) {
        let more = row.cells.len() - named;
        let joined = |from: usize| row.cells[from..=from + more].join(" ");
        // A word after the last column is a remark, and no time zone.
        let mut starts = 0..named.saturating_sub(1);
        if let Some(from) = starts.rfind(|&from| Stamp::parse(&joined(from)).is_some()) {
            let moment = joined(from);
            row.cells.splice(from..=from + more, [moment]);
        }
    }
}

pub(super) fn arrange(text: &str, is_expected: Names) -> Layout {
    let (mut comments, lines): (Vec<Line>, Vec<Line>) =
        lines::read(text).into_iter().partition(|line| lines::is_comment(&line.1));
    let separator = lines::separator(&lines);
    let mut rows: Vec<Row> = lines.iter().map(|line| Row::new(line, separator)).collect();
    rows.iter_mut().for_each(|row| row.cells.truncate(MOST_COLUMNS));
    if let Some(columns) = gauge::take_header(&mut rows) {
        return Layout {
            named: columns.len(),
            columns,
            preamble: String::new(),
            notes: Vec::new(),
            rows,
        };
    }
    let certain = first_data(&rows, is_expected);
    let width = rows.get(certain).or(rows.last()).map_or(0, |row| row.cells.len());

    let titles = |line: &Line| header::titles(line, separator, width);
    let mut above: Vec<Row> = lines[..certain].iter().map(titles).collect();
    let found = find_header(&above, separator, width, is_expected);
    let start =
        found.map_or_else(|| rows.iter().take_while(|row| is_title(row)).count(), |k| k + 1);
    let mut header = found.map(|index| above.swap_remove(index));

    // The units follow the header, or stand in its place.
    let is_units = |row: &Row| header::is_units(row, separator);
    let mut units = match found {
        Some(_) => (start..certain)
            .take_while(|&index| rows[index].numbers() == 0 || is_units(&rows[index]))
            .find(|&index| is_units(&rows[index])),
        None => {
            start.checked_sub(1).filter(|&k| rows[k].cells.len() == width && is_units(&rows[k]))
        }
    }
    .map(|index| rows.remove(index));
    let titled = rows.iter().take_while(|row| lines.get(start).is_none_or(|l| row.line < l.0));
    rows.drain(..titled.count());
    let remarks = remove_remarks(&mut rows, separator, width);

    // Programs such as NumPy write the header, and some the units, as comments.
    let first_line = rows.first().map_or(usize::MAX, |row| row.line);
    comments.retain(|line| line.0 < first_line);
    let uncommented =
        |(line, text): &Line| (*line, text.trim_start().trim_start_matches('#').into());
    for row in comments.iter().rev().take(2).map(|line| titles(&uncommented(line))) {
        if row.cells.len() != width {
            break;
        } else if header.is_none() && expected_names(&row, is_expected) > 0 {
            header = Some(row);
        } else if units.is_none() && is_units(&row) {
            units = Some(row);
        }
    }

    align(&mut header, &mut units, &mut rows);
    let named = header.as_ref().map_or(0, |header| header.cells.len());
    if separator == b' ' {
        join_moments(&mut rows, named);
    }
    let count = rows.iter().map(|row| row.cells.len()).fold(named, usize::max);
    let title = |column| header.as_ref().map_or("", |header| header.cell(column));
    let mut columns: Vec<Column> = (0..count).map(|column| Column::new(title(column))).collect();
    if let Some(units) = &units {
        // Spaces cannot mark the empty cell under a column of labels.
        let skips = separator == b' ' && units.cells.len() < named;
        let measured = (0..count).filter(|&column| !skips || lines::is_numeric(&rows, column));
        measured.zip(&units.cells).for_each(|(column, cell)| columns[column].add_unit(cell));
    }
    add_repeated_units(&mut columns, &rows);

    let remarks: Vec<String> = (remarks.iter())
        .filter(|row| !row.cells.iter().all(|cell| SAMPLING.contains(&cell.as_str())))
        .map(|row| format!("line {} (`{}`)", row.line, lines::excerpt(&row.filled().join(" "))))
        .collect();
    let notes = (!remarks.is_empty()).then(|| format!("skipped as remarks: {}", some_of(&remarks)));
    let preamble = lines.iter().take_while(|line| line.0 < first_line).chain(&comments);
    let preamble = preamble.map(|line| line.1.as_str()).collect::<Vec<_>>().join("\n");
    Layout { columns, preamble, notes: notes.into_iter().collect(), rows, named }
}
