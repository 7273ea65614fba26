//! A bed that varies along z.

use crate::checks::*;
use crate::support::*;

const MOUND: &str = r#"
mesh = { x = [-1, 2], y = [0, 1], cells = [5, 2], degree = 3, bed = "0.1 * exp(-2 * (x - 0.5)^2) * (1 - cos(2 * pi * z / 1.5))" }
span = { width = 1.5, planes = 6 }
fluid = { grashof = 1e4 }
particles = [{ name = "silt", settling_velocity = 0.05, initial = "0.25 * (1 - tanh(x / 0.5)) * (1.5 + 0.5 * cos(2 * pi * z / 1.5))" }]
boundary = { bottom = { velocity = "no-slip", particles = "deposit" }, default = { velocity = "free-slip" } }
stepping = { adaptive = false }
time = { step = 0.01, end = 0.1 }
"#;
const ENERGIES: [&str; 5] = ["kinetic", "kinetic_3d", "potential", "enstrophy", "deposited_mass"];

/// Each kind of span and each term, in a few cases.
const FEATURES: [&[&str]; 4] = [
    &["span.sides=no-slip", "subgrid={}", "fluid.force=['0.3 * y', 'x * (1 + t)', 'y']"],
    &[RICH[0], RICH[1], RICH[2], RICH[3], "hindered_settling={}", "fluid.gravity=[0.2,-1]"],
    &[
        "span.sides=free-slip",
        "inflow=[{boundary='left', velocity=['0.5 * (1 - y) * (1 + t)', 0.1], concentration={silt='1 - y'}}]",
        "outflow=[{boundary='right', ambient={silt='0.2 * (1 - y)'}}]",
    ],
    &["mesh.periodic=['x']", "fluid.mean_velocity=0.5", "subgrid={}", "span.perturbation=0.05"],
];

#[test]
fn a_mound_matches_the_independent_implementation() {
    for ranks in [1, 3] {
        assert_matches_reference("mound", ranks, &[], 1e-6);
    }
}

#[test]
fn a_faint_relief_gives_the_rows_of_a_level_bed() {
    let bench = Bench::new(MOUND);
    for features in FEATURES {
        let [faint, level] = ["mesh.bed=1e-6 * cos(2 * pi * z / 1.5)", "mesh.bed=0"]
            .map(|bed| bench.run(1, "out", &[features, &["--overwrite", bed]].concat()));
        faint.assert_columns(&level, &ENERGIES, 1e-4);
    }
}

#[test]
fn a_formula_in_z_that_does_not_vary_takes_the_level_path() {
    let bench = Bench::new(MOUND);
    let [idle, plain] = [("idle", "mesh.bed=0.1 * x^2 + 0 * z"), ("plain", "mesh.bed=0.1 * x^2")]
        .map(|(folder, bed)| bench.run(1, folder, &[bed]));
    idle.assert_same(&plain, 0.0);
}

#[test]
fn mass_and_divergence_are_exact_and_the_budget_closes_at_a_loose_tolerance() {
    let bench = Bench::new(MOUND);
    let law: &[&str] = &["subgrid={}", "boundary.bottom.velocity=wall-law", "fluid.grashof=1e8"];
    for features in FEATURES.into_iter().chain([law]) {
        let own = ["--overwrite", "span.planes=10", "mesh.x=[-1,2]", "solver.tolerance=1e-5"];
        let mut table = bench.run(2, "out", &[&own, features].concat());
        let mut masses = vec!["suspended_mass", "deposited_mass"];
        if table.header.contains(&"inflow_mass".into()) {
            table.column("inflow_mass").iter_mut().for_each(|mass| *mass = -*mass);
            masses.extend(["inflow_mass", "outflow_mass"]);
        }
        assert!(
            table.drift(&masses) < 1e-12 && table.largest("divergence") < 1e-10,
            "{features:?}"
        );
        assert!(table.largest("budget_defect") < 1e-6, "{features:?}");
    }
}

#[test]
fn both_solver_methods_agree() {
    let bench = Bench::new(MOUND);
    let multigrid = bench.run(2, "multigrid", &["solver.method=multigrid", "time.end=0.03"]);
    multigrid.assert_columns(&bench.run(1, "direct", &["time.end=0.03"]), &ENERGIES, 1e-6);
}

#[test]
fn a_ridge_turned_along_z_converges_to_two_dimensions() {
    let bench = Bench::new(MOUND);
    let run = |axis: &str, own: &[&str]| {
        let bed = format!("mesh.bed=0.075 * (1 - cos(2 * pi * {axis} / 3))^2");
        let lock = format!("particles.0.initial=0.5 * (1 - tanh(({axis} - 1) / 0.3))");
        let shared = ["--overwrite", &bed, &lock, "time={step=0.02, end=0.6}"];
        bench.run(1, "out", &[&shared, own].concat()).last("kinetic")
    };
    let plane = run(
        "x",
        &["span=false", "mesh.x=[0,3]", "mesh.cells=[120,6]", "stepping={method='runge-kutta'}"],
    );
    // From ten planes on, what is left is the error of the rows and of the straight columns.
    let [coarse, fine, finest] = [4, 6, 12].map(|planes| {
        let span = format!("span={{width=3, planes={planes}, sides='free-slip'}}");
        let turned = run("z", &[&span, "mesh.x=[0,3]", "mesh.cells=[1,6]", "mesh.periodic=['x']"]);
        (turned / plane - 1.0).abs()
    });
    assert!(
        fine < 0.5 * coarse && finest < 0.5 * fine && finest < 1e-3,
        "{coarse} {fine} {finest}"
    );
}

#[test]
fn a_linear_stratification_stays_at_rest_round_a_steep_mound() {
    let bench = Bench::new(MOUND);
    let case = [
        "--overwrite",
        "mesh.bed=0.5 * exp(-6 * ((x - 0.5)^2 + (z - 0.75)^2))",
        "particles=[]",
        "dissolved=[{name='salt', weight=1, schmidt=inf, initial='1 - y'}]",
        "time={step=0.02, end=0.2}",
    ];
    for own in [&[][..], &["subgrid={}", "span.sides=no-slip"]] {
        assert!(bench.run(1, "out", &[&case, own].concat()).largest("kinetic") < 1e-20);
    }
}

#[test]
fn probes_the_front_and_mixing_lie_on_the_true_geometry() {
    let bench = Bench::new(MOUND);
    let case = [
        "particles.0.initial=1 - y",
        "probes=[{name='p', at=[0.5, 0.3, 0.75]}, {name='q', at=[0.5, 0.1]}]",
        "output.mixing=true",
        "time.end=0",
    ];
    let table = bench.run(2, "out", &case);
    assert_close("probes", &bench.table("out/probes.csv")["concentration"], &[0.7, 0.9], 1e-8);
    // A stable stratification is sorted already.
    assert_close("sorted", &table["background_potential"], &table["potential"], 5e-3);
    assert_close("front", &table["front"], &[2.0], 1e-9);
    let buried = "probes=[{name='p', at=[0.5, 0.1, 0.75]}]";
    bench.attempt(2, "buried", &[buried]).fails(2, &["probes"]);
}

#[test]
fn killed_and_resumed_on_other_ranks_it_ends_like_an_unbroken_run() {
    // The mound is off centre, or span means along z would be mere rounding.
    let bed = "mesh.bed=0.1 * exp(-2 * (x - 0.5)^2) * (1 - cos(2 * pi * z / 1.5) + 0.3 * cos(pi * z / 1.5))";
    let probe = "probes=[{name='p', at=[0.1, 0.3, 0.4]}]";
    let own = [
        "span.sides=free-slip",
        "subgrid={}",
        "stepping.adaptive=true",
        "time.step=inf",
        bed,
        probe,
    ];
    assert_survives_kills(&Bench::new(MOUND), &[&RICH[..], &own].concat(), 0.6);
}

#[test]
fn a_run_goes_on_from_another_on_the_same_bed_only() {
    let bench = Bench::new(MOUND);
    let first = bench.run(1, "first", &[]);
    let second = bench.run(2, "second", &["--from", "first", "time.end=0.12", "span.planes=10"]);
    for column in ["suspended_mass", "kinetic", "deposited_mass"] {
        assert_close(column, &second[column][..1], &[first.last(column)], 1e-3);
    }
    // Four planes cannot hold this bed's second mode, so the tank changes its shape.
    let wavy = "mesh.bed=0.1 * exp(-2 * (x - 0.5)^2) * (1 - cos(2 * pi * z / 1.5) + 0.05 * cos(4 * pi * z / 1.5))";
    let load = "particles.0.initial=0.5 + 0.2 * cos(4 * pi * z / 1.5)";
    let more = bench.run(1, "more", &[wavy, load]);
    let fewer =
        bench.run(2, "fewer", &[wavy, load, "--from", "more", "time.end=0.12", "span.planes=4"]);
    assert_close("mass", &fewer["suspended_mass"][..1], &[more.last("suspended_mass")], 1e-10);
    let other = "mesh.bed=0.1 * exp(-2 * (x - 0.5)^2) * (1 + cos(2 * pi * z / 1.5))";
    bench.attempt(2, "third", &["--from", "first", "time.end=0.12", other]).fails(2, &["bed"]);
}

#[test]
fn a_folder_of_format_version_4_still_plots_and_resumes() {
    let bench = Bench::of("format_4/case.toml");
    bench.copy("format_4", "old");
    bench.call(&["plot", "old", "-o", "plots", "--no-animation"]).expect(0);
    assert!(bench.read("plots/plan_deposit.svg").contains("contours every"));
    let new = bench.run(1, "new", &["time.end=0.2"]);
    let old = bench.run(2, "old", &["--resume", "time.end=0.2"]);
    old.assert_columns(&new, &ENERGIES, 1e-6);
}

#[test]
fn check_prints_the_steepest_slope_and_names_what_is_wrong_with_a_bed() {
    let bench = Bench::new(MOUND);
    let check = |own: &[&str]| bench.call(&[&["check", "case.toml"], own].concat());
    let sound = check(&["mesh.bed=0.1 * cos(2 * pi * z / 1.5)"]).expect(0);
    assert!(sound.out.contains("steepest slope is 0.42") && sound.out.contains("a step costs"));
    assert_eq!(sound.err, "");
    let narrow = check(&["mesh.bed=0.3 * exp(-100 * (z - 0.75)^2)"]).expect(0);
    assert!(narrow.err.contains("planes cannot resolve"));
    check(&["mesh.bed=0.2 * z"]).fails(2, &["edges do not match"]);
    check(&["mesh.bed=z", "span.sides=free-slip"]).fails(2, &["below the top"]);
    check(&["span=false"]).fails(2, &["mesh.bed", "span"]);
    check(&["outflow=[{boundary='bottom'}]", "boundary={default={velocity='free-slip'}}"])
        .fails(2, &["cannot be open"]);
}
