//! A bed profile: two columns, x and y, as spreadsheets and people save them.

use crate::element::Point;
use crate::error::{Result, refuse};
use crate::text::{self, cells, number};

fn starts_like_a_number(line: &str) -> bool {
    let start = line.trim_start_matches(|c: char| c.is_whitespace() || "\"',;|+-−.".contains(c));
    start.starts_with(|c: char| c.is_ascii_digit())
}

/// The points of a profile, in ascending order of x.
///
/// Lines before the first row of numbers are a title or a header. After it, only blank lines and
/// `#` comments are skipped, so that no damaged row goes unnoticed.
pub(super) fn parse(text: &str) -> Result<Vec<Point>> {
    let lines = (1..).zip(text.lines()).filter(|(_, line)| {
        !line.trim_start().starts_with('#')
            && line.contains(|c: char| !c.is_whitespace() && !",;\"".contains(c))
    });
    let lines: Vec<(usize, &str)> = lines.collect();
    let Some(sample) = lines.iter().rfind(|(_, line)| starts_like_a_number(line)) else {
        refuse!("no rows of numbers; expected two columns, x and y");
    };
    // A comma separates only if nothing else does, since it may be the decimal mark.
    let splits = |&separator: &u8| {
        let cells = cells(sample.1, separator);
        cells.len() >= 2 && cells.iter().all(|cell| number(cell).is_some() && !cell.ends_with(','))
    };
    let separator = b";\t| ".iter().copied().find(splits).unwrap_or(b',');

    // A header has no number in it, or one among words, such as a title with a year.
    let is_header = |(_, line): &&(usize, &str)| {
        let cells = cells(line, separator);
        let is_word = |cell: &String| number(cell).is_none();
        cells.iter().all(is_word) && (cells.len() != 2 || !starts_like_a_number(line))
            || cells.len() > 2 && cells.iter().any(is_word) && !starts_like_a_number(line)
    };
    let header = lines.iter().take_while(is_header).count();
    let names = lines[..header].last().map(|line| cells(&line.1.to_lowercase(), separator));
    let is_x = |name: &str| name.split(|c: char| !c.is_alphanumeric()).next() == Some("x");
    let is_swapped =
        matches!(names.as_deref(), Some([first, second]) if is_x(second) && !is_x(first));

    let (mut points, mut marks) = (Vec::new(), [None; 2]);
    for &(line, row) in &lines[header..] {
        let cells = cells(row, separator);
        let [x, y] = &cells[..] else {
            refuse!(
                "line {line}: expected two columns, x and y, not {}; with decimal commas, separate by `;`",
                cells.len()
            );
        };
        let mut point = [0.0; 2];
        for (value, cell) in point.iter_mut().zip([x, y]) {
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
        point.rotate_left(usize::from(is_swapped));
        points.push((line, point));
    }
    if let [Some(point), Some(comma)] = marks {
        refuse!(
            "line {point} has a decimal point and line {comma} a comma; use one, without thousands separators"
        );
    } else if points.len() < 2 {
        refuse!("a profile needs at least two rows");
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
