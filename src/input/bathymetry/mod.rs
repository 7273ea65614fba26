//! `[bathymetry]`: a bed that is cut out of a survey in map coordinates.

mod grid;
mod scattered;
mod table;

use std::io::Read;
use std::path::Path;

use log::{info, warn};

use super::file::{BathymetryTable, CaseFile, Hand, Sense};
use super::placement::Placement;
use super::range::{Range, check};
use super::relief::{GMSH_HAS_A_BED, Surface};
use crate::element::Point;
use crate::error::{Error, Result, refuse};
use crate::mesh::Interval;
use crate::text::{self, short};
use grid::Grid;
use scattered::Scattered;

/// The largest file, in bytes.
const LARGEST: u64 = 512 << 20;
/// The first bytes of TIFF, BigTIFF, NetCDF, HDF5, Surfer's grids and GRASS's, which GDAL reads.
const RASTERS: [&[u8]; 11] = [
    b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"CDF\x01", b"CDF\x02", b"\x89HDF", b"DSAA", b"DSBB",
    b"DSRB", b"north:",
];
/// A domain that is shorter than this many spacings of a survey, and than this share of its extent, may be in another unit.
const FEWEST_SPACINGS: f64 = 2.0;
const LEAST_USED: f64 = 0.05;

/// The values of a survey. NaN stands for a gap in the data.
enum Survey {
    Grid(Grid),
    Scattered(Box<Scattered>),
}

impl Survey {
    /// `None` beyond its edge.
    fn value(&self, point: Point) -> Option<f64> {
        match self {
            Self::Grid(grid) => grid.value(point),
            Self::Scattered(points) => points.value(point),
        }
    }

    fn extent(&self) -> [Interval; 2] {
        match self {
            Self::Grid(grid) => grid.extent(),
            Self::Scattered(points) => Interval::around(points.soundings().map(|[x, y, _]| [x, y])),
        }
    }

    fn warn_of_unit(&self, place: &str, case: &CaseFile) {
        let spacing = match self {
            Self::Grid(grid) => grid.spacing(),
            Self::Scattered(points) => points.spacing,
        };
        let ([from, to], [east, north]) = (case.mesh.x.unwrap_or_default(), self.extent());
        let size = (to - from).max(case.span.as_ref().map_or(0.0, |span| span.width));
        if size < (FEWEST_SPACINGS * spacing).min(LEAST_USED * east.length().max(north.length())) {
            warn!(
                "{place}: its points are {} apart, and the whole domain is only {} long, so it holds no relief; \
                 check the survey's unit: a case in SI converts a table's `easting (mm)`",
                short(spacing),
                short(size)
            );
        }
    }
}

pub(super) struct Bathymetry {
    place: String,
    survey: Survey,
    /// y is the first, plus the second times a value.
    height: [f64; 2],
    pub placement: Placement,
}

fn read_text(path: &Path) -> Result<String> {
    let mut start = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(8).read_to_end(&mut start))
        .map_err(Error::reading(path))?;
    let name = path.file_name().unwrap_or_default().display();
    if RASTERS.iter().any(|mark| start.starts_with(mark)) {
        refuse!(
            "this raster has another format; turn it into an ESRI ASCII grid with `gdal_translate -of AAIGrid {name} survey.asc`"
        );
    } else if path.metadata().is_ok_and(|file| file.len() > LARGEST) {
        refuse!(
            "it is over the limit of {} MiB; cut the domain out with `gdal_translate -of AAIGrid -projwin WEST NORTH EAST SOUTH {name} survey.asc`",
            LARGEST >> 20
        );
    }
    text::read_up_to(path, LARGEST)
}

const IN_DEGREES: &str = "project the survey to metres, as with `gdalwarp -s_srs EPSG:4326 -t_srs EPSG:CODE -r bilinear \
    -ot Float32 -dstnodata -9999 IN out.tif` for the code of its UTM zone, and then `gdal_translate -of AAIGrid out.tif survey.asc`";

impl Bathymetry {
    pub fn read(table: &BathymetryTable, case: &CaseFile) -> Result<Self> {
        let place = format!("bathymetry.file: {}", table.file.display());
        let within = |error: Error| error.within(&place);
        let content = read_text(&table.file).map_err(within)?;
        let is_raster = grid::is_esri(&content);
        let (survey, height) = if is_raster {
            (
                Survey::Grid(Grid::parse(&content).map_err(within)?),
                [0.0, if table.positive == Some(Sense::Down) { -1.0 } else { 1.0 }],
            )
        } else {
            let top = case.mesh.y.unwrap_or_default()[1];
            let found =
                table::parse(&content, (case.is_si(), top), table.positive).map_err(within)?;
            found.table.report(&place);
            let survey = match Grid::of_soundings(&found.soundings) {
                Some(grid) => Survey::Grid(grid),
                None => Survey::Scattered(Scattered::new(found.soundings).map_err(within)?.into()),
            };
            (survey, found.height)
        };
        let in_degrees = if is_raster { IN_DEGREES } else { table::IN_DEGREES };
        let placement = place_domain(&survey, (table, case), in_degrees).map_err(within)?;
        if table.z_side.is_none() && placement.side == Hand::Right {
            info!(
                "{:<11}{place}: it covers the domain only to the right of x, so z runs that way; bathymetry.z_side fixes the side",
                "survey"
            );
        }
        survey.warn_of_unit(&place, case);
        Ok(Self { place, survey, height, placement })
    }

    pub fn surface(&self) -> Surface<'_> {
        let height = Box::new(|x, z| match self.survey.value(self.placement.on_map(x, z)) {
            Some(value) if !value.is_nan() => Ok(self.height[0] + self.height[1] * value),
            _ => refuse!(
                "the survey has a hole in the domain, at {} (x = {}, z = {}); fill it, as with `gdal_fillnodata.py`, or move the domain",
                self.placement.describe(x, z),
                short(x),
                short(z)
            ),
        });
        let if_misread = match self.height[1] < 0.0 {
            true => {
                "; its values are taken as depths, so if they are elevations, set bathymetry.positive = \"up\", and check their datum and unit"
            }
            false => {
                "; if its values are depths, set bathymetry.positive = \"down\", and check their datum and unit"
            }
        };
        Surface { place: self.place.clone(), height, map: Some(self.placement), if_misread }
    }

    /// Warns if the heights so far have bridged a wide gap between scattered soundings.
    pub fn warn_of_gaps(&self) {
        let Survey::Scattered(points) = &self.survey else { return };
        if let Some((gap, [east, north])) = points.widest_gap() {
            warn!(
                "{}: the survey has a hole in the domain: {} is {} from the nearest sounding, where they are usually {} apart, \
                 so the bed there is only a plane between its edges; add soundings, or move the domain",
                self.place,
                Placement::PLAIN.describe(east, north),
                short(gap),
                short(points.spacing)
            );
        }
    }

    /// All that decides the bed, in an order that the file's has no say in.
    pub fn numbers(&self) -> impl Iterator<Item = f64> {
        let own: Box<dyn Iterator<Item = f64>> = match &self.survey {
            Survey::Grid(grid) => Box::new(grid.numbers()),
            Survey::Scattered(points) => Box::new(points.soundings().flatten()),
        };
        own.chain(self.height)
    }
}

/// Puts z on the side that the case says; or else on the left, unless the survey covers only the right.
fn place_domain(
    survey: &Survey,
    (table, case): (&BathymetryTable, &CaseFile),
    in_degrees: &str,
) -> Result<Placement> {
    let ([from, to], width) =
        (case.mesh.x.unwrap_or_default(), case.span.as_ref().map_or(0.0, |span| span.width));
    let corners = |map: Placement| {
        [[from, 0.0], [to, 0.0], [to, width], [from, width]].map(|[x, z]| map.on_map(x, z))
    };
    let is_covered =
        |map: &Placement| corners(*map).iter().all(|&corner| survey.value(corner).is_some());
    // A grid that has been turned or clipped has NODATA all round its soundings.
    let gaps = |map: &Placement| {
        corners(*map)
            .iter()
            .filter(|&&corner| survey.value(corner).is_some_and(f64::is_nan))
            .count()
    };
    let sides = [Hand::Left, Hand::Right]
        .into_iter()
        .filter(|&side| table.z_side.is_none_or(|given| given == side));
    if let Some(map) =
        sides.map(|side| Placement::new(table, side)).filter(is_covered).min_by_key(gaps)
    {
        return Ok(map);
    }
    let describe = |extent: [Interval; 2]| {
        let [first, last] = [extent.map(|span| span.low), extent.map(|span| span.high)]
            .map(|[x, y]| Placement::PLAIN.describe(x, y));
        format!("{first} to {last}")
    };
    let (map, extent @ [east, north]) =
        (Placement::new(table, table.z_side.unwrap_or_default()), survey.extent());
    let fits_the_globe = [[east, north], [north, east]].iter().any(|[longitude, latitude]| {
        longitude.low >= -181.0
            && longitude.high <= 361.0
            && latitude.low >= -91.0
            && latitude.high <= 91.0
    });
    if fits_the_globe && (to - from).max(width) > 20.0 * east.length().max(north.length()) {
        refuse!("it covers only {}, so it seems to be in degrees; {in_degrees}", describe(extent));
    }
    let [first, second] = table.origin;
    let mend = match [[first, second], [second, first]].map(|origin| survey.value(origin).is_some())
    {
        [false, true] => {
            "the easting and the northing seem to be swapped, in the file or in bathymetry.origin"
        }
        _ => "check bathymetry.origin, bearing and z_side, mesh.x and span.width",
    };
    refuse!(
        "the survey does not cover the domain. It lies within {}, and the domain within {}, with z to the {} of x; {mend}",
        describe(extent),
        describe(Interval::around(corners(map).into_iter())),
        map.side_name()
    )
}

impl CaseFile {
    pub(super) fn validate_bathymetry(&self) -> Result<()> {
        let Some(table) = &self.bathymetry else { return Ok(()) };
        table.origin.iter().try_for_each(|&part| check("bathymetry.origin", part, Range::Any))?;
        check("bathymetry.bearing", table.bearing, Range::Any)?;
        if table.bearing.abs() > 360.0 {
            refuse!(
                "bathymetry.bearing: is in degrees from north, so at most 360 either way, not {}",
                table.bearing
            );
        } else if self.mesh.file.is_some() {
            refuse!("bathymetry: {GMSH_HAS_A_BED}");
        } else if self.mesh.bed.is_some() || self.mesh.bed_file.is_some() {
            refuse!("bathymetry: stands in place of mesh.bed and mesh.bed_file; remove one");
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests;
