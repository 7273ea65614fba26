//! Random eddies in the initial velocity.

use crate::support::*;

const LOCK: &str = "stirring={speed='0.2 * step(-x)', length=0.5}";

#[test]
fn the_eddies_have_their_energy_in_the_lock_and_are_the_same_on_any_ranks() {
    let bench = Bench::new(SMALL);
    for (span, components) in [
        ("span=false", 2),
        ("span={width=1.5, planes=12}", 3),
        ("span={width=1, planes=9, sides='free-slip'}", 3),
        ("span={width=1, planes=12, sides='no-slip'}", 3),
    ] {
        let case = ["--overwrite", LOCK, span, "subgrid={}", "time.end=0.05"];
        let parallel = bench.run(3, "out", &case);
        let serial = bench.run(1, "out", &case);
        assert_close("energy", &serial["kinetic"][..1], &[0.5 * 0.04 * components as f64], 1e-9);
        parallel.assert_same(&serial, 1e-8);

        let (points, values) = (
            bench.dataset("out/mesh.h5", "points"),
            bench.dataset("out/fields_00000000.h5", "velocity"),
        );
        let size = |axis: usize, is_within: fn(f64) -> bool| {
            let own = points.chunks(3).zip(values.chunks(3)).filter(|(at, _)| is_within(at[0]));
            (own.clone().map(|(_, speed)| speed[axis].powi(2)).sum::<f64>() / own.count() as f64)
                .sqrt()
        };
        for axis in 0..components {
            assert_close("component", &[size(axis, |x| x < 0.0)], &[0.2], 0.35);
            assert!(size(axis, |x| x > 0.5) < 0.01);
        }
    }
}

#[test]
fn the_length_sets_their_size_and_the_seed_their_pattern() {
    let bench = Bench::new(SMALL);
    let case = [
        "--overwrite",
        "mesh.periodic=['x','y']",
        "boundary={}",
        "mesh.y=[0,3]",
        "mesh.cells=[12,12]",
        "particles=[]",
        "stirring.speed=1",
        "time.end=0",
    ];
    let wavelength = |change: &str| {
        let table = bench.run(1, "out", &[&case[..], &[change]].concat());
        std::f64::consts::TAU * (table.last("kinetic") / table.last("enstrophy")).sqrt()
    };
    let [usual, other, short] =
        ["stirring.seed=1", "stirring.seed=2", "stirring.length=0.6"].map(wavelength);
    assert_close("lengths", &[usual, other, short / 0.6], &[1.0; 3], 0.2);
    assert!((usual - other).abs() > 1e-4);
}

#[test]
fn another_run_is_stirred_once() {
    let bench = Bench::new(SMALL);
    let still = bench.run(1, "still", &["particles=[]", "time.end=0.02"]);
    let go_on = |from: &str, folder: &str, end: &str, seed: &str| {
        bench.run(2, folder, &["--from", from, "particles=[]", LOCK, end, seed])
    };
    let first = go_on("still", "first", "time.end=0.04", "stirring.seed=1");
    assert_close("stirred", &[still.last("kinetic"), first["kinetic"][0]], &[0.0, 0.04], 1e-9);
    let same = go_on("first", "same", "time.end=0.06", "stirring.seed=1");
    assert_close("once", &same["kinetic"][..1], &[first.last("kinetic")], 1e-9);
    let again = go_on("first", "again", "time.end=0.06", "stirring.seed=2");
    assert!((again["kinetic"][0] - first.last("kinetic")).abs() > 1e-3);
}

#[test]
fn eddies_add_to_an_inflow_without_changing_it() {
    let bench = Bench::of("tilted.toml");
    let [plain, stirred] = ["stirring=false", "stirring={speed=0.1, length=1}"]
        .map(|own| bench.run(1, "out", &["--overwrite", own, "time.end=0.1"]));
    stirred.assert_columns(&plain, &["inflow_mass"], 1e-3);
    assert!(
        stirred["kinetic"][0] > plain["kinetic"][0] + 0.04 && stirred.largest("divergence") < 1e-9
    );
}

#[test]
fn stirring_that_cannot_work_is_refused_or_warned_of() {
    let bench = Bench::new(SMALL);
    let check = |change: &str| bench.call(&["check", "case.toml", LOCK, change]);
    assert_eq!(check("stirring.seed=-7").expect(0).err, "");
    for (change, words) in [
        ("stirring.speed=0", "stirs nothing"),
        ("stirring.length=0.05", "will not last"),
        ("stirring.speed=40", "times the buoyancy"),
    ] {
        assert!(check(change).expect(0).err.contains(words), "{change}");
    }
    for (change, words) in [
        ("stirring.speed=x", "is negative"),
        ("stirring.length=0", "positive"),
        ("stirring.speed=t", "uses `t`"),
        ("stepping.method=staggered", "cannot have [stirring]"),
    ] {
        check(change).fails(2, &[words]);
    }
}

#[test]
fn a_turbulent_flow_that_stays_flat_is_warned_of() {
    let bench = Bench::new(SMALL);
    let case = [
        "--overwrite",
        "mesh.cells=[6,2]",
        "span={width=1, planes=6, perturbation=1e-6}",
        "subgrid={}",
        "time={end=5}",
    ];
    for (change, is_warned) in [
        (&["fluid.grashof=1e9"][..], true),
        (&[], false),
        (&["fluid.grashof=1e9", "stirring={speed=0.2, length=1}"], false),
    ] {
        let err = bench.attempt(1, "out", &[&case[..], change].concat()).expect(0).err;
        assert_eq!(err.contains("still two-dimensional"), is_warned, "{err}");
    }
}
