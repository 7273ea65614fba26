//! A user's table of a measured deposit, in the units of a run.

use std::path::{Path, PathBuf};

use crate::element::Point;
use crate::error::{Result, refuse};
use crate::mesh::Interval;
use crate::output::folder::BED;
use crate::results::{Run, label_of};
use crate::text::table::{Column, Table};
use crate::text::{self, short, words};

/// Words of each column.
const PLACE: &[&str] = &["x", "distance", "position", "station", "chainage"];
const MASS: &[&str] = &["deposit", "deposited", "deposition", "mass", "density", "load"];
const THICKNESS: &[&str] = &["thickness", "height", "depth", "h", "eta"];
/// Words that make a column something else than the measurement.
const SCATTER: &[&str] = &["error", "err", "std", "sd", "stdev", "uncertainty", "sigma"];
/// A deposit that is this many times the run's, or less by that, is likely in another unit.
const UNLIKE: f64 = 30.0;

/// The measured deposits to draw.
#[derive(clap::Args, Default)]
pub(super) struct Surveys {
    /// A measured deposit to overlay: x, and a mass per area or a thickness
    #[arg(long, value_name = "FILE")]
    deposit: Vec<PathBuf>,
    /// The porosity of a deposit that is given as a thickness, unless its table has that
    #[arg(long, value_name = "P", requires = "deposit", allow_negative_numbers = true)]
    porosity: Option<f64>,
}

pub(super) struct Survey {
    pub label: String,
    /// The mass per area against x, in the order of x.
    pub points: Vec<Point>,
}

/// What a table is compared with.
struct Floor {
    is_si: bool,
    /// That of the grains, if all have the same.
    density: Option<f64>,
    porosity: Option<f64>,
    extent: Interval,
    /// The largest deposit of the run.
    peak: f64,
}

impl Surveys {
    /// Reads each table, and reports all that it converts or leaves out.
    pub fn read<'a>(
        &self,
        run: &Run,
        labels: &mut impl Iterator<Item = &'a String>,
    ) -> Result<Vec<Survey>> {
        if self.deposit.is_empty() {
            return Ok(Vec::new());
        }
        let Some(bed) =
            run.table(BED)?.filter(|bed| !bed.rows.is_empty() && !run.case.particles.is_empty())
        else {
            refuse!("--deposit: {} has no deposit to compare it with", run.folder.display());
        };
        let (densities, mut total) =
            (run.problem().output_units().grain_densities, vec![0.0; bed.rows.len()]);
        for class in &run.case.particles {
            crate::simd::update(
                &mut total,
                1.0,
                1.0,
                &bed.column(&format!("deposit_{}", class.name)),
            );
        }
        let floor = Floor {
            is_si: run.is_si(),
            density: Some(densities[0])
                .filter(|first| densities.iter().all(|other| other == first)),
            porosity: self.porosity.map(|value| check_porosity(value, "--porosity")).transpose()?,
            extent: Interval::of(bed.column("x")),
            peak: Interval::of(total).high,
        };
        let read = |path: &Path| {
            let (points, table) =
                parse(&text::read(path)?, &floor).map_err(|error| error.within(path.display()))?;
            table.report(path.display());
            Ok(Survey { label: label_of(path.file_stem(), labels.next()), points })
        };
        self.deposit.iter().map(PathBuf::as_path).map(read).collect()
    }
}

fn check_porosity(value: f64, place: &str) -> Result<f64> {
    if !(0.0..1.0).contains(&value) {
        refuse!(
            "{place}: a porosity must be at least 0 and below 1, not {value}; loose sand has about 0.4"
        );
    }
    Ok(value)
}

fn says(column: &Column, known: &[&str]) -> bool {
    let has = |known: &[&str]| column.name.split('_').any(|word| known.contains(&word));
    has(known) && !has(SCATTER)
}

/// A porosity in the titles, as in `# porosity = 0.4` or `porosity: 38%`.
fn porosity_in(titles: &str) -> Option<f64> {
    let after = titles
        .to_lowercase()
        .lines()
        .find_map(|line| Some(line.split_once("porosity")?.1.to_string()))?;
    let after = after.trim_start_matches([' ', '=', ':', ',', ';', '\t']).trim_start_matches("of ");
    let (figure, rest) = after.split_at(
        after.find(|c: char| !c.is_ascii_digit() && !".,".contains(c)).unwrap_or(after.len()),
    );
    let value = text::number(figure.trim_end_matches(['.', ',']))?;
    Some(if rest.trim_start().starts_with('%') { value / 100.0 } else { value })
}

/// The columns of x and of the deposit, and whether that is a thickness.
fn choose_columns(table: &Table) -> Result<([usize; 2], bool)> {
    let numeric: Vec<usize> = (0..table.columns.len()).filter(|&k| table.is_numeric(k)).collect();
    let find = |what, is_meant: &dyn Fn(usize, &Column) -> bool| {
        table.only(numeric.iter().copied().filter(|&k| is_meant(k, &table.columns[k])), what)
    };
    let first = numeric.first().copied().filter(|_| table.has_no_names() && numeric.len() == 2);
    let exact = find("x", &|_, own| own.name == "x")?;
    let Some(x) =
        exact.map_or_else(|| find("x", &|_, own| says(own, PLACE)), |x| Ok(Some(x)))?.or(first)
    else {
        refuse!("no column `x`; name the distance along the bed so");
    };
    let is_measured = |k: usize, own: &Column| {
        k != x && !words(&own.name).any(|word| SCATTER.contains(&word.as_str()))
    };
    let is_thickness =
        |own: &Column| own.is_like("m") || own.unit.is_empty() && says(own, THICKNESS);
    let mass = find("the deposit", &|k, own| is_measured(k, own) && own.is_like("kg/m^2"))?;
    let thickness = || {
        find("the thickness", &|k, own| {
            is_measured(k, own)
                && is_thickness(own)
                && (says(own, THICKNESS) || says(own, MASS) || first.is_some())
        })
    };
    // A density or a sample's mass may stand beside a thickness.
    let mass = match mass {
        None if thickness()?.is_none() => find("the deposit", &|k, own| {
            is_measured(k, own) && (says(own, MASS) || first.is_some())
        })?,
        mass => mass,
    };
    match mass {
        Some(mass) => Ok(([x, mass], false)),
        None => match thickness()? {
            Some(thickness) => Ok(([x, thickness], true)),
            None => {
                refuse!("no column of the deposit; name one `deposit (kg/m^2)` or `thickness (mm)`")
            }
        },
    }
}

/// The mass per area against x, and the table with its notes.
fn parse(text: &str, floor: &Floor) -> Result<(Vec<Point>, Table)> {
    let known = [PLACE, MASS, THICKNESS].concat();
    let mut table = Table::parse(text, |name| name.split('_').any(|word| known.contains(&word)));
    let ([x, amount], is_thickness) = choose_columns(&table)?;
    let name = table.describe(amount);
    let mut wanted = vec![(x, "m"), (amount, if is_thickness { "m" } else { "kg/m^2" })];
    let porosities = table
        .columns
        .iter()
        .position(|own| own.name == "porosity")
        .filter(|_| is_thickness && floor.porosity.is_none());
    wanted.extend(porosities.map(|column| (column, "fraction")));
    for &(column, unit) in &wanted {
        if floor.is_si {
            table.require_known_unit(column, unit)?;
        }
        let doubts = table.drop_codes(column);
        table.notes.extend(doubts);
    }
    let (stated, mut density) = (floor.porosity.or(porosity_in(&table.preamble)), 1.0);
    if is_thickness {
        density = match floor.density {
            _ if !floor.is_si => refuse!(
                "{name} is a thickness, but the run is dimensionless; give a `deposit` in its units"
            ),
            _ if stated.is_none() && porosities.is_none() => {
                refuse!("{name} is a thickness; give the deposit's porosity, as in --porosity 0.4")
            }
            Some(density) => density,
            None => refuse!(
                "{name} is a thickness, but the run has no single density of grains; give a mass per area"
            ),
        };
        let porosity =
            stated.filter(|_| porosities.is_none()).map_or("each row's porosity".into(), |value| {
                format!("a porosity of {}", short(value))
            });
        if let Some(own) = porosity_in(&table.preamble).filter(|&own| stated != Some(own)) {
            table
                .notes
                .push(format!("--porosity is used, and not the {} of its title", short(own)));
        }
        table.conversions.push(format!(
            "{name} is a thickness, of grains of {} kg/m^3 at {porosity}",
            short(density)
        ));
    } else if floor.porosity.is_some() {
        table.notes.push(format!("{name} is a mass, so --porosity is not used"));
    }
    let used: Vec<usize> = wanted.iter().map(|wanted| wanted.0).collect();
    let rows = table.numbers(&Vec::from_iter(
        wanted.iter().map(|&(column, unit)| (column, floor.is_si.then_some(unit))),
    ))?;
    table.note_gaps(&used);
    table.note_unused(&used, "");

    let mut points = Vec::new();
    for (line, numbers) in rows {
        let porosity =
            if is_thickness { numbers.get(2).copied().unwrap_or(stated) } else { Some(0.0) };
        if let (Some(x), Some(amount), Some(porosity)) = (numbers[0], numbers[1], porosity) {
            points.push([
                x,
                amount * density * (1.0 - check_porosity(porosity, &format!("line {line}"))?),
            ]);
        }
    }
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    check_likeness(&points, floor, &mut table)?;
    Ok((points, table))
}

/// Refuses places that are not on this bed, and notes amounts that are unlike its deposit.
fn check_likeness(points: &[Point], floor: &Floor, table: &mut Table) -> Result<()> {
    let (Interval { low, high }, peak) =
        (floor.extent, Interval::of(points.iter().map(|point| point[1])).high);
    let off = points.iter().filter(|point| !(low..=high).contains(&point[0])).count();
    let finding = format!(
        "{off} of its {} rows are off the bed, which is x = {} to {}",
        points.len(),
        short(low),
        short(high)
    );
    if points.is_empty() {
        refuse!("no row has both an x and a deposit");
    } else if 2 * off > points.len() {
        refuse!("{finding}; check its origin, and give its unit in the header, as in `x (cm)`");
    } else if off > 0 {
        table.notes.push(finding);
    }
    if floor.peak > 0.0 && !(1.0 / UNLIKE..=UNLIKE).contains(&(peak / floor.peak)) {
        table.notes.push(format!(
            "its deposit peaks at {}, and the run's at {}; check the unit in its header",
            short(peak),
            short(floor.peak)
        ));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str, porosity: Option<f64>) -> Result<(Vec<Point>, Table)> {
        let extent = Interval { low: 0.0, high: 1.0 };
        parse(text, &Floor { is_si: true, density: Some(2500.0), porosity, extent, peak: 2.0 })
    }

    #[test]
    fn masses_and_thicknesses_come_out_as_mass_per_area() {
        for (text, porosity) in [
            ("x,deposit\n0.5,1.5\n0.2,3", None),
            ("0.2 3\n0.5 1.5", None),
            ("Distance (cm);Deposit density (g/cm²)\n20;0,3\n50;0,15", None),
            ("x (mm),deposit thickness (mm)\n200,2\n500,1", Some(0.4)),
            ("# porosity: 40%\nx,deposit (mm)\n0.2,2\n0.5,1", None),
            ("x,thickness (mm),porosity (%)\n0.2,2,40\n0.5,1.2,50", None),
        ] {
            let (points, table) =
                read(text, porosity).unwrap_or_else(|error| panic!("{text}: {error}"));
            let gaps =
                points.as_flattened().iter().zip([0.2, 3.0, 0.5, 1.5]).map(|(a, b)| (a - b).abs());
            assert!(
                gaps.sum::<f64>() < 1e-12 && points.len() == 2 && table.notes.is_empty(),
                "{text}: {points:?} {:?}",
                table.notes
            );
        }
    }

    #[test]
    fn a_table_that_cannot_be_compared_is_refused_or_noted() {
        for (text, word) in [
            ("x,thickness (mm)\n0.2,2\n0.5,1", "--porosity"),
            ("x,thickness (mm),porosity\n0.2,2,40\n0.5,1,40", "below 1"),
            ("x,deposit\n20,3\n50,1.5", "off the bed"),
            ("x,mass (g)\n0.2,3\n0.5,1.5", "cannot be converted"),
            ("x,colour\n0.2,3\n0.5,1.5", "no column of the deposit"),
        ] {
            let error = read(text, None).err().unwrap_or_else(|| panic!("{text}")).to_string();
            assert!(error.contains(word), "{text}: {error}");
        }
        assert_eq!(
            read("x,thickness (mm),dry density\n0.2,2,1500\n0.5,1,1500", Some(0.4)).unwrap().0[0],
            [0.2, 3.0]
        );
        assert!(
            read("x,deposit\n0.2,3000\n0.5,1500", None).unwrap().1.notes[0]
                .contains("check the unit")
        );
    }
}
