//! What a snapshot holds along the bed, gathered into equal columns along x.

use super::cells::Cells;
use super::cut::{Cut, Layers};
use super::grid::Axis;
use super::run::{Run, Snapshot};
use crate::element::distance;
use crate::element::quadrature::{gauss, lobatto};
use crate::error::Result;
use crate::fem::Basis;
use crate::mesh::Interval;

/// The share of each point of the bed in each column.
pub(crate) struct BedColumns {
    axis: Axis,
    /// The bed has planes of its own.
    layers: Layers,
    points: usize,
    /// A column, a point, and the integral of the point's Lagrange polynomial within the column.
    shares: Vec<(usize, usize, f64)>,
    /// The length of bed in each column.
    lengths: Vec<f64>,
    /// Over a relief, the true length that each point stands for on each layer, over that on the first.
    stretches: Vec<f64>,
}

/// A quantity of the bed, by column.
pub(crate) struct AlongBed<'a> {
    columns: &'a BedColumns,
    /// Its integral within each column, on each plane.
    integrals: Vec<Vec<f64>>,
    basis: Basis,
}

/// The polynomial that is 1 at one of the nodes and 0 at the others.
fn lagrange(nodes: &[(f64, f64)], index: usize, at: f64) -> f64 {
    let others = nodes.iter().enumerate().filter(|other| other.0 != index);
    others.map(|(_, node)| (at - node.0) / (nodes[index].0 - node.0)).product()
}

impl BedColumns {
    /// `None` if the run has no bed. Any of its snapshots will do.
    pub fn read(
        run: &Run,
        snapshot: &Snapshot,
        cells @ &Cells { degree, spanwise, .. }: &Cells,
        axis: Axis,
    ) -> Result<Option<Self>> {
        let layers = Layers::of_bed(spanwise);
        let points: Vec<[f64; 2]> = run.read(&snapshot.file, |file| {
            if !file.link_exists("bed") {
                return Ok(Vec::new());
            }
            let [x, y] = ["bed/x", "bed/y"].map(|name| file.dataset(name)?.read_raw::<f64>());
            Ok(x?.into_iter().zip(y?).step_by(layers.planes.count()).map(Into::into).collect())
        })?;
        // Each edge has the points of a Lobatto rule, and the polynomial through them its integral.
        let (nodes, rule) = (lobatto(degree + 2), gauss(degree + 1));
        let (mut shares, mut lengths) = (Vec::new(), vec![0.0; axis.count]);
        for (edge, own) in points.chunks_exact(nodes.len()).enumerate() {
            let (from, to) = (own[0], own[degree + 1]);
            let columns = axis.over(Interval::of([from[0], to[0]]));
            for column in columns.clone() {
                let along =
                    |line| ((axis.edge(line) - from[0]) / (to[0] - from[0])).clamp(0.0, 1.0);
                let ends =
                    if columns.len() == 1 { [0.0, 1.0] } else { [column, column + 1].map(along) };
                let part = Interval::of(ends);
                if part.length() < 1e-9 * (1.0 / columns.len() as f64) {
                    continue;
                }
                let length = part.length() * distance(from, to);
                lengths[column] += length;
                shares.extend((0..nodes.len()).map(|node| {
                    let terms = rule.iter().map(|(at, weight)| {
                        weight * lagrange(&nodes, node, part.low + at * part.length())
                    });
                    (column, edge * nodes.len() + node, length * terms.sum::<f64>())
                }));
            }
        }
        let mut stretches = match cells.has_relief() && !points.is_empty() {
            true => {
                run.read(&snapshot.file, |file| file.dataset("bed/length")?.read_raw::<f64>())?
            }
            false => Vec::new(),
        };
        for (edge, own) in stretches
            .chunks_mut(nodes.len() * layers.planes.count())
            .zip(points.chunks_exact(nodes.len()))
        {
            for (row, (_, weight)) in edge.chunks_mut(layers.planes.count()).zip(&nodes) {
                row.iter_mut()
                    .for_each(|length| *length /= weight * distance(own[0], own[degree + 1]));
            }
        }
        let columns = Self { axis, layers, points: points.len(), shares, lengths, stretches };
        Ok(Some(columns).filter(|columns| !columns.shares.is_empty()))
    }

    /// The sum of some datasets of a snapshot's group `bed`.
    pub fn sum(&self, run: &Run, snapshot: &Snapshot, names: &[String]) -> Result<AlongBed<'_>> {
        let row = self.layers.planes.count();
        let mut integrals = vec![vec![0.0; self.axis.count]; row];
        for name in names {
            let mut values = run.read(&snapshot.file, |file| {
                match file.dataset(&format!("bed/{name}"))?.read_raw::<f64>()? {
                    values if values.len() == row * self.points => Ok(values),
                    _ => Err(format!("`bed/{name}` does not fit the bed").into()),
                }
            })?;
            if !name.starts_with("shear_stress") {
                values
                    .iter_mut()
                    .zip(&self.stretches)
                    .for_each(|(amount, stretch)| *amount *= stretch);
            }
            for &(column, point, share) in &self.shares {
                for (plane, value) in integrals.iter_mut().zip(&values[point * row..]) {
                    plane[column] += share * value;
                }
            }
        }
        let basis = if names == ["shear_stress_z"] { Basis::Partner } else { Basis::Own };
        Ok(AlongBed { columns: self, integrals, basis })
    }

    /// The deposit of all classes together.
    pub fn deposit(&self, run: &Run, snapshot: &Snapshot) -> Result<AlongBed<'_>> {
        let names = (0..run.case.particles.len()).map(|class| format!("deposit_{class}"));
        self.sum(run, snapshot, &names.collect::<Vec<_>>())
    }
}

impl AlongBed<'_> {
    fn divided(&self, cut: Cut, by: impl Fn(f64) -> f64) -> Vec<f64> {
        let sums = self.columns.layers.blend(self.basis, cut, &self.integrals).into_iter();
        let value = |(sum, &length)| if length > 0.0 { sum / by(length) } else { f64::NAN };
        sums.zip(&self.columns.lengths).map(value).collect()
    }

    /// The amount in each column per unit of x; NaN where it has no bed.
    pub fn in_plan(&self, cut: Cut) -> Vec<f64> {
        self.divided(cut, |_| self.columns.axis.step())
    }

    /// The mean over the bed in each column; NaN where it has none.
    pub fn mean(&self, cut: Cut) -> Vec<f64> {
        self.divided(cut, |length| length)
    }
}
