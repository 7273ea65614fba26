//! Reading a sieve analysis: sizes in any unit or in φ, against shares that pass or are retained.

use crate::error::{Result, refuse};
use crate::physics::grain_sizes::Class;
use crate::text::table::{Column, Table};
use crate::text::unit::Unit;
use crate::text::{number, short, words};

/// Words of the column of sizes.
const SIZE: &[&str] = &[
    "size",
    "sizes",
    "sieve",
    "diameter",
    "diam",
    "d",
    "aperture",
    "opening",
    "mesh",
    "grainsize",
];
const PHI: &[&str] = &["phi", "φ", "ϕ"];
/// Words that make the sizes the middles of their classes.
const MIDDLE: &[&str] = &["mid", "midpoint", "middle", "centre", "center"];
/// Words of a column of shares.
const FINER: &[&str] =
    &["passing", "pass", "passed", "finer", "undersize", "under", "smaller", "less", "through"];
const COARSER: &[&str] = &["coarser", "oversize", "larger", "greater"];
const RETAINED: &[&str] = &["retained", "retention", "residue"];
const CUMULATIVE: &[&str] = &["cumulative", "cum", "cumul", "cumulated", "accumulated", "cdf"];
const SHARE: &[&str] = &[
    "share",
    "shares",
    "fraction",
    "percent",
    "percentage",
    "pct",
    "weight",
    "wt",
    "mass",
    "frequency",
    "volume",
];
/// What a sheet calls the pan under the finest sieve, and the size that stands for it here.
const PAN: &[&str] = &["pan", "receiver", "bottom", "base", "fines"];
const PAN_SIZE: f64 = 1e-99;
/// Shares that are rounded may be off their whole by this much of it.
const ROUNDING: f64 = 0.015;
/// A tail that holds more than this beyond the last sieve is a guess worth a warning.
const OPEN_TAIL: f64 = 0.1;

fn says(column: &Column, known: &[&str]) -> bool {
    words(&column.header).any(|word| known.contains(&word.as_str()))
}

/// The text with a number for each `pan`, `<63`, `>500` and `63-125` that starts a row. The second
/// is the pan too if it is the only one, and the last is the sieve that retains that class.
fn plain_sizes(text: &str) -> String {
    let is_pan_below =
        text.lines().filter(|line| line.trim_start_matches([' ', '"']).starts_with('<')).count()
            == 1;
    let line = |line: &str| {
        let marks: &[char] = if line.contains([';', '\t', '|']) {
            &[';', '\t', '|']
        } else if line.contains(',') {
            &[',']
        } else {
            &[' ']
        };
        let mut is_first = true;
        let cells = line.split_inclusive(marks).map(|whole| {
            let cell = whole.trim_end_matches(marks);
            let (own, end) = (cell.trim().trim_matches('"').to_lowercase(), &whole[cell.len()..]);
            let is_size = |text: &str| number(text.trim()).is_some();
            let range = own
                .split_once(['-', '–'])
                .and_then(|(a, b)| Some([number(a.trim())?, number(b.trim())?]));
            let starts = is_first;
            is_first &= own.is_empty();
            match own.strip_prefix(['<', '>']).filter(|rest| starts && is_size(rest)) {
                Some(_) if is_pan_below && own.starts_with('<') => format!("{PAN_SIZE:e}{end}"),
                Some(rest) => format!("{}{end}", rest.trim()),
                None if PAN.contains(&own.as_str())
                    && line.contains(|c: char| c.is_ascii_digit()) =>
                {
                    format!("{PAN_SIZE:e}{end}")
                }
                None => range
                    .filter(|_| starts)
                    .map_or(whole.into(), |[a, b]| format!("{}{end}", a.min(b))),
            }
        });
        cells.collect::<String>()
    };
    text.lines().map(line).collect::<Vec<_>>().join("\n")
}

/// The columns of the sizes and of the shares, and all that could have been either.
fn choose_columns(table: &Table) -> Result<([usize; 2], Vec<usize>)> {
    let columns = &table.columns;
    let numeric: Vec<usize> = (0..columns.len()).filter(|&k| table.is_numeric(k)).collect();
    if let ([size, share], true) = (&numeric[..], table.has_no_names()) {
        return Ok(([*size, *share], numeric));
    }
    let is_share = |own: &Column| {
        !own.is_like("m")
            && (says(own, &[FINER, COARSER, RETAINED, CUMULATIVE, SHARE].concat())
                || own.header.contains('%')
                || own.is_like("kg"))
    };
    // A sieve's number is no size, so a unit decides first.
    let rank = |&k: &usize| match &columns[k] {
        own if is_share(own) => None,
        own if own.is_like("m") || Unit::parse(&own.title).is_some_and(Unit::is_length) => {
            Some((0, k))
        }
        own if says(own, PHI) => Some((1, k)),
        own if says(own, &["no", "number", "astm"]) || own.name == "mesh" => None,
        own => says(own, SIZE).then_some((2, k)),
    };
    let Some((_, size)) = numeric.iter().filter_map(rank).min() else {
        refuse!("no column of sizes; name one `size (µm)`, `size (mm)` or `phi`");
    };
    let mut shares: Vec<usize> =
        numeric.iter().copied().filter(|&k| is_share(&columns[k])).collect();
    if let ([a, b], true) = (&numeric[..], shares.is_empty()) {
        shares.push(a + b - size);
    }
    // The same analysis may stand in several forms. Two columns of one form are two samples.
    let form = |&k: &usize| {
        let own = &columns[k];
        [
            !says(own, FINER),
            !says(own, &[COARSER, CUMULATIVE].concat()),
            !says(own, RETAINED),
            own.is_like("kg"),
        ]
    };
    let best = shares.iter().map(form).min();
    let Some(share) =
        table.only(shares.iter().copied().filter(|k| Some(form(k)) == best), "the shares")?
    else {
        refuse!("no column of shares; name one `passing (%)` or `retained (%)`");
    };
    let is_known = |k: &usize| shares.contains(k) || rank(k).is_some() || says(&columns[*k], SIZE);
    Ok(([size, share], (0..columns.len()).filter(is_known).collect()))
}

/// What takes a number in the column of sizes to log₂ of the diameter in m.
fn scale(table: &mut Table, column: usize, largest: f64) -> Result<Box<dyn Fn(f64) -> f64>> {
    let (name, own) = (table.describe(column), &table.columns[column]);
    if says(own, PHI) && !own.is_like("m") {
        table.conversions.push(format!("{name} is in φ"));
        return Ok(Box::new(|phi| 1e-3_f64.log2() - phi));
    }
    let mut unit = own.unit.clone();
    if unit.is_empty() {
        let titled = Unit::parse(&own.title).map(|_| own.title.clone());
        unit = match titled.or(table.unit_in_titles(Unit::is_length)) {
            Some(unit) => unit,
            None if largest < 0.01 => "m".into(),
            None if largest > 20.0 => {
                table
                    .notes
                    .push(format!("{name} has no unit, and is taken in µm; name it in the header"));
                "µm".into()
            }
            None => refuse!(
                "{name} has no unit, and may be in mm or in φ; name it `size (mm)` or `phi`"
            ),
        };
    }
    let [Some(from), Some(metre)] =
        [&unit, "m"].map(|text| Unit::parse(text).filter(|unit| unit.is_length()))
    else {
        refuse!("{name} is in `{unit}`, which is no known length; give it in µm, mm or φ");
    };
    table.conversions.push(format!("{name} is in {unit}"));
    Ok(Box::new(move |size| from.convert(size, metre).log2()))
}

/// The sizes and the numbers beside them, from the finest. The pan is at −∞.
fn read_rows(table: &mut Table, [size, share]: [usize; 2]) -> Result<Vec<Class>> {
    let doubts = table.drop_codes(share);
    table.notes.extend(doubts);
    let rows = table.plain_numbers(&[size, share])?;
    table.note_gaps(&[share]);
    let largest = rows.iter().filter_map(|row| row.1[0]).fold(0.0, f64::max);
    let (scale, mut classes) = (scale(table, size, largest)?, Vec::new());
    for (line, numbers) in rows {
        let Some(amount) = numbers[1] else { continue };
        let size = match numbers[0] {
            Some(PAN_SIZE) => f64::NEG_INFINITY,
            Some(size) => scale(size),
            None if rows_name_the_pan(table, line) => f64::NEG_INFINITY,
            None => refuse!("line {line}: has no size; fill it in, write `pan`, or remove the row"),
        };
        if size.is_nan() || amount < 0.0 {
            refuse!(
                "line {line}: a size or a share is negative; if the sizes are in φ, name their column `phi`"
            );
        } else if classes.iter().any(|class: &Class| class.size == size) {
            refuse!("line {line}: this size comes twice; give one sample, with each sieve once");
        }
        classes.push(Class { size, share: amount });
    }
    classes.sort_by(|a, b| a.size.total_cmp(&b.size));
    Ok(classes)
}

/// Whether another column, such as that of the sieves' numbers, calls a line the pan.
fn rows_name_the_pan(table: &Table, line: usize) -> bool {
    (0..table.columns.len()).any(|column| number(&table.cell(line, column)) == Some(PAN_SIZE))
}

/// Turns the numbers of a cumulative column into shares that pass.
fn from_cumulative(rows: &mut [Class], column: &Column, name: &str, is_finer: bool) -> Result<()> {
    let largest = rows.iter().map(|row| row.share).fold(0.0, f64::max);
    let whole = match largest {
        _ if column.is_like("kg") => largest,
        ..=1.01 if !column.header.contains('%') || largest > 0.9 => 1.0,
        _ => 100.0,
    };
    if largest > whole * (1.0 + ROUNDING) {
        refuse!(
            "{name} reaches {}, which is over 100%; if it is a mass, name its unit, as in `passing (g)`",
            short(largest)
        );
    }
    for row in rows.iter_mut() {
        let share = (row.share / whole.max(largest)).min(1.0);
        row.share = if is_finer { share } else { 1.0 - share };
    }
    if !rows.iter().filter(|row| row.size.is_finite()).is_sorted_by(|a, b| a.share <= b.share) {
        let way = if is_finer { "pass" } else { "are coarser" };
        refuse!(
            "{name} is taken as the cumulative shares that {way}, but it turns back; check its rows, or name it `retained` if each is one sieve's own"
        );
    }
    Ok(())
}

/// The same for what each sieve retains.
fn from_retained(rows: &mut [Class], table: &mut Table, column: usize) -> Result<()> {
    let (name, own) = (table.describe(column), &table.columns[column]);
    let (sum, has_pan) =
        (rows.iter().map(|row| row.share).sum::<f64>(), rows[0].size.is_infinite());
    let is_percent = (own.header.contains('%') || says(own, &["percent", "percentage", "pct"]))
        && (sum - 1.0).abs() > ROUNDING;
    let lacks_pan = is_percent && !has_pan && sum < 100.0 * (1.0 - 0.1 * ROUNDING);
    if lacks_pan {
        table
            .conversions
            .push(format!("the {}% that {name} lacks is in the pan", short(100.0 - sum)));
    } else if is_percent && (sum / 100.0 - 1.0).abs() > ROUNDING {
        refuse!(
            "{name} sums to {}%, not 100; check its rows, or say in its header that it is cumulative",
            short(sum)
        );
    }
    let whole = if lacks_pan { 100.0 } else { sum };
    let mut finer = whole - sum;
    for row in rows {
        (row.share, finer) = (finer / whole, finer + row.share);
        row.share = if row.share > 1.0 - 1e-12 { 1.0 } else { row.share };
    }
    Ok(())
}

/// The share that passes each sieve, from the finest, and the table with its notes.
pub(super) fn parse(text: &str) -> Result<(Vec<Class>, Table)> {
    let known = [SIZE, PHI, FINER, COARSER, RETAINED, CUMULATIVE, SHARE].concat();
    let mut table =
        Table::parse(&plain_sizes(text), |name| name.split('_').any(|word| known.contains(&word)));
    if table.is_empty() {
        refuse!("has no rows of numbers; expected a size and a share in each");
    }
    let (columns @ [size, share], used) = choose_columns(&table)?;
    let mut rows = read_rows(&mut table, columns)?;
    let (sum, count) = (rows.iter().map(|row| row.share).sum::<f64>(), rows.len());
    if count < 2 || sum == 0.0 {
        refuse!("needs at least two sizes, with shares that are not all zero");
    }
    table.note_unused(&used, "");

    // Own shares never run one way up to the whole, with more besides.
    let (name, own) = (table.describe(share), table.columns[share].clone());
    let (rises, falls) = (
        rows.is_sorted_by(|a, b| a.share <= b.share),
        rows.is_sorted_by(|a, b| a.share >= b.share),
    );
    let end = rows[0].share.max(rows[count - 1].share);
    let looks_cumulative = (rises || falls)
        && !own.is_like("kg")
        && [1.0, 100.0].iter().any(|whole| {
            (0.5..=1.0 + ROUNDING).contains(&(end / whole)) && sum > whole * (1.0 + ROUNDING)
        });
    let is_finer = match () {
        _ if says(&own, FINER) => Some(true),
        _ if says(&own, COARSER) => Some(false),
        _ if says(&own, CUMULATIVE) || looks_cumulative => Some(rises && !says(&own, RETAINED)),
        _ => None,
    };
    match is_finer {
        Some(is_finer) => from_cumulative(&mut rows, &own, &name, is_finer)?,
        None if says(&table.columns[size], MIDDLE) => {
            // Each class is retained halfway to the next finer, and one more sieve closes the last.
            let sizes: Vec<f64> = rows.iter().map(|row| row.size).collect();
            let gap = |at: usize| sizes[at.max(1)] - sizes[at.max(1) - 1];
            (0..count)
                .for_each(|at| rows[at].size = (sizes[at] - 0.5 * gap(at)).max(f64::NEG_INFINITY));
            rows.push(Class { size: sizes[count - 1] + 0.5 * gap(count - 1), share: 0.0 });
            from_retained(&mut rows, &mut table, share)?;
        }
        None => from_retained(&mut rows, &mut table, share)?,
    }
    table.conversions.push(match is_finer {
        Some(true) => format!("{name} is what passes each sieve"),
        Some(false) => format!("{name} is all that is coarser than each sieve"),
        None => format!("{name} is what each sieve, or class, holds by itself"),
    });
    rows.retain(|row| row.size.is_finite());
    let ends = rows.first().zip(rows.last());
    for (beyond, side) in ends
        .into_iter()
        .flat_map(|(first, last)| [(first.share, "finer"), (1.0 - last.share, "coarser")])
    {
        if beyond > OPEN_TAIL {
            table.notes.push(format!("{}% of the sand is {side} than every sieve, so its sizes are extrapolated; add rows for it", short(100.0 * beyond)));
        }
    }
    Ok((rows, table))
}

#[cfg(test)]
mod tests;
