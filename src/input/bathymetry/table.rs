//! A table of soundings: which columns are the easting, the northing and the elevation or the depth.

use super::super::file::Sense;
use crate::error::{Result, refuse};
use crate::text::table::Table;
use crate::text::{speaks_of_depth, words};

/// The words that name each of the three: the surest ones, then the others.
const NAMES: [[&[&str]; 2]; 3] = [
    [&["easting", "eastings", "east", "utmx", "utme"], &["x", "e"]],
    [&["northing", "northings", "north", "utmy", "utmn"], &["y", "n", "z"]],
    [&["elevation", "elev", "height", "altitude", "bed", "level"], &["z", "h", "y"]],
];
/// What GIS programs call a raster's values. Only the whole name counts, as `quality_code` is no bed.
const RASTER_VALUES: [&str; 4] = ["value", "grid_code", "gridcode", "rastervalu"];
const ANGLES: [&str; 8] = ["lon", "long", "longitude", "lng", "lat", "latitude", "deg", "degrees"];

pub(super) const IN_DEGREES: &str = "project the soundings to metres, as with PROJ's `cs2cs EPSG:4326 EPSG:CODE` for the code \
    of their UTM zone, which takes lines of latitude, longitude and value, with spaces between them and no header";

pub(super) struct Soundings {
    /// In the units of the case, and sorted. A value of NaN is a gap.
    pub soundings: Vec<[f64; 3]>,
    /// y is the first, plus the second times a value.
    pub height: [f64; 2],
    /// The file, with its notes.
    pub table: Table,
}

fn has_word(text: &str, wanted: &[&str]) -> bool {
    words(text).any(|word| wanted.contains(&word.as_str()))
}

fn is_raster_value(name: &str) -> bool {
    RASTER_VALUES.iter().any(|whole| words(name).eq(words(whole)))
}

/// The columns of the easting, the northing and the value. Those that no name identifies are taken in order, if
/// just enough are left or there is no header.
fn choose_columns(table: &Table) -> Result<[usize; 3]> {
    let numeric: Vec<usize> =
        (0..table.columns.len()).filter(|&column| table.is_numeric(column)).collect();
    let is_angle = |column: &usize| {
        has_word(&table.columns[*column].header, &ANGLES)
            || table.columns[*column].header.contains('°')
    };
    let mut free: Vec<usize> = numeric.iter().copied().filter(|column| !is_angle(column)).collect();
    let mut found = [None; 3];
    for rank in 0..2 {
        for (own, (axis, names)) in
            found.iter_mut().zip(NAMES.iter().enumerate()).filter(|pair| pair.0.is_none())
        {
            let is_bed = |name: &str| speaks_of_depth(name) || rank == 1 && is_raster_value(name);
            let named = names[rank].iter().find_map(|&name| {
                free.iter().position(|&column| has_word(&table.columns[column].name, &[name]))
            });
            let bed =
                free.iter().position(|&column| axis == 2 && is_bed(&table.columns[column].name));
            *own = named.or(bed).map(|at| free.remove(at));
        }
    }
    match (found, &numeric[..], numeric.iter().find(|column| is_angle(column))) {
        // These are the axes of a case, whose y is up. No map has them in this order.
        ([Some(x), Some(y), Some(z)], ..)
            if x < z
                && z < y
                && [x, y, z].map(|at| &table.columns[at].name[..]) == ["x", "y", "z"] =>
        {
            Ok([x, z, y])
        }
        ([Some(east), Some(north), Some(value)], ..) => Ok([east, north, value]),
        ([Some(east), Some(north), None], ..) if free.len() == 1 => Ok([east, north, free[0]]),
        (.., Some(&angle)) => refuse!("{} is in degrees; {IN_DEGREES}", table.describe(angle)),
        (_, [_, _, _], _) => Ok(found.map(|named| named.unwrap_or_else(|| free.remove(0)))),
        (_, &[east, north, value, ..], _)
            if table.columns.iter().all(|column| column.title.is_empty()) =>
        {
            Ok([east, north, value])
        }
        (_, [] | [_] | [_, _], _) => refuse!(
            "expected an ESRI ASCII grid, or a table with three columns of numbers: easting, northing and elevation. For a profile along x, use mesh.bed_file"
        ),
        _ => refuse!(
            "cannot tell the columns apart; name them `easting`, `northing`, and `elevation` or `depth` in a header"
        ),
    }
}

/// Reads a table for a case whose mesh reaches up to `top`.
pub(super) fn parse(
    text: &str,
    (is_si, top): (bool, f64),
    positive: Option<Sense>,
) -> Result<Soundings> {
    let is_expected = |name: &str| {
        NAMES.as_flattened().iter().chain([&&ANGLES[..]]).any(|names| has_word(name, names))
            || speaks_of_depth(name)
            || is_raster_value(name)
    };
    let mut table = Table::parse(text, is_expected);
    let columns @ [.., value] = choose_columns(&table)?;
    if columns != [0, 1, 2] || table.columns.len() > 3 {
        let [east, north, value] = columns.map(|column| table.describe(column));
        table
            .conversions
            .push(format!("the easting is {east}, the northing {north}, and the bed {value}"));
    }
    table.drop_codes_of_bed(value);
    let rows = table.numbers(&columns.map(|column| (column, is_si.then_some("m"))))?;
    let soundings = rows.into_iter().map(|(line, numbers)| match numbers[..] {
        [Some(east), Some(north), value] => {
            Ok([east, north, value.filter(|value| value.abs() < 1e30).unwrap_or(f64::NAN)])
        }
        _ => refuse!("line {line}: a coordinate is missing; fill it in, or remove the row"),
    });
    let mut soundings: Vec<[f64; 3]> = soundings.collect::<Result<_>>()?;
    let order = |a: &[f64; 3], b: &[f64; 3]| {
        a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])).then(a[2].total_cmp(&b[2]))
    };
    soundings.sort_by(order);
    // A place that was sounded again takes the mean.
    let places = soundings.chunk_by(|a, b| a[..2] == b[..2]).map(|same| {
        let values = same.iter().map(|sounding| sounding[2]).filter(|value| !value.is_nan());
        [same[0][0], same[0][1], values.clone().sum::<f64>() / values.count() as f64]
    });
    let soundings: Vec<[f64; 3]> =
        places.map(|[x, y, value]| [x, y, if value.is_nan() { f64::NAN } else { value }]).collect();

    let (column, name) = (&table.columns[value], table.describe(value));
    let is_depth = speaks_of_depth(&column.header);
    let height =
        match positive {
            Some(Sense::Up) => [0.0, 1.0],
            _ if column.name == "depth_below_top" => [top, -1.0],
            Some(Sense::Down) => [0.0, -1.0],
            None if is_depth && soundings.iter().any(|sounding| sounding[2] > 0.0) => {
                table
                    .conversions
                    .push(format!("{name} holds depths, so the bed is that far below y = 0"));
                [0.0, -1.0]
            }
            None => {
                table.conversions.extend(is_depth.then(|| {
                    format!("{name} has no positive value, so it is taken as the height y")
                }));
                [0.0, 1.0]
            }
        };
    Ok(Soundings { soundings, height, table })
}
