//! Where the domain lies on a map.

use super::file::{BathymetryTable, CaseFile, Hand};
use crate::element::Point;
use crate::text::rounded;

/// The map is in the units of the case.
#[derive(Clone, Copy)]
pub(crate) struct Placement {
    origin: Point,
    /// The unit vector of x, as easting and northing.
    forward: Point,
    pub(super) side: Hand,
    /// The length on the map of a unit of x and z.
    pub unit: f64,
}

impl Placement {
    /// That of a case without a survey: x to the east, and z to the north.
    pub const PLAIN: Self =
        Self { origin: [0.0; 2], forward: [1.0, 0.0], side: Hand::Left, unit: 1.0 };

    pub(super) fn new(table: &BathymetryTable, side: Hand) -> Self {
        let (east, north) = table.bearing.to_radians().sin_cos();
        // A whole number of right angles keeps the grid's lines exact.
        let forward =
            [east, north].map(|part| if table.bearing % 90.0 == 0.0 { part.round() } else { part });
        Self { origin: table.origin, forward, side, unit: 1.0 }
    }

    /// Whether x, y and z, taken as right-handed, show the mirror image of the ground.
    pub fn is_mirrored(self) -> bool {
        self.side == Hand::Left
    }

    pub fn side_name(self) -> &'static str {
        if self.side == Hand::Left { "left" } else { "right" }
    }

    /// The easting and the northing of a point.
    pub fn on_map(self, x: f64, z: f64) -> Point {
        let ([east, north], left) = (
            self.forward.map(|part| part * self.unit),
            if self.side == Hand::Left { z } else { -z },
        );
        [self.origin[0] + x * east - left * north, self.origin[1] + x * north + left * east]
    }

    /// The same for an x and a z whose `unit` is this many of the case's.
    pub fn in_unit(self, unit: f64) -> Self {
        Self { unit, ..self }
    }

    pub fn describe(self, x: f64, z: f64) -> String {
        let [east, north] =
            self.on_map(x, z).map(|part| rounded(part, if part.abs() < 1000.0 { 5 } else { 8 }));
        let plain = |text: String| text.parse::<f64>().map_or(text, |number| number.to_string());
        format!("easting {}, northing {}", plain(east), plain(north))
    }
}

impl CaseFile {
    /// That of its survey.
    pub(crate) fn placement(&self) -> Option<Placement> {
        self.bathymetry
            .as_ref()
            .map(|table| Placement::new(table, table.z_side.unwrap_or_default()))
    }
}
