//! A quantity of the bed as an ESRI ASCII grid, with north up, for a GIS program.
//!
//! An amount is its mean over the whole of each cell, also where the domain covers only a part. So the values,
//! times the area of a cell, add up to all that lies on the bed.

use std::fmt::Write;
use std::path::PathBuf;

use super::history::{Content, contents};
use super::target::{GRID_START, Target};
use crate::element::quadrature::gauss;
use crate::element::{Point, determinant};
use crate::error::{Error, Result, refuse};
use crate::input::Placement;
use crate::mesh::Interval;
use crate::results::{Axis, BedColumns, Cells, Cut, Run, Snapshot, clip};
use crate::run::say;
use crate::text::{self, short};

/// The most cells, and the same for a size that the user has not chosen.
const MOST: f64 = 1.6e7;
const USUAL: f64 = 1e6;
/// The boxes of the domain, along x and z, to the side of a cell.
const FINENESS: f64 = 3.0;
/// A cell that the domain covers less of than this is outside it.
const SLIVER: f64 = 1e-6;

pub(super) struct Map {
    /// What it shows, in words.
    title: String,
    /// The south-west corner, and the side of a cell.
    corner: Point,
    size: f64,
    counts: [usize; 2],
    /// Row by row from the south: the integral over each cell and the part of it that has any bed, in cells.
    sums: Vec<[f64; 2]>,
    is_amount: bool,
}

fn content(run: &Run, name: &str) -> Result<Content> {
    let mut all = contents(run);
    if let Some(index) = all.iter().position(|content| content.about.name == name) {
        return Ok(all.swap_remove(index));
    }
    let names: Vec<&str> = all.iter().map(|content| content.about.name.as_str()).collect();
    refuse!(
        "--fields: an ESRI grid of this run holds one of {}, not `{name}`{}",
        names.join(", "),
        text::suggest(name, names.iter().copied())
    )
}

impl Map {
    /// That of the variable with this `name`, on cells of the `given` size.
    pub fn new(
        (run, cells, snapshot): (&Run, &Cells, &Snapshot),
        name: &str,
        given: Option<f64>,
    ) -> Result<Self> {
        if !run.has_span() {
            refuse!(
                "{} has no [span], so it has no map; its bed is in deposit.csv and bed.csv",
                run.folder.display()
            );
        }
        let Content { datasets, is_amount, .. } = content(run, name)?;
        let (placement, along, width) =
            (run.placement().unwrap_or(Placement::PLAIN), cells.bounds[0], cells.spanwise.width);
        let corners = [along.low, along.high]
            .into_iter()
            .flat_map(|x| [0.0, width].map(|z| placement.on_map(x, z)));
        let extent = Interval::around(corners);
        let area = extent[0].length() * extent[1].length();
        let finest = (along.length() / cells.resolution()[0])
            .min(0.5 * width / cells.spanwise.planes as f64);
        let size = given.unwrap_or(width / (width / finest.max((area / USUAL).sqrt())).ceil());
        let counts = extent.map(|span| (span.length() / size - SLIVER).ceil().max(1.0));
        let longest = along.length().max(width);
        if !(size > 0.0 && size <= longest && counts[0] * counts[1] <= MOST) {
            refuse!(
                "--cell-size must be a positive length, up to the domain's {}, that makes at most {MOST} cells; try {}",
                short(longest),
                short(finest)
            );
        }
        let (counts, title) = (
            counts.map(|count| count as usize),
            format!("{name} at {}", run.moment(snapshot.time)),
        );
        let mut map = Self {
            title,
            corner: extent.map(|span| span.low),
            size,
            counts,
            sums: vec![[0.0; 2]; counts[0] * counts[1]],
            is_amount,
        };

        let [columns, strips] = [along, Interval { low: 0.0, high: width }].map(|span| Axis {
            span,
            count: (FINENESS * span.length() / size - SLIVER).ceil() as usize,
        });
        let strips = Axis { count: strips.count.max(3 * cells.spanwise.planes), ..strips };
        let Some(bed) = BedColumns::read(run, snapshot, cells, columns)? else {
            refuse!("{} has no bed to map", run.folder.display());
        };
        let values = bed.sum(run, snapshot, &datasets)?;
        for strip in 0..strips.count {
            let mut means = vec![0.0; columns.count];
            for (at, weight) in gauss(4) {
                let cut = Cut::At(strips.edge(strip) + at * strips.step());
                crate::simd::update(
                    &mut means,
                    1.0,
                    weight,
                    &if is_amount { values.in_plan(cut) } else { values.mean(cut) },
                );
            }
            for (column, &mean) in means.iter().enumerate().filter(|pair| !pair.1.is_nan()) {
                let corners = [(0, 0), (1, 0), (1, 1), (0, 1)];
                map.add(
                    corners.map(|(x, z)| {
                        placement.on_map(columns.edge(column + x), strips.edge(strip + z))
                    }),
                    mean,
                );
            }
        }
        Ok(map)
    }

    /// Shares a box with one `value` out among the cells.
    fn add(&mut self, corners: [Point; 4], value: f64) {
        let corners =
            corners.map(|corner| [0, 1].map(|axis| (corner[axis] - self.corner[axis]) / self.size));
        let extent = Interval::around(corners.into_iter());
        let [columns, rows] = [0, 1].map(|axis| {
            extent[axis].low as usize..(extent[axis].high.ceil() as usize).min(self.counts[axis])
        });
        for column in columns {
            let strip = clip(&corners, 0, column);
            for (row, piece) in rows.clone().map(|row| (row, clip(&strip, 1, row))) {
                let area: f64 = (2..piece.len())
                    .map(|last| 0.5 * determinant(&[piece[0], piece[last - 1], piece[last]]).abs())
                    .sum();
                let sums = &mut self.sums[row * self.counts[0] + column];
                *sums = [sums[0] + area * value, sums[1] + area];
            }
        }
    }

    /// Writes the file, and returns its path.
    pub fn write(&self, path: PathBuf, may_replace: bool) -> Result<PathBuf> {
        let target = Target::claim(path, may_replace, 14.0 * self.sums.len() as f64)?;
        let value = |&[sum, part]: &[f64; 2]| {
            (part > SLIVER).then(|| if self.is_amount { sum } else { sum / part })
        };
        // A deep scour must not be taken for the usual code.
        let code = if self.sums.iter().filter_map(value).any(|value| value < -9998.0) {
            "-1e+30"
        } else {
            "-9999"
        };
        let ([columns, rows], [x, y]) = (self.counts, self.corner);
        let mut text = format!(
            "{GRID_START}{columns}\nnrows           {rows}\nxllcorner       {x}\nyllcorner       {y}\ncellsize        {}\nNODATA_value    {code}\n",
            self.size
        );
        for row in self.sums.rchunks(columns) {
            for cell in row {
                let _ = match value(cell) {
                    Some(value) => write!(text, " {value:.6e}"),
                    None => write!(text, " {code}"),
                };
            }
            text.push('\n');
        }
        say(format!(
            "writing {}: {}, on {columns} × {rows} cells of {}",
            target.path.display(),
            self.title,
            short(self.size)
        ));
        std::fs::write(&target.partial, text).map_err(Error::writing(&target.path))?;
        target.publish()
    }
}
