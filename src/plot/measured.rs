//! A user's table of vertical profiles, in the units of a run.

use std::path::Path;

use super::film::Film;
use crate::error::{Result, refuse};
use crate::mesh::Interval;
use crate::results::{Vertical, label_of};
use crate::text::concentration::{CONCENTRATION, Measure, PACKED};
use crate::text::table::Table;
use crate::text::{self, short, speaks_of_depth};

/// The names that each column may have, the surest first.
const STATION: &[&str] = &["x", "distance"];
const HEIGHT: &[&str] = &["height", "height_above_bed", "height_above_the_bed"];
const VELOCITY: &[&str] =
    &["velocity", "velocity_x", "u", "ux", "u_x", "vx", "u_mean", "mean_velocity"];
const STRESS: &[&str] = &["reynolds_stress_xy", "reynolds_stress", "uv", "u_v"];
const FLUX: &[&str] = &["turbulent_flux_y", "turbulent_flux", "vc", "v_c"];
/// What a profile can show, as its figure is named.
pub(super) const QUANTITIES: [&str; 4] =
    ["velocity", "concentration", "reynolds_stress", "turbulent_flux"];
/// A height may miss the water by this share of its depth, as a survey's error does.
const MARGIN: f64 = 0.02;

/// One row.
#[derive(Debug, PartialEq)]
pub(super) struct Reading {
    pub x: f64,
    /// Above the bed.
    pub height: f64,
    /// Each of the [`QUANTITIES`].
    pub values: [Option<f64>; 4],
}

pub(super) struct Measured {
    pub label: String,
    /// From the bed up.
    pub readings: Vec<Reading>,
}

/// What a table is compared with.
struct Tank<'a> {
    is_si: bool,
    /// Those of each class's grains, and of the fluid.
    densities: (&'a [f64], f64),
    /// The y that the water fills at an x, unless that is outside the mesh.
    water: &'a dyn Fn(f64) -> Option<Interval>,
    /// Those of `--station`.
    stations: &'a [f64],
}

impl Measured {
    /// Reads a table, and reports all that it converts or leaves out. One without an x is at the
    /// only one of the `stations`.
    pub fn read(
        path: &Path,
        label: Option<&String>,
        film: &Film,
        stations: &[f64],
    ) -> Result<Self> {
        let units = film.run.problem().output_units();
        let tank = Tank {
            is_si: film.run.is_si(),
            densities: (&units.grain_densities, units.density),
            water: &|x| Vertical::new(&film.cells, x).extent(),
            stations,
        };
        let (readings, table) =
            parse(&text::read(path)?, &tank).map_err(|error| error.within(path.display()))?;
        table.report(path.display());
        Ok(Self { label: label_of(path.file_stem(), label), readings })
    }
}

fn place(table: &Table, names: &[&str]) -> Option<usize> {
    names.iter().find_map(|name| table.columns.iter().position(|own| own.name == *name))
}

/// Whether a column differs between rows of one station.
fn varies(table: &mut Table, station: Option<usize>, column: usize) -> Result<bool> {
    table.drop_codes(column);
    let rows = table.plain_numbers(&[station.unwrap_or(column), column])?;
    let mut pairs: Vec<[f64; 2]> = (rows.into_iter())
        .filter_map(|(_, own)| Some([station.map_or(Some(0.0), |_| own[0])?, own[1]?]))
        .collect();
    pairs.sort_by(|a, b| a[0].total_cmp(&b[0]));
    Ok(pairs.windows(2).any(|pair| pair[0][0] == pair[1][0] && pair[0][1] != pair[1][1]))
}

/// The column of heights. The mesh's y points up, but a laboratory's z does, and its y across the
/// flume. So of the two, it is the one that changes along a profile.
fn height_column(
    table: &mut Table,
    station: Option<usize>,
    used: &mut Vec<usize>,
) -> Result<Option<usize>> {
    let [named, y, z] = [HEIGHT, &["y"], &["z"]].map(|names| place(table, names));
    let (None, Some(y), Some(z)) = (named, y, z) else { return Ok(named.or(y).or(z)) };
    let (up, across) = match (varies(table, station, y)?, varies(table, station, z)?) {
        (true, false) => (y, z),
        (false, true) => (z, y),
        _ => refuse!(
            "either of {} and {} may point up; name the one above the bed `height`",
            table.describe(y),
            table.describe(z)
        ),
    };
    used.push(across);
    let [name, other] = [up, across].map(|column| table.describe(column));
    table
        .conversions
        .push(format!("{name} points up, since {other} is the same along each profile"));
    Ok(Some(up))
}

/// The columns of x, the height, each of the [`QUANTITIES`], and all that are accounted for.
fn choose_columns(table: &mut Table, tank: &Tank) -> Result<([Option<usize>; 6], Vec<usize>)> {
    let [station, velocity, mass, stress, flux] =
        [STATION, VELOCITY, CONCENTRATION, STRESS, FLUX].map(|own| place(table, own));
    let mut used = Vec::new();
    let height = height_column(table, station, &mut used)?;
    let mut candidates = (0..table.columns.len()).filter(|&k| height.is_none_or(|own| own == k));
    if let Some(depth) = candidates.find(|&k| speaks_of_depth(&table.columns[k].header)) {
        refuse!(
            "{} holds depths, which grow downwards; give the `height` above the bed",
            table.describe(depth)
        );
    } else if height.is_none() && velocity.or(mass).is_none() {
        refuse!("no header with a column `height` (or `y`), and `velocity` or `concentration`");
    } else if height.is_none() {
        refuse!(
            "no column of heights; name it `height` if it is measured from the bed, or `y` if it \
             is the mesh's coordinate"
        );
    } else if velocity.or(mass).or(stress).or(flux).is_none() {
        refuse!("no column `velocity` (or `u`) or `concentration` (or `c`); name one so");
    } else if station.is_none() && tank.stations.len() != 1 {
        refuse!("no column `x`; add one, or give its place with a single --station");
    }
    let places = [station, height, velocity, mass, stress, flux];
    used.extend(places.into_iter().flatten());
    Ok((places, used))
}

/// How a column of concentrations is measured, and the density of the grains if that needs it.
fn measure(table: &mut Table, column: Option<usize>, tank: &Tank) -> Result<(Measure, f64)> {
    let Some(column) = column.filter(|_| tank.is_si) else {
        return Ok((Measure::VolumeFraction, 1.0));
    };
    let (name, own) = (table.describe(column), &mut table.columns[column]);
    // A dissolved field is in whatever unit the case chose, so only a plain share can be converted.
    let is_share = own.is_like("m^3/m^3") && !own.unit.to_lowercase().contains('g');
    if tank.densities.0.is_empty() {
        if !is_share && !own.unit.is_empty() {
            let unit = std::mem::take(&mut own.unit);
            table.notes.push(format!(
                "{name} is drawn as it stands, since the run has no grains; check that the run's \
                 field is in `{unit}` too"
            ));
        }
        return Ok((Measure::VolumeFraction, 1.0));
    }
    match (Measure::of(table, column)?, tank.densities.0) {
        (Measure::VolumeFraction, _) => Ok((Measure::VolumeFraction, 1.0)),
        (measure, [first, rest @ ..]) if rest.iter().all(|other| other == first) => {
            Ok((measure, *first))
        }
        _ => refuse!(
            "the concentration is in `{}`, but the run has no single density of grains; \
             give a volume fraction",
            table.columns[column].unit
        ),
    }
}

/// The sign in a column's title, as in `-u'v'`.
fn sign(table: &mut Table, column: Option<usize>) -> f64 {
    let is_negated = |&column: &usize| {
        table.columns[column]
            .title
            .trim_start_matches([' ', '<', '⟨', '(', '['])
            .starts_with(['-', '−', '–'])
    };
    let Some(column) = column.filter(is_negated) else { return 1.0 };
    table.conversions.push(format!("{} has its sign turned", table.describe(column)));
    -1.0
}

/// Refuses heights that are not those of this tank, and notes a few that are outside the water.
/// Each row is a line, a height above the bed, and the depth there.
fn check_heights(table: &mut Table, column: usize, rows: &[(usize, f64, f64)]) -> Result<()> {
    let beyond =
        |&(_, height, depth): &(usize, f64, f64)| (height / depth - 1.0).max(-height / depth);
    let outside = rows.iter().filter(|row| beyond(row) > MARGIN).count();
    let worst = rows.iter().max_by(|a, b| beyond(a).total_cmp(&beyond(b)));
    let Some(worst @ &(line, height, depth)) = worst.filter(|_| outside > 0) else { return Ok(()) };
    let finding = format!(
        "line {line}: `{}` in {} is {} above the bed, where the water is {} deep",
        table.cell(line, column),
        table.describe(column),
        short(height),
        short(depth)
    );
    if 2 * outside > rows.len() || beyond(worst) > 5.0 {
        refuse!("{finding}; check its datum, and give its unit in the header, as in `height (mm)`");
    }
    table.notes.push(format!("{finding}; {outside} of {} rows are outside the water", rows.len()));
    Ok(())
}

/// The readings from the bed up, and the table with its notes.
fn parse(text: &str, tank: &Tank) -> Result<(Vec<Reading>, Table)> {
    let known = [STATION, HEIGHT, &["y", "z"], VELOCITY, CONCENTRATION, STRESS, FLUX].concat();
    let mut table = Table::parse(text, |name| known.contains(&name));
    let (places, used) = choose_columns(&mut table, tank)?;
    let (measure, density) = measure(&mut table, places[3], tank)?;
    let [stress_sign, flux_sign] = [places[4], places[5]].map(|column| sign(&mut table, column));
    for (column, dense, mend) in [
        (places[4], "Pa", "⟨u′v′⟩ in m²/s², which is −τ/ρ"),
        (places[5], "kg/m^2/s", "⟨v′c′⟩ in m/s, with c as a volume fraction"),
    ] {
        if let Some(column) = column.filter(|&column| table.columns[column].is_in(dense)) {
            refuse!("{} has a density in its unit; give {mend}", table.describe(column));
        }
    }
    let mut wanted = Vec::new();
    for (place, unit) in places.into_iter().zip(["m", "m", "m/s", measure.unit(), "m^2/s^2", "m/s"])
    {
        let Some(column) = place else { continue };
        if tank.is_si {
            table.require_known_unit(column, unit)?;
        }
        let doubts = table.drop_codes(column);
        table.notes.extend(doubts);
        wanted.push((column, tank.is_si.then_some(unit)));
    }
    let rows = table.numbers(&wanted)?;
    table.note_gaps(&Vec::from_iter(places.into_iter().flatten()));
    table.note_unused(&used, "; profiles show velocity, concentration, uv and vc");

    let column = places[1].unwrap_or_default();
    let is_coordinate = table.columns[column].name == "y";
    let (mut readings, mut heights, mut unplaced) = (Vec::new(), Vec::new(), None);
    let mut waters = std::collections::BTreeMap::new();
    for (line, numbers) in rows {
        let mut numbers = numbers.into_iter();
        let [x, height, velocity, mass, stress, flux] =
            places.map(|place| place.and_then(|_| numbers.next()?));
        let x = if places[0].is_some() { x } else { Some(tank.stations[0]) };
        let Some((x, mut height)) = x.zip(height) else {
            unplaced.get_or_insert(line);
            continue;
        };
        // A station outside the mesh is refused with those of the command line.
        if let Some(water) = *waters.entry(x.to_bits()).or_insert_with(|| (tank.water)(x)) {
            height -= if is_coordinate { water.low } else { 0.0 };
            heights.push((line, height, water.length()));
        }
        let concentration =
            mass.map(|mass| measure.volume_fraction(mass, density, tank.densities.1));
        let (stress, flux) = (stress.map(|own| own * stress_sign), flux.map(|own| own * flux_sign));
        readings.push(Reading { x, height, values: [velocity, concentration, stress, flux] });
    }
    check_heights(&mut table, column, &heights)?;
    let densest = readings.iter().filter_map(|own| own.values[1]).fold(0.0, f64::max);
    if readings.is_empty() {
        refuse!("no row has both an x and a height");
    } else if tank.is_si && !tank.densities.0.is_empty() && densest > PACKED {
        refuse!(
            "the concentration reaches a volume fraction of {}, which grains cannot fill; give its \
             unit in the header, as in `concentration (g/L)`",
            short(densest)
        );
    } else if let Some(line) = unplaced {
        table.notes.push(format!("line {line} lacks its x or its height; such rows are left out"));
    }
    readings.sort_by(|a, b| a.height.total_cmp(&b.height));
    Ok((readings, table))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A tank 0.1 m deep, whose bed is at y = 2.
    fn read(text: &str) -> Result<(Vec<Reading>, Table)> {
        let water = |_| Some(Interval { low: 2.0, high: 2.1 });
        parse(
            text,
            &Tank { is_si: true, densities: (&[2000.0], 1000.0), water: &water, stations: &[0.2] },
        )
    }

    /// The table holds two known points, and gets these warnings.
    #[track_caller]
    fn assert_points(text: &str, warnings: &[&str]) {
        let (readings, table) = read(text).unwrap_or_else(|error| panic!("{text}: {error}"));
        let whole = |own: &Reading| Some([own.x, own.height, own.values[0]?, own.values[1]?]);
        let found: Vec<f64> = readings.iter().filter_map(whole).flatten().collect();
        let expected = [0.2, 0.01, 0.02, 1e-3, 0.2, 0.04, 0.03, 5e-4];
        assert_eq!(found.len(), expected.len(), "{text}");
        assert!(
            found.iter().zip(expected).all(|(a, b)| (a / b - 1.0).abs() < 1e-6),
            "{text}: {found:?}"
        );
        assert_eq!(table.notes.len(), warnings.len(), "{text}: {:?}", table.notes);
        assert!(table.notes.iter().zip(warnings).all(|(a, b)| a.contains(b)), "{:?}", table.notes);
    }

    #[test]
    fn sound_profiles_are_read_without_a_warning() {
        for text in [
            "x (m),y (m),z (m),u (m/s),c (g/L)\n0.2,0.1,0.01,0.02,2\n0.2,0.1,0.04,0.03,1\n",
            "c,z,u,y,x\n0.001,0.01,0.02,0,0.2\n0.0005,0.04,0.03,0,0.2\n",
            "x,y,z,u,c\n0.2,2.01,0.1,0.02,0.001\n0.2,2.04,0.1,0.03,0.0005\n",
            "y_cm,z_mm,u_cms,ssc_mgL\n5,40,3,1000\n5,10,2,2000\n",
            "height_mm,u_ms,c (ppm by volume)\n10,0.02,1000\n40,0.03,500\n",
            "z (cm),u_mm_s,c (g/kg)\n1,20,1.998002\n4,30,0.9995002\n",
            "z (cm),u (cm/s),c (wt%)\n1,2,0.1998002\n4,3,0.09995002\n",
        ] {
            assert_points(text, &[]);
        }
    }

    #[test]
    fn a_minus_in_the_title_of_a_covariance_turns_its_sign() {
        let readings = read("height,-u'v' (m2/s2),vc\n0.01,0.002,1e-5\n").unwrap().0;
        assert_eq!(readings[0].values[2..], [Some(-0.002), Some(1e-5)]);
    }

    #[test]
    fn codes_for_missing_values_are_not_drawn() {
        for code in ["-9999", "-999", "-99.99", "9999", "1e30", "9.97e36"] {
            let rows = |row: &str| format!("z,u,c (g/L)\n0.01,0.02,2\n{row}\n0.04,0.03,1\n");
            assert_points(&rows(&format!("0.02,{code},{code}")), &[code]);
            assert_points(&rows(&format!("{code},0.02,1")), &[code, "line 3 lacks"]);
        }
    }

    #[test]
    fn without_grains_a_concentration_stands_as_it_is() {
        let water = |_| Some(Interval { low: 0.0, high: 0.1 });
        let tank = Tank { is_si: true, densities: (&[], 1000.0), water: &water, stations: &[0.2] };
        for unit in ["psu", "g/L", "kg/m3", "ppt", "g/kg"] {
            let (readings, table) = parse(&format!("z,c ({unit})\n0.01,30\n"), &tank).unwrap();
            assert_eq!(readings[0].values[1], Some(30.0), "{unit}");
            assert!(table.notes.len() == 1 && table.notes[0].contains("as it stands"), "{unit}");
        }
        assert_eq!(parse("z,c (%)\n0.01,50\n", &tank).unwrap().0[0].values[1], Some(0.5));
    }

    #[test]
    fn a_few_heights_outside_the_water_are_warned_of() {
        let text = "z,u,c (g/L)\n0.01,0.02,2\n0.04,0.03,1\n0.12,0,\n";
        assert_points(text, &["1 of 3 rows are outside"]);
    }

    #[test]
    fn a_profile_in_doubt_is_refused_by_its_cause() {
        for (text, cause) in [
            (
                "x,height,velocity\n0.2,10,20\n0.2,40,10\n",
                "is 40 above the bed, where the water is 0.1 deep",
            ),
            ("z,u\n0,0\n0.05,0.1\n4,0.1\n", "line 4"),
            ("z,u\n-0.02,0.1\n-0.06,0.1\n", "datum"),
            ("y,u\n0.01,0.1\n0.04,0.1\n", "datum"),
            ("y,z,u\n0,0.01,0.1\n0.1,0.02,0.1\n", "may point up"),
            ("depth (cm),u\n1,0.1\n4,0.1\n", "holds depths"),
            ("z (cm below surface),u\n1,0.1\n4,0.1\n", "holds depths"),
            ("x,elevation,u\n0.2,0.01,0.1\n0.2,0.04,0.1\n", "no column of heights"),
            ("x,z,speed\n0.2,0.01,0.1\n0.2,0.04,0.1\n", "no column `velocity`"),
            ("z,uv (Pa)\n0.01,2\n0.04,1\n", "−τ/ρ"),
            ("z,vc (kg/m2/s)\n0.01,2\n0.04,1\n", "as a volume fraction"),
            ("z,c\n0.01,2\n0.04,1\n", "cannot fill"),
            ("z,c (NTU)\n0.01,0.2\n0.04,0.1\n", "calibration"),
            ("z,c_ppm\n0.01,0.2\n0.04,0.1\n", "by mass or by volume"),
            ("z,u (knots)\n0.01,0.2\n0.04,0.1\n", "`knots`, which is not a known unit"),
        ] {
            let message = read(text).err().unwrap_or_else(|| panic!("{text}")).to_string();
            assert!(message.contains(cause), "{text}: {message}");
        }
    }
}
