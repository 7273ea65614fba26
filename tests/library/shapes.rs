//! The fields of the released tables, with their types, which `cargo-semver-checks` does not compare.

use std::collections::BTreeMap;

use turbidity::case::*;
use turbidity::mesh::Diagonals;
use turbidity::solver::Method;

use crate::cases::parse;

fn formula(text: &str) -> Expression {
    toml::Value::from(text).try_into().unwrap()
}

const TWIN: &str = r#"
units = { system = "SI", length = 0.5, gravity = 9.8 }
time = { step = 0.1, end = 2.0 }
erosion = {}
boundary.default = { velocity = "no-slip", particles = "deposit" }
dissolved = [{ name = "salt", density_excess = 2.0, schmidt = 3.0, initial = "x" }]
probes = [{ name = "siphon", at = [0.5, 0.25] }]
solver = { method = "multigrid", tolerance = 1e-9 }
fluid = { viscosity = 1e-6, density = 998.0, initial_velocity = ["y", "0"] }

[mesh]
x = [0.0, 2.0]
y = [0.0, 1.0]
cells = [4, 2]
grading = ["1", "1 + y"]
diagonals = "left"
periodic = ["x"]
degree = 2

[[particles]]
name = "sand"
diameter = 1e-4
density = 2650.0
volume_fraction = 0.001
settling_law = "ferguson-church"
initial = "y"
initial_bed = "1"

[output]
front_threshold = 1e-4
mixing = true
"#;

#[test]
fn a_case_that_is_built_field_by_field_is_that_of_its_file() {
    let floor = Boundary { velocity: WallVelocity::NoSlip, particles: WallParticles::Deposit };
    let case = Case {
        format_version: FORMAT_VERSION,
        units: Some(UnitsTable { system: UnitSystem::Si, length: Some(0.5), gravity: Some(9.8) }),
        mesh: MeshTable {
            file: None::<std::path::PathBuf>,
            x: Some([0.0, 2.0]),
            y: Some([0.0, 1.0]),
            cells: Some([Whole(4), Whole(2)]),
            grading: Some(["1", "1 + y"].map(formula)),
            diagonals: Some(Diagonals::Left),
            bed: None::<Expression>,
            bed_file: None::<std::path::PathBuf>,
            periodic: vec![Axis::X],
            degree: Whole(2),
        },
        fluid: Fluid {
            grashof: None::<f64>,
            viscosity: Some(1e-6),
            density: Some(998.0),
            initial_velocity: Some(["y", "0"].map(formula)),
            gravity: [0.0, -1.0],
        },
        particles: vec![Particles {
            name: String::from("sand"),
            settling_velocity: None::<f64>,
            schmidt: 1.0,
            initial: formula("y"),
            initial_bed: Some(formula("1")),
            weight: None::<f64>,
            particle_reynolds: None::<f64>,
            diameter: Some(1e-4),
            density: Some(2650.0),
            volume_fraction: Some(0.001),
            settling_law: Some(SettlingLaw::FergusonChurch),
        }],
        dissolved: vec![Dissolved {
            name: String::from("salt"),
            weight: None::<f64>,
            density_excess: Some(2.0),
            schmidt: 3.0,
            initial: formula("x"),
        }],
        erosion: Some(ErosionTable { law: ErosionLaw::GarciaParker, volume_fraction: None::<f64> }),
        boundary: BTreeMap::from([(String::from("default"), floor)]),
        time: Time { step: 0.1, end: 2.0 },
        output: Output {
            diagnostics_every: 0.1,
            fields_every: 0.5,
            checkpoint_every: 1.0,
            front_threshold: Some(1e-4),
            mixing: true,
            units: Some(UnitSystem::Si),
        },
        probes: vec![Probe { name: String::from("siphon"), at: [0.5, 0.25] }],
        solver: Solver { method: Method::Multigrid, tolerance: Some(1e-9) },
    };
    let twin = parse(TWIN, &[]).unwrap();
    assert_eq!(case.to_toml(), twin.to_toml());
    assert_eq!(case.check_continues(&twin), Ok(()));
}
