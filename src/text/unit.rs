//! Units of measurement, as the headers of tables spell them.

/// The powers of mass, length and time.
type Dimension = [i32; 3];

const NUMBER: Dimension = [0, 0, 0];
const MASS: Dimension = [1, 0, 0];
const LENGTH: Dimension = [0, 1, 0];
const TIME: Dimension = [0, 0, 1];
const VOLUME: Dimension = [0, 3, 0];
const DISCHARGE: Dimension = [0, 3, -1];

/// In m³. The gallon is that of the United States.
const GALLON: f64 = 3.785411784e-3;
const CUBIC_FOOT: f64 = 0.028316846592;

/// The spellings of each unit, in lower case, with its size in SI.
const KNOWN: &[(&[&str], f64, Dimension)] = &[
    (&["-", "–", "dimensionless", "nondimensional", "fraction"], 1.0, NUMBER),
    (&["%", "percent", "pct"], 0.01, NUMBER),
    (&["m", "metre", "meter"], 1.0, LENGTH),
    (&["km", "kilometre", "kilometer"], 1e3, LENGTH),
    (&["dm", "decimetre", "decimeter"], 0.1, LENGTH),
    (&["cm", "centimetre", "centimeter"], 0.01, LENGTH),
    (&["mm", "millimetre", "millimeter"], 1e-3, LENGTH),
    // The micro sign, the Greek letter, and what a legacy code page leaves of either.
    (&["µm", "μm", "\u{fffd}m", "um", "micron", "micrometre", "micrometer"], 1e-6, LENGTH),
    (&["ft", "foot", "feet"], 0.3048, LENGTH),
    (&["in", "inch", "inches"], 0.0254, LENGTH),
    (&["s", "sec", "second"], 1.0, TIME),
    (&["ms", "msec", "millis", "millisec", "millisecond"], 1e-3, TIME),
    (&["µs", "μs", "\u{fffd}s", "us", "usec", "micros", "microsec", "microsecond"], 1e-6, TIME),
    (&["ns", "nsec", "nanos", "nanosecond"], 1e-9, TIME),
    (&["min", "minute"], 60.0, TIME),
    (&["h", "hr", "hrs", "hour"], 3600.0, TIME),
    (&["d", "day"], 86400.0, TIME),
    (&["week"], 604800.0, TIME),
    (&["kg", "kilogram"], 1.0, MASS),
    (&["g", "gram"], 1e-3, MASS),
    (&["mg", "milligram"], 1e-6, MASS),
    (&["µg", "μg", "\u{fffd}g", "ug", "microgram"], 1e-9, MASS),
    (&["lb", "lbs"], 0.45359237, MASS),
    (&["l", "ltr", "litre", "liter"], 1e-3, VOLUME),
    (&["ml", "cc", "millilitre", "milliliter"], 1e-6, VOLUME),
    (&["µl", "μl", "\u{fffd}l", "ul"], 1e-9, VOLUME),
    (&["megalitre", "megaliter"], 1e3, VOLUME),
    (&["gal", "gallon"], GALLON, VOLUME),
    (&["cms", "cumec"], 1.0, DISCHARGE),
    (&["cfs", "cusec"], CUBIC_FOOT, DISCHARGE),
    (&["cfm"], CUBIC_FOOT / 60.0, DISCHARGE),
    (&["lpm"], 1e-3 / 60.0, DISCHARGE),
    (&["gpm", "usgpm"], GALLON / 60.0, DISCHARGE),
    (&["gph"], GALLON / 3600.0, DISCHARGE),
    (&["j", "joule"], 1.0, [1, 2, -2]),
    (&["mj"], 1e-3, [1, 2, -2]),
    (&["n"], 1.0, [1, 1, -2]),
    (&["pa"], 1.0, [1, -1, -2]),
];

/// What may stand above and below a stroke that is left out, as in `m3s`, `mg_L` and `lps`.
const RATIOS: [(&[&str], &[&str]); 4] = [
    (&["m3", "m2", "cm3", "cm2", "ft3", "l", "gal"], &["s", "sec", "min", "h", "hr", "d", "day"]),
    (&["ml"], &["s", "sec", "min", "h", "hr"]),
    (&["m", "cm", "mm", "ft"], &["s", "sec"]),
    (&["kg", "g", "mg", "ug", "µg"], &["l", "m3", "ml", "cm3", "kg"]),
];

/// Units with no one size in SI. They are known so that `c_NTU` is not taken for a bare name.
const UNSIZED: [&str; 31] = [
    "ntu", "fnu", "ftu", "ppm", "ppmv", "ppmw", "ppt", "ppb", "psu", "‰", "mv", "volt", "volts",
    "counts", "hz", "rpm", "ticks", "frame", "frames", "samples", "steps", "hhmm", "hhmmss", "yr",
    "years", "months", "mgd", "mld", "igpm", "kcfs", "acft",
];

/// Whether a text is a unit, even if it cannot be converted.
pub(crate) fn is_unit(text: &str) -> bool {
    Unit::parse(text).is_some() || UNSIZED.contains(&text.to_lowercase().as_str())
}

/// A product of powers of known units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Unit {
    /// Its size in SI.
    size: f64,
    dimension: Dimension,
}

impl Unit {
    /// The unit of a pure number.
    pub const ONE: Self = Self { size: 1.0, dimension: NUMBER };

    /// Reads such forms as `cm`, `Seconds`, `l/min`, `kg/(m^2 s)` and `m³ s⁻¹`.
    pub fn parse(text: &str) -> Option<Self> {
        Self::product(text).or_else(|| Self::ratio(text))
    }

    /// Reads a unit of the kind of `wanted`, if it can: for a speed, `cms` is cm/s and not m³/s.
    pub fn parse_like(text: &str, wanted: Self) -> Option<Self> {
        let readings = [Self::product(text), Self::ratio(text)];
        readings.into_iter().flatten().find(|unit| unit.is_like(wanted))
    }

    /// One of the [`RATIOS`].
    fn ratio(text: &str) -> Option<Self> {
        let plain = text.to_lowercase().replace('³', "3").replace('²', "2").replace('^', "");
        let plain = plain.trim_end_matches("-1").trim_end_matches("⁻¹").replace("m-3", "m3");
        RATIOS.iter().find_map(|(above, below)| {
            above.iter().find_map(|top| {
                let rest = plain.strip_prefix(top)?;
                let strokes = ["", "_", "p", "per", "_per_"].iter();
                let mut bottoms = strokes.filter_map(|stroke| rest.strip_prefix(stroke));
                Self::product(&format!("{top}/{}", bottoms.find(|own| below.contains(own))?))
            })
        })
    }

    fn product(text: &str) -> Option<Self> {
        // Only the capital tells a river's megalitres a day from millilitres.
        let text = text.replace("ML/d", "megalitre/d").replace("Ml/d", "megalitre/d");
        let plain =
            text.to_lowercase().replace(" per ", "/").replace("**", "").replace("us gal", "gal");
        let plain =
            [("cubic f", "ft3"), ("cu f", "ft3"), ("cubic met", "m3"), ("square met", "m2")]
                .iter()
                .fold(plain, |text, (start, short)| match text.split_once(start) {
                    Some((before, after)) => {
                        format!("{before}{short}{}", after.trim_start_matches(char::is_alphabetic))
                    }
                    None => text,
                });
        let plain = [("¹", "1"), ("²", "2"), ("³", "3"), ("⁻", "-"), ("−", "-"), ("^", "")]
            .iter()
            .fold(plain, |text, (from, to)| text.replace(from, to))
            // This is how people write a speed; nobody means a rate per millisecond.
            .replace("ms-1", "m s-1");
        let mut unit = None;
        for (index, part) in plain.split('/').enumerate() {
            let factors = part.split(|c: char| c.is_whitespace() || "*·.()".contains(c));
            for factor in factors.filter(|factor| !["", "1"].contains(factor)) {
                let (next, power) = Self::factor(factor)?;
                let power = if index == 0 { power } else { -power };
                let Self { size, dimension } = unit.unwrap_or(Self::ONE);
                unit = Some(Self {
                    size: size * next.size.powi(power),
                    dimension: [0, 1, 2].map(|k| dimension[k] + power * next.dimension[k]),
                });
            }
        }
        unit.filter(|unit| unit.size.is_normal())
    }

    /// One name, and the power that follows it.
    fn factor(text: &str) -> Option<(Self, i32)> {
        let (name, power) = match text.find(|c: char| c.is_ascii_digit()) {
            Some(digit) => text.split_at(text[..digit].trim_end_matches('-').len()),
            None => (text, "1"),
        };
        let singular = name.strip_suffix('s').filter(|stem| stem.len() > 2).unwrap_or(name);
        let &(_, size, dimension) =
            KNOWN.iter().find(|known| known.0.contains(&name) || known.0.contains(&singular))?;
        let power = power.parse().ok().filter(|power| (-4..=4).contains(power))?;
        Some((Self { size, dimension }, power))
    }

    /// Whether both measure the same kind of quantity.
    pub fn is_like(self, other: Self) -> bool {
        self.dimension == other.dimension
    }

    /// Whether it is a unit of length.
    pub fn is_length(self) -> bool {
        self.dimension == LENGTH
    }

    /// Whether it is a unit of time.
    pub fn is_time(self) -> bool {
        self.dimension == TIME
    }

    /// Whether it is a unit of mass.
    pub fn is_mass(self) -> bool {
        self.dimension == MASS
    }

    /// A value in this unit, in the like unit `other`.
    pub fn convert(self, value: f64, other: Self) -> f64 {
        // Dividing by 100 makes 35 cm the very number 0.35, which multiplying by 0.01 does not.
        match other.size / self.size {
            ratio if (ratio / ratio.round() - 1.0).abs() < 1e-12 => value / ratio.round(),
            _ => value * (self.size / other.size),
        }
    }
}
