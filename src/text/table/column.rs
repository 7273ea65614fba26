//! The name and the unit in a column's title.

use super::times::is_time;
use crate::text::unit::{Unit, is_unit};
use crate::text::words;

pub(super) const OPENING: [char; 4] = ['(', '[', '{', '（'];
pub(super) const CLOSING: [char; 4] = [')', ']', '}', '）'];
/// Words that multiply a unit, wherever they stand.
const MULTIPLES: [&str; 8] =
    ["ten", "hundred", "thousand", "million", "billion", "tenth", "hundredth", "thousandth"];
/// Words that change the size of the unit after them, and are harmless elsewhere.
const PREFIXES: [&str; 13] = [
    "nano", "micro", "milli", "centi", "deci", "deca", "deka", "hecto", "kilo", "mega", "giga",
    "half", "k",
];
/// Words that make another gallon of that of the United States.
const IMPERIAL: [&str; 6] = ["imp", "imperial", "uk", "gb", "british", "canadian"];
/// Words that raise the unit beside them to a power.
const POWERS: [&str; 5] = ["cubic", "square", "sq", "cubed", "squared"];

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

/// The part of a text that changes the size of its unit, as in `Q x1000` and `gal/min, UK`.
fn factor_in(text: &str) -> Option<String> {
    let said: Vec<String> = words(text).collect();
    let has_gallons = said.iter().any(|word| ["gal", "gp"].iter().any(|own| word.starts_with(own)));
    let scales = |&at: &usize| {
        let word = said[at].as_str();
        MULTIPLES.contains(&word.trim_end_matches('s'))
            || PREFIXES.contains(&word) && said.get(at + 1).is_some_and(|next| is_unit(next))
            || IMPERIAL.contains(&word) && has_gallons
    };
    let plain = text.to_lowercase().replace("**", "^").replace(['×', '*', '·'], " x");
    let plain = plain.replace("x ", "x").replace('−', "-");
    let is_power_of_ten = |part: &&str| {
        let after = |start: &str, marks: &str| {
            let rest = part.strip_prefix(start);
            rest.is_some_and(|rest| rest.starts_with(|c: char| marks.contains(c)))
        };
        ["x10", "x1e", "x0.", "1000", "0.001"].iter().any(|own| part.starts_with(own))
            && part.chars().all(|c| !c.is_alphabetic() || "xe".contains(c))
            || ["10", "x10"].iter().any(|own| after(own, "^⁻²³⁴⁵⁶⁹"))
            || ["1e", "1.0e", "10e"].iter().any(|own| after(own, "+-0123456789"))
            || ["10-3", "10-6", "e-3", "e-6"].contains(part)
    };
    let parts =
        plain.split(|c| " _,;/".contains(c) || OPENING.contains(&c) || CLOSING.contains(&c));
    let word = (0..said.len()).find(scales).map(|at| said[at].clone());
    word.or_else(|| parts.skip(1).find(is_power_of_ten).map(String::from))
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
    let is_figure = |part: &&str| part.starts_with(|c: char| c.is_ascii_digit());
    let is_power = |part: &&str| POWERS.contains(&part.to_lowercase().trim_end_matches('.'));
    let (before, after) = (&parts[..run.start], &parts[run.end..]);
    // A figure that more words follow is a remark, as in `mm 5 cm from the wall`.
    let is_scaled = before.iter().any(is_figure)
        || matches!(after, [last] if is_figure(last))
        || before.iter().chain(after.first()).any(is_power);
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
        false if factor_in(text).is_some() => text.into(),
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

    /// What in its header scales the numbers, as in `Q x1000` and `c × 10^-3`.
    pub(super) fn factor(&self) -> Option<String> {
        factor_in(&self.header)
    }

    /// The end of its name, if that is built like a unit of its quantity, as in `Q_kLs`, `time_cs`
    /// and `Q_bbl_per_day`. Any other end is a label, as in `Q_pump`.
    pub(super) fn unknown_unit_in_name(&self) -> Option<String> {
        let kinds: &[&str] = if is_time(&self.name) { &["s"] } else { &["m3/s", "m2/s"] };
        let is_meant = |text: &str| {
            let mut kinds = kinds.iter().copied().filter_map(Unit::parse);
            kinds.any(|kind| Unit::parse_like(text, kind).is_some())
        };
        let symbols = ["n", "u", "µ", "m", "c", "d", "da", "h", "g", "i"];
        let is_rate = |end: &str| {
            end.rsplit_once("_per_")
                .or(end.rsplit_once('/'))
                .is_some_and(|(_, below)| Unit::parse(below).is_some_and(Unit::is_time))
        };
        let mut ends = self.title.match_indices(['_', ' ']).map(|(at, _)| &self.title[at + 1..]);
        let end = ends.find(|end| {
            let end = end.to_lowercase().replace(' ', "_");
            let prefixes = symbols.iter().chain(&PREFIXES).chain(&IMPERIAL);
            is_rate(&end) || prefixes.filter_map(|own| end.strip_prefix(own)).any(is_meant)
        });
        end.filter(|end| !is_unit(end)).map(String::from)
    }
}
