//! The checks that need nothing but the case itself, and the defaults that depend on other keys.

use log::warn;

use super::file::{CaseFile, UnitSystem, WallVelocity};
use super::range::Range::{self, *};
use super::range::{HUGE, MAX_STEPS, check};
use super::relief::GMSH_HAS_A_BED;
use super::slips;
use crate::element::MAX_DEGREE;
use crate::error::{Result, refuse};
use crate::mesh::MAX_CELLS;

/// The most classes of particles and dissolved fields, together.
pub const MAX_SPECIES: usize = 32;
const MAX_PROBES: usize = 1000;

pub(super) fn required(key: &str, value: Option<f64>, range: Range) -> Result<()> {
    if value.is_none() {
        refuse!("{key}: the key is missing; add it");
    }
    check(key, value, range)
}

/// A volume fraction of 1 or more is in some other unit.
pub(super) fn volume_fraction(
    key: &str,
    value: Option<f64>,
    grain_density: Option<f64>,
) -> Result<()> {
    if let Some(value) = value.filter(|value| (1.0..HUGE).contains(value)) {
        let mend = slips::as_fraction(value, grain_density);
        refuse!("{key}: must be between 0 and 1, not {value}{mend}");
    }
    required(key, value, Fraction)
}

/// Refuses the first of `keys` that is present.
pub(super) fn absent(table: &str, keys: &[(&str, bool)], reason: &str) -> Result<()> {
    match keys.iter().find(|(_, present)| *present) {
        Some((key, _)) => refuse!("{table}.{key}: {reason}"),
        None => Ok(()),
    }
}

pub(super) const NEEDS_SI: &str = "needs `[units] system = \"SI\"`; add that, or remove this key";
pub(super) const DERIVED: &str = "is derived in a case in SI units; remove it";

fn check_names<'a>(table: &str, names: impl Iterator<Item = &'a str>) -> Result<()> {
    let mut seen = std::collections::HashSet::new();
    for name in names {
        if name.trim().is_empty() || name.len() > 200 || name.contains(char::is_control) {
            refuse!("{table}: a name must be 1 to 200 bytes of text on one line, not {name:?}");
        } else if name.contains(char::REPLACEMENT_CHARACTER) {
            refuse!(
                "{table}: the name `{name}` is in an unknown code page; save the file as UTF-8"
            );
        } else if !seen.insert(name) {
            refuse!("{table}: the name `{name}` is used twice; rename one");
        }
    }
    Ok(())
}

impl CaseFile {
    pub(super) fn validate(&mut self) -> Result<()> {
        self.validate_mesh()?;
        self.validate_fluid()?;
        self.validate_species()?;
        self.validate_erosion()?;
        self.validate_hindrance()?;
        check(
            "stirring.length",
            self.stirring.as_ref().and_then(|stirring| stirring.length),
            Positive,
        )?;
        self.validate_run()
    }

    fn validate_mesh(&mut self) -> Result<()> {
        let mesh = &mut self.mesh;
        if mesh.degree.0 > MAX_DEGREE {
            refuse!("mesh.degree: the limit is {MAX_DEGREE}, not {}", mesh.degree.0);
        }
        let rectangle = [
            ("x", mesh.x.is_some()),
            ("y", mesh.y.is_some()),
            ("cells", mesh.cells.is_some()),
            ("grading", mesh.grading.is_some()),
            ("diagonals", mesh.diagonals.is_some()),
            ("bed", mesh.bed.is_some()),
            ("bed_file", mesh.bed_file.is_some()),
        ];
        if mesh.file.is_some() {
            if mesh.bed.as_ref().is_some_and(|bed| bed.uses(2)) {
                refuse!("mesh.bed: {GMSH_HAS_A_BED}");
            }
            return absent("mesh", &rectangle, "is for the built-in mesh; remove it, or mesh.file");
        }
        let (Some(x), Some(y), Some([columns, rows])) = (mesh.x, mesh.y, mesh.cells) else {
            refuse!("mesh: give either `file`, or all of `x`, `y` and `cells`");
        };
        for (key, [from, to]) in [("mesh.x", x), ("mesh.y", y)] {
            check(key, from, Any).and(check(key, to, Any))?;
            if from >= to {
                refuse!("{key}: the second number must be larger than the first");
            }
        }
        if columns.0.saturating_mul(rows.0) > MAX_CELLS / 2 {
            refuse!("mesh.cells: the limit is {MAX_CELLS} triangles, two for each cell");
        } else if mesh.bed.is_some() && mesh.bed_file.is_some() {
            refuse!("mesh.bed: give either this or mesh.bed_file, not both");
        } else if mesh.bed.as_ref().is_some_and(|bed| bed.uses(1)) {
            refuse!("mesh.bed: must be a formula in x alone, or with a [span] in x and z");
        } else if mesh.grading.as_ref().is_some_and(|[x, y]| x.uses(1) || y.uses(0)) {
            refuse!("mesh.grading: must be a formula in x alone, then one in y alone");
        }
        mesh.diagonals.get_or_insert_default();
        Ok(())
    }

    fn validate_fluid(&mut self) -> Result<()> {
        let (is_si, fluid) = (self.is_si(), &mut self.fluid);
        (fluid.gravity.iter()).try_for_each(|&part| check("fluid.gravity", part, Any))?;
        if fluid.gravity == [0.0; 2] {
            refuse!("fluid.gravity: must be a direction, such as [0.0, -1.0]");
        }
        if let Some(units) = &mut self.units {
            if is_si {
                check("units.length", units.length, Positive)?;
                check("units.gravity", *units.gravity.get_or_insert(9.81), Positive)?;
                absent("fluid", &[("grashof", fluid.grashof.is_some())], DERIVED)?;
                check("fluid.density", *fluid.density.get_or_insert(1000.0), Positive)?;
                self.output.units.get_or_insert(UnitSystem::Si);
                return required("fluid.viscosity", fluid.viscosity, Positive);
            }
            let keys = [("length", units.length.is_some()), ("gravity", units.gravity.is_some())];
            absent("units", &keys, NEEDS_SI)?;
        }
        let keys = [("viscosity", fluid.viscosity.is_some()), ("density", fluid.density.is_some())];
        absent("fluid", &keys, NEEDS_SI)?;
        let units = *self.output.units.get_or_insert_default();
        absent("output", &[("units", units == UnitSystem::Si)], NEEDS_SI)?;
        required("fluid.grashof", fluid.grashof, Unbounded)
    }

    /// Those of the fields, and of the entries that some classes are part of.
    pub(super) fn validate_names(&self) -> Result<()> {
        let entries = self.entries();
        let wholes = entries.iter().filter(|entry| entry.whole.part_of.is_some());
        check_names(
            "particles and dissolved",
            self.species_names().chain(wholes.map(|entry| entry.whole.name.as_str())),
        )
    }

    fn validate_species(&mut self) -> Result<()> {
        if self.species_names().count() > MAX_SPECIES {
            refuse!("particles: the limit is {MAX_SPECIES} classes and dissolved fields together");
        }
        self.validate_names()?;
        let is_si = self.is_si();
        for (index, class) in self.particles.iter_mut().enumerate() {
            let table = format!("particles[{index}]");
            let key = |name: &str| format!("{table}.{name}");
            if ["x", "y"].contains(&class.name.as_str()) {
                refuse!("{}: `x` and `y` are columns of deposit.csv; rename it", key("name"));
            }
            check(&key("schmidt"), class.schmidt, Unbounded)?;
            check(&key("settling_velocity"), class.settling_velocity, NotNegative)?;
            if is_si {
                let derived = [
                    ("weight", class.weight.is_some()),
                    ("particle_reynolds", class.particle_reynolds.is_some()),
                ];
                absent(&table, &derived, DERIVED)?;
                required(&key("diameter"), class.diameter, Positive)?;
                let density = *class.density.get_or_insert(2650.0);
                check(&key("density"), density, Positive)?;
                volume_fraction(&key("volume_fraction"), class.volume_fraction, Some(density))?;
                if let Some(fluid) = self.fluid.density.filter(|&fluid| density <= fluid) {
                    let mend = slips::floating_grain(density, fluid);
                    refuse!(
                        "{}: must be larger than fluid.density, in kg/m³{mend}",
                        key("density")
                    );
                } else if class.settling_velocity.is_none() {
                    class.settling_law.get_or_insert_default();
                } else if class.settling_law.is_some() {
                    refuse!("{table}: give either settling_law or settling_velocity, not both");
                }
            } else {
                let dimensional = [
                    ("diameter", class.diameter.is_some()),
                    ("density", class.density.is_some()),
                    ("volume_fraction", class.volume_fraction.is_some()),
                    ("settling_law", class.settling_law.is_some()),
                    ("part_of", class.part_of.is_some()),
                ];
                absent(&table, &dimensional, NEEDS_SI)?;
                required(&key("settling_velocity"), class.settling_velocity, NotNegative)?;
                check(&key("weight"), *class.weight.get_or_insert(1.0), NotNegative)?;
                check(&key("particle_reynolds"), class.particle_reynolds, Positive)?;
            }
        }
        for (index, field) in self.dissolved.iter().enumerate() {
            let table = format!("dissolved[{index}]");
            check(&format!("{table}.schmidt"), field.schmidt, Unbounded)?;
            let mut keys = [("weight", field.weight), ("density_excess", field.density_excess)];
            keys.rotate_left(usize::from(is_si));
            let [(wanted, value), (other, given)] = keys;
            absent(&table, &[(other, given.is_some())], if is_si { DERIVED } else { NEEDS_SI })?;
            required(&format!("{table}.{wanted}"), value, Any)?;
        }
        Ok(())
    }

    fn validate_run(&mut self) -> Result<()> {
        self.solver.tolerance = Some(self.tolerance());
        check("time.step", self.time.step, Positive)?;
        check("time.end", self.time.end, NotNegative)?;
        if self.time.end / self.time.step > MAX_STEPS {
            refuse!(
                "time.step: the limit is {MAX_STEPS:e} steps; take a longer step or an earlier end"
            );
        }
        let output = &self.output;
        check("output.diagnostics_every", output.diagnostics_every, Unbounded)?;
        check("output.fields_every", output.fields_every, Unbounded)?;
        check("output.checkpoint_every", output.checkpoint_every, Unbounded)?;
        check("output.front_threshold", output.front_threshold, Positive)?;
        check("output.average_from", output.average_from, NotNegative)?;
        check("solver.tolerance", self.solver.tolerance, Fraction)?;
        if self.probes.len() > MAX_PROBES {
            refuse!("probes: the limit is {MAX_PROBES}");
        }
        check_names("probes", self.probes.iter().map(|probe| probe.name.as_str()))?;
        for (index, probe) in self.probes.iter().enumerate() {
            if !(2..=3).contains(&probe.at.len()) {
                refuse!("probes[{index}].at: expected a list of 2 entries");
            } else if probe.z().is_some_and(|z| !z.is_finite()) {
                refuse!("probes[{index}].at: z must be a finite number");
            }
            (probe.at.iter())
                .try_for_each(|&part| check(&format!("probes[{index}].at"), part, Any))?;
        }
        Ok(())
    }

    /// Warns of what is allowed but seldom meant.
    pub fn warn(&self) {
        if let Some(from) = self.output.average_from.filter(|&from| from >= self.time.end) {
            warn!(
                "output.average_from: {from} is not before time.end, so this job averages nothing"
            );
        }
        let sticks = self.boundary.values().any(|wall| wall.velocity == WallVelocity::NoSlip);
        if sticks && self.fluid.grashof == Some(f64::INFINITY) {
            warn!("a no-slip wall holds nothing back in a fluid without viscosity");
        }
    }
}
