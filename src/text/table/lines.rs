//! From the text of a table to rows of cells, and what a cell can hold.

use crate::text::stamp::Stamp;
use crate::text::{number, split, words};

/// What people and spreadsheets put where there is no value, in lower case.
const GAPS: [&str; 14] =
    ["", "-", "--", "–", "—", "nan", "na", "n/a", "n.a.", "nd", "n.d.", "null", "missing", "#n/a"];
const SPREADSHEET_ERRORS: [&str; 6] = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?"];
/// In order of preference. A comma is last, since it may be the decimal mark.
const SEPARATORS: [u8; 5] = *b";\t| ,";
/// How many lines, from the end, choose the separator.
const SAMPLE: usize = 1000;
/// The most lines that a quoted cell may go on for.
const LONGEST_CELL: usize = 20;

/// A line with its number.
pub(super) type Line = (usize, String);

/// The cells of a line.
pub(super) struct Row {
    pub line: usize,
    pub cells: Vec<String>,
}

impl Row {
    pub fn new((line, text): &Line, separator: u8) -> Self {
        let mut cells = split(text, separator);
        if separator == b' '
            && let Some(comment) = cells.iter().skip(2).position(|cell| is_comment(cell))
        {
            cells.truncate(2 + comment);
        }
        Self { line: *line, cells }
    }

    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    /// How many of its cells are numbers. A date beside a lone number counts, as they make a row.
    pub fn numbers(&self) -> usize {
        let plain = self.cells.iter().filter(|cell| value(cell).is_some()).count();
        plain + usize::from(plain == 1 && self.has_stamp())
    }

    fn has_stamp(&self) -> bool {
        self.cells.iter().any(|cell| Stamp::parse(cell).is_some())
    }

    /// How many empty cells it starts with.
    pub fn indent(&self) -> usize {
        self.cells.iter().take_while(|cell| cell.is_empty()).count()
    }

    /// Its cells from the first that is not empty.
    pub fn filled(&self) -> &[String] {
        &self.cells[self.indent()..]
    }
}

pub(super) fn without_comment(cell: &str) -> &str {
    cell.split_once(" #").map_or(cell, |parts| parts.0.trim_end())
}

/// The number in a cell.
pub(super) fn value(cell: &str) -> Option<f64> {
    number(without_comment(cell))
}

pub(super) fn is_missing(cell: &str) -> bool {
    GAPS.iter().any(|gap| gap.eq_ignore_ascii_case(cell))
}

/// Whether a cell is in words, and so neither a mistyped number nor a mark for a missing one.
pub(super) fn is_prose(cell: &str) -> bool {
    let is_word = |word: String| word.chars().filter(|c| c.is_alphabetic()).count() > 2;
    let is_overflow = cell.trim_start_matches(['+', '-']).parse::<f64>().is_ok();
    !is_missing(cell) && !is_overflow && !cell.starts_with('#') && words(cell).any(is_word)
}

/// Whether at least half of what a column holds is numbers.
pub(super) fn is_numeric(rows: &[Row], column: usize) -> bool {
    let filled = rows.iter().map(|row| row.cell(column)).filter(|cell| !is_missing(cell));
    let numbers = filled.clone().filter(|cell| value(cell).is_some()).count();
    numbers > 0 && 2 * numbers >= filled.count()
}

pub(super) fn starts_like_a_number(text: &str) -> bool {
    let start = text.trim_start_matches(|c: char| c.is_whitespace() || "\"',;|+-−.".contains(c));
    start.starts_with(|c: char| c.is_ascii_digit())
}

/// A spreadsheet's error, such as `#N/A`, is no comment.
pub(super) fn is_comment(text: &str) -> bool {
    let text = text.trim_start();
    text.starts_with('#') && !SPREADSHEET_ERRORS.iter().any(|error| text.starts_with(error))
}

/// As much of a text as a message has room for.
pub(super) fn excerpt(text: &str) -> String {
    let mut shown = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let start: String = shown.by_ref().take(40).collect();
    start + if shown.next().is_some() { "…" } else { "" }
}

/// The first few of some things, for a message.
pub(super) fn some_of(things: &[String]) -> String {
    match things.split_at_checked(8) {
        Some((first, rest @ [_, ..])) => format!("{} and {} more", first.join(", "), rest.len()),
        _ => things.join(", "),
    }
}

/// Whether a line ends within a quoted cell. A mark for inches or for ditto opens none.
fn leaves_a_quote_open(line: &str) -> bool {
    let opens = |(at, _): (usize, &str)| {
        let (before, after) = (&line[..at], &line[at + 1..]);
        (before.is_empty() || before.ends_with([',', ';', '\t', '|']))
            && after.starts_with(char::is_alphanumeric)
            && !after.replace("\"\"", "").contains('"')
    };
    line.matches('"').count() % 2 == 1 && line.rmatch_indices('"').take(LONGEST_CELL).any(opens)
}

/// The lines that hold more than separators and rules. A quoted cell with line breaks stays in one.
pub(super) fn read(text: &str) -> Vec<Line> {
    let all: Vec<&str> = text.lines().collect();
    let (mut lines, mut next) = (Vec::new(), 0);
    while let Some(&line) = all.get(next) {
        let mut more = 0;
        if !is_comment(line) && leaves_a_quote_open(line) {
            let mut later = all[next + 1..].iter().take(LONGEST_CELL);
            more = later.position(|line| line.matches('"').count() % 2 == 1).map_or(0, |k| k + 1);
        }
        if !line.chars().all(|c| c.is_whitespace() || ",;|\"-=_*+`()[]".contains(c)) {
            lines.push((next + 1, all[next..=next + more].join(" ")));
        }
        next += 1 + more;
    }
    lines
}

/// The separator that gives the most rows of numbers, or failing that the most rows of cells.
pub(super) fn separator(lines: &[Line]) -> u8 {
    let sample = || lines.iter().rev().take(SAMPLE);
    let is_row = |line: &Line, separator: u8| {
        let row = Row::new(line, separator);
        // Spaces around a comma do not separate.
        let is_cut = |cell: &String| {
            cell.starts_with(',') || cell.strip_suffix(',').and_then(value).is_some()
        };
        row.numbers() >= 2 && !(separator == b' ' && row.cells.iter().take(2).any(is_cut))
    };
    let best = |candidates: &[u8], counts: &dyn Fn(&Line, u8) -> bool| {
        let count =
            |&separator: &u8| (sample().filter(|l| counts(l, separator)).count(), separator);
        candidates.iter().rev().map(count).max_by_key(|votes| votes.0).filter(|votes| votes.0 > 0)
    };
    let splits = |line: &Line, separator| Row::new(line, separator).cells.len() > 1;
    let is_dated = |line: &Line, separator| {
        let row = Row::new(line, separator);
        row.numbers() >= 2 && row.has_stamp()
    };
    let mut votes = best(&SEPARATORS, &is_row).or_else(|| best(b";\t|, ", &splits));
    // The spaces in `3 May 2024 14:00` do not separate.
    if let Some((rows, b' ')) = votes {
        votes = best(b";\t|,", &is_dated).filter(|dated| 2 * dated.0 > rows).or(votes);
    }
    votes.map_or(b',', |votes| votes.1)
}
