//! The running means of a run, also over its periodic directions in the plane.

use super::cells::{Cells, Section};
use super::cut::Cut;
use super::grid::Grid;
use super::run::Run;
use crate::element::determinant;
use crate::error::Result;
use crate::output::{Statistic, folder, statistics};

/// The fewest boxes along a periodic direction, for each that shows the run's detail.
const FINENESS: f64 = 2.0;

pub(crate) struct Averages<'a> {
    run: &'a Run,
    /// See [`Cells::averaged`].
    pub cells: Cells,
    pub statistics: Vec<Statistic>,
    /// The times that they cover.
    pub times: [f64; 2],
    /// Whether they are the same at every x.
    pub are_uniform: bool,
}

/// Whether a run is a periodic channel between level walls, where neither the force nor a roughness depends on x.
fn are_uniform(run: &Run, cells: &Cells) -> bool {
    let [length, height] = cells.bounds.map(|span| span.length());
    let area: f64 = cells.corners.iter().map(|corners| 0.5 * determinant(corners).abs()).sum();
    let mut roughness = run.case.boundary.values().flat_map(|wall| &wall.roughness);
    let varies =
        cells.has_relief() || run.case.force_uses(0) || roughness.any(|formula| formula.uses(0));
    run.is_endless() && !varies && area > (1.0 - 1e-6) * length * height
}

impl<'a> Averages<'a> {
    /// `None` if the folder has none.
    pub fn read(run: &'a Run, cells: &Cells) -> Result<Option<Self>> {
        if !run.folder.join(folder::AVERAGES).exists() {
            return Ok(None);
        }
        let times = run.read(folder::AVERAGES, |file| {
            Ok([file.attr("from")?.read_scalar()?, file.attr("until")?.read_scalar()?])
        })?;
        Ok(Some(Self {
            run,
            cells: cells.averaged(),
            are_uniform: are_uniform(run, cells),
            statistics: statistics(&run.case),
            times,
        }))
    }

    /// Whether they are to be averaged along x, and along y.
    pub fn merged(&self) -> [bool; 2] {
        [self.are_uniform, self.run.case.periodic()[1]]
    }

    /// The place of the statistic with this dataset.
    pub fn find(&self, dataset: &str) -> Option<usize> {
        self.statistics.iter().position(|own| own.dataset == dataset)
    }

    /// A section of a statistic, as it is stored.
    pub fn section(&self, index: usize, cut: Cut) -> Result<Section> {
        let Statistic { dataset, basis, .. } = &self.statistics[index];
        Ok(self.cells.scalar(self.run, folder::AVERAGES, dataset, *basis)?.section(0, cut))
    }

    /// A grid with these numbers of `boxes`, and along a merged direction as many as the run needs.
    pub fn grid(&self, boxes: [usize; 2]) -> Grid {
        let (merged, resolution) = (self.merged(), self.cells.resolution());
        Grid::new(
            &self.cells,
            [0, 1].map(|axis| {
                if merged[axis] {
                    (FINENESS * resolution[axis]).clamp(1.0, 1024.0) as usize
                } else {
                    boxes[axis]
                }
            }),
        )
    }

    /// A statistic in the boxes of such a `grid`, with those along a merged direction taken as one.
    /// A covariance then gains that of the means of those boxes.
    pub fn in_boxes(&self, grid: &Grid, index: usize, cut: Cut) -> Result<Vec<f64>> {
        let ([along_x, along_y], [x, y]) = (self.merged(), grid.axes.map(|axis| axis.count));
        let (columns, rows) = (if along_x { 1 } else { x }, if along_y { 1 } else { y });
        let merge = |value: &dyn Fn(usize) -> f64| -> Vec<f64> {
            let mut sums = vec![[0.0; 2]; columns * rows];
            for (at, area) in grid
                .areas
                .iter()
                .enumerate()
                .filter(|(at, area)| **area > 0.0 && !value(*at).is_nan())
            {
                let sum = &mut sums[at / x % rows * columns + at % x % columns];
                *sum = [sum[0] + area * value(at), sum[1] + area];
            }
            sums.into_iter().map(|[sum, area]| sum / area).collect()
        };
        let boxed = |index: usize| self.section(index, cut).map(|section| grid.means(&section));
        let own = boxed(index)?;
        let Some([a, b]) = self.statistics[index].pair.filter(|_| along_x || along_y) else {
            return Ok(merge(&|at| own[at]));
        };
        let (a, b) = (boxed(a)?, boxed(b)?);
        let (means, whole) =
            ([&a, &b].map(|values| merge(&|at| values[at])), merge(&|at| own[at] + a[at] * b[at]));
        Ok(whole
            .into_iter()
            .enumerate()
            .map(|(at, product)| product - means[0][at] * means[1][at])
            .collect())
    }
}
