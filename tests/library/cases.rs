//! `Case`, `Geometry` and `Model`, which need neither MPI nor PETSc.

use std::cell::RefCell;

use turbidity::case::{Case, Geometry, Model, Quantity, UnitSystem, Units, builtin};
use turbidity::element::map_to;
use turbidity::error::{Error, Result};
use turbidity::scheme::{garcia_parker, wall_step_limit};

use crate::checks::RICH;
use crate::support::{Bench, SMALL, assert_close, data};

/// A small tank in SI units, of 50 steps.
pub const SI: &str = r#"
units = { system = "SI" }
mesh = { x = [-0.02, 0.04], y = [0.0, 0.02], cells = [12, 4], degree = 3 }
fluid = { viscosity = 1e-6, density = 1000.0 }
time = { step = 0.01, end = 0.5 }
output = { diagnostics_every = 0.02, fields_every = 0.1, checkpoint_every = 0.05 }
probes = [{ name = "siphon", at = [0.002, 0.004] }]

[[particles]]
name = "beads"
diameter = 40e-6
density = 2500.0
volume_fraction = 0.001
initial = "0.5 * (1 - tanh(x / 0.004))"

[boundary]
bottom = { velocity = "no-slip", particles = "deposit" }
default = { velocity = "free-slip" }
"#;

pub fn parse(text: &str, overrides: &[&str]) -> Result<Case> {
    Case::parse(text, &overrides.iter().map(|&own| own.into()).collect::<Vec<_>>())
}

#[track_caller]
pub fn assert_refused<T>(result: Result<T>, words: &[&str]) {
    let Err(Error::Input(message)) = result else { panic!("no refusal with {words:?}") };
    assert!(words.iter().all(|word| message.contains(word)), "not all of {words:?} in: {message}");
}

/// The warnings that `job` logs on this thread.
fn warnings(job: impl FnOnce()) -> Vec<String> {
    thread_local!(static HEARD: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) });
    struct Listener;
    impl log::Log for Listener {
        fn enabled(&self, _: &log::Metadata) -> bool {
            true
        }
        fn log(&self, record: &log::Record) {
            HEARD.with_borrow_mut(|heard| heard.push(record.args().to_string()));
        }
        fn flush(&self) {}
    }
    // It fails only if another test has set the same logger.
    let _ = log::set_logger(&Listener);
    log::set_max_level(log::LevelFilter::Warn);
    HEARD.take();
    job();
    HEARD.take()
}

#[test]
fn a_case_has_its_keys_its_overrides_and_its_defaults() {
    let case = parse(SMALL, &[&RICH[..], &["fluid.gravity=[3,-4]"]].concat()).unwrap();
    assert_eq!(case.format_version, turbidity::case::FORMAT_VERSION);
    assert_eq!((case.mesh.x, case.mesh.degree.0), (Some([-1.0, 2.0]), 3));
    assert_eq!((case.particles[0].schmidt, case.particles[0].weight), (1.0, Some(1.0)));
    assert_eq!(case.dissolved[0].initial.evaluate([7.0, 0.25]), 0.75);
    assert_eq!([0, 1].map(|axis| case.particles[0].initial.uses(axis)), [true, false]);
    assert_eq!(case.species_names().collect::<Vec<_>>(), ["silt", "salt"]);
    assert_eq!((case.gravity(), case.periodic(), case.is_si()), ([0.6, -0.8], [false; 2], false));
    assert_eq!((case.steps(), case.tolerance()), (50, 1e-10));
    assert_eq!(parse(SMALL, &["fluid.grashof=inf"]).unwrap().tolerance(), 1e-13);
    assert_eq!(parse(SMALL, &["solver.tolerance=1e-7"]).unwrap().tolerance(), 1e-7);

    assert_refused(parse(SMALL, &["time.step=-1"]), &["time.step"]);
    assert_refused(parse(SMALL, &["fluid.grashoff=1"]), &["grashoff", "grashof"]);
}

#[test]
fn a_stored_case_parses_to_itself() {
    for name in ["lock_exchange", "tank", "eroding_slope", "intrusion", "shear_layer", "ridge"] {
        let case = parse(builtin::find(name).unwrap().1, &[]).unwrap();
        let stored = case.to_toml().unwrap();
        assert_eq!(format!("{:?}", parse(&stored, &[]).unwrap()), format!("{case:?}"));
        // Serde is part of the API too.
        let direct: Case = toml::from_str(&stored).unwrap();
        assert_eq!(toml::to_string(&direct).unwrap(), stored);
        assert!(builtin::list().contains(name) && builtin::CASES.iter().any(|own| own.0 == name));
    }
}

#[test]
fn a_loaded_case_finds_its_mesh_beside_it() {
    let case = Case::load(&data("flat.toml"), &["time.end=7".into()]).unwrap();
    assert_eq!((case.mesh.file.clone(), case.time.end), (Some(data("flat.msh")), 7.0));
    assert_ne!(Geometry::new(&case).unwrap().checksum, 0);
    assert_refused(Case::load(&data("absent.toml"), &[]), &["absent.toml"]);
}

#[test]
fn the_loader_refuses_a_table_that_a_case_cannot_hold() {
    for table in [
        "[span]\nwidth = 1.0\nplanes = 4",
        "[subgrid]",
        "[stepping]\nmethod = 'runge-kutta'",
        "[[outflow]]\nboundary = 'right'",
        "[[inflow]]\nboundary = 'left'\nvelocity = ['y', '0']\n[[outflow]]\nboundary = 'right'",
    ] {
        let text = format!("{SMALL}\n{table}\n");
        assert_refused(parse(&text, &[]), &["run::run"]);
        let bench = Bench::new(text);
        assert_refused(Case::load(&bench.path("case.toml"), &[]), &["case.toml", "run::run"]);
        // The fault is not the file's.
        assert_eq!(turbidity::run::check(&bench.path("case.toml"), &[], 1), Ok(()));
    }
}

#[test]
fn a_case_continues_another_unless_the_problem_differs() {
    let earlier = parse(SMALL, &[]).unwrap();
    let with = |change| parse(SMALL, &[change]).unwrap().check_continues(&earlier);
    for change in ["time.end=9", "output.fields_every=2", "solver.tolerance=1e-8", RICH[4]] {
        assert_eq!(with(change), Ok(()));
    }
    assert_refused(with("time.step=0.02"), &["time.step", "0.01", "0.02"]);
    assert_refused(with("mesh.degree=2"), &["mesh.degree"]);
    assert_refused(with("particles.0.initial=x"), &["particles[0].initial"]);
    let mut changed = earlier.clone();
    changed.fluid.grashof = Some(1.0);
    assert_refused(changed.check_continues(&earlier), &["fluid.grashof"]);
}

#[test]
fn a_case_warns_of_a_no_slip_wall_without_viscosity() {
    let [sound, doubtful] = [&[][..], &["fluid.grashof=inf"]].map(|own| parse(SMALL, own).unwrap());
    assert_eq!(warnings(|| sound.warn()), [""; 0]);
    assert!(matches!(&warnings(|| doubtful.warn())[..], [only] if only.contains("no-slip")));
}

#[test]
fn a_geometry_is_dimensionless_and_has_found_its_probes() {
    let Geometry { mesh, walls, probes, length, checksum } =
        Geometry::new(&parse(SI, &[]).unwrap()).unwrap();
    assert_eq!((length, checksum), (0.01, 0));
    assert_eq!((mesh.cells.len(), mesh.vertex_count(), mesh.edge_count()), (96, 65, 160));
    assert_close("size", &mesh.bounds.map(|span| span.length()), &[6.0, 2.0], 1e-14);
    let floor = walls.iter().filter(|wall| wall.condition.deposit && wall.bed_row.is_some());
    assert_eq!((walls.len(), floor.count()), (32, 12));
    let probe = map_to(&mesh.corners(probes[0].cell), probes[0].point);
    assert_close("probe", &probe, &[0.2, 0.4], 1e-14);
    assert_close("height", &[mesh.thinnest_on_no_slip(&walls)], &[0.5], 1e-14);

    let outside = parse(SI, &["probes.0.at=[1,1]"]).unwrap();
    assert_refused(Geometry::new(&outside), &["probes[0].at"]);
}

#[test]
fn the_initial_state_is_tried_on_the_mesh() {
    let attempt = |change| {
        let case = parse(SMALL, &[change]).unwrap();
        Geometry::new(&case).unwrap().try_initial(&Model::new(&case, 1.0))
    };
    assert_eq!(attempt("fluid.initial_velocity=['3 * y', '2 * x']"), Ok(5.0));
    assert_refused(attempt("particles.0.initial=sqrt(x)"), &["particles[0].initial"]);
    let heard = warnings(|| assert_eq!(attempt("particles.0.initial=y - 0.1"), Ok(0.0)));
    assert!(heard.iter().any(|warning| warning.contains("negative")), "{heard:?}");
}

#[test]
fn a_dimensionless_model_has_the_numbers_of_its_case() {
    let case = parse(SMALL, &[&RICH[..], &["dissolved.0.schmidt=4"]].concat()).unwrap();
    let model = Model::new(&case, 1.0);
    let physics = &model.physics;
    assert!(std::ptr::eq(model.case, &case) && physics.has_potential && !model.scales.is_si);
    assert_eq!((physics.viscosity, physics.step, physics.half_step()), (0.01, 0.01, 0.005));
    assert_eq!((physics.gravity, physics.classes()), ([0.0, -1.0], 1));
    let species = physics.species.iter();
    let species = species.map(|s| (s.is_particle, s.settling_velocity, s.diffusivity, s.weight));
    assert_eq!(species.collect::<Vec<_>>(), [(true, 0.05, 0.01, 1.0), (false, 0.0, 0.0025, 0.2)]);
    let erosion = physics.erosion.as_ref().unwrap();
    assert_eq!((erosion.volume_fraction, erosion.grains[0].0), (0.001, 30.0));
    assert_eq!((model.output_time(7), model.derived_numbers()), (0.07, Vec::new()));

    let initial = model.initial();
    let values: Vec<_> = initial.concentrations.iter().map(|own| own([0.0, 0.25])).collect();
    assert_eq!(values, [Ok(0.5), Ok(0.75)]);
    assert_eq!(initial.beds[0].as_ref().unwrap()([0.0; 2]), Ok(0.002));
    assert!(initial.velocity.is_none());
}

#[test]
fn a_model_in_si_units_is_scaled_by_the_buoyancy_velocity() {
    let mut case = parse(SI, &["fluid.initial_velocity=['y', '0']"]).unwrap();
    let (length, gravity) = (0.01, case.units.as_ref().unwrap().gravity.unwrap());
    let speed = (gravity * length * 1.5 * 0.001_f64).sqrt();
    let stokes = 1.5 * gravity * 40e-6_f64.powi(2) / (18.0 * 1e-6);
    let model = Model::new(&case, length);
    let (physics, units, initial) = (&model.physics, model.output_units(), model.initial());
    for (name, found, expected) in [
        ("velocity", model.scales.velocity, speed),
        ("viscosity", physics.viscosity, 1e-6 / (speed * length)),
        ("step", physics.step, 0.01 * speed / length),
        ("settling", physics.species[0].settling_velocity, stokes / speed),
        ("time", model.output_time(7), 0.07),
        ("deposit", units.factor(Quantity::Deposit(0)), 0.001 * 2500.0 * length),
        ("u", initial.velocity.as_ref().unwrap()[0]([0.0, 2.0]).unwrap(), 0.02 / speed),
        ("beads", initial.concentrations[0]([0.4, 0.0]).unwrap(), 0.5 * (1.0 - 1_f64.tanh())),
    ] {
        assert_close(name, &[found], &[expected], 1e-13);
    }
    assert_eq!(units.label(Quantity::Deposit(0)), "kg/m^2");
    assert_eq!(Units::dimensionless(1).label(Quantity::Time), "dimensionless");

    let mut lines = Vec::new();
    assert_eq!(warnings(|| lines = model.derived_numbers()), [""; 0]);
    for start in ["L = 0.01 m, u_b = 0.01213 m/s", "Gr = 14720", "beads: u_s = 0.001308 m/s"] {
        assert!(lines.iter().any(|line| line.starts_with(start)), "{lines:?}");
    }

    drop(initial);
    case.output.units = Some(UnitSystem::Dimensionless);
    case.particles[0].volume_fraction = Some(0.1);
    let dense = Model::new(&case, length);
    assert_eq!(dense.output_units().factor(Quantity::Velocity), 1.0);
    assert!(warnings(|| drop(dense.derived_numbers()))[0].contains("not dilute"));
}

#[test]
fn the_laws_are_offered_on_their_own() {
    assert_close("entrainment", &[garcia_parker(10.0)], &[0.013 / (1.0 + 0.013 / 0.3)], 1e-14);
    assert_close("limit", &[wall_step_limit(0.01, 1, 0.2)], &[1.1 * 0.1 * 0.1 / 0.01], 1e-14);
}
