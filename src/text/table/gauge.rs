//! The tab-separated "RDB" files in which the U.S. Geological Survey serves its gauges' records.

use super::column::Column;
use super::lines::{Row, value};

/// The parameter codes that a run can use, with the name and the unit that each stands for.
const PARAMETERS: [(&str, &str, &str); 5] = [
    ("00060", "discharge", "ft^3/s"),
    ("00061", "discharge", "ft^3/s"),
    ("30208", "discharge", "m^3/s"),
    ("80154", "concentration", "mg/L"),
    ("99409", "concentration", "mg/L"),
];

/// Whether a row gives the width and the type of each column, as `5s 20d 14n` does.
fn is_formats(row: &Row) -> bool {
    let is_format = |cell: &String| {
        cell.strip_suffix(['s', 'd', 'n']).is_some_and(|width| width.parse::<u8>().is_ok())
    };
    row.cells.iter().filter(|cell| is_format(cell)).count() > 2
}

/// The columns of a gauge's record, if the rows are one. It then leaves only the rows of data.
pub(super) fn take_header(rows: &mut Vec<Row>) -> Option<Vec<Column>> {
    let is_header = |row: &Row| row.cells.iter().any(|cell| cell.eq_ignore_ascii_case("agency_cd"));
    let above_formats = || rows.iter().position(is_formats)?.checked_sub(1);
    let at = rows.iter().position(is_header).or_else(above_formats)?;
    let header = rows.drain(..=at).next_back()?;
    rows.retain(|row| !is_formats(row) && row.cells != header.cells);
    let columns = header.cells.iter().enumerate().map(|(index, title)| {
        let mut column = Column::new(title);
        // A title is the number of the series, the parameter's code, and perhaps a statistic's.
        let title = column.name.clone();
        let code = title.split('_').nth(1);
        let is_label = title == "site_no" || title.ends_with("_cd") && title != "tz_cd";
        let parameter = PARAMETERS.iter().find(|own| Some(own.0) == code && !is_label);
        if let Some(&(_, name, unit)) = parameter {
            (column.name, column.unit) = (name.into(), unit.into());
        }
        for cell in rows.iter_mut().filter_map(|row| row.cells.get_mut(index)) {
            // A word such as `Ice` or `Eqp` says why there is no value.
            let is_reason = value(cell).is_none() && !cell.contains(|c: char| c.is_ascii_digit());
            if is_label || parameter.is_some() && is_reason {
                cell.clear();
            }
        }
        column
    });
    Some(columns.collect())
}
