//! Numbers such as −9999, which loggers write where they have no value.
//!
//! 999 mg/L may have been measured, so a number's form alone does not decide: it must also stand
//! apart from the rest of its column.

use super::{number, words};

/// Codes that are not all nines: those of data loggers and archives, and the ends of integer types.
const OTHERS: [f64; 13] = [
    6999.0,
    7999.0,
    7777.0,
    8888.0,
    77777.0,
    88888.0,
    999.25,
    32767.0,
    32768.0,
    65535.0,
    2147483647.0,
    2147483648.0,
    4294967295.0,
];
/// Nothing that is measured comes near fill values such as 1e30 and NetCDF's 9.97e36.
const HUGE: f64 = 1e19;
/// What a line that declares a code says, without its spaces.
const MARKS: [&str; 3] = ["missing", "nodata", "fillvalue"];
/// Each number is judged by its whole line, so a very long one is not read to its end.
const MOST_PARTS: usize = 200;

/// What a number in a column is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Verdict {
    Data,
    /// Possibly a code, but possibly measured.
    Doubtful,
    Code,
}

/// What the words `before` and `after` a number make of it. It may count the missing rows instead.
fn declaration(before: &str, after: &str) -> Verdict {
    let has = |marks: &[&str]| words(before).any(|word| marks.contains(&word.as_str()));
    let is_link = |word: &String| ["is", "are", "as", "by", "a"].contains(&word.as_str());
    let [label, rest] =
        [before, after].map(|text| String::from_iter(words(text).filter(|word| !is_link(word))));
    let ends = |marks: &[&str]| marks.iter().any(|mark| label.ends_with(mark));
    let verbs = ["means", "marks", "denotes", "indicates", "for"];
    let meaning = verbs.iter().find_map(|verb| rest.strip_prefix(verb));
    let meaning = meaning.or(after.trim_start().starts_with('=').then_some(&rest));
    let is_marked = MARKS.iter().any(|mark| label.contains(mark));
    if meaning.is_some_and(|own| MARKS.iter().any(|mark| own.starts_with(mark))) {
        Verdict::Code
    } else if !is_marked || has(&["number", "count", "total", "rows", "percent"]) {
        Verdict::Data
    } else if ends(&["missingvalue", "nodata", "nodatavalue", "fillvalue", "missingdatavalue"])
        || ends(&["code", "codes", "coded", "flag", "flagged", "marker", "marked"])
    {
        Verdict::Code
    } else if ends(&["missing", "missingvalues", "missingdata"]) && rest.is_empty() {
        Verdict::Doubtful
    } else {
        Verdict::Data
    }
}

/// The codes that the lines above a table declare, as `missing value: -1` does; and the numbers
/// that may be codes or counts, as in `missing values: 0`.
pub(crate) fn declared(preamble: &str) -> [Vec<f64>; 2] {
    let lines = preamble.lines().filter(|line| {
        let joined: String = words(line).collect();
        MARKS.iter().any(|mark| joined.contains(mark))
    });
    let [mut sure, mut unsure] = [Vec::new(), Vec::new()];
    for line in lines {
        let mut start = 0;
        for part in line.split([' ', '\t', ':', '=', ',', ';', '(', ')', '"']).take(MOST_PARTS) {
            let end = start + part.len();
            if let Some(value) = number(part) {
                match declaration(&line[..start], &line[end..]) {
                    _ if value < 0.0 || has_the_form(value) => sure.push(value),
                    Verdict::Code => sure.push(value),
                    Verdict::Doubtful => unsure.push(value),
                    Verdict::Data => {}
                }
            }
            start = end + 1;
        }
    }
    [sure, unsure]
}

fn has_the_form(value: f64) -> bool {
    let size = value.abs();
    let nines = |size: f64| {
        let digits = size.to_string().replace('.', "");
        if digits.bytes().all(|digit| digit == b'9') { digits.len() } else { 0 }
    };
    // Single precision stores −99.99 as −99.98999786.
    let is_nines = || nines(size) > 0 || format!("{size:.6e}").parse().map_or(0, nines) >= 4;
    size >= HUGE || OTHERS.contains(&size) || size > 9.5 && is_nines()
}

/// The level below which the `plain` numbers of a column are codes, whatever their form: a few
/// that lie far below all the others, with nothing on the way down.
fn floor(plain: &[f64]) -> f64 {
    let highest = plain.iter().copied().fold(0.0, f64::max);
    let below: Vec<f64> = plain.iter().copied().filter(|&value| value < -3.0 * highest).collect();
    let is_few = 2 * below.len() <= plain.len();
    let is_repeated = below.windows(2).all(|pair| pair[0] == pair[1]);
    let is_code = |&value: &f64| match value <= -999.0 {
        true => value < -10.0 * highest && (is_few || is_repeated),
        // Several small fractions are suction, measured by a meter that idles just above zero.
        false => {
            value < -100.0 * highest
                && is_few
                && (below.len() == 1 || value <= -99.0 || value.fract() == 0.0)
        }
    };
    if highest > 0.0 && below.iter().all(is_code) { -3.0 * highest } else { f64::NEG_INFINITY }
}

/// Judges each number of a column, in the order of its rows. One that `may_plunge`, as a bed does
/// into a trench, has only codes of a known form.
pub(crate) fn judge(values: &[f64], declared: &[f64], may_plunge: bool) -> Vec<Verdict> {
    // A peak of 99 is too ordinary to be dropped on its looks.
    let is_modest = |value: &f64| (0.0..999.0).contains(value);
    let is_suspect: Vec<bool> = (values.iter())
        .map(|value| declared.contains(value) || has_the_form(*value) && !is_modest(value))
        .collect();
    let mut plain: Vec<f64> =
        values.iter().zip(&is_suspect).filter(|own| !own.1).map(|own| *own.0).collect();
    let floor = if may_plunge { f64::NEG_INFINITY } else { floor(&plain) };
    plain.retain(|&value| value >= floor);
    let sizes = plain.iter().filter(|&&value| value != 0.0 && !has_the_form(value));
    let mut sizes: Vec<f64> = sizes.map(|value| value.abs()).collect();
    sizes.sort_by(|a, b| b.total_cmp(a));
    let largest = plain.iter().map(|value| value.abs()).fold(0.0, f64::max);
    let lowest = plain.iter().copied().fold(0.0, f64::min);
    let has_one_negative = plain.iter().all(|&value| value >= 0.0 || value == lowest);
    // A flag may last for many rows, so the rows that tell are those beside the whole run.
    let mut is_abrupt = Vec::new();
    for run in values.chunk_by(|a, b| a == b) {
        let (start, end) = (is_abrupt.len(), is_abrupt.len() + run.len());
        let beside = [start.checked_sub(1), Some(end)].map(|at| values.get(at?));
        is_abrupt.resize(end, beside.iter().flatten().any(|&&other| other > 0.0));
    }

    let verdict = |(index, &value): (usize, &f64)| {
        let size = value.abs();
        let beside = [index.checked_sub(1), Some(index + 1)].map(|at| values.get(at?));
        if !is_suspect[index] {
            let is_flag = has_one_negative && [-1.0, -9.0].contains(&value) && is_abrupt[index];
            let is_spike = sizes.len() > 3 && size > 1e3 * sizes[1]
                || has_the_form(value) && sizes.first().is_some_and(|other| size > 100.0 * other);
            return match value < floor {
                true => Verdict::Code,
                false if is_flag || is_spike => Verdict::Doubtful,
                false => Verdict::Data,
            };
        }
        // A short run of nines is the more likely to have been measured.
        let margin = if size >= 999.0 { 3.0 } else { 10.0 };
        let is_apart = match largest > 0.0 {
            true => size > margin * largest || value <= -99.0 && lowest == 0.0,
            false => size >= 9999.0 || value <= -999.0,
        };
        let is_near = |other: &&f64| **other != value && (**other - value).abs() <= 0.25 * size;
        let is_between = matches!(beside, [Some(a), Some(b)] if (a - value) * (b - value) < 0.0);
        let is_plateau = beside.contains(&Some(&value)) && size <= 1.25 * largest;
        if size >= HUGE || declared.contains(&value) || is_apart {
            Verdict::Code
        } else if size < 99.5 || is_between || is_plateau || beside.iter().flatten().any(is_near) {
            Verdict::Data
        } else {
            Verdict::Doubtful
        }
    };
    values.iter().enumerate().map(verdict).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bed_may_plunge() {
        for bed in [[90.0, 5.0, 0.0], [20.0, 0.0, -900.0], [1.0, 0.0, -2000.0], [99.0, 5.0, 0.0]] {
            assert_eq!(judge(&bed, &[], true), [Verdict::Data; 3], "{bed:?}");
        }
        assert_eq!(judge(&[1.0, -9999.0, 0.0], &[], true)[1], Verdict::Code);
    }
}
