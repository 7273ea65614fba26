//! What either integrator puts in a checkpoint, and how it reads that back.

use super::start::Conditions;
use crate::error::Result;
use crate::fem::{Basis, Domain, Polynomials, Spanwise};
use crate::mesh::Interval;

/// What the rows of a stored array belong to.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Rows {
    Cells,
    BedEdges,
}

/// This rank's rows of a stored array.
pub(crate) struct Array {
    pub name: String,
    pub rows: Rows,
    pub width: usize,
    pub values: Vec<f64>,
}

/// The content of a checkpoint.
pub(crate) struct Record {
    /// The earliest version of the format that can hold it.
    pub version: u64,
    /// The same on every rank.
    pub numbers: Vec<(String, f64)>,
    pub arrays: Vec<Array>,
}

/// A stored [`Record`]. Every method is collective.
pub(crate) trait Archive {
    /// Whether it has a number or an array of this name.
    fn has(&self, name: &str) -> bool;
    fn number(&self, name: &str) -> Result<f64>;

    /// A number that earlier releases did not store, or that is stored only if it is not zero.
    fn number_or_zero(&self, name: &str) -> Result<f64> {
        if self.has(name) { self.number(name) } else { Ok(0.0) }
    }
    /// This rank's rows. Edges that were not yet part of the bed get zeros.
    fn array(&self, name: &str, rows: Rows, width: usize) -> Result<Vec<f64>>;
}

impl Record {
    /// Adds the ranges of the initial values, for [`stored_ranges`].
    pub fn add_ranges(&mut self, ranges: &[Interval]) {
        for (index, range) in ranges.iter().enumerate() {
            self.numbers.push((format!("lowest_{index}"), range.low));
            self.numbers.push((format!("highest_{index}"), range.high));
        }
    }
}

/// Collective. The range of each species' initial values. The first release did not store them.
pub(crate) fn stored_ranges(
    domain: &Domain,
    archive: &dyn Archive,
    conditions: &Conditions,
) -> Result<Vec<Interval>> {
    let ranges = conditions.concentrations.iter().enumerate().map(|(index, formula)| {
        let [low, high] = ["lowest", "highest"].map(|end| format!("{end}_{index}"));
        match archive.has(&low) {
            true => Ok(Interval { low: archive.number(&low)?, high: archive.number(&high)? }),
            false => Ok(Polynomials::project(domain, (Spanwise::FLAT, Basis::Own), formula)?.1),
        }
    });
    ranges.collect()
}
