//! What must not change a result or a warning, and the warnings of a field-scale case.

use crate::support::*;

#[test]
fn an_unresolved_bed_draws_a_warning_and_a_field_case_no_talk_of_cm() {
    let bench = Bench::of("field.toml");
    for end in ["time.end=1200", "time.end=300"] {
        assert_eq!(bench.call(&["check", "case.toml", end]).expect(0).err, "");
    }
    let err = bench.attempt(2, "out", &["time.end=100"]).expect(0).err;
    let last = err.lines().rfind(|line| line.contains("boundary layer")).unwrap();
    assert!(
        last.contains("do not trust") && last.contains("erosion") && last.contains("mesh.grading")
    );
    let slipping = ["--overwrite", "time.end=100", "boundary.bottom.velocity=free-slip"];
    bench.write(
        "case.toml",
        bench.read("case.toml").replace("[erosion]", "").replace("initial_bed", "#"),
    );
    assert!(!bench.attempt(1, "out", &slipping).expect(0).err.contains("boundary layer"));
}

#[test]
fn a_slight_tilt_keeps_the_upper_bound() {
    // In the first an outflow faces gravity, and in the second an end wall.
    let sharp = ["subgrid={}", "fluid.grashof=1e8", "particles.0.schmidt=100", "time.end=3"];
    for (case, more) in [("tilted.toml", &["time.end=6"][..]), ("lock.toml", &sharp)] {
        let bench = Bench::of(case);
        let [level, tilted] = ["fluid.gravity=[0,-1]", "fluid.gravity=[0.001,-1]"].map(|gravity| {
            let arguments = [more, &["--overwrite", "output.diagnostics_every=0.25", gravity]];
            bench.run(1, "out", &arguments.concat()).largest("concentration_max")
        });
        assert!((tilted - level).abs() < 0.02, "{case}: {level} {tilted}");
    }
}

#[test]
fn the_datum_changes_neither_the_steps_nor_the_budget_warning() {
    let bench = Bench::of("lock.toml");
    let low = bench.run(1, "low", &[]);
    let high = bench.run(2, "high", &["mesh.y=[1000,1002]"]);
    assert_eq!(low["step"], high["step"]);
    high.assert_columns(&low, &["kinetic", "front", "deposited_mass"], 1e-7);

    let rough = [
        "--overwrite",
        "stepping.adaptive=false",
        "time={step=0.0625, end=4}",
        "solver={tolerance=0.05, method='multigrid'}",
    ];
    let [low, high] = ["mesh.y=[0,2]", "mesh.y=[1000,1002]"].map(|datum| {
        let err = bench.attempt(1, "rough", &[&rough[..], &[datum]].concat()).err;
        err.lines().find(|line| line.contains("budget_defect")).map(String::from)
    });
    assert!(low.is_some() && low == high, "{low:?} {high:?}");
}

#[test]
fn a_flow_through_rest_raises_no_alarm() {
    let bench = Bench::of("tide.toml");
    // With the second, no row sees the flow move.
    for rows in ["output.diagnostics_every=1", "output.diagnostics_every=3.14159265"] {
        assert_eq!(bench.attempt(1, "out", &["--overwrite", rows]).expect(0).err, "");
    }
}

#[test]
fn grains_too_fine_for_the_law_of_erosion_draw_a_warning() {
    let bench = Bench::of("field.toml");
    let err = bench.call(&["check", "case.toml", "particles.0.diameter=30e-6"]).expect(0).err;
    assert!(err.contains("sand has Rp = 0.66") && err.contains("up to 53 times"), "{err}");
}

#[test]
fn the_number_of_ranks_does_not_choose_the_solver() {
    let bench = Bench::new(builtin("lock_exchange_3d_large"));
    for ranks in ["256", "257", "4096"] {
        let out = bench.call(&["check", "case.toml", "--ranks", ranks]).expect(0).out;
        assert!(out.contains("direct (substructuring)"), "{out}");
    }
}
