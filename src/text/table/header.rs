//! The rows of a table's header: its titles, and its units.

use super::column::{CLOSING, OPENING, unit_in};
use super::lines::{Line, Row, is_missing, starts_like_a_number};
use crate::text::stamp::Pattern;
use crate::text::unit::is_unit;
use crate::text::words;

/// Whether a row has a known unit, and nothing longer than a word in its other cells.
pub(super) fn is_units(row: &Row, separator: u8) -> bool {
    let is_known = |cell: &&String| {
        let is_brief = words(cell).count() <= 3;
        is_brief && !is_missing(cell) && is_unit(&unit_in(cell))
            || Pattern::of(cell) != Pattern::default() && cell.split(' ').count() <= 3
    };
    // An unknown unit such as `acre-ft/d` must not make a remark of the row.
    let is_word = |cell: &String| {
        (words(cell).count() <= 1 || !cell.contains(' ')) && !starts_like_a_number(cell)
    };
    let known = row.cells.iter().filter(is_known).count();
    // Spaces cut any sentence into words, and only a label may stand beside the units.
    let is_sentence = separator == b' ' && row.cells.len() > known + 1;
    known > 0
        && !is_sentence
        && row.cells.iter().all(|cell| is_known(&cell) || is_word(cell) || cell == "1")
}

/// The cells of a header above rows of `width` cells. Where spaces separate, they also stand
/// within titles, so wider gaps and brackets decide if they can.
pub(super) fn titles(line: &Line, separator: u8, width: usize) -> Row {
    let mut row = Row::new(line, separator);
    if separator != b' ' || row.cells.len() == width {
        return row;
    }
    let text = line.1.replace('\t', "  ");
    let groupings: [Vec<&str>; 4] = [
        text.split('"').collect(),
        text.split(',').collect(),
        text.split("  ").collect(),
        text.split_inclusive(CLOSING).collect(),
    ];
    for groups in groupings {
        let cells = groups.into_iter().map(str::trim).filter(|cell| !cell.is_empty());
        if cells.clone().count() == width {
            row.cells = cells.map(String::from).collect();
            return row;
        }
    }
    let mut is_open = false;
    for word in std::mem::take(&mut row.cells) {
        let belongs = is_open || word.starts_with(OPENING);
        is_open = (is_open || word.contains(OPENING)) && !word.ends_with(CLOSING);
        match row.cells.last_mut() {
            Some(title) if belongs => *title += &format!(" {word}"),
            _ => row.cells.push(word),
        }
    }
    row
}
