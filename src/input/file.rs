//! The case file as the user wrote it: every key, in the user's units.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::expression::Expression;
use crate::element::Point;
use crate::fem::SpanSides;
use crate::mesh::Diagonals;
use crate::solver::Method;

/// The version of the case format, and of the text files in an output folder.
pub const FORMAT_VERSION: u32 = 1;

/// Declares a table of the case file, in which an unknown key is an error.
macro_rules! table {
    ($(#[$meta:meta])* $name:ident { $($(#[$field_meta:meta])* $field:ident: $type:ty,)* }) => {
        #[derive(Clone, Debug, Serialize, Deserialize)]
        $(#[$meta])*
        #[serde(deny_unknown_fields, expecting = "a table")]
        pub(crate) struct $name { $($(#[$field_meta])* pub $field: $type,)* }
    };
}

table! {
    /// A case as the user wrote it, in the user's units, with the defaults filled in.
    CaseFile {
        #[serde(default = "one")]
        format_version: u32,
        units: Option<UnitsTable>,
        mesh: MeshTable,
        bathymetry: Option<BathymetryTable>,
        span: Option<SpanTable>,
        subgrid: Option<SubgridTable>,
        stirring: Option<StirringTable>,
        fluid: Fluid,
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        particles: Vec<Particles>,
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        dissolved: Vec<Dissolved>,
        hindered_settling: Option<HinderedTable>,
        erosion: Option<ErosionTable>,
        #[serde(default)]
        boundary: BTreeMap<String, Boundary>,
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        inflow: Vec<InflowTable>,
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        outflow: Vec<OutflowTable>,
        stepping: Option<SteppingTable>,
        time: Time,
        #[serde(default)]
        output: Output,
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        probes: Vec<Probe>,
        #[serde(default)]
        solver: Solver,
    }
}

table! {
    /// `[units]`
    UnitsTable {
        system: UnitSystem,
        length: Option<f64>,
        gravity: Option<f64>,
    }
}

table! {
    /// `[mesh]`
    MeshTable {
        file: Option<PathBuf>,
        x: Option<[f64; 2]>,
        y: Option<[f64; 2]>,
        cells: Option<[Whole; 2]>,
        grading: Option<[Expression; 2]>,
        diagonals: Option<Diagonals>,
        bed: Option<Expression>,
        bed_file: Option<PathBuf>,
        #[serde(default)]
        periodic: Vec<Axis>,
        degree: Whole,
    }
}

table! {
    /// `[bathymetry]`
    BathymetryTable {
        file: PathBuf,
        #[serde(default)]
        origin: Point,
        #[serde(default = "east")]
        bearing: f64,
        /// The side of the x axis that z runs to. A run fills it in.
        z_side: Option<Hand>,
        /// Which way the file's values grow, where its header cannot say.
        positive: Option<Sense>,
    }
}

table! {
    /// `[span]`
    SpanTable {
        width: f64,
        planes: Whole,
        #[serde(default, skip_serializing_if = "SpanSides::is_periodic")]
        sides: SpanSides,
        initial_velocity: Option<Expression>,
        /// The size of the noise in the initial velocity, in units of u_b.
        #[serde(default)]
        perturbation: f64,
    }
}

table! {
    /// `[subgrid]`, which has no keys: its presence turns the model on.
    SubgridTable {}
}

table! {
    /// `[stirring]`
    StirringTable {
        speed: Expression,
        length: Option<f64>,
        #[serde(default = "one")]
        seed: i64,
    }
}

table! {
    /// `[fluid]`
    Fluid {
        grashof: Option<f64>,
        viscosity: Option<f64>,
        density: Option<f64>,
        initial_velocity: Option<[Expression; 2]>,
        #[serde(default = "down")]
        gravity: Point,
        force: Option<Vec<Expression>>,
        mean_velocity: Option<f64>,
    }
}

table! {
    /// `[[particles]]`
    Particles {
        name: String,
        settling_velocity: Option<f64>,
        #[serde(default = "one")]
        schmidt: f64,
        initial: Expression,
        initial_bed: Option<Expression>,
        weight: Option<f64>,
        particle_reynolds: Option<f64>,
        diameter: Option<f64>,
        density: Option<f64>,
        volume_fraction: Option<f64>,
        settling_law: Option<SettlingLaw>,
        /// These three are replaced by classes as the case is read; see `spread`.
        sorting: Option<f64>,
        sieve: Option<PathBuf>,
        classes: Option<Whole>,
        /// The entry that this class has come from.
        part_of: Option<String>,
    }
}

table! {
    /// `[[dissolved]]`
    Dissolved {
        name: String,
        weight: Option<f64>,
        density_excess: Option<f64>,
        #[serde(default = "one")]
        schmidt: f64,
        initial: Expression,
    }
}

table! {
    /// `[erosion]`
    ErosionTable {
        #[serde(default)]
        law: ErosionLaw,
        volume_fraction: Option<f64>,
        factor: Option<f64>,
        critical_stress: Option<f64>,
        rate: Option<f64>,
    }
}

table! {
    /// `[hindered_settling]`
    HinderedTable {
        exponent: Option<f64>,
        volume_fraction: Option<f64>,
    }
}

table! {
    /// An entry of `[boundary]`.
    Boundary {
        velocity: WallVelocity,
        #[serde(default)]
        particles: WallParticles,
        roughness: Option<Expression>,
        reference_height: Option<f64>,
    }
}

table! {
    /// `[[inflow]]`
    InflowTable {
        boundary: Name,
        velocity: Vec<Expression>,
        hydrograph: Option<PathBuf>,
        /// What a hydrograph's total discharge is divided by.
        width: Option<f64>,
        #[serde(default)]
        concentration: BTreeMap<String, Expression>,
    }
}

table! {
    /// `[[outflow]]`
    OutflowTable {
        boundary: Name,
        #[serde(default)]
        ambient: BTreeMap<String, Expression>,
    }
}

table! {
    /// `[stepping]`
    #[derive(Default)]
    SteppingTable {
        method: Option<Integration>,
        adaptive: Option<bool>,
    }
}

table! {
    /// `[time]`
    Time {
        step: f64,
        end: f64,
    }
}

table! {
    /// `[output]`
    #[serde(default)]
    Output {
        diagnostics_every: f64,
        fields_every: f64,
        checkpoint_every: f64,
        front_threshold: Option<f64>,
        mixing: bool,
        average_from: Option<f64>,
        units: Option<UnitSystem>,
    }
}

table! {
    /// `[[probes]]`
    Probe {
        name: String,
        /// x and y, and with a span perhaps z.
        at: Vec<f64>,
    }
}

table! {
    /// `[solver]`
    #[derive(Default)]
    #[serde(default)]
    Solver {
        method: Method,
        tolerance: Option<f64>,
    }
}

impl Default for Output {
    fn default() -> Self {
        Self {
            diagnostics_every: 0.1,
            fields_every: 0.5,
            checkpoint_every: 1.0,
            front_threshold: None,
            mixing: false,
            average_from: None,
            units: None,
        }
    }
}

fn one<T: From<u8>>() -> T {
    1.into()
}

fn east() -> f64 {
    90.0
}

fn down() -> Point {
    [0.0, -1.0]
}

/// Declares the words that a key can take. The first is the default, where the key has one.
macro_rules! choice {
    ($(#[$meta:meta])* $name:ident { $($(#[$word_meta:meta])* $word:ident),* }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
        #[serde(rename_all = "kebab-case")]
        #[allow(missing_docs)]
        pub enum $name { #[default] $($(#[$word_meta])* $word),* }
    };
}

choice! {
    /// A direction of the plane.
    Axis { X, Y }
}
choice! {
    /// The units of a case or of its output.
    UnitSystem { Dimensionless, #[serde(rename = "SI", alias = "si")] Si }
}
choice! {
    /// How a grain's settling velocity follows from its size.
    SettlingLaw { Stokes, FergusonChurch }
}
choice! {
    /// How erosion follows from the shear stress.
    ErosionLaw { GarciaParker, #[serde(rename = "garcia-parker-1993")] FineGrains, Partheniades }
}
choice! {
    /// What a wall does to the fluid.
    WallVelocity { NoSlip, FreeSlip, WallLaw }
}
choice! {
    /// What a wall does to particles.
    WallParticles { NoFlux, Deposit }
}

choice! {
    /// A side of a direction on a map.
    Hand { Left, Right }
}
choice! {
    /// Whether numbers are elevations or depths.
    Sense { Up, Down }
}
choice! {
    /// An integrator: the paper's scheme, or the single-field form.
    Integration { Staggered, RungeKutta }
}

/// The name or the number of a boundary.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "toml::Value")]
pub(crate) struct Name(pub String);

impl TryFrom<toml::Value> for Name {
    type Error = String;
    fn try_from(value: toml::Value) -> std::result::Result<Self, String> {
        match value {
            toml::Value::String(name) => Ok(Self(name)),
            toml::Value::Integer(number) => Ok(Self(number.to_string())),
            other => Err(format!("expected the name or the number of one boundary, not {other}")),
        }
    }
}

/// A positive whole number, which may be written with a decimal point.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(try_from = "f64")]
pub struct Whole(pub usize);

impl TryFrom<f64> for Whole {
    type Error = String;
    fn try_from(value: f64) -> Result<Self, String> {
        match value >= 1.0 && value.fract() == 0.0 {
            true => Ok(Self(value as usize)),
            false => Err(format!("expected a whole number of at least 1, not {value}")),
        }
    }
}

impl Probe {
    /// Its place in the plane.
    pub fn point(&self) -> Point {
        [self.at[0], self.at[1]]
    }

    pub fn z(&self) -> Option<f64> {
        self.at.get(2).copied()
    }
}

impl CaseFile {
    pub fn integration(&self) -> Integration {
        self.stepping.as_ref().and_then(|stepping| stepping.method).unwrap_or_default()
    }

    pub fn is_adaptive(&self) -> bool {
        self.stepping.as_ref().is_some_and(|stepping| stepping.adaptive == Some(true))
    }

    pub fn has_wall_law(&self) -> bool {
        self.boundary.values().any(|wall| wall.velocity == WallVelocity::WallLaw)
    }

    pub fn is_open(&self) -> bool {
        !self.inflow.is_empty() || !self.outflow.is_empty()
    }

    /// The paths of the files that it names.
    pub(super) fn files(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        let hydrographs = self.inflow.iter_mut().map(|inflow| &mut inflow.hydrograph);
        let files = [&mut self.mesh.file, &mut self.mesh.bed_file].into_iter().chain(hydrographs);
        files.flatten().chain(self.bathymetry.as_mut().map(|table| &mut table.file))
    }

    /// Whether the case is in SI units.
    pub fn is_si(&self) -> bool {
        (self.units.as_ref()).is_some_and(|units| units.system == UnitSystem::Si)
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
        direction(self.fluid.gravity)
    }

    /// The relative residual of the linear solves.
    pub fn tolerance(&self) -> f64 {
        self.solver.tolerance.unwrap_or(default_tolerance(self.fluid.grashof))
    }

    /// The number of steps: the fewest that reach `time.end`.
    pub fn steps(&self) -> u64 {
        steps(self.time.end, self.time.step)
    }
}

/// The unit vector along another.
pub(crate) fn direction([x, y]: Point) -> Point {
    [x, y].map(|part| part / x.hypot(y))
}

/// An inviscid run is judged by invariants that only the solver's error can change.
pub(crate) fn default_tolerance(grashof: Option<f64>) -> f64 {
    if grashof == Some(f64::INFINITY) { 1e-13 } else { 1e-10 }
}

/// The fewest steps that reach an `end`.
pub(crate) fn steps(end: f64, step: f64) -> u64 {
    (end / step - 1e-6).ceil() as u64
}

/// An entry of `[[particles]]` as the user wrote it.
pub(crate) struct Entry {
    /// One class that stands for all: their volume fraction, at their mean size.
    pub whole: Particles,
    pub classes: Range<usize>,
}
