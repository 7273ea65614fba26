//! Runs that [`drive`] makes, against those of the command line.

use std::path::Path;

use turbidity::case::{Case, Model, Whole};
use turbidity::error::{Error, Result};
use turbidity::fem::Domain;
use turbidity::output::{Header, Mode, folder};
use turbidity::parallel::World;
use turbidity::run::{self, Job, Outcome, Stop};
use turbidity::scheme::{Scheme, SpeciesBudget};

use crate::cases::{SI, parse};
use crate::checks::*;
use crate::driver::drive;
use crate::ranks::{launch, within_job};
use crate::support::*;

/// Past a checkpoint of both cases, and past a row that must then be taken back.
const BREAK: u64 = 27;

fn rich() -> Bench {
    Bench::new(parse(SMALL, &RICH).unwrap().to_toml().unwrap())
}

fn stored_case() -> Case {
    Case::load(Path::new("case.toml"), &[]).unwrap()
}

fn drive_stored(world: World, last: u64) -> Result<()> {
    drive(world, stored_case(), Path::new("library"), last, |_, _| ())
}

#[test]
#[ignore = "runs on every rank, from the tests of this file"]
fn break_off() {
    within_job(|world| drive_stored(world, BREAK).unwrap());
}

#[test]
#[ignore = "runs on every rank, from the tests of this file"]
fn finish() {
    within_job(|world| drive_stored(world, u64::MAX).unwrap());
}

#[test]
fn a_run_that_is_broken_off_and_resumed_gives_the_output_of_the_program() {
    for bench in [rich(), Bench::new(SI)] {
        launch(&bench, 2, "runs::break_off");
        assert_eq!(Header::read(&bench.path("library")).unwrap().unwrap().step, 25);
        assert_eq!(bench.table("library/diagnostics.csv").last("step"), 26.0);
        launch(&bench, 1, "runs::finish");

        bench.run(1, "program", &[]);
        assert_same_output(&bench, "library", "program");
        for name in [folder::CASE, folder::UNITS] {
            let [ours, theirs] = ["library", "program"].map(|run| format!("{run}/{name}"));
            assert_eq!(bench.read(&ours), bench.read(&theirs));
        }
        for name in ["velocity", "vorticity", "pressure"] {
            let [ours, theirs] = ["library", "program"]
                .map(|run| bench.dataset(&format!("{run}/{}", folder::snapshot_name(50)), name));
            assert_close(name, &ours, &theirs, 1e-6);
        }
    }
}

#[test]
fn the_library_and_the_program_resume_each_other() {
    let bench = rich();
    bench.run(1, "library", &["time.end=0.1"]);
    launch(&bench, 1, "runs::break_off");
    bench.run(1, "library", &["--resume"]);
    bench.run(1, "program", &[]);
    assert_same_output(&bench, "library", "program");
}

#[test]
fn the_library_resumes_a_folder_of_format_version_1() {
    let case = Case::load(&data("format_1/case.toml"), &["time.end=0.2".into()]).unwrap();
    let bench = Bench::new(case.to_toml().unwrap());
    bench.copy("format_1", "library");
    launch(&bench, 1, "runs::finish");
    let columns = ["time", "kinetic", "potential", "viscous_loss", "bed_mass", "eroded_mass"];
    let expected = bench.run(1, "program", &[]);
    bench.table("library/diagnostics.csv").assert_columns(&expected, &columns, 1e-6);
}

#[test]
fn a_checkpoint_that_holds_more_than_a_state_is_refused() {
    let bench = Bench::new(SMALL);
    bench.run(1, "first", &["time.end=0.1"]);
    // Its clock does not start at 0, which a `State` cannot say.
    bench.run(1, "library", &["--from", "first", "time.end=0.2"]);
    let before = bench.contents("library");
    launch(&bench, 1, "runs::fail_to_restore");
    assert!(before == bench.contents("library"));
}

#[test]
#[ignore = "runs on every rank, from the test above"]
fn fail_to_restore() {
    within_job(|world| match drive_stored(world, u64::MAX) {
        Err(Error::Input(message)) => assert!(message.contains("command line"), "{message}"),
        other => panic!("{other:?}"),
    });
}

#[test]
fn fields_that_are_set_in_code_count_as_the_keys_do() {
    let bench = rich();
    launch(&bench, 1, "runs::change_fields");
    let changes = [
        "mesh.cells=[9,3]",
        "fluid.grashof=2e4",
        "fluid.gravity=[0.1,-1]",
        "particles.0.settling_velocity=0.08",
        "dissolved.0.schmidt=2",
        "erosion.volume_fraction=0.002",
        "boundary.top={velocity='no-slip'}",
        "probes.0.at=[0.3,0.4]",
        "output.front_threshold=0.4",
        "time.end=0.2",
    ];
    bench.run(1, "program", &changes);
    assert_same_output(&bench, "library", "program");
    assert_eq!(bench.read("library/case.toml"), bench.read("program/case.toml"));
}

#[test]
#[ignore = "runs on every rank, from the test above"]
fn change_fields() {
    use turbidity::case::{Boundary, WallParticles, WallVelocity};
    let mut case = stored_case();
    case.mesh.cells = Some([Whole(9), Whole(3)]);
    case.fluid.grashof = Some(2e4);
    case.fluid.gravity = [0.1, -1.0];
    case.particles[0].settling_velocity = Some(0.08);
    case.dissolved[0].schmidt = 2.0;
    case.erosion.as_mut().unwrap().volume_fraction = Some(0.002);
    let lid = Boundary { velocity: WallVelocity::NoSlip, particles: WallParticles::NoFlux };
    case.boundary.insert("top".into(), lid);
    case.probes[0].at = [0.3, 0.4];
    case.output.front_threshold = Some(0.4);
    case.time.end = 0.2;
    within_job(|world| drive(world, case, Path::new("library"), u64::MAX, |_, _| ()).unwrap());
}

#[test]
fn the_scheme_reports_what_the_program_writes() {
    let bench = rich();
    bench.run(1, "program", &[]);
    launch(&bench, 2, "runs::compare_reports");
}

#[test]
#[ignore = "runs on every rank, from the test above"]
fn compare_reports() {
    let compare = |scheme: &mut Scheme, model: &Model| {
        let table = Table::read(Path::new("program/diagnostics.csv"));
        assert_eq!(model.output_time(scheme.state.step), table.last("time"));
        compare_budgets(scheme, &table);
        compare_diagnostics(scheme, &table);
        compare_fields(scheme, &table);
        compare_bed(scheme, &table, &Table::read(Path::new("program/bed.csv")));
        // Step 2 solves for each of the two species, and again where the bed runs out.
        let [_, transport, vorticity, momentum] = scheme.costs().map(|(_, effort)| effort.solves);
        assert!(transport >= 100 && [vorticity, momentum] == [50; 2]);
    };
    within_job(|world| {
        drive(world, stored_case(), Path::new("library"), u64::MAX, compare).unwrap()
    });
}

#[track_caller]
fn assert_last(table: &Table, columns: &[(&str, f64)]) {
    for &(name, value) in columns {
        assert!(value != 0.0, "{name} would agree by chance");
        assert_close(name, &[value], &[table.last(name)], 1e-6);
    }
}

fn compare_budgets(scheme: &Scheme, table: &Table) {
    let budgets = scheme.budgets();
    let [silt, salt] = budgets.species[..] else { panic!("the case has two species") };
    let both = |share: fn(SpeciesBudget) -> f64| share(silt) + share(salt);
    let columns = [
        ("kinetic", budgets.kinetic),
        ("viscous_loss", budgets.viscous_loss),
        ("viscous_loss", scheme.state.ledger.viscous_loss),
        ("potential", both(|own| own.potential)),
        ("settling_loss", both(|own| own.settling_loss)),
        ("settling_loss_parkinson", both(|own| own.parkinson_loss)),
        ("settling_loss_espath", both(|own| own.espath_loss)),
        ("suspended_mass", silt.suspended_mass),
        ("deposited_mass", silt.deposited_mass),
        ("sedimentation_rate", silt.sedimentation_rate),
        ("bed_mass", silt.bed_mass),
        ("eroded_mass", silt.eroded_mass),
        ("erosion_rate", silt.erosion_rate),
        ("dissolved_mass_salt", salt.suspended_mass),
        ("potential_salt", salt.potential),
    ];
    assert_last(table, &columns);
    assert!((silt.erosion_gain - table.last("erosion_gain")).abs() < 1e-9);
    assert!((budgets.energy_residual - table.last("energy_residual")).abs() < 1e-9);
    assert!(budgets.budget_defect.abs() < 1e-8);
    let initial = table["kinetic"][0] + table["potential"][0];
    assert_close("initial energy", &[scheme.state.ledger.initial_energy], &[initial], 1e-6);
}

fn compare_diagnostics(scheme: &mut Scheme, table: &Table) {
    let found = scheme.diagnostics(None).unwrap();
    let columns = [
        ("front", found.front.unwrap()),
        ("enstrophy", found.enstrophy),
        ("total_vorticity", found.total_vorticity),
        ("vorticity_mismatch", found.vorticity_mismatch),
        ("cfl", found.cfl),
        ("cfl", scheme.cfl()),
        ("concentration_max", found.concentration.unwrap().high),
    ];
    assert_last(table, &columns);
    assert!(found.divergence < 1e-9);
    assert!(scheme.diagnostics(Some(0.75)).unwrap().front.unwrap() < found.front.unwrap());
    assert_eq!(scheme.diagnostics(Some(2.0)).unwrap().front, None);
}

/// Integrates the fields themselves. The modes are orthonormal on a triangle of area ½.
fn compare_fields(scheme: &Scheme, table: &Table) {
    let (domain, total) = (scheme.domain, scheme.total_concentration());
    let integral = |mean: &dyn Fn(usize) -> f64| {
        let cells = (0..domain.part.cells.len()).map(|cell| domain.cell_area(cell) * mean(cell));
        domain.world.sum([cells.sum()])[0]
    };
    let squares = |modes: &[f64]| modes.iter().map(|mode| mode * mode).sum::<f64>();
    let mass = integral(&|cell| Domain::mean(&domain.scalar_modes(cell, &total)));
    let enstrophy = integral(&|cell| squares(&domain.scalar_modes(cell, &scheme.state.vorticity)));
    assert_last(table, &[("suspended_mass", mass), ("enstrophy", enstrophy)]);

    // The table has the mean of two energies, and this is the energy of the mean: O(Δt²) apart.
    let kinetic =
        integral(&|cell| squares(domain.velocity_modes(cell, scheme.velocity()).as_flattened()));
    assert_close("kinetic", &[kinetic], &[table.last("kinetic")], 1e-3);
}

fn compare_bed(scheme: &Scheme, table: &Table, bed: &Table) {
    let (domain, mut sums) = (scheme.domain, [0.0; 6]);
    for point in scheme.bed.points(domain) {
        let values = [
            point.position()[0],
            point.shear_stress(scheme.physics, &scheme.state),
            scheme.bed.initial[0][point.index],
            scheme.bed_mass(point, 0),
            scheme.bed.fluxes[0][point.index],
            scheme.state.eroded[0][point.index],
        ];
        sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += point.length() * value);
    }
    let [moment, drag, initial, mass, flux, eroded] = domain.world.sum(sums);
    let along = |name| bed[name].iter().zip(&bed["length"]).map(|(a, b)| a * b).sum::<f64>();
    assert_close("x", &[moment], &[along("x")], 1e-12);
    assert_close("shear_stress", &[drag], &[along("shear_stress")], 1e-6);
    assert_close("initial bed", &[initial], &[table["bed_mass"][0]], 1e-12);
    assert_last(table, &[("bed_mass", mass), ("erosion_rate", flux), ("eroded_mass", eroded)]);
}

#[test]
fn a_job_runs_a_case_that_the_loader_cannot_hold() {
    let bench = Bench::new(SMALL);
    launch(&bench, 1, "runs::run_jobs");
    let expected = bench.run(1, "program", &SPANNED);
    bench.table("library/diagnostics.csv").assert_same(&expected, 1e-6);
    let Err(Error::Input(message)) = Header::read(&bench.path("library")) else {
        panic!("a `Header` cannot hold a span")
    };
    assert!(message.contains(folder::CHECKPOINT), "{message}");
}

const SPANNED: [&str; 2] = ["span={width=1, planes=4, perturbation=0.01}", "time.end=0.1"];

#[test]
#[ignore = "runs on every rank, from the test above"]
fn run_jobs() {
    let job = |mode| Job {
        case: "case.toml".into(),
        overrides: SPANNED.map(String::from).into(),
        folder: "library".into(),
        mode,
        petsc_options: Vec::new(),
    };
    let [at_once, never] =
        [Some(std::time::Duration::ZERO), None].map(|limit| Stop::watch(limit).unwrap());
    within_job(|world| {
        assert!(run::run(world, &job(Mode::Fresh), &at_once) == Ok(Outcome::Stopped));
        assert!(matches!(run::run(world, &job(Mode::Fresh), &never), Err(Error::Input(_))));
        assert!(run::run(world, &job(Mode::Resume), &never) == Ok(Outcome::Finished));
    });
}
