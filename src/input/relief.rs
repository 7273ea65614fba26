//! A bed in x and z: its fit on the mesh and the planes, and whether that is the bed that was asked for.

use log::warn;

use super::fidelity::{self, allowed_gap, coordinate};
use super::file::CaseFile;
use super::placement::Placement;
use crate::error::{Result, refuse};
use crate::fem::{Basis, Planes, Relief, Shoal, Spanwise, Transform};
use crate::mesh::{Interval, Rectangle};
use crate::text::{rounded, short};

/// The samples across the span. They are the same for any usual number of planes, and so then is the mean bed.
const ACROSS: usize = 512;
/// The slope at which cells are too sheared to be trusted, and that which can only be a slip.
const STEEP: f64 = 2.0;
const CLIFF: f64 = 20.0;
/// Under this share of the mean depth across the span, cells are so thin that a run crawls.
const SHALLOW: f64 = 0.05;

pub(super) const GMSH_HAS_A_BED: &str = "a Gmsh mesh has its own bed, which is the same at every z; use mesh.x, y and cells in place of mesh.file";

/// A bed as the user gave it, in the units of the case.
pub(super) struct Surface<'a> {
    /// Its key and its file, for messages.
    pub place: String,
    /// Its y at x and z.
    pub height: Box<dyn Fn(f64, f64) -> Result<f64> + 'a>,
    /// Where a survey lies.
    pub map: Option<Placement>,
    /// What ends the message about a survey whose heights are all far off.
    pub if_misread: &'static str,
}

/// The place at which the mesh is farthest off, beyond what is allowed: x, z, and y as wanted and as meshed.
#[derive(Default)]
struct Miss(Option<(f64, [f64; 4])>);

impl Miss {
    fn note(&mut self, allowed: f64, numbers @ [_, _, wanted, meshed]: [f64; 4]) {
        let gap = (wanted - meshed).abs();
        if gap > allowed && self.0.is_none_or(|worst| gap > worst.0) {
            self.0 = Some((gap, numbers));
        }
    }
}

/// The steepest slope of the bed as it is meshed, with its x and z, and the range of its y.
pub(super) fn steepest(relief: &Relief, spanwise: Spanwise) -> ([f64; 3], Interval) {
    let (mut most, mut heights) = ([0.0; 3], Interval::of([]));
    for z in (0..=8 * spanwise.planes)
        .map(|step| spanwise.width * step as f64 / (8 * spanwise.planes) as f64)
    {
        let bed: Vec<[f64; 3]> = relief.bed(z).collect();
        heights = Interval::of(
            bed.iter()
                .map(|line| line[1])
                .chain([heights.low, heights.high])
                .filter(|y| y.is_finite()),
        );
        for pair in bed.windows(2) {
            let along = (pair[1][1] - pair[0][1]) / (pair[1][0] - pair[0][0]);
            let slope = along.hypot(0.5 * (pair[0][2] + pair[1][2]));
            most = if slope > most[0] { [slope, 0.5 * (pair[0][0] + pair[1][0]), z] } else { most };
        }
    }
    (most, heights)
}

impl Surface<'_> {
    fn at(&self, x: f64, z: f64) -> String {
        let map = self.map.map(|map| format!(" ({})", map.describe(x, z)));
        format!("x = {}, z = {}{}", coordinate(x), coordinate(z), map.unwrap_or_default())
    }

    /// The bed at `x` on some planes.
    fn row(&self, x: f64, planes: &[f64]) -> Result<Vec<f64>> {
        let heights = planes.iter().map(|&z| {
            match (self.height)(x, z).map_err(|error| error.within(&self.place))? {
                y if y.is_finite() => Ok(y),
                y => refuse!("{}: is {y} at {}; it must be finite", self.place, self.at(x, z)),
            }
        });
        heights.collect()
    }

    /// Refuses a bed whose highest point, as x, y and z, is not below the `top`.
    fn check_lid(&self, [x, y, z]: [f64; 3], top: f64, is_all_above: bool) -> Result<()> {
        let (place, at, height) = (&self.place, self.at(x, z), coordinate(y));
        let mend = match is_all_above {
            true => self.if_misread,
            false => {
                "; raise mesh.y above that, or move the domain. A lone spike may be a gap that the file does not mark as NODATA"
            }
        };
        match self.map {
            _ if y < top => Ok(()),
            None => refuse!("{place}: reaches {height} at {at}; it must be below the top, {top}"),
            Some(_) => refuse!(
                "{place}: the bed reaches y = {height} at {at}, through the top of the mesh, {top}{mend}"
            ),
        }
    }

    /// Gives a `rectangle` the span mean of the bed, and returns the rest. Without a span, it is the bed at z = 0.
    pub fn fit(&self, rectangle: &mut Rectangle, case: &CaseFile) -> Result<Option<Relief>> {
        let spanwise = case.span.as_ref().map_or(Spanwise::FLAT, |span| span.spanwise(1.0));
        let room = Interval::of(rectangle.y.iter().copied());
        let mut transform = Transform::new(
            spanwise,
            if spanwise.is_flat() { 1 } else { ACROSS.max(4 * spanwise.planes) },
        );
        let planes = transform.planes().clone();
        let rows = rectangle.x.iter().map(|&x| self.row(x, &planes.positions));
        let heights = rows.collect::<Result<Vec<_>>>()?.concat();
        let range = Interval::of(heights.iter().copied());
        let highest = heights.iter().position(|&y| y == range.high).unwrap_or(0);
        let peak = [
            rectangle.x[highest / planes.count()],
            range.high,
            planes.positions[highest % planes.count()],
        ];
        self.check_lid(peak, room.high, range.low >= room.high)?;
        // Differences keep a bed that does not vary along z exact, whatever its datum.
        let rises = heights.chunks(planes.count()).flat_map(|row| row.iter().map(|y| y - row[0]));
        let mut columns = transform.as_columns(Basis::Own, &Vec::from_iter(rises));
        for (row, heights) in
            columns.chunks_mut(spanwise.columns()).zip(heights.chunks(planes.count()))
        {
            row[0] += heights[0];
        }
        rectangle.bed = Some(columns.iter().step_by(spanwise.columns()).copied().collect());

        self.check_ends(rectangle, (case, spanwise, &planes), (&heights, range))?;
        let meshed = transform.on_planes(Basis::Own, &columns);
        self.check_planes(rectangle, &planes, [&heights, &meshed], range)?;
        self.check_columns(rectangle, spanwise, range)?;
        if self.map.is_some() {
            fidelity::warn_of_datum(&self.place, range, room, self.if_misread);
        }
        let relief = Relief::new(rectangle, spanwise, &columns);
        relief
            .iter()
            .try_for_each(|relief| self.check_relief(relief, (case, spanwise), room.high))?;
        Ok(relief)
    }

    /// Refuses a bed that does not join up where the domain is periodic.
    fn check_ends(
        &self,
        rectangle: &Rectangle,
        (case, spanwise, planes): (&CaseFile, Spanwise, &Planes),
        (heights, range): (&[f64], Interval),
    ) -> Result<()> {
        let (top, mut miss) = (rectangle.y[rectangle.y.len() - 1], Miss::default());
        for &x in rectangle.x.iter().filter(|_| !spanwise.is_flat() && !spanwise.has_walls()) {
            let edges = self.row(x, &[0.0, spanwise.width])?;
            miss.note(allowed_gap(range, top - edges[0]), [x, 0.0, edges[0], edges[1]]);
        }
        if let Some((_, numbers)) = miss.0 {
            let [x, _, near, far] = numbers.map(coordinate);
            refuse!(
                "{}: the span is periodic, but its edges do not match: at x = {x} the bed is {near} at z = 0 and {far} at z = {}; \
                 set span.sides = \"free-slip\", or move the edges to where the bed is alike",
                self.place,
                short(spanwise.width)
            );
        }
        let ends = heights.iter().zip(&heights[heights.len() - planes.count()..]);
        for ((&first, &last), (z, _)) in ends.zip(planes.iter()).filter(|_| case.periodic()[0]) {
            miss.note(1e-9 * (top - first), [0.0, z, first, last]);
        }
        if let Some((_, [_, z, first, last])) = miss.0 {
            refuse!(
                "{}: x is periodic, but at z = {} the bed is {} at one end and {} at the other; make them equal, or remove mesh.periodic",
                self.place,
                coordinate(z),
                rounded(first, 10),
                rounded(last, 10)
            );
        }
        Ok(())
    }

    /// Warns of what the series along z loses.
    fn check_planes(
        &self,
        rectangle: &Rectangle,
        planes: &Planes,
        [wanted, meshed]: [&[f64]; 2],
        range: Interval,
    ) -> Result<()> {
        let (top, mut miss) = (rectangle.y[rectangle.y.len() - 1], Miss::default());
        let places = rectangle.x.iter().flat_map(|&x| planes.iter().map(move |(z, _)| (x, z)));
        for ((x, z), (&wanted, &meshed)) in places.zip(wanted.iter().zip(meshed)) {
            if meshed >= top {
                refuse!(
                    "{}: the planes cannot resolve the bed, so it overshoots through the top at {}; raise span.planes, or mesh.y",
                    self.place,
                    self.at(x, z)
                );
            }
            miss.note(allowed_gap(range, top - meshed), [x, z, wanted, meshed]);
        }
        if let Some((_, [x, z, wanted, meshed])) = miss.0 {
            let [wanted, meshed] = [wanted, meshed].map(coordinate);
            warn!(
                "{}: the bed is {wanted} at {}, but the mesh has {meshed} there, since its planes cannot resolve the relief \
                 across the span; raise span.planes, or narrow the span",
                self.place,
                self.at(x, z)
            );
        }
        Ok(())
    }

    /// Warns of what the straight columns lose, and refuses a hole or a spike between two lines.
    fn check_columns(
        &self,
        rectangle: &Rectangle,
        spanwise: Spanwise,
        range: Interval,
    ) -> Result<()> {
        let (top, mut miss) = (rectangle.y[rectangle.y.len() - 1], Miss::default());
        let planes = spanwise.quadrature(if spanwise.is_flat() { 1 } else { ACROSS / 4 }).positions;
        let mut peak = [0.0, f64::NEG_INFINITY, 0.0];
        for ends in rectangle.x.windows(2) {
            let [first, last] = [self.row(ends[0], &planes)?, self.row(ends[1], &planes)?];
            for along in
                (1..fidelity::SAMPLES).map(|sample| sample as f64 / fidelity::SAMPLES as f64)
            {
                let x = ends[0] + along * (ends[1] - ends[0]);
                for (plane, wanted) in self.row(x, &planes)?.into_iter().enumerate() {
                    if wanted > peak[1] {
                        peak = [x, wanted, planes[plane]];
                    }
                    let meshed = first[plane] + along * (last[plane] - first[plane]);
                    miss.note(allowed_gap(range, top - meshed), [x, planes[plane], wanted, meshed]);
                }
            }
        }
        self.check_lid(peak, top, false)?;
        if let Some((_, [x, z, wanted, meshed])) = miss.0 {
            let [wanted, meshed] = [wanted, meshed].map(coordinate);
            warn!(
                "{}: the bed is {wanted} at {}, but the mesh has {meshed} there, since its columns are straight; \
                 raise mesh.cells[0], or narrow them with mesh.grading",
                self.place,
                self.at(x, z)
            );
        }
        Ok(())
    }

    fn check_relief(
        &self,
        relief: &Relief,
        (case, spanwise): (&CaseFile, Spanwise),
        top: f64,
    ) -> Result<()> {
        let (place, ([slope, x, z], heights)) = (&self.place, steepest(relief, spanwise));
        let finding =
            format!("{place}: the bed has a slope of {} at {}", rounded(slope, 2), self.at(x, z));
        if let Some((_, key, _)) = case.open_sides().find(|side| side.2 == "bottom") {
            refuse!(
                "{key}.boundary: a bed that varies along z cannot be open; open `left`, `right` or `top`"
            );
        } else if case.periodic()[1] {
            refuse!("{place}: a mesh that is periodic along y has no bed; remove one");
        } else if heights.high >= top {
            refuse!(
                "{place}: the planes cannot resolve the bed, so it overshoots through the top; raise span.planes, or mesh.y"
            );
        } else if slope > CLIFF {
            refuse!(
                "{finding}, and the limit is {CLIFF}; check that x, y and z have one unit, and that none is in degrees"
            );
        } else if slope > STEEP {
            warn!(
                "{finding}; above {STEEP} the cells are so sheared that steps are short and results rough. Smooth the bed"
            );
        }
        let shallowest = relief.shoals().into_iter().min_by(|a, b| a.ratio.total_cmp(&b.ratio));
        if let Some(Shoal { x, z, ratio }) = shallowest.filter(|shoal| shoal.ratio < SHALLOW) {
            warn!(
                "{place}: at {} the water has only {}% of the mean depth across the span, so its cells are thin and \
                 steps will be very short; raise mesh.y",
                self.at(x, z),
                rounded(100.0 * ratio, 2)
            );
        }
        Ok(())
    }
}

impl CaseFile {
    /// Whether its bed is given across the span too.
    pub(super) fn has_bed_in_z(&self) -> bool {
        self.span.is_some()
            && (self.bathymetry.is_some() || self.mesh.bed.as_ref().is_some_and(|bed| bed.uses(2)))
    }
}
