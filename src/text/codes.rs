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

/// What a number in a column is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Verdict {
    Data,
    /// Possibly a code, but possibly measured.
    Doubtful,
    Code,
}

/// The codes that the lines above a table declare, as `missing value: -1` does.
pub(crate) fn declared(preamble: &str) -> Vec<f64> {
    let marks = ["missing", "nodata", "fillvalue"];
    let lines = preamble.lines().filter(|line| {
        let joined: String = words(line).collect();
        marks.iter().any(|mark| joined.contains(mark))
    });
    let parts = lines.flat_map(|line| line.split([' ', '\t', ':', '=', ',', ';', '(', ')']));
    // Any other number is more likely a count of the rows that are missing.
    parts.filter_map(number).filter(|&value| value < 0.0 || has_the_form(value)).collect()
}

fn has_the_form(value: f64) -> bool {
    let size = value.abs();
    // Single precision stores −99.99 as −99.98999786.
    let is_nines = || {
        let digits = format!("{size:.6e}");
        let mantissa = digits.split('e').next().unwrap_or_default().trim_end_matches('0');
        [mantissa, &size.to_string()].iter().any(|text| text.chars().all(|c| "9.".contains(c)))
    };
    size >= HUGE || OTHERS.contains(&size) || size > 9.5 && is_nines()
}

/// Judges each number of a column, in the order of its rows.
pub(crate) fn judge(values: &[f64], declared: &[f64]) -> Vec<Verdict> {
    let is_suspect: Vec<bool> =
        values.iter().map(|value| declared.contains(value) || has_the_form(*value)).collect();
    let plain = || values.iter().zip(&is_suspect).filter(|own| !own.1).map(|own| *own.0);
    let mut sizes: Vec<f64> = plain().map(f64::abs).filter(|&size| size > 0.0).collect();
    sizes.sort_by(|a, b| b.total_cmp(a));
    let largest = sizes.first().copied().unwrap_or(0.0);
    let lowest = plain().fold(0.0, f64::min);
    let has_one_negative = plain().all(|value| value >= 0.0 || value == lowest);

    let verdict = |(index, &value): (usize, &f64)| {
        let size = value.abs();
        let beside = [index.checked_sub(1), Some(index + 1)].map(|at| values.get(at?));
        if !is_suspect[index] {
            let is_flag = has_one_negative
                && [-1.0, -9.0].contains(&value)
                && beside.iter().flatten().all(|&&other| other > 0.0);
            let is_spike = sizes.len() > 3 && size > 1e3 * sizes[1];
            return if is_flag || is_spike { Verdict::Doubtful } else { Verdict::Data };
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
