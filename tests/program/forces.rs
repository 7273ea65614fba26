//! `fluid.force` and `fluid.mean_velocity`.

use std::f64::consts::PI;

use crate::checks::*;
use crate::support::*;

/// A channel at rest between no-slip walls, with ν = 0.5.
const CHANNEL: &str = "
    mesh = { x = [0, 2], y = [0, 1], cells = [2, 3], degree = 3, periodic = ['x'] }
    fluid = { grashof = 4 }
    boundary = { default = { velocity = 'no-slip' } }
    probes = [{ name = 'middle', at = [0.3, 0.5] }]
    time = { end = 3 }";
const SLIPPERY: [&str; 2] = ["boundary.default.velocity=free-slip", "fluid.grashof=1e4"];

#[test]
fn a_force_and_a_mean_velocity_both_give_poiseuille_flow() {
    let bench = Bench::new(CHANNEL);
    for (ranks, drive) in [(1, "fluid.force=[6, 0]"), (3, "fluid.mean_velocity=1")] {
        let table = bench.run(ranks, "out", &["--overwrite", drive]);
        assert_close("u", &[bench.table("out/probes.csv").last("velocity_x")], &[1.5], 1e-5);
        let gains = &table["forcing_gain"];
        assert_close("power", &[(gains[30] - gains[29]) / 0.1], &[12.0], 1e-5);
        assert!(table.largest("budget_defect") < 1e-4 * table.last("forcing_gain"));
        if ranks > 1 {
            assert_close("force", &[table.last("driving_force")], &[6.0], 1e-6);
        }
    }
}

#[test]
fn a_force_follows_time_and_no_step_skips_a_pulse() {
    let bench = Bench::new(CHANNEL);
    let pulse = "fluid.force=['exp(-((t - 1.3) / 0.02)^2) / 0.02', 0]";
    for (force, speed) in [("fluid.force=['cos(t)', 0]", 3_f64.sin()), (pulse, PI.sqrt())] {
        let own = ["--overwrite", force, "output={diagnostics_every=3, fields_every=inf}"];
        let table = bench.run(2, "out", &[&SLIPPERY[..], &own].concat());
        assert_close(force, &[bench.table("out/probes.csv").last("velocity_x")], &[speed], 1e-4);
        assert!(table.largest("budget_defect") < 1e-4);
    }
}

#[test]
fn a_force_varies_along_y_and_z_and_may_point_along_z() {
    let bench = Bench::new(CHANNEL);
    let own = [
        "span={width=2, planes=4}",
        "fluid.force=['1e-6 * t * cos(pi * z)', 0, '1e-6 * cos(pi * y)']",
        "mesh.degree=6",
        "probes.0.at=[0.3, 0.2, 0.25]",
        "time.end=1",
    ];
    bench.run(2, "out", &[&SLIPPERY[..], &own].concat());
    // Both waves decay at ν π², and are too weak to meet.
    let (probes, rate) = (bench.table("out/probes.csv"), 0.01 * PI * PI);
    let grown = -(-rate).exp_m1() / rate;
    let expected = [(1.0 - grown) / rate * (0.25 * PI).cos(), grown * (0.2 * PI).cos()];
    let found = ["velocity_x", "velocity_z"].map(|name| 1e6 * probes.last(name));
    assert_close("velocity", &found, &expected, 1e-4);
}

#[test]
fn the_mean_velocity_holds_over_dunes_in_si_units_and_through_kills() {
    let bench = Bench::new(CHANNEL);
    let case = [
        "units={system='SI'}",
        "mesh={x=[0,2], y=[0,1], cells=[5,3], degree=3, periodic=['x'], bed='0.1 * sin(pi * x)'}",
        "fluid={viscosity=1e-6, mean_velocity=0.5}",
        "particles=[{name='silt', diameter=5e-5, volume_fraction=1e-3, initial='1 - y'}]",
        "subgrid={}",
        "boundary={bottom={velocity='wall-law', particles='deposit'}, top={velocity='free-slip'}}",
        "output={diagnostics_every=0.1, checkpoint_every=0.1}",
    ];
    let table = assert_survives_kills(&bench, &case, 2.0);
    // The force does the work ρ f U on each unit of the area.
    let (forces, gains) = (&table["driving_force"], &table["forcing_gain"]);
    let impulse = 0.1 / 3.0 * (forces[18] + 4.0 * forces[19] + forces[20]);
    assert_close("work", &[gains[20] - gains[18]], &[1000.0 * impulse * 0.5 * 2.0], 2e-3);
}

#[test]
fn a_drive_that_is_missing_or_cannot_work_is_named() {
    let bench = Bench::new(CHANNEL);
    let check = |settings: &[&str]| {
        bench.call(&[&["check", "case.toml", "stepping.adaptive=true"], settings].concat())
    };
    let (slope, force, mean) =
        ("fluid.gravity=[0.01, -1]", "fluid.force=[1, 0]", "fluid.mean_velocity=1");
    let warning = check(&[slope]).expect(0).err;
    assert!(warning.contains("nothing drives") && warning.contains("fluid.force"), "{warning}");
    assert_eq!(check(&[slope, force]).expect(0).err, "");
    assert!(check(&["mesh.periodic=[]", force]).expect(0).err.contains("closed tank"));
    check(&[force, mean]).fails(2, &["in place of"]);
    check(&["mesh.periodic=[]", mean]).fails(2, &["periodic along x"]);
    check(&["fluid.force=[1, 0, 1]"]).fails(2, &["[span]"]);
    check(&["fluid.force=['z', 0]"]).fails(2, &["fluid.force[0]", "`z`"]);
    let failing = ["fluid.force=['sqrt(0.01 - t * y)', 0]"];
    bench.attempt(2, "out", &failing).fails(2, &["fluid.force[0]"]);
}
