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
use crate::physics::grain_sizes;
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

/// The maps that follow from the deposits of all classes.
pub(super) const SIZES: [&str; 2] = ["mean_diameter", "sorting"];

fn content(run: &Run, name: &str) -> Result<Content> {
    let mut all = contents(run);
    // A lone class is the whole.
    let whole = match &run.case.particles[..] {
        [class] => name.strip_suffix(&format!("_{}", class.name)),
        _ => None,
    };
    let place = |name: &str| all.iter().position(|content| content.about.name == name);
    if let Some(index) = place(name).or_else(|| place(whole?)) {
        return Ok(all.swap_remove(index));
    }
    let mut names: Vec<&str> = all.iter().map(|content| content.about.name.as_str()).collect();
    names.extend(run.problem().grain_sizes().iter().flat_map(|_| SIZES));
    refuse!(
        "--fields: an ESRI grid of this run holds one of {}, not `{name}`{}",
        names.join(", "),
        text::suggest(name, names.iter().copied())
    )
}

impl Map {
    /// That of the variable with this `name`, on cells of the `given` size.
    pub fn new(
        source @ (run, ..): (&Run, &Cells, &Snapshot),
        name: &str,
        given: Option<f64>,
    ) -> Result<Self> {
        if !run.has_span() {
            refuse!(
                "{} has no [span], so it has no map; its bed is in deposit.csv and bed.csv",
                run.folder.display()
            );
        }
        let Some((which, sizes)) =
            SIZES.iter().position(|&own| own == name).zip(run.problem().grain_sizes())
        else {
            let Content { datasets, is_amount, .. } = content(run, name)?;
            return Self::of_sum(source, (name, &datasets, is_amount), given);
        };
        let deposit =
            |class: usize| Self::of_sum(source, (name, &[format!("deposit_{class}")], true), given);
        let mut classes: Vec<Self> = (0..sizes.len()).map(deposit).collect::<Result<_>>()?;
        let masses =
            classes.iter().map(|class| Vec::from_iter(class.sums.iter().map(|sums| sums[0])));
        let values = &grain_sizes::of_deposit(&sizes, &Vec::from_iter(masses))[which];
        let sums = values
            .iter()
            .map(|&value| if value.is_nan() { [0.0; 2] } else { [value, 1.0] })
            .collect();
        Ok(Self { sums, ..classes.swap_remove(0) })
    }

    /// That of the sum of some `datasets` of the bed.
    fn of_sum(
        (run, cells, snapshot): (&Run, &Cells, &Snapshot),
        (name, datasets, is_amount): (&str, &[String], bool),
        given: Option<f64>,
    ) -> Result<Self> {
        let (placement, along, width) =
            (run.placement().unwrap_or(Placement::PLAIN), cells.bounds[0], cells.spanwise.width);
        let corners = [along.low, along.high]
            .into_iter()
            .flat_map(|x| [0.0, width].map(|z| placement.on_map(x, z)));
        let extent = Interval::around(corners);
        let area = extent[0].length() * extent[1].length();
        let [length, breadth] = [along.length(), width].map(|side| side * placement.unit);
        let finest =
            (length / cells.resolution()[0]).min(0.5 * breadth / cells.spanwise.planes as f64);
        let size = given.unwrap_or(breadth / (breadth / finest.max((area / USUAL).sqrt())).ceil());
        let counts = extent.map(|span| (span.length() / size - SLIVER).ceil().max(1.0));
        let longest = length.max(breadth);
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
            count: (FINENESS * span.length() * placement.unit / size - SLIVER).ceil() as usize,
        });
        let strips = Axis { count: strips.count.max(3 * cells.spanwise.planes), ..strips };
        let Some(bed) = BedColumns::read(run, snapshot, cells, columns)? else {
            refuse!("{} has no bed to map", run.folder.display());
        };
        let values = bed.sum(run, snapshot, datasets)?;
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
