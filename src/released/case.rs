//! The case file of the paper's scheme, for programs that drive it themselves.
//!
//! `docs/case-file.md` documents every key. A file with a key that [`Case`] cannot hold is refused;
//! `run::run` runs any.

pub use super::tables::{
    Boundary, Case, Dissolved, ErosionLaw, ErosionTable, Fluid, MeshTable, Output, Particles,
    Probe, SettlingLaw, Solver, Time, UnitsTable, WallParticles, WallVelocity,
};
pub use crate::input::{
    Axis, Expression, FORMAT_VERSION, Location, Quantity, UnitSystem, Units, Whole, builtin,
};

use std::path::Path;

use toml::{Table, Value};

use super::physics::Physics;
use super::scheme::{Function, Initial};
use crate::element::Point;
use crate::error::{Error, Result, refuse};
use crate::fem::Formula;
use crate::input::{self, CaseFile, Integration, Problem};
use crate::integrator::Conditions;
use crate::mesh::{Mesh, Wall};
use crate::text;

impl Case {
    /// Reads and validates a case file. Each override is `KEY=VALUE`. Paths become absolute.
    pub fn load(path: &Path, overrides: &[String]) -> Result<Self> {
        let file = CaseFile::parse_in(&text::read(path)?, overrides, path.parent().unwrap_or(path));
        let mut case = file.and_then(Self::of).map_err(|error| error.within(path.display()))?;
        input::resolve(path, case.mesh.file.iter_mut().chain(&mut case.mesh.bed_file))?;
        Ok(case)
    }

    /// Parses and validates the text of a case.
    pub fn parse(text: &str, overrides: &[String]) -> Result<Self> {
        Self::of(CaseFile::parse(text, overrides)?)
    }

    fn of(file: CaseFile) -> Result<Self> {
        if let Some(index) = file.particles.iter().position(|class| class.part_of.is_some()) {
            refuse!(
                "a `Case` cannot hold the `sorting` or `sieve` of particles[{index}], which only `run::run` offers"
            );
        }
        if file.integration() == Integration::RungeKutta {
            refuse!(
                "a `Case` cannot hold {}: the case needs the Runge–Kutta integrator, which only `run::run` offers",
                file.need_of_runge_kutta().unwrap_or("[stepping]")
            );
        }
        serde_path_to_error::deserialize(Value::Table(file.to_table())).map_err(|error| {
            let key = error.path();
            Error::Input(format!("a `Case` cannot hold {key}, which only `run::run` offers"))
        })
    }

    /// The private description. It goes by the names of the keys, so a new key needs no line here.
    fn file(&self) -> CaseFile {
        // A program may have given these values that no text can hold.
        let MeshTable { file, bed_file, cells, degree, .. } = self.mesh.clone();
        let mut plain = self.clone();
        plain.mesh =
            MeshTable { file: None, bed_file: None, cells: None, degree: Whole(1), ..plain.mesh };
        let table = Table::try_from(plain).expect("TOML holds all other values");
        let mut case: CaseFile = table.try_into().expect("every released key is still a key");
        (case.mesh.file, case.mesh.bed_file) = (file, bed_file);
        (case.mesh.cells, case.mesh.degree) = (cells, degree);
        case
    }

    /// The case as a file that runs it again.
    pub fn to_toml(&self) -> Result<String> {
        self.file().to_toml()
    }

    /// Refuses to resume a run of `earlier` with this case, if the mesh, physics or step differ.
    ///
    /// Files are left to their checksum, so that a case can move between attempts.
    pub fn check_continues(&self, earlier: &Self) -> Result<()> {
        self.file().check_continues(&earlier.file())
    }

    /// Warns of what is allowed but seldom meant.
    pub fn warn(&self) {
        self.file().warn();
    }

    /// Whether the case is in SI units.
    pub fn is_si(&self) -> bool {
        self.units.as_ref().is_some_and(|units| units.system == UnitSystem::Si)
    }

    /// Whether x and y are periodic.
    pub fn periodic(&self) -> [bool; 2] {
        [Axis::X, Axis::Y].map(|axis| self.mesh.periodic.contains(&axis))
    }

    /// The names of the classes of particles, then of the dissolved fields.
    pub fn species_names(&self) -> impl Iterator<Item = &str> + Clone {
        let particles = self.particles.iter().map(|class| class.name.as_str());
        particles.chain(self.dissolved.iter().map(|field| field.name.as_str()))
    }

    /// The unit vector of gravity.
    pub fn gravity(&self) -> Point {
        input::direction(self.fluid.gravity)
    }

    /// The relative residual of the linear solves.
    ///
    /// An inviscid run is judged by invariants that only the solver's error can change.
    pub fn tolerance(&self) -> f64 {
        self.solver.tolerance.unwrap_or(input::default_tolerance(self.fluid.grashof))
    }

    /// The number of steps: the fewest that reach `time.end`.
    pub fn steps(&self) -> u64 {
        input::steps(self.time.end, self.time.step)
    }
}

/// A case with its scales.
pub struct Model<'a> {
    /// The case.
    pub case: &'a Case,
    /// What the scheme's units are in the units of the case.
    pub scales: Units,
    /// The dimensionless constants.
    pub physics: Physics,
}

impl<'a> Model<'a> {
    /// `length` is the unit of length in the units of the case.
    pub fn new(case: &'a Case, length: f64) -> Self {
        let Problem { scales, physics, .. } = Problem::new(case.file(), length);
        Self { case, scales, physics: Physics::of(physics) }
    }

    pub(super) fn problem(&self) -> Problem {
        let (scales, physics) = (self.scales.clone(), self.physics.described());
        Problem { case: self.case.file(), scales, physics, hydrographs: Vec::new() }
    }

    /// The units of the output.
    pub fn output_units(&self) -> Units {
        match self.case.output.units {
            Some(UnitSystem::Si) => self.scales.clone(),
            _ => Units::dimensionless(self.case.particles.len()),
        }
    }

    /// The time after a step, in the units of the output, without the noise of the product.
    pub fn output_time(&self, step: u64) -> f64 {
        self.output_units().time(step as f64 * self.physics.step)
    }

    /// The numbers derived from a case in SI units, as lines of the start-up summary. Also warns
    /// where the model's assumptions do not hold.
    pub fn derived_numbers(&self) -> Vec<String> {
        self.problem().derived_numbers()
    }

    /// The initial conditions.
    pub fn initial(&self) -> Initial<'a> {
        let Conditions { velocity: [x, y, _], concentrations, beds, .. } =
            self.problem().conditions();
        let flat = |formula: Formula<'a>| -> Function<'a> {
            Box::new(move |point| (formula.at)(point, 0.0, 0.0))
        };
        Initial {
            velocity: x.zip(y).map(|(x, y)| [flat(x), flat(y)]),
            concentrations: concentrations.into_iter().map(flat).collect(),
            beds: beds.into_iter().map(|bed| bed.map(flat)).collect(),
        }
    }
}

/// The whole mesh, dimensionless, as rank 0 holds it before partitioning.
pub struct Geometry {
    /// The mesh.
    pub mesh: Mesh,
    /// Its walls.
    pub walls: Vec<Wall>,
    /// Each probe's place.
    pub probes: Vec<Location>,
    /// The unit of length, in the units of the case.
    pub length: f64,
    /// A checksum of the numbers in `mesh.file` or `mesh.bed_file`; zero without either.
    pub checksum: u32,
}

impl Geometry {
    /// Reads or builds the mesh, and checks the case against it.
    pub fn new(case: &Case) -> Result<Self> {
        let input::Geometry { mesh, walls, probes, length, checksum, .. } =
            input::Geometry::new(&case.file())?;
        Ok(Self { mesh, walls, probes, length, checksum })
    }

    /// Evaluates the initial conditions at the corners and centre of every cell, and looks for
    /// slips of units. Returns the largest initial speed.
    pub fn try_initial(&self, model: &Model) -> Result<f64> {
        model.problem().try_initial(&self.mesh, &self.walls, self.length)
    }
}
