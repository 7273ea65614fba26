//! A user's table, as one with the names and the units of `diagnostics.csv`.

use std::path::Path;

use super::chart::is_whole;
use super::charts::{figures, history_of, is_shown};
use crate::error::{Result, refuse};
use crate::output::folder::DIAGNOSTICS;
use crate::results::{Run, Series, label_of};
use crate::text::table::Table;
use crate::text::{self, words};

/// Names for the columns that no figure has on its vertical axis.
const OTHERS: [(&str, &str); 3] =
    [("time", "t"), ("time", "elapsed time"), ("time", "time elapsed")];

/// Each column that a reference can have, with another name for it: its title in the figures.
fn known() -> impl Iterator<Item = (&'static str, &'static str)> {
    OTHERS.into_iter().chain(figures().flat_map(|figure| figure.1))
}

/// The column of `diagnostics.csv` that a name stands for.
fn meaning(name: &str) -> Option<&'static str> {
    let mut names = known();
    names.find(|&(column, title)| column == name || words(title).eq(words(name))).map(|n| n.0)
}

/// Reads a reference for these runs, and reports all that it converts or leaves out.
pub(super) fn read(path: &Path, label: Option<&String>, runs: &[Run]) -> Result<Series> {
    let mut table = Table::parse(&text::read(path)?, |name| meaning(name).is_some());
    let (header, rows) = select(&mut table, runs).map_err(|error| error.within(path.display()))?;
    table.report(path.display());
    Ok(Series { label: label_of(path.file_stem(), label), header, rows })
}

/// The header and the rows of the columns that some figure shows.
fn select(table: &mut Table, runs: &[Run]) -> Result<(Vec<String>, Vec<Vec<String>>)> {
    let run_with =
        |column: &str| runs.iter().find(|run| history_of(run, column).iter().any(is_whole));
    // A column of the very name comes before one that only means it.
    let place = |column: &str| {
        let names = || table.columns.iter().map(|own| own.name.as_str());
        let meant = || names().position(|name| meaning(name) == Some(column));
        names().position(|name| name == column).or_else(meant)
    };
    let Some(time) = place("time") else {
        refuse!("no header with a column `time`; name the columns as in diagnostics.csv");
    };
    let shows_mass = is_shown(runs, "suspended_mass");
    let mut chosen = vec![(time, "time")];
    for (column, _) in known().filter(|known| known.0 != "time" && run_with(known.0).is_some()) {
        if column != "suspended_mass" || shows_mass || place("suspended_fraction").is_none() {
            chosen.extend(place(column).map(|index| (index, column)));
        }
    }
    for &(index, column) in &chosen {
        if table.columns[index].name != column {
            table.notes.push(format!("{} is taken as `{column}`", table.describe(index)));
        }
        // Only the ratio to its first value is drawn, so any unit will do.
        if column == "suspended_mass" && !shows_mass {
            table.columns[index].unit.clear();
        }
    }

    let units: Vec<Option<String>> = (chosen.iter())
        .map(|&(_, column)| match run_with(column).unwrap_or(&runs[0]) {
            _ if column == "suspended_fraction" => Some("fraction".into()),
            run => run.is_si().then(|| run.unit(DIAGNOSTICS, column)),
        })
        .collect();
    let used: Vec<usize> = chosen.iter().map(|chosen| chosen.0).collect();
    let wanted: Vec<_> = used.iter().copied().zip(units.iter().map(Option::as_deref)).collect();
    for &column in &used[1..] {
        let doubts = table.drop_codes(column);
        table.notes.extend(doubts);
    }
    let rows = table.numbers(&wanted)?;
    table.note_gaps(&used);
    let drawn = figures().flat_map(|figure| figure.1).map(|panel| panel.0);
    let drawn: Vec<&str> =
        drawn.filter(|column| is_shown(runs, column) && run_with(column).is_some()).collect();
    table.note_unused(&used, &format!("; the figures of these runs show {}", drawn.join(", ")));
    let is_drawn = |row: &[Option<f64>]| row[0].is_some() && row[1..].iter().any(Option::is_some);
    if !rows.iter().any(|row| is_drawn(&row.1)) {
        table.notes.push("no row has both a time and a value to draw".into());
    } else if let Some((line, _)) = rows.iter().find(|row| row.1[0].is_none()) {
        table.notes.push(format!("line {line} has no time; such rows are left out"));
    }

    let cell = |number: Option<f64>| number.map(text::exact).unwrap_or_default();
    let rows = rows.into_iter().map(|row| row.1.into_iter().map(cell).collect());
    Ok((chosen.iter().map(|chosen| chosen.1.into()).collect(), rows.collect()))
}
