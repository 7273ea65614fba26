//! A bed profile: two columns, x and y, as spreadsheets and people save them.

use crate::element::Point;
use crate::error::{Result, refuse};
use crate::text::{self, cells, number};

/// The words by which a header can name each of the two columns.
const NAMES: [&[&str]; 2] = [&["x", "distance"], &["y", "z", "bed", "height", "elevation"]];

/// A line with its number.
type Line<'a> = (usize, &'a str);

fn starts_like_a_number(line: &str) -> bool {
    let start = line.trim_start_matches(|c: char| c.is_whitespace() || "\"',;|+-−.".contains(c));
    start.starts_with(|c: char| c.is_ascii_digit())
}

/// Whether a line is blank or a comment. A spreadsheet's error, such as `#N/A`, is neither.
fn is_idle(line: &str) -> bool {
    let line = line.trim_start();
    let is_error = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?"]
        .iter()
        .any(|e| line.starts_with(e));
    line.starts_with('#') && !is_error
        || line.chars().all(|c| c.is_whitespace() || ",;\"".contains(c))
}

/// A comma separates only if nothing else does, since it may be the decimal mark.
fn separator(row: &str) -> u8 {
    let splits = |&separator: &u8| {
        let cells = cells(row, separator);
        cells.iter().filter(|cell| number(cell).is_some() && !cell.ends_with(',')).count() >= 2
    };
    b";\t| ".iter().copied().find(splits).unwrap_or(b',')
}

/// A title or a header has no number in it, or one among words, such as a year.
fn is_heading(line: &str, separator: u8) -> bool {
    let cells = cells(line, separator);
    let numbers = cells.iter().filter(|cell| number(cell).is_some()).count();
    match starts_like_a_number(line) {
        true => numbers == 0 && cells.len() != 2,
        false => numbers == 0 || numbers == 1 && cells.len() > 2,
    }
}

/// The number of columns, and which of them hold x and y: the named ones, or else the only two.
fn layout(header: Option<&Line>, separator: u8) -> (usize, [usize; 2]) {
    let names = header.map_or(Vec::new(), |line| cells(&line.1.to_lowercase(), separator));
    let named = NAMES.map(|words| {
        let is_named = |&column: &usize| {
            names[column]
                .split(|c: char| !c.is_alphanumeric())
                .next()
                .is_some_and(|word| words.contains(&word))
        };
        (0..names.len()).filter(is_named).collect::<Vec<_>>()
    });
    match (&named[0][..], &named[1][..]) {
        // Spaces also split a header's own words.
        (&[x], &[y]) if separator != b' ' => (names.len(), [x, y]),
        (&[1], _) if names.len() == 2 => (2, [1, 0]),
        _ => (2, [0, 1]),
    }
}

/// The points of a profile, in ascending order of x.
///
/// Lines before the first row of numbers are a title or a header. After it, only blank lines and
/// `#` comments are skipped, so that no damaged row goes unnoticed.
pub(super) fn parse(text: &str) -> Result<Vec<Point>> {
    let lines: Vec<Line> = (1..).zip(text.lines()).filter(|line| !is_idle(line.1)).collect();
    let Some(sample) = lines.iter().rfind(|line| starts_like_a_number(line.1)).or(lines.last())
    else {
        refuse!("the file is empty; expected two columns, x and y");
    };
    let separator = separator(sample.1);
    let (headings, rows) =
        lines.split_at(lines.iter().take_while(|line| is_heading(line.1, separator)).count());
    let (width, columns) = layout(headings.last(), separator);

    let (mut points, mut marks) = (Vec::new(), [None; 2]);
    for &(line, row) in rows {
        let cells = cells(row, separator);
        if cells.len() > width || columns.iter().any(|&column| column >= cells.len()) {
            refuse!(
                "line {line}: expected {width} columns, not {}; name x and y in a header if there are more, \
                 and separate by `;` if there are decimal commas",
                cells.len()
            );
        }
        let mut point = [0.0; 2];
        for (value, cell) in point.iter_mut().zip(columns.map(|column| &cells[column])) {
            let Some(number) = number(cell) else {
                refuse!(
                    "line {line}: `{cell}` is not a plain number; remove units and thousands separators"
                );
            };
            *value = number;
            for (seen, mark) in marks.iter_mut().zip(['.', ',']) {
                *seen = seen.or(cell.contains(mark).then_some(line));
            }
        }
        points.push((line, point));
    }
    if let [Some(point), Some(comma)] = marks {
        refuse!(
            "line {point} has a decimal point and line {comma} a comma; use one, without thousands separators"
        );
    } else if points.len() < 2 {
        refuse!("a profile needs at least two rows of numbers, x and y");
    } else if points[0].1[0] > points[1].1[0] {
        points.reverse();
    }
    if let Some(pair) = points.windows(2).find(|pair| pair[0].1[0] >= pair[1].1[0]) {
        refuse!("line {}: x repeats or turns back; sort the rows by x", pair[0].0.max(pair[1].0));
    }
    Ok(points.into_iter().map(|(_, point)| point).collect())
}

/// The height at `x`, linear between the points, which must cover it.
pub(super) fn interpolate(points: &[Point], x: f64) -> Result<f64> {
    let (first, last) = (points[0][0], points[points.len() - 1][0]);
    if (x - x.clamp(first, last)).abs() > 1e-9 * (last - first) {
        let [first, last, x] = [first, last, x].map(text::short);
        refuse!("the profile covers x = {first} to {last}, but the mesh reaches {x}; extend it");
    }
    let next = points.partition_point(|point| point[0] <= x).clamp(1, points.len() - 1);
    let (from, to) = (points[next - 1], points[next]);
    Ok(from[1] + (to[1] - from[1]) * (x - from[0]) / (to[0] - from[0]))
}
