//! A result that cannot be trusted says so, and the front of a fading current is still found.

use crate::support::*;

#[test]
fn an_unresolved_front_warns_when_it_first_shows_and_at_the_end_of_every_job() {
    let bench = Bench::new(SMALL);
    assert_eq!(bench.attempt(1, "sound", &["time.end=3"]).expect(0).err, "");
    let rough = ["particles.0.initial=step(-x)", "particles.0.schmidt=1000", "fluid.grashof=5e6"];
    let count = |ended: &Ended, start: &str| {
        let lines = ended.err.lines().filter(|line| line.starts_with(start));
        lines
            .filter(|line| line.contains("silt leaves its range") && line.contains("mesh.cells"))
            .count()
    };
    let first = bench.attempt(2, "out", &[&rough[..], &["time.end=3"]].concat()).expect(0);
    assert_eq!([count(&first, "warning: at t"), count(&first, "warning: do not trust")], [1, 1]);
    let more =
        bench.attempt(1, "out", &[&rough[..], &["--resume", "time.end=3.01"]].concat()).expect(0);
    assert_eq!([count(&more, "warning: at t"), count(&more, "warning: do not trust")], [0, 1]);
}

#[test]
fn a_dissolved_field_and_a_long_step_are_watched_too() {
    let bench = Bench::new(SMALL);
    let dye = "dissolved=[{name='dye', weight=0, schmidt=inf, initial='step(sin(9 * x + 5 * y))'}]";
    let err = bench.attempt(1, "dye", &[dye, "time.end=3"]).expect(0).err;
    assert!(err.contains("dye leaves its range") && !err.contains("silt"), "{err}");
    let fast =
        ["mesh.periodic=['x']", "particles=[]", "fluid.initial_velocity=[5, 0]", "time.step=0.1"];
    assert!(bench.attempt(1, "fast", &fast).expect(0).err.contains("Lower time.step"));
}

#[test]
fn particles_may_pile_up_on_a_floor_that_takes_none() {
    let bench = Bench::new(SMALL);
    let still = ["particles.0.initial=1", "boundary.bottom.particles=no-flux", "time.end=1"];
    assert_eq!(bench.attempt(1, "out", &still).expect(0).err, "");
    assert!(bench.table("out/diagnostics.csv").last("concentration_max") > 1.6);
}

#[test]
fn the_nose_and_the_negative_mass_are_those_of_a_known_field() {
    let bench = Bench::new(SMALL);
    // The load falls as 1 − x from x = −1. It is a tenth of its mean behind at x = 17/19.
    for (ranks, scale) in [(1, 1.0), (3, 1e-6)] {
        let initial = format!("particles.0.initial={scale} * 2 * y * (1 - x)");
        let table = bench.run(ranks, "out", &["--overwrite", &initial, "time.end=0"]);
        assert_close("nose", &table["nose"], &[17.0 / 19.0], 1e-3);
        assert_close("negative_mass", &table["negative_mass"], &[0.5 * scale], 1e-9);
    }
    let light = "dissolved=[{name='fresh', weight=-1, initial='max(0, 1 - x)'}]";
    let table = bench.run(1, "light", &["particles=[]", light, "time.end=0"]);
    assert_close("nose", &table["nose"], &[17.0 / 19.0], 1e-3);
    assert!(!table.header.contains(&"negative_mass".into()));
}

#[test]
fn the_nose_goes_on_when_the_front_has_faded() {
    let bench = Bench::new(SMALL);
    let long = [
        "mesh.x=[-1,7]",
        "mesh.cells=[32,4]",
        "particles.0.settling_velocity=0.12",
        "time={step=0.025, end=14}",
    ];
    let table = bench.run(1, "out", &long);
    assert!(table.last("front").is_nan());
    assert!(table["nose"].windows(2).all(|pair| pair[1] > pair[0] - 0.01));
    assert!(table.last("nose") > largest(table["front"].iter().copied().filter(|x| !x.is_nan())));
}

#[test]
fn a_tank_that_is_filling_is_judged_by_what_it_comes_to_hold() {
    let bench = Bench::new(builtin("fed_flume"));
    let coarse = ["mesh.cells=[16,6]", "mesh.degree=2", "output.diagnostics_every=0.1"];
    let early = bench.attempt(1, "out", &[&coarse[..], &["time.end=0.2"]].concat()).expect(0).err;
    assert_eq!(early.matches("negative_mass is").count(), 1, "{early}");
    assert!(early.contains("do not trust this run"), "{early}");
    let later = bench.attempt(2, "out", &[&coarse[..], &["--resume", "time.end=15"]].concat());
    let err = later.expect(0).err;
    assert!(!err.contains("negative_mass"), "{err}");
}
