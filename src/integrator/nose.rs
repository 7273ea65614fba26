//! The leading edge of the depth-integrated load.

use super::front::chord;
use crate::element::quadrature::gauss;
use crate::element::{map_from, modal};
use crate::fem::{Domain, Polynomials};
use crate::mesh::Interval;
use crate::simd;

/// The nose is where the load falls to this share of its mean between the left end and there.
///
/// A share of the largest load would lose the head of a two-dimensional current, whose vortices
/// hold the peak long after the head has thinned.
const SHARE: f64 = 0.1;
/// Stations across a typical cell, for each degree.
const DENSITY: f64 = 2.0;

/// Evenly spaced vertical lines through the mesh.
pub(super) struct Stations {
    extent: Interval,
    count: usize,
    /// A cell, and a station that crosses it, in the order of the cells.
    crossings: Vec<(usize, usize)>,
    /// For each crossing, the integral of each mode along it.
    integrals: Vec<f64>,
}

impl Stations {
    /// Collective.
    pub fn new(domain: &Domain) -> Self {
        let (cells, extent, degree) = (&domain.part.cells, domain.part.bounds[0], domain.degree());
        let width = |corners: &[[f64; 2]; 3]| Interval::of(corners.map(|[x, _]| x));
        let [widths, all] = (domain.world).sum([
            cells.iter().map(|cell| width(&cell.corners).length()).sum(),
            cells.len() as f64,
        ]);
        // A power of two, so that the rounding of those sums cannot move the stations.
        let wanted = 1.001 * DENSITY * degree as f64 * extent.length() * all / widths;
        let count = (wanted as usize).next_power_of_two().clamp(64, 1 << 16);
        let mut stations = Self { extent, count, crossings: Vec::new(), integrals: Vec::new() };

        let rule = gauss(degree / 2 + 1);
        for (index, cell) in cells.iter().enumerate() {
            let own = width(&cell.corners);
            let place = |x: f64| (x - extent.low) / extent.length() * count as f64;
            for station in place(own.low) as usize..(place(own.high) as usize + 1).min(count) {
                // A station on an edge belongs to the cell on its right.
                let x = stations.position(station as f64);
                if !(own.low..own.high).contains(&x) {
                    continue;
                }
                let (line, mut sums) = (chord(&cell.corners, x), vec![0.0; domain.functions()]);
                for &(along, weight) in &rule {
                    let point = map_from(&cell.corners, [x, line.low + along * line.length()]);
                    let values = modal::values(degree, point);
                    simd::update(&mut sums, 1.0, weight * line.length(), &values);
                }
                stations.crossings.push((index, station));
                stations.integrals.extend(sums);
            }
        }
        stations
    }

    fn position(&self, station: f64) -> f64 {
        self.extent.low + self.extent.length() * (station + 0.5) / self.count as f64
    }

    /// Collective. The largest x where the span mean of ∫ `field` dy is at least [`SHARE`] of its
    /// mean to the left of there; `None` if there is no load.
    pub fn nose(&self, domain: &Domain, field: &Polynomials) -> Option<f64> {
        let mut loads = vec![0.0; self.count];
        let mut integrals = self.integrals.chunks(domain.functions());
        for crossings in self.crossings.chunk_by(|a, b| a.0 == b.0) {
            let modes = field.column(crossings[0].0, 0);
            for (&(_, station), integrals) in crossings.iter().zip(&mut integrals) {
                loads[station] += simd::dot(integrals, &modes);
            }
        }
        let loads = domain.world.sum_each(&loads);
        // A current that is lighter than its surroundings has a negative load.
        let total: f64 = loads.iter().sum();
        let mut behind = 0.0;
        let margins = (1..).zip(&loads).map(|(count, load)| {
            behind += load;
            (load - SHARE * behind / f64::from(count)) / total
        });
        let margins: Vec<f64> = margins.collect();
        let last = margins.iter().rposition(|&margin| margin > 0.0).filter(|_| total != 0.0)?;
        Some(match margins.get(last + 1) {
            Some(next) => self.position(last as f64 + margins[last] / (margins[last] - next)),
            None => self.extent.high,
        })
    }
}
