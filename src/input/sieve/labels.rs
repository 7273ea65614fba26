//! What a sieve sheet writes in place of plain numbers: `pan`, `<63`, `63-125`, `500 µm`, `99.8%`, `Total`.

use std::collections::BTreeMap;

use crate::text::unit::Unit;
use crate::text::{number, words};

/// Words for the pan under the finest sieve, and for the sum of a column.
const PAN: &[&str] = &[
    "pan",
    "receiver",
    "bottom",
    "base",
    "fines",
    "rest",
    "remainder",
    "silt",
    "clay",
    "schale",
    "fond",
];
const TOTAL: &[&str] = &["total", "sum", "summe", "somme"];
/// The number that stands in a cell for the pan.
const PAN_MARK: &str = "1e-99";

/// A size as written, in the unit of its column or its own.
#[derive(Clone, Copy)]
pub(super) enum Label {
    Plain(f64),
    Under(f64),
    Over(f64),
    Between(f64, f64),
}

/// A sheet whose cells are numbers, and what they were.
#[derive(Default)]
pub(super) struct Sheet {
    pub text: String,
    /// By line: the text that now stands in its first cell, what that was, and its own unit.
    pub labels: BTreeMap<usize, (String, Label, Option<Unit>)>,
    pub pans: Vec<usize>,
    /// The cells of the row of totals.
    pub totals: Vec<Option<f64>>,
    /// Whether the first cells are numbers of sieves, as in `#35`.
    pub is_numbered: bool,
}

/// A first cell that is a size, but more than a number.
fn label(cell: &str) -> Option<(Label, Option<Unit>)> {
    let (figures, rest) = cell.split_at(cell.rfind(|c: char| c.is_ascii_digit())? + 1);
    let unit = match rest.trim() {
        "" => None,
        rest => Some(Unit::parse(rest).filter(|unit| unit.is_length())?),
    };
    let of = |text: &str| number(text.trim());
    let pair = |(a, b)| Some(Label::Between(of(a)?, of(b)?));
    let found =
        match (of(figures), figures.strip_prefix(['<', '≤']), figures.strip_prefix(['>', '≥']))
        {
            (Some(size), ..) => unit.map(|_| Label::Plain(size)),
            (_, Some(size), _) => of(size).map(Label::Under),
            (_, _, Some(size)) => of(size).map(Label::Over),
            // `-500+355` passes the first sieve and stays on the second.
            _ => figures
                .strip_prefix('-')
                .and_then(|both| both.split_once('+'))
                .and_then(pair)
                .or_else(|| {
                    let mut marks =
                        figures.match_indices(['-', '–']).chain(figures.match_indices(" to "));
                    marks.find_map(|(at, mark)| pair((&figures[..at], &figures[at + mark.len()..])))
                }),
        };
    Some((found?, unit))
}

impl Sheet {
    pub fn new(text: &str) -> Self {
        let (mut sheet, mut has_rows) = (Self::default(), false);
        for (line, own) in (1..).zip(text.lines()) {
            let numbered = own
                .trim_start()
                .strip_prefix('#')
                .filter(|rest| rest.starts_with(|c: char| c.is_ascii_digit()));
            let own = numbered.unwrap_or(own).trim_start_matches(' ');
            let mark =
                [';', '\t', '|', ','].into_iter().find(|&mark| own.contains(mark)).unwrap_or(' ');
            let mut cells: Vec<String> = own.split(mark).map(String::from).collect();
            let bare = |cell: &str| cell.trim().trim_matches('"').to_string();
            for cell in cells.iter_mut().filter(|cell| {
                bare(cell).strip_suffix('%').is_some_and(|rest| number(rest.trim()).is_some())
            }) {
                *cell = cell.replace('%', "");
            }
            let numbers: Vec<Option<f64>> = cells.iter().map(|cell| number(&bare(cell))).collect();
            let says = |cell: &String, known: &[&str]| {
                words(cell).any(|word| known.contains(&word.as_str()))
            };
            let count = if own.starts_with('#') { 0 } else { numbers.iter().flatten().count() };
            let first = cells.iter().position(|cell| !bare(cell).is_empty()).unwrap_or(0);
            if count > 0 && has_rows && says(&cells[first], TOTAL) {
                sheet.totals = numbers;
                cells.clear();
            } else if let Some((found, unit)) = label(&bare(&cells[first])).filter(|_| count > 0) {
                cells[first] = line.to_string();
                sheet.labels.insert(line, (cells[first].clone(), found, unit));
                has_rows = true;
            } else if count > 0 {
                for cell in cells.iter_mut().take(first + 2).filter(|cell| {
                    says(cell, PAN) && has_rows || bare(cell).eq_ignore_ascii_case("pan")
                }) {
                    *cell = PAN_MARK.into();
                    sheet.pans.push(line);
                }
                has_rows |= count > 1;
            }
            sheet.is_numbered |= numbered.is_some();
            sheet.text += &(cells.join(&mark.to_string()) + "\n");
        }
        sheet
    }

    /// The total under a column.
    pub fn total(&self, column: usize) -> Option<f64> {
        *self.totals.get(column)?
    }
}
