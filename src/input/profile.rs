//! A bed profile: which columns of a survey are x and y, and what they mean.

use crate::element::Point;
use crate::error::{Result, refuse};
use crate::text::table::{Table, starts_with};
use crate::text::unit::Unit;
use crate::text::{self, speaks_of_depth};

/// The words that can start the name of x and of y: the surest ones, then the others.
const NAMES: [[&[&str]; 2]; 2] = [
    [&["x", "distance"], &["dist", "chainage", "offset", "position", "station"]],
    [&["y", "z", "bed", "height", "elevation"], &["elev", "level", "bottom", "floor", "altitude"]],
];
/// The one name of a depth that leaves no doubt of its datum.
const BELOW_TOP: &str = "depth_below_top";

/// A survey in the units of the case.
pub(super) struct Profile {
    /// In ascending order of x.
    pub points: Vec<Point>,
    /// The file, with its notes on what was converted, assumed or left out.
    pub table: Table,
}

fn is_expected(name: &str) -> bool {
    NAMES.as_flattened().iter().any(|words| starts_with(name, words)) || speaks_of_depth(name)
}

/// Which columns hold x and y: the named ones, or else the only two that hold numbers.
fn choose_columns(table: &Table) -> Result<[usize; 2]> {
    let all = 0..table.columns.len();
    let mut numeric: Vec<usize> = all.clone().filter(|&k| table.is_numeric(k)).collect();
    if numeric.len() < 2 {
        // Some cells are bad, and reading them will say which.
        numeric = all.collect();
    }
    let starting = |words: &[&str]| -> Vec<usize> {
        let is_named = |&k: &usize| starts_with(&table.columns[k].name, words);
        numeric.iter().copied().filter(is_named).collect()
    };
    let [[x, likely_x], [y, likely_y]] = NAMES.map(|ranks| ranks.map(starting));
    let is_depth = |k: &usize| speaks_of_depth(&table.columns[*k].title);
    let depths = numeric.iter().copied().filter(|k| is_depth(k) && !x.contains(k)).collect();
    let heights = |columns: Vec<usize>| columns.into_iter().filter(|k| !is_depth(k)).collect();
    let best = |ranks: Vec<Vec<usize>>| ranks.into_iter().find(|rank| !rank.is_empty());
    let is_sure = !x.is_empty();
    let x = best(vec![x, likely_x]).unwrap_or_default();
    let y = best(vec![heights(y), heights(likely_y), depths]).unwrap_or_default();
    match (&x[..], &y[..], &numeric[..]) {
        (&[x], &[y], _) if x != y => Ok([x, y]),
        (&[x], _, &[first, second]) if is_sure && x == second => Ok([second, first]),
        (_, _, &[first, second]) => Ok([first, second]),
        (_, _, [] | [_]) => refuse!("expected two columns, x and y, and at least two rows"),
        _ => {
            let found: Vec<String> = numeric.iter().take(8).map(|&k| table.describe(k)).collect();
            refuse!(
                "cannot tell x and y among {}; name one `x` and one `y` in a header, \
                 and separate by `;` if there are decimal commas",
                found.join(", ")
            )
        }
    }
}

/// Notes what the titles say of a table whose header does not say it.
fn heed_preamble(table: &mut Table, [x, y]: [usize; 2], is_si: bool) {
    let has_no_units = [x, y].iter().all(|&k| table.columns[k].unit.is_empty());
    let unit = table.unit_in_titles(|unit| unit.is_length() && Some(unit) != Unit::parse("m"));
    if let Some(unit) = unit.filter(|_| is_si && has_no_units) {
        table.notes.push(format!(
            "the title speaks of {unit}, but x and y are taken to be in m; \
             to convert them, add the header `x ({unit}), y ({unit})`"
        ));
    }
    if !is_expected(&table.columns[y].name) && speaks_of_depth(&table.preamble) {
        let column = table.describe(y);
        table.notes.push(format!(
            "the title speaks of depth, but {column} is taken as the height of the bed; \
             name it `y`, or `depth below top`"
        ));
    }
}

/// The rows, in the units of the case, each with its line.
fn read_points(table: &mut Table, [x, y]: [usize; 2], is_si: bool) -> Result<Vec<(usize, Point)>> {
    // A dimensionless case has no unit to convert to, but the bed must keep its shape.
    let [along, up] = [x, y].map(|k| table.columns[k].unit.clone());
    let is_mixed = match [&along, &up].map(|unit| Unit::parse(unit)) {
        [Some(along), Some(up)] => along != up && along.is_length() && up.is_length(),
        _ => false,
    };
    table.drop_codes_of_bed(y);
    let metres = is_si.then_some("m");
    let rows = table.numbers(&[(x, metres), (y, metres.or(is_mixed.then_some(&along)))])?;
    let point = |(line, numbers): (usize, Vec<Option<f64>>)| match numbers[..] {
        [Some(x), Some(y)] => Ok((line, [x, y])),
        _ => {
            let column = if numbers[0].is_none() { x } else { y };
            let found = match table.cell(line, column) {
                cell if cell.is_empty() => "nothing".into(),
                cell if text::number(&cell).is_some() => {
                    format!("`{cell}`, which looks like a code for a missing value,")
                }
                cell => format!("`{cell}`"),
            };
            let column = table.describe(column);
            refuse!("line {line}: {column} has {found} for a number; fill it in, or remove the row")
        }
    };
    rows.into_iter().map(point).collect()
}

/// Reads a profile for a case whose mesh reaches up to `top`.
pub(super) fn parse(text: &str, is_si: bool, top: f64) -> Result<Profile> {
    if text.trim().is_empty() {
        refuse!("the file is empty; expected two columns, x and y");
    }
    let mut table = Table::parse(text, is_expected);
    let columns @ [_, y] = choose_columns(&table)?;
    let mut points = read_points(&mut table, columns, is_si)?;
    table.note_unused(&columns, "");
    heed_preamble(&mut table, columns, is_si);

    let (column, name) = (&table.columns[y], table.describe(y));
    if column.name == BELOW_TOP {
        points.iter_mut().for_each(|(_, point)| point[1] = top - point[1]);
    } else if speaks_of_depth(&column.title) || speaks_of_depth(&column.unit) {
        if points.iter().any(|(_, point)| point[1] > 0.0) {
            refuse!(
                "{name} holds depths, which grow downwards, but the bed is a height, which grows \
                 upwards; name it `depth below top` if it is measured from the top of the mesh, \
                 y = {}, or else give heights under the name `y`",
                text::exact(top)
            );
        }
        table.notes.push(format!("{name} has no positive value, so it is taken as the height y"));
    }

    if points.len() < 2 {
        refuse!("a profile needs at least two rows of numbers, x and y");
    } else if points[0].1[0] > points[1].1[0] {
        points.reverse();
    }
    if let Some(pair) = points.windows(2).find(|pair| pair[0].1[0] >= pair[1].1[0]) {
        refuse!("line {}: x repeats or turns back; sort the rows by x", pair[0].0.max(pair[1].0));
    }
    Ok(Profile { points: points.into_iter().map(|(_, point)| point).collect(), table })
}

/// The height at `x`, linear between the points, which must cover it.
pub(super) fn interpolate(points: &[Point], x: f64) -> Result<f64> {
    let (first, last) = (points[0][0], points[points.len() - 1][0]);
    if (x - x.clamp(first, last)).abs() > 1e-9 * (last - first) {
        let [first, last, x] = [first, last, x].map(|x| text::rounded(x, 9));
        refuse!(
            "the profile covers x = {first} to {last}, but the mesh reaches {x}; \
             extend it, or check its origin and its unit"
        );
    }
    let next = points.partition_point(|point| point[0] <= x).clamp(1, points.len() - 1);
    let (from, to) = (points[next - 1], points[next]);
    Ok(from[1] + (to[1] - from[1]) * (x - from[0]) / (to[0] - from[0]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_in_a_bed_is_called_one() {
        let text = "x (m),elevation (m)\n0,-950\n100,-9999\n9000,-1100\n";
        let message = parse(text, true, 0.0).err().unwrap().to_string();
        assert!(message.contains("`-9999`, which looks like a code for a missing"), "{message}");
    }
}
