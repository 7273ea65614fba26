//! The released tables of a case file. They gain nothing: a new key goes in `input`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::element::Point;
use crate::input::{Axis, Expression, UnitSystem, Whole};
use crate::mesh::Diagonals;
use crate::solver::Method;

/// Declares a table of the case file, in which an unknown key is an error.
macro_rules! table {
    ($(#[$meta:meta])* $name:ident { $($(#[$field_meta:meta])* $field:ident: $type:ty,)* }) => {
        #[derive(Clone, Debug, Serialize, Deserialize)]
        $(#[$meta])*
        #[serde(deny_unknown_fields, expecting = "a table")]
        #[allow(missing_docs)]
        pub struct $name { $($(#[$field_meta])* pub $field: $type,)* }
    };
}

table! {
    /// A case as the user wrote it, in the user's units, with the defaults filled in.
    Case {
        #[serde(default = "one")]
        format_version: u32,
        units: Option<UnitsTable>,
        mesh: MeshTable,
        fluid: Fluid,
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        particles: Vec<Particles>,
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        dissolved: Vec<Dissolved>,
        erosion: Option<ErosionTable>,
        #[serde(default)]
        boundary: BTreeMap<String, Boundary>,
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
    /// `[fluid]`
    Fluid {
        grashof: Option<f64>,
        viscosity: Option<f64>,
        density: Option<f64>,
        initial_velocity: Option<[Expression; 2]>,
        #[serde(default = "down")]
        gravity: Point,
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
    }
}

table! {
    /// An entry of `[boundary]`.
    Boundary {
        velocity: WallVelocity,
        #[serde(default)]
        particles: WallParticles,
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
        units: Option<UnitSystem>,
    }
}

table! {
    /// `[[probes]]`
    Probe {
        name: String,
        at: Point,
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
            units: None,
        }
    }
}

fn one<T: From<u8>>() -> T {
    1.into()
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
    /// How a grain's settling velocity follows from its size.
    SettlingLaw { Stokes, FergusonChurch }
}
choice! {
    /// How erosion follows from the shear stress.
    ErosionLaw { GarciaParker }
}
choice! {
    /// What a wall does to the fluid.
    WallVelocity { NoSlip, FreeSlip }
}
choice! {
    /// What a wall does to particles.
    WallParticles { NoFlux, Deposit }
}
