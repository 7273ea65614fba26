//! The name and the unit in a column's title.

use crate::text::unit::{Unit, is_unit};
use crate::text::words;

pub(super) const OPENING: [char; 4] = ['(', '[', '{', '（'];
pub(super) const CLOSING: [char; 4] = [')', ']', '}', '）'];
/// Words that change the size of the unit after them.
const QUALIFIERS: [&str; 14] = [
    "hundred",
    "thousand",
    "million",
    "tenth",
    "hundredth",
    "milli",
    "kilo",
    "micro",
    "cubic",
    "square",
    "sq",
    "imp",
    "imperial",
    "uk",
];

/// What the header says of a column. All of it is empty where the header says nothing.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Column {
    /// As written.
    pub title: String,
    /// The words of the title without the unit, in lower case and joined by `_`.
    pub name: String,
    /// As written, in the title or in a row of units. It may be no known [`Unit`].
    pub unit: String,
    /// The title, and the cell in any row of units.
    pub header: String,
}

/// The longest unit in a phrase, unless the words beside it change it, as in `1000 m3/s`.
fn unit_among(phrase: &str) -> Option<String> {
    // `in` is no inch here, and `US` no microsecond.
    let parts: Vec<&str> =
        phrase.split_whitespace().filter(|&part| part != "US").take(12).collect();
    let runs =
        (0..parts.len()).flat_map(|from| (from + 1..=parts.len()).rev().map(move |to| from..to));
    let run = runs
        .filter(|run| !parts[run.clone()].contains(&"in"))
        .find(|run| is_unit(&parts[run.clone()].join(" ")))?;
    let is_scaled = parts[..run.start].iter().any(|part| {
        part.starts_with(|c: char| c.is_ascii_digit())
            || QUALIFIERS.contains(&part.to_lowercase().trim_end_matches(['s', '.']))
    });
    let is_divided = parts.get(run.end).is_some_and(|&next| next == "per" || next.starts_with('/'));
    (!is_scaled && !is_divided).then(|| parts[run].join(" "))
}

/// The unit in a text that may say more, as `m above datum` and `in cm` do; or else the whole text.
pub(super) fn unit_in(text: &str) -> String {
    let text = text.trim();
    let inner = text.strip_prefix(OPENING).and_then(|text| text.strip_suffix(CLOSING));
    let text = inner.unwrap_or(text).trim();
    let text = text.strip_prefix("in ").unwrap_or(text);
    let mut phrases = text.split([',', ';', '(', ')', '[', ']']);
    match is_unit(text) {
        true => text.into(),
        false => phrases.find_map(unit_among).unwrap_or(text.into()),
    }
}

/// The name and the unit in `x_cm`, `x / cm`, `x, cm` or `x in cm`.
fn split_suffix(title: &str) -> Option<(&str, &str)> {
    title.match_indices(['_', '/', ',', ' ', '-', ':']).take(20).find_map(|(at, _)| {
        let (name, unit) = (title[..at].trim_end(), title[at + 1..].trim_start_matches(['/', ' ']));
        let unit = unit.strip_prefix("in ").unwrap_or(unit);
        let is_time = words(name).any(|word| ["t", "time", "elapsed"].contains(&word.as_str()));
        // In `x/H`, `x_in` and `concentration_min`, the end belongs to the name.
        let is_meant = match unit.to_lowercase().as_str() {
            _ if title[at..].starts_with(['-', ':']) => is_time,
            "m" | "s" | "%" => true,
            "min" | "h" | "d" | "us" | "ns" => is_time,
            "in" | "fraction" | "cc" | "ul" | "lb" | "week" => false,
            other => other.chars().count() > 1,
        };
        (is_meant && !name.is_empty() && is_unit(unit)).then_some((name, unit))
    })
}

impl Column {
    pub(super) fn new(title: &str) -> Self {
        // Brackets after a slash are part of a unit, as in kg/(m s).
        let bracket = title.find(OPENING).filter(|&at| at > 0 && !title[..at].ends_with('/'));
        let (name, unit) = match bracket.map(|at| title.split_at(at)) {
            Some((name, rest)) => {
                let mut groups =
                    [rest].into_iter().chain(rest.split_inclusive(CLOSING)).map(unit_in);
                match (groups.find(|unit| is_unit(unit)), split_suffix(name.trim())) {
                    (None, Some((name, unit))) => (name, unit.into()),
                    (known, _) => (name, known.unwrap_or_else(|| unit_in(rest))),
                }
            }
            None => split_suffix(title).map_or((title, String::new()), |(a, b)| (a, b.into())),
        };
        let name = words(name).collect::<Vec<_>>().join("_");
        Self { title: title.into(), name, unit, header: title.into() }
    }

    /// Takes the cell of a row of units, unless the title has given a unit.
    pub(super) fn add_unit(&mut self, cell: &str) {
        self.header = format!("{} {cell}", self.header);
        if !cell.is_empty() && !is_unit(&self.unit) {
            self.unit = unit_in(cell);
        }
    }

    /// Whether its unit measures the same kind of quantity as `unit`.
    pub fn is_like(&self, unit: &str) -> bool {
        Unit::parse(unit).and_then(|other| Unit::parse_like(&self.unit, other)).is_some()
    }

    /// Whether its unit is `unit`, however it is spelled.
    pub fn is_in(&self, unit: &str) -> bool {
        Unit::parse(unit).is_some_and(|other| Unit::parse(&self.unit) == Some(other))
    }

    /// Whether its header scales the numbers, as `Q x1000` and `c × 10^-3` do.
    pub(super) fn has_factor(&self) -> bool {
        let header = self.header.to_lowercase().replace(['×', '*'], " x").replace("x ", "x");
        let mut parts = header.split([' ', '_', '(', '[']).skip(1);
        parts.any(|part| ["x10", "x1e", "10^"].iter().any(|own| part.starts_with(own)))
    }
}
