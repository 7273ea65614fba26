//! Inflows that change faster than the flow: none may be skipped in silence.

use crate::support::*;

/// A 3 s release of 0.2 L/s into a flume 0.2 m wide, which feeds 0.003 m².
const RELEASE: &str = "time (s),discharge (L/s)\n0,0\n61,0\n61.5,0.2\n64,0.2\n64.5,0\n120,0\n";
const SHORT: [&str; 2] = ["mesh.cells=[6,4]", "time.end=70"];

fn flume(record: &str) -> Bench {
    let bench = Bench::of("pulse.toml");
    bench.write("brine.csv", record);
    bench
}

#[test]
fn a_short_release_is_fed_whatever_the_output_intervals() {
    let bench = flume(RELEASE);
    for (ranks, rows) in [(1, "output.diagnostics_every=10"), (2, "output.diagnostics_every=inf")] {
        let arguments = [&SHORT[..], &["--overwrite", rows]].concat();
        let ended = bench.attempt(ranks, "out", &arguments).expect(0);
        assert!(ended.out.contains("discharge 0.001 m^2/s at most"), "{}", ended.out);
        let fed = bench.table("out/diagnostics.csv").last("inflow_mass_salt");
        assert_close("fed", &[fed], &[0.003], 1e-7);
    }
}

#[test]
fn so_is_one_between_two_steps_of_a_table() {
    let discharge = "time (s),discharge (L/s)\n0,0\n60,0\n60,0.2\n63,0.2\n63,0\n120,0\n";
    let salt = "time (s),discharge (L/s),salt\n0,0.01,0\n60,0.01,0\n60,0.01,1\n60.2,0.01,1\n60.2,0.01,0\n120,0.01,0\n";
    for (record, expected) in [(discharge, 0.003), (salt, 1e-5)] {
        let fed = flume(record).run(1, "out", &SHORT).last("inflow_mass_salt");
        assert_close("fed", &[fed], &[expected], 1e-5);
    }
}

#[test]
fn a_pulse_in_a_formula_is_fed() {
    let bench = Bench::of("tide.toml");
    let root_of_pi = std::f64::consts::PI.sqrt();
    for (ranks, speed, dye, expected) in [
        (1, "0.1 * step(t - 31.3) * step(31.5 - t)", "1", 0.02),
        (2, "0.1 * exp(-((t - 17) / 0.05)^2)", "1", 0.005 * root_of_pi),
        (1, "0.01", "step(t - 31.3) * step(31.35 - t)", 5e-4),
        (1, "0.01", "max(0, 1 - abs(t - 7.7) / 0.02)", 2e-4),
    ] {
        let inflow = format!(
            "inflow=[{{boundary='left', velocity=['{speed}', 0], concentration.dye='{dye}'}}]"
        );
        let quiet = "output={diagnostics_every=inf, fields_every=inf}";
        let arguments = ["--overwrite", &inflow, "fluid.grashof=1e10", quiet, "time.end=40"];
        let fed = bench.run(ranks, "out", &arguments).last("inflow_mass_dye");
        assert_close(speed, &[fed], &[expected], 2e-4);
    }
}

#[test]
fn so_is_one_through_a_slot_between_the_points_of_an_edge() {
    let slot = "inflow.0.velocity=['0.1 * step(y - 0.52) * step(0.57 - y) * step(t - 31.3) * step(31.5 - t)', 0]";
    let quiet = "output={diagnostics_every=inf, fields_every=inf}";
    let table =
        Bench::of("tide.toml").run(1, "out", &[slot, "fluid.grashof=1e10", quiet, "time.end=40"]);
    assert_close("fed", &[table.last("inflow_mass_dye")], &[1e-3], 2e-4);
}

#[test]
fn a_band_too_narrow_for_the_mesh_draws_a_warning() {
    let bench = Bench::of("tide.toml");
    let err = |speed: &str, dye: &str| {
        let inflow = format!(
            "inflow=[{{boundary='left', velocity=['{speed}', 0], concentration.dye='{dye}'}}]"
        );
        bench.call(&["check", "case.toml", &inflow]).expect(0).err
    };
    assert!(err("1", "step(y - 0.36) * step(0.4 - y)").contains("too narrow"));
    assert!(err("step(y - 0.1) * step(0.116 - y)", "1").contains("too narrow"));
    assert_eq!(err("step(0.5 - y)", "step(1 / 3 - y)"), "");
}

#[test]
fn fixed_steps_that_miss_a_pulse_say_so() {
    let bench = Bench::of("tide.toml");
    let run = |dye: &str, more: &[&str]| {
        let dye = format!("inflow.0.concentration.dye={dye}");
        let fixed =
            ["stepping.adaptive=false", "time={step=0.05, end=2}", "inflow.0.velocity=[0.1,0]"];
        bench.attempt(1, "out", &[&fixed[..], &[&dye], more].concat()).expect(0).err
    };
    assert!(!run("sin(t)^2", &[]).contains("missed"));
    let pulse = "step(t - 1.005) * step(1.02 - t)";
    assert!(run(pulse, &["--overwrite"]).contains("missed 100% of an inflow"));
    assert!(run(pulse, &["--resume", "time.end=2.1"]).contains("missed 100% of an inflow"));
}

#[test]
fn a_resumed_run_needs_a_record_from_its_checkpoint_on() {
    let bench = flume("time (s),discharge (L/s)\n0,0.01\n6,0.01\n");
    bench.run(1, "out", &["time.end=6"]);
    let before = bench.contents("out");
    bench.write("late.csv", "time (s),discharge (L/s)\n10,0.01\n12,0.01\n");
    let later = ["--resume", "inflow.0.hydrograph=late.csv", "time.end=12"];
    bench.attempt(2, "out", &later).fails(2, &["covers t = 10 to 12", "from 6 to 12"]);
    assert!(bench.contents("out") == before);
    bench.write("late.csv", "time (s),discharge (L/s)\n6,0.01\n12,0.01\n");
    assert_close("fed", &[bench.run(1, "out", &later).last("inflow_mass_salt")], &[6e-4], 1e-8);
}

#[test]
fn the_next_dated_file_of_a_logger_draws_a_warning() {
    let record = |from: u32| {
        format!("time,discharge (L/s)\n14:00:{from:02},0.01\n14:00:{},0.01\n", from + 20)
    };
    let bench = flume(&record(0));
    bench.run(1, "out", &["time.end=2"]);
    assert!(!bench.attempt(1, "out", &["--resume", "time.end=3"]).expect(0).err.contains("t = 0,"));
    bench.write("next.csv", record(3));
    let next = bench.attempt(1, "out", &["--resume", "inflow.0.hydrograph=next.csv", "time.end=4"]);
    assert!(next.expect(0).err.contains("first row counts as t = 0"));
}
