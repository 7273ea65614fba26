//! The grid of an export, and its coordinates.

use std::fmt;

use super::netcdf::{About, Dimension, File};
use crate::error::{Result, refuse};
use crate::input::{Quantity, Units};
use crate::results::{Cells, Cut, Grid, Run, Snapshot};

/// The most steps along one axis.
const MOST_STEPS: usize = 16_384;
/// The most boxes in the x–y plane. Each keeps an integral of every mode.
const MOST_BOXES: usize = 4_000_000;
/// The same for a grid that the user has not chosen.
const USUAL_BOXES: f64 = 1e6;
/// Over a relief each plane has boxes of its own, and both limits are for this many planes.
const PLANES: usize = 4;

/// The size of a grid.
#[derive(Clone, Copy)]
pub(super) struct Size {
    boxes: [usize; 2],
    /// `None` without a z.
    planes: Option<usize>,
}

impl Size {
    /// The size that is `given`, or one that shows the run's detail.
    pub fn choose(cells: &Cells, given: &[usize], is_mean: bool) -> Result<Self> {
        let own = Some(cells.spanwise.planes).filter(|_| !cells.spanwise.is_flat() && !is_mean);
        let copies = |planes: Option<usize>| {
            planes.filter(|_| cells.has_relief()).map_or(1, |planes| planes.div_ceil(PLANES))
        };
        let size = match (given, own) {
            ([], planes) => {
                let wanted = cells.resolution().map(|steps| steps.min(MOST_STEPS as f64));
                let shrink =
                    (USUAL_BOXES / (wanted[0] * wanted[1] * copies(planes) as f64)).sqrt().min(1.0);
                Self { boxes: wanted.map(|steps| (shrink * steps).ceil() as usize), planes }
            }
            (&[x, y], planes) => Self { boxes: [x, y], planes },
            // Fewer planes would alias the modes, and so spoil integrals.
            (&[_, _, z], Some(own)) if z < own => {
                refuse!("--grid: NZ must be at least the run's {own} planes; or use --span-mean")
            }
            (&[x, y, z], Some(_)) => Self { boxes: [x, y], planes: Some(z) },
            (_, Some(_)) => refuse!("--grid takes NX,NY or NX,NY,NZ"),
            (_, None) => refuse!("--grid takes NX,NY, since this export has no z"),
        };
        if given.iter().any(|steps| !(1..=MOST_STEPS).contains(steps)) {
            refuse!("--grid: each number must be from 1 to {MOST_STEPS}");
        } else if size.boxes[0] * size.boxes[1] > MOST_BOXES / copies(size.planes) {
            refuse!("--grid: NX × NY must be at most {}", MOST_BOXES / copies(size.planes));
        }
        Ok(size)
    }

    /// The number of values of a scalar field at one time.
    pub fn values(self) -> usize {
        self.boxes[0] * self.boxes[1] * self.planes.unwrap_or(1)
    }
}

impl fmt::Display for Size {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} × {}", self.boxes[0], self.boxes[1])?;
        self.planes.map_or(Ok(()), |planes| write!(formatter, " × {planes}"))
    }
}

/// What all gridded variables share.
pub(super) struct Layout<'a> {
    pub run: &'a Run,
    pub cells: &'a Cells,
    pub units: Units,
    /// That of the span mean, and over a relief that of each plane.
    pub grid: Grid,
    grids: Vec<Grid>,
    /// The names of the map's coordinates, if the run has a survey.
    pub coordinates: &'static str,
    pub time: Dimension,
    pub x: Dimension,
    pub y: Dimension,
    pub z: Option<Dimension>,
    /// That of the two ends of an interval.
    pub ends: Dimension,
    /// The section at each z, or the only one.
    pub cuts: Vec<Cut>,
}

impl<'a> Layout<'a> {
    /// Writes the coordinates, and the area of each box.
    pub fn write(
        file: &mut File,
        run: &'a Run,
        cells: &'a Cells,
        size: Size,
        snapshots: &[&Snapshot],
    ) -> Result<Self> {
        let (units, grid) = (run.problem().output_units(), Grid::new(cells, size.boxes));
        let (length, spanwise) = (units.label(Quantity::Length), cells.spanwise);
        let times: Vec<f64> = snapshots.iter().map(|snapshot| snapshot.time).collect();
        let about = About::new("time", "time of the fields", units.label(Quantity::Time));
        let time = file.coordinate(&about, &times)?;

        let planes = size.planes.map(|count| spanwise.quadrature(count));
        let z = planes.as_ref().map(|planes| {
            let about = About::new("z", "distance across the span", length);
            let bounds = if spanwise.has_walls() { "z_bounds" } else { "" };
            file.coordinate(&about.with("bounds", bounds), &planes.positions)
        });
        let (z, ends) = (z.transpose()?, file.dimension("ends", 2)?);
        if let Some((z, planes)) = z.zip(planes.as_ref()).filter(|_| spanwise.has_walls()) {
            let widths: Vec<f64> =
                planes.shares.iter().map(|share| share * spanwise.width).collect();
            let edges = widths
                .iter()
                .scan(0.0, |edge, width| Some([std::mem::replace(edge, *edge + width), *edge]));
            file.variable::<f64>(&About::bare("z_bounds"), &[z, ends], None)?
                .write(&[], &Vec::from_iter(edges.flatten()))?;
            let about =
                About::new("cell_width", "width that the plane stands for in an integral", length);
            file.variable::<f64>(&about, &[z], None)?.write(&[], &widths)?;
        }
        let mut coordinate = |index: usize, name: &str, about: About| {
            let (axis, bounds) = (grid.axes[index], format!("{name}_bounds"));
            let centres: Vec<f64> = axis.centres().collect();
            let dimension = file.coordinate(&about.with("bounds", &bounds), &centres)?;
            let edges = (0..axis.count).flat_map(|step| [axis.edge(step), axis.edge(step + 1)]);
            let variable = file.variable::<f64>(&About::bare(&bounds), &[dimension, ends], None)?;
            variable.write(&[], &edges.collect::<Vec<_>>()).map(|()| dimension)
        };
        let up = if run.tilt().is_none() { "up" } else { "" };
        let y = coordinate(1, "y", About::new("y", "y", length).with("positive", up))?;
        let x = coordinate(0, "x", About::new("x", "x", length).with("axis", "X"))?;
        let cuts = planes
            .map_or(vec![Cut::Mean], |planes| planes.positions.into_iter().map(Cut::At).collect());
        let lifted = cuts.iter().filter(|_| cells.has_relief() && z.is_some());
        let grids = lifted.map(|&cut| Grid::new(&cells.cut(cut), size.boxes)).collect();
        let is_mapped = run.placement().is_some() && (z.is_some() || !run.has_span());
        let coordinates = if is_mapped { "easting northing" } else { "" };
        let layout =
            Self { run, cells, units, grid, grids, coordinates, time, x, y, z, ends, cuts };
        layout.write_ground(file)?;
        Ok(layout)
    }

    /// The grid of the section with this index.
    pub fn grid_of(&self, section: usize) -> &Grid {
        self.grids.get(section).unwrap_or(&self.grid)
    }

    /// Writes the area of each box, where the bed is, and where that is on a map.
    fn write_ground(&self, file: &mut File) -> Result<()> {
        let (length, columns) = (self.units.label(Quantity::Length), self.grid.axes[0]);
        let z = self.z.filter(|_| !self.grids.is_empty());
        let cuts = if z.is_some() { &self.cuts[..] } else { &[Cut::Mean] };
        let mut write = |about: About,
                         dimensions: &[Option<Dimension>],
                         missing,
                         values: Vec<f64>| {
            file.variable(&about, &Vec::from_iter(dimensions.iter().flatten().copied()), missing)?
                .write(&[], &values)
        };
        let about = About::new(
            "cell_area",
            "area of the part of the box that is inside the mesh",
            self.units.label(Quantity::Area),
        );
        let areas = (0..cuts.len()).flat_map(|section| self.grid_of(section).areas.clone());
        write(about, &[z, Some(self.y), Some(self.x)], None, areas.collect())?;
        let about = About::new("bed_y", "lowest y of the mesh", length)
            .with("coordinates", if z.is_some() { self.coordinates } else { "" });
        let bed = self.cells.bed(columns);
        write(
            about,
            &[z, Some(self.x)],
            Some(f64::NAN),
            cuts.iter().flat_map(|&cut| bed(cut)).collect(),
        )?;

        let Some(map) = self.run.placement().filter(|_| !self.coordinates.is_empty()) else {
            return Ok(());
        };
        let planes = self.cuts.iter().map(|cut| if let Cut::At(z) = cut { *z } else { 0.0 });
        let places = planes.flat_map(|z| columns.centres().map(move |x| map.on_map(x, z)));
        for (axis, (name, standard)) in
            [("easting", "projection_x_coordinate"), ("northing", "projection_y_coordinate")]
                .into_iter()
                .enumerate()
        {
            let (unit, standard) = if self.run.case.is_si() { ("m", standard) } else { ("1", "") };
            let about = About::new(name, &format!("{name} on the survey's map"), unit)
                .with("standard_name", standard);
            write(
                about,
                &[self.z, Some(self.x)],
                None,
                places.clone().map(|place| place[axis]).collect(),
            )?;
        }
        Ok(())
    }

    /// Each section of the time of this index, with its leading indices in a variable.
    pub fn sections(&self, time: usize) -> impl Iterator<Item = (Vec<usize>, Cut)> {
        let leading = move |plane| [time].into_iter().chain(self.z.map(|_| plane)).collect();
        self.cuts.iter().enumerate().map(move |(plane, &cut)| (leading(plane), cut))
    }

    /// A remark on a variable without a z, if the run has one.
    pub fn remark(&self, has_z: bool) -> &'static str {
        if self.run.has_span() && !has_z { "from the mean over the span" } else { "" }
    }
}
