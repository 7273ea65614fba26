//! Reading a sieve analysis: sizes in any unit or in φ, against shares that pass or are retained.

mod labels;

use crate::error::{Result, refuse};
use crate::physics::grain_sizes::Sieve;
use crate::text::table::{Column, Table};
use crate::text::unit::Unit;
use crate::text::{short, words};
use labels::{Label, Sheet};

/// Words of the column of sizes.
const SIZE: &[&str] =
    &["size", "sizes", "sieve", "diameter", "diam", "d", "aperture", "opening", "grainsize"];
const PHI: &[&str] = &["phi", "φ", "ϕ", "ø"];
/// Words for the number of a sieve, or of grains.
const NUMBER: &[&str] = &["no", "number", "count", "counts", "astm", "mesh", "tyler"];
/// Words that say where in its class a size is.
const LOWER: &[&str] = &["lower", "low", "from", "min"];
const MIDDLE: &[&str] = &["mid", "midpoint", "middle", "centre", "center", "mean"];
const UPPER: &[&str] = &["upper", "high", "to", "max"];
/// Words of a column of shares.
const FINER: &[&str] =
    &["passing", "pass", "passed", "finer", "undersize", "under", "smaller", "less", "through"];
const COARSER: &[&str] = &["coarser", "oversize", "larger", "greater"];
const RETAINED: &[&str] = &["retained", "retention", "residue", "net"];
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
/// Shares that are rounded may be off their whole by this much of it.
const ROUNDING: f64 = 0.015;
/// A tail that holds more than this beyond the last sieve is a guess worth a warning.
const OPEN_TAIL: f64 = 0.1;

/// What a column of shares holds.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// Each row's own.
    Own,
    /// That and all finer ones, or all coarser ones.
    Finer,
    Coarser,
}

/// A class between two sizes, which are the same where the sheet gives one. The pan's are −∞.
#[derive(Clone, Copy)]
struct Row {
    low: f64,
    high: f64,
    amount: f64,
}

fn says(column: &Column, known: &[&str]) -> bool {
    words(&column.header).any(|word| known.contains(&word.as_str()))
}

/// The columns of the sizes and of the shares, and all that could have been either.
fn choose_columns(table: &Table, sheet: &Sheet) -> Result<([usize; 2], Vec<usize>)> {
    let columns = &table.columns;
    let numeric: Vec<usize> = (0..columns.len()).filter(|&k| table.is_numeric(k)).collect();
    if let ([size, share], true) = (&numeric[..], table.has_no_names() && !sheet.is_numbered) {
        return Ok(([*size, *share], numeric));
    }
    let is_share = |own: &Column| {
        let is_named = says(own, &[FINER, COARSER, RETAINED, CUMULATIVE, SHARE].concat());
        !own.is_like("m")
            && !says(own, PHI)
            && (is_named || own.header.contains('%') || own.is_like("kg"))
    };
    // Cumulative shares that pass go with the upper edges of their classes.
    let other_edge = if columns.iter().any(|own| says(own, FINER)) { LOWER } else { UPPER };
    let rank = |&k: &usize| {
        let kind = match &columns[k] {
            own if is_share(own) => None,
            own if own.is_like("m") || Unit::parse(&own.title).is_some_and(Unit::is_length) => {
                Some(0)
            }
            own if says(own, PHI) => Some(1),
            own if says(own, NUMBER) || sheet.is_numbered && k == 0 => None,
            own => says(own, SIZE).then_some(2),
        };
        Some((kind?, says(&columns[k], other_edge), says(&columns[k], MIDDLE), k))
    };
    let Some((.., size)) = numeric.iter().filter_map(rank).min() else {
        refuse!(
            "no column of sizes; name one `size (µm)`, `size (mm)` or `phi`. The number of a sieve or a mesh will not do"
        );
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
            says(own, NUMBER),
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
    if says(&columns[share], NUMBER) {
        refuse!(
            "{} counts grains, but the shares must be by mass or by volume",
            table.describe(share)
        );
    }
    let is_known = |k: &usize| {
        shares.contains(k) || rank(k).is_some() || says(&columns[*k], &[SIZE, NUMBER].concat())
    };
    Ok(([size, share], (0..columns.len()).filter(is_known).collect()))
}

/// The unit of the column of sizes, whose `largest` number is this; `None` for φ.
fn unit_of(table: &mut Table, column: usize, largest: f64) -> Result<Option<Unit>> {
    let (name, own) = (table.describe(column), &table.columns[column]);
    if says(own, PHI) && !own.is_like("m") {
        table.conversions.push(format!("{name} is in φ"));
        return Ok(None);
    }
    let mut unit = own.unit.clone();
    if unit.is_empty() {
        let titled = Unit::parse(&own.title).filter(|unit| unit.is_length());
        let titled = titled.map(|_| own.title.clone());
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
    let Some(found) = Unit::parse(&unit).filter(|unit| unit.is_length()) else {
        refuse!("{name} is in `{unit}`, which is no known length; give it in µm, mm or φ");
    };
    table.conversions.push(format!("{name} is in {unit}"));
    Ok(Some(found))
}

/// The rows from the finest, with sizes as log₂ of the diameter in m.
fn read_rows(table: &mut Table, sheet: &Sheet, [size, share]: [usize; 2]) -> Result<Vec<Row>> {
    let doubts = table.drop_codes(share);
    table.notes.extend(doubts);
    let mut written = Vec::new();
    for (line, numbers) in table.plain_numbers(&[size, share])? {
        let own = sheet.labels.get(&line).filter(|own| own.0 == table.cell(line, size));
        let label = match (own, numbers[0]) {
            (Some(&(_, label, unit)), _) => Some((label, unit)),
            _ if sheet.pans.contains(&line) => None,
            (_, Some(size)) => Some((Label::Plain(size), None)),
            _ => refuse!("line {line}: has no size; fill it in, write `pan`, or remove the row"),
        };
        match numbers[1] {
            Some(amount) => written.push((line, label, amount)),
            None if label.is_none() => {}
            None => table.notes.push(format!(
                "line {line} has no share, and is left out; write 0 if its sieve is empty"
            )),
        }
    }
    let plain = written.iter().filter_map(|row| match row.1? {
        (
            Label::Plain(size) | Label::Under(size) | Label::Over(size) | Label::Between(_, size),
            None,
        ) => Some(size),
        _ => None,
    });
    let unit =
        plain.reduce(f64::max).map(|largest| unit_of(table, size, largest)).transpose()?.flatten();
    let mut rows: Vec<Row> = Vec::new();
    for (line, label, amount) in written {
        let (label, unit) = label.map_or((None, unit), |(label, own)| (Some(label), own.or(unit)));
        let scale = |size: f64| match unit.zip(Unit::parse("m")) {
            Some((unit, metre)) => unit.convert(size, metre).log2(),
            None => 1e-3_f64.log2() - size,
        };
        // A larger φ is a smaller grain.
        let beyond = f64::INFINITY * if unit.is_some() { 1.0 } else { -1.0 };
        let [a, b] = match label {
            None => [f64::NEG_INFINITY; 2],
            Some(Label::Plain(size)) => [scale(size); 2],
            Some(Label::Under(size)) => [scale(size), -beyond],
            Some(Label::Over(size)) => [scale(size), beyond],
            Some(Label::Between(a, b)) => [scale(a), scale(b)],
        };
        let row = Row { low: a.min(b), high: a.max(b), amount };
        if a.is_nan() || b.is_nan() || amount < 0.0 {
            refuse!(
                "line {line}: a size or a share is negative; if the sizes are in φ, name their column `phi`"
            );
        } else if rows.iter().any(|other| (other.low, other.high) == (row.low, row.high)) {
            refuse!("line {line}: this size comes twice; give one sample, with each sieve once");
        }
        rows.push(row);
    }
    rows.sort_by(|a, b| a.low.total_cmp(&b.low).then(a.high.total_cmp(&b.high)));
    Ok(rows)
}

fn kind_of(rows: &[Row], column: &Column) -> Kind {
    // Own shares never run one way up to the whole, with more besides.
    let (rises, falls) = (
        rows.is_sorted_by(|a, b| a.amount <= b.amount),
        rows.is_sorted_by(|a, b| a.amount >= b.amount),
    );
    let (end, sum) = (
        rows[0].amount.max(rows[rows.len() - 1].amount),
        rows.iter().map(|row| row.amount).sum::<f64>(),
    );
    let fills = |whole: &f64| {
        (0.5..=1.0 + ROUNDING).contains(&(end / whole)) && sum > whole * (1.0 + ROUNDING)
    };
    let looks_cumulative =
        (rises || falls) && !column.is_like("kg") && [1.0, 100.0].iter().any(fills);
    if says(column, FINER) {
        Kind::Finer
    } else if says(column, COARSER) {
        Kind::Coarser
    } else if says(column, CUMULATIVE) || looks_cumulative {
        if rises && !says(column, RETAINED) { Kind::Finer } else { Kind::Coarser }
    } else {
        Kind::Own
    }
}

/// Gives the classes both their edges, where the sheet has only their middles or their upper ones.
fn widen(rows: &mut [Row], sizes: &Column) {
    let given: Vec<f64> = rows.iter().map(|row| row.high).collect();
    let gap =
        |at: usize| given[at.clamp(1, given.len() - 1)] - given[at.clamp(1, given.len() - 1) - 1];
    let are_upper = says(sizes, UPPER) || rows.iter().all(|row| row.low == f64::NEG_INFINITY);
    for (at, row) in rows.iter_mut().enumerate().filter(|(_, row)| row.high.is_finite()) {
        if are_upper {
            row.low = if at == 0 { f64::NEG_INFINITY } else { given[at - 1] };
        } else if says(sizes, MIDDLE) && row.low == row.high {
            (row.low, row.high) = (row.low - 0.5 * gap(at), row.high + 0.5 * gap(at + 1));
        }
    }
}

fn from_cumulative(
    rows: &[Row],
    (column, name): (&Column, &str),
    kind: Kind,
    total: Option<f64>,
) -> Result<Vec<Sieve>> {
    let largest = rows.iter().map(|row| row.amount).fold(0.0, f64::max);
    let whole = match largest {
        _ if column.is_like("kg") => total.unwrap_or(largest),
        ..=1.01 if !column.header.contains('%') || largest > 0.9 => 1.0,
        _ => 100.0,
    };
    if largest > whole * (1.0 + ROUNDING) {
        refuse!(
            "{name} reaches {}, which is over 100%; if it is a mass, name its unit, as in `passing (g)`",
            short(largest)
        );
    }
    let sieves = rows.iter().map(|row| match (kind, row.amount / whole.max(largest)) {
        (Kind::Finer, share) => Sieve { size: row.high, passing: share },
        (_, share) => Sieve { size: row.low, passing: 1.0 - share },
    });
    let sieves: Vec<Sieve> = sieves.filter(|sieve| sieve.size.is_finite()).collect();
    if !sieves.is_sorted_by(|a, b| a.passing <= b.passing) {
        let [way, other] =
            if kind == Kind::Finer { ["pass", "coarser"] } else { ["are coarser", "passing"] };
        refuse!(
            "{name} is taken as the cumulative shares that {way}, but it turns back; check its rows, or name it `{other}`, or `retained` if each is one sieve's own"
        );
    }
    Ok(sieves)
}

fn from_own(
    rows: &[Row],
    table: &mut Table,
    column: usize,
    total: Option<f64>,
) -> Result<Vec<Sieve>> {
    let (name, own) = (table.describe(column), &table.columns[column]);
    let (sum, has_pan) =
        (rows.iter().map(|row| row.amount).sum::<f64>(), rows[0].low.is_infinite());
    let is_percent = (own.header.contains('%') || says(own, &["percent", "percentage", "pct"]))
        && (sum - 1.0).abs() > ROUNDING;
    let stated = total.or(is_percent.then_some(100.0));
    let whole =
        stated.filter(|stated| !has_pan && sum < stated * (1.0 - 0.1 * ROUNDING)).unwrap_or(sum);
    if whole > sum {
        table.conversions.push(format!(
            "the {}% that {name} lacks is in the pan",
            short(100.0 * (1.0 - sum / whole))
        ));
    } else if let Some(stated) = stated.filter(|stated| (sum / stated - 1.0).abs() > ROUNDING) {
        let unit = if is_percent { "%" } else { "" };
        refuse!(
            "{name} sums to {}{unit}, not {}; check its rows, or say in its header that it is cumulative",
            short(sum),
            short(stated)
        );
    } else if stated.is_none()
        && !has_pan
        && rows[0].low == rows[0].high
        && rows[0].amount > 2.0 * OPEN_TAIL * sum
    {
        table.notes.push("its finest sieve holds much, and it has no row `pan`, so nothing is taken to pass that sieve".into());
    }
    let (mut finer, mut sieves) = (whole - sum, Vec::new());
    for row in rows {
        sieves.push(Sieve {
            size: row.low,
            passing: if finer > whole * (1.0 - 1e-12) { 1.0 } else { finer / whole },
        });
        finer += row.amount;
    }
    let top = rows[rows.len() - 1];
    sieves.extend((top.high > top.low).then_some(Sieve { size: top.high, passing: 1.0 }));
    sieves.retain(|sieve| sieve.size.is_finite());
    Ok(sieves)
}

/// The sieves from the finest, and the table with its notes.
pub(super) fn parse(text: &str) -> Result<(Vec<Sieve>, Table)> {
    let (known, sheet) =
        ([SIZE, PHI, FINER, COARSER, RETAINED, CUMULATIVE, SHARE].concat(), Sheet::new(text));
    let mut table =
        Table::parse(&sheet.text, |name| name.split('_').any(|word| known.contains(&word)));
    if table.is_empty() {
        refuse!("has no rows of numbers; expected a size and a share in each");
    }
    let (columns @ [size, share], used) = choose_columns(&table, &sheet)?;
    let mut rows = read_rows(&mut table, &sheet, columns)?;
    if rows.len() < 2 || rows.iter().all(|row| row.amount == 0.0) {
        refuse!("needs at least two sizes, with shares that are not all zero");
    }
    table.note_unused(&used, "");
    let (name, own, total) =
        (table.describe(share), table.columns[share].clone(), sheet.total(share));
    let kind = kind_of(&rows, &own);
    widen(&mut rows, &table.columns[size]);
    let sieves = match kind {
        Kind::Own => from_own(&rows, &mut table, share, total)?,
        _ => from_cumulative(&rows, (&own, &name), kind, total)?,
    };
    table.conversions.push(match kind {
        Kind::Finer => format!("{name} is what passes each sieve"),
        Kind::Coarser => format!("{name} is all that is coarser than each sieve"),
        Kind::Own => format!("{name} is what each sieve, or class, holds by itself"),
    });
    let ends = sieves.first().zip(sieves.last()).into_iter();
    for (beyond, side) in
        ends.flat_map(|(first, last)| [(first.passing, "finer"), (1.0 - last.passing, "coarser")])
    {
        if beyond > OPEN_TAIL * (1.0 + 1e-9) {
            table.notes.push(format!("{}% of the sand is {side} than every sieve, so its sizes are extrapolated; add rows for it", short(100.0 * beyond)));
        }
    }
    Ok((sieves, table))
}

#[cfg(test)]
mod tests;
