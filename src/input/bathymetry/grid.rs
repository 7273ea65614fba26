//! A survey on a grid, which is bilinear between its nodes; and ESRI's ASCII format for one.

use std::collections::BTreeMap;

use crate::element::Point;
use crate::error::{Result, refuse};
use crate::mesh::Interval;
use crate::text::{exact, number};

const KEYS: [&str; 10] = [
    "ncols",
    "nrows",
    "xllcorner",
    "xllcenter",
    "yllcorner",
    "yllcenter",
    "cellsize",
    "dx",
    "dy",
    "nodata_value",
];
/// Values that mark a gap, whatever the header says. So does anything larger than the last.
const CODES: [f64; 5] = [-9999.0, -99999.0, -32767.0, -32768.0, 1e30];
/// A table is a grid if it fills this share of the nodes that its coordinates span.
const FILLED: f64 = 0.75;

pub(super) struct Grid {
    /// The eastings and the northings of its nodes, ascending.
    nodes: [Vec<f64>; 2],
    /// Row by row, from the south. NaN is a gap.
    values: Vec<f64>,
}

fn key(word: &str) -> Option<&'static str> {
    KEYS.into_iter().find(|key| word.to_lowercase().replace("centre", "center") == *key)
}

pub(super) fn is_esri(text: &str) -> bool {
    text.split_whitespace().next().and_then(key).is_some_and(|key| !["dx", "dy"].contains(&key))
}

/// A value that may be a gap.
fn cell(word: &str) -> Option<f64> {
    let is_gap = || {
        ["nan", "-nan", "*", "null", "na", "inf", "-inf"].contains(&word.to_lowercase().as_str())
    };
    word.parse().ok().or_else(|| number(word)).or_else(|| is_gap().then_some(f64::NAN))
}

impl Grid {
    /// Reads an ESRI ASCII grid. Its values are those at the centres of its cells, from the north-west.
    pub fn parse(text: &str) -> Result<Self> {
        let lines = text.lines().zip(1..);
        let mut words = lines
            .flat_map(|(line, number)| line.split_whitespace().map(move |word| (number, word)))
            .peekable();
        let read = |words: &mut dyn Iterator<Item = (usize, &str)>| match words.next() {
            Some((line, word)) => match cell(word) {
                Some(value) => Ok(Some(value)),
                None => refuse!(
                    "line {line}: `{}` is not a number",
                    word.chars().take(40).collect::<String>()
                ),
            },
            None => Ok(None),
        };
        let mut header = BTreeMap::new();
        while let Some(name) = words.peek().and_then(|word| key(word.1)) {
            words.next();
            header.insert(name, read(&mut words)?.unwrap_or(f64::NAN));
        }
        let entry = |names: [&str; 2]| match names.iter().find_map(|name| header.get(name)) {
            Some(&value) if value.is_finite() => Ok(value),
            _ => refuse!("the header of this ESRI grid lacks a number for `{}`", names[0]),
        };
        let mut values = Vec::new();
        while let Some(value) = read(&mut words)? {
            // A code may have passed through single precision.
            let is_code = |code: &f64| *code as f32 == value as f32;
            let is_gap = header.get("nodata_value").into_iter().chain(&CODES).any(is_code)
                || value.abs() > CODES[4];
            values.push(if is_gap { f64::NAN } else { value });
        }
        let [columns, rows] = [entry(["ncols"; 2])?, entry(["nrows"; 2])?];
        if columns * rows != values.len() as f64
            || columns.fract() + rows.fract() != 0.0
            || columns.min(rows) < 2.0
        {
            refuse!(
                "ncols and nrows are {} and {}, but {} values follow; they must be whole, at least 2, and have that product",
                exact(columns),
                exact(rows),
                values.len()
            );
        }
        let axis = |count: f64, [corner, centre, step]: [&str; 3]| {
            let (start, step) = (entry([corner, centre])?, entry(["cellsize", step])?);
            if step <= 0.0 {
                refuse!("the cell size must be positive, not {step}");
            }
            let first = if header.contains_key(corner) { 0.5 } else { 0.0 };
            Ok((0..count as usize).map(|node| start + (first + node as f64) * step).collect())
        };
        let nodes = [
            axis(columns, ["xllcorner", "xllcenter", "dx"])?,
            axis(rows, ["yllcorner", "yllcenter", "dy"])?,
        ];
        Ok(Self { nodes, values: values.rchunks(columns as usize).flatten().copied().collect() })
    }

    /// The grid that some soundings lie on, if they do.
    pub fn of_soundings(soundings: &[[f64; 3]]) -> Option<Self> {
        let nodes = [0, 1].map(|axis| {
            let mut all: Vec<f64> = soundings.iter().map(|sounding| sounding[axis]).collect();
            all.sort_by(f64::total_cmp);
            all.dedup();
            all
        });
        let [columns, rows] = nodes.each_ref().map(Vec::len);
        if columns.min(rows) < 2 || (soundings.len() as f64) < FILLED * columns as f64 * rows as f64
        {
            return None;
        }
        let mut values = vec![f64::NAN; columns * rows];
        for sounding in soundings {
            let [column, row] =
                [0, 1].map(|axis| nodes[axis].partition_point(|&node| node < sounding[axis]));
            values[row * columns + column] = sounding[2];
        }
        Some(Self { nodes, values })
    }

    /// It reaches half a cell beyond its outer nodes.
    pub fn extent(&self) -> [Interval; 2] {
        self.nodes.each_ref().map(|nodes| {
            let last = nodes.len() - 1;
            Interval {
                low: 1.5 * nodes[0] - 0.5 * nodes[1],
                high: 1.5 * nodes[last] - 0.5 * nodes[last - 1],
            }
        })
    }

    /// The mean side of a cell, on the coarser axis.
    pub fn spacing(&self) -> f64 {
        let sides = self
            .extent()
            .into_iter()
            .zip(&self.nodes)
            .map(|(span, nodes)| span.length() / nodes.len() as f64);
        sides.fold(0.0, f64::max)
    }

    /// `None` beyond its extent. In the outer half cells it is that of the nodes.
    pub fn value(&self, point: Point) -> Option<f64> {
        let [column, row] = [0, 1].map(|axis| {
            let (nodes, at) = (&self.nodes[axis], point[axis]);
            let first = nodes.partition_point(|&node| node <= at).clamp(1, nodes.len() - 1) - 1;
            let along = (at - nodes[first]) / (nodes[first + 1] - nodes[first]);
            let share = along.clamp(0.0, 1.0);
            ((along - 0.5).abs() < 1.0 + 1e-6).then_some([(first, 1.0 - share), (first + 1, share)])
        });
        let (columns, rows) = (column?, row?);
        let terms = rows.iter().flat_map(|row| {
            columns.map(|column| (row.0 * self.nodes[0].len() + column.0, row.1 * column.1))
        });
        // A gap that only rounding reaches is none.
        let terms = terms
            .map(|(at, weight)| (self.values[at], weight))
            .filter(|(value, weight)| !value.is_nan() || *weight > 1e-7);
        let [sum, whole] = terms
            .fold([0.0; 2], |[sum, whole], (value, weight)| [sum + weight * value, whole + weight]);
        Some(sum / whole)
    }

    pub fn numbers(&self) -> impl Iterator<Item = f64> {
        self.nodes.iter().flatten().chain(&self.values).copied()
    }
}
