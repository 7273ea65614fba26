//! A column of concentrations of grains, in any of the ways that laboratories measure them.

use super::table::Table;
use super::unit::Unit;
use super::words;
use crate::error::{Result, refuse};

/// The largest volume fraction that equal spheres can fill.
pub(crate) const PACKED: f64 = 0.74;
/// The names of a column of concentrations, the surest first.
pub(crate) const CONCENTRATION: &[&str] = &["concentration", "c", "conc", "ssc"];
/// How chemists write a share of the volume, a share of the mass, and a mass per volume.
const BY_VOLUME: &[&str] = &["v/v", "vol/vol", "volume/volume"];
const BY_MASS: &[&str] = &["w/w", "wt/wt", "weight/weight", "m/m", "mass/mass"];
const MIXED: &[&str] =
    &["w/v", "wt/v", "wt/vol", "weight/volume", "m/v", "mass/vol", "mass/volume"];

/// What a concentration is a ratio of.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Measure {
    VolumeFraction,
    MassPerVolume,
    /// The mass of the grains over that of the mixture.
    MassFraction,
}

impl Measure {
    /// The measure of a column, whose unit it spells so that [`Table::numbers`] can convert it.
    /// Refuses a unit that is unknown, or that does not say what it is a ratio of.
    pub fn of(table: &mut Table, column: usize) -> Result<Self> {
        let name = table.describe(column);
        let own = &mut table.columns[column];
        let [unit, header] =
            [&own.unit, &own.header].map(|text| text.to_lowercase().replace(" / ", "/"));
        // Whole words only, since `gram/m3` has `m/m` in it.
        let writes = |ratios: &[&str]| {
            header
                .split(|c: char| !c.is_alphanumeric() && c != '/')
                .any(|own| ratios.contains(&own))
        };
        let says = |marks: &[&str]| words(&header).any(|word| marks.contains(&word.as_str()));
        let by_volume = says(&["volume", "vol", "ppmv"]) || header.contains("v/v");
        let by_mass = says(&["mass", "weight", "wt", "ppmw"])
            || header.contains("w/w")
            || writes(BY_MASS)
            || unit.split('/').next().and_then(Unit::parse).is_some_and(Unit::is_mass);
        let has = |marks: &[&str]| words(&unit).any(|word| marks.contains(&word.as_str()));
        if header.contains("w/v") || writes(MIXED) && !own.is_like("kg/m^3") {
            refuse!("{name} is a mass per volume, written as a share; give it in g/L");
        } else if has(&["ntu", "fnu", "ftu"]) {
            refuse!(
                "{name} is a turbidity in `{}`, which only the sensor's calibration turns into a \
                 concentration; give it in g/L",
                own.unit
            );
        } else if BY_VOLUME.contains(&unit.as_str()) && !by_mass {
            own.unit = Self::VolumeFraction.unit().into();
        } else if BY_MASS.contains(&unit.as_str()) && !by_volume {
            own.unit = Self::MassFraction.unit().into();
        } else if has(&["ppm", "ppmv", "ppmw"]) && by_mass != by_volume {
            own.unit = if by_mass { "mg/kg" } else { "µL/L" }.into();
        } else if unit.contains('%') && by_mass != by_volume {
            own.unit = "%".into();
        } else if has(&["ppm", "ppt", "ppb"]) || unit == "‰" {
            refuse!(
                "{name} is in `{}`, which may be by mass or by volume; name a unit that says \
                 which, such as mg/L, mg/kg or µL/L for ppm, and g/L, g/kg or mL/L for parts per \
                 thousand",
                own.unit
            );
        }
        table.require_known_unit(column, "g/L")?;
        Ok(match table.columns[column].is_like("kg/m^3") {
            true => Self::MassPerVolume,
            false if by_mass && !by_volume => Self::MassFraction,
            false => Self::VolumeFraction,
        })
    }

    /// The unit to read the column in.
    pub fn unit(self) -> &'static str {
        match self {
            Self::VolumeFraction => "m^3/m^3",
            Self::MassPerVolume => "kg/m^3",
            Self::MassFraction => "kg/kg",
        }
    }

    /// The volume fraction for a value in [`Self::unit`], given the two densities in kg/m³.
    pub fn volume_fraction(self, value: f64, grains: f64, fluid: f64) -> f64 {
        match self {
            Self::VolumeFraction => value,
            Self::MassPerVolume => value / grains,
            Self::MassFraction => value / (value + (1.0 - value).max(0.0) * grains / fluid),
        }
    }
}
