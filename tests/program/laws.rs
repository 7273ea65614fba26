//! Hindered settling, and the further laws of erosion.

use crate::support::*;
use crate::wall_law::STREAM;

/// Still water with 15% of grains, which land on the bed.
const COLUMN: &str = "
    mesh = { x = [0, 0.1], y = [0, 1], cells = [1, 16], degree = 3 }
    fluid = { grashof = 1e4 }
    subgrid = {}
    particles = [{ name = 'silt', settling_velocity = 0.1, schmidt = 100, initial = 1 }]
    hindered_settling = { volume_fraction = 0.15 }
    boundary = { bottom = { velocity = 'no-slip', particles = 'deposit' }, default = { velocity = 'free-slip' } }
    time = { end = 10 }";

#[test]
fn hindered_grains_land_at_their_rate_and_their_front_falls_at_kynchs_speed() {
    let bench = Bench::new(COLUMN);
    let probes = "probes=[{name='high', at=[0.05, 0.85]}, {name='low', at=[0.05, 0.6]}]";
    let table = bench.run(2, "out", &[probes, "output.diagnostics_every=0.05"]);
    let speed = 0.1 * 0.85_f64.powf(4.65);
    assert_close("rate", &table["sedimentation_rate"], &[0.1 * speed; 201], 1e-3);
    assert_close("deposit", &[table.last("deposited_mass")], &[speed], 1e-3);
    assert!(table.drift(&["suspended_mass", "deposited_mass"]) < 1e-12);
    assert!(table.largest("budget_defect") < 1e-4 * table["potential"][0]);

    // The time for which a probe is in the suspension.
    let probes = bench.table("out/probes.csv");
    let [high, low] = [0, 1]
        .map(|probe| 0.05 * probes["concentration"].iter().skip(probe).step_by(2).sum::<f64>());
    assert_close("front", &[0.25 / (low - high)], &[speed], 0.01);
}

#[test]
fn all_classes_hinder_each_and_si_units_derive_their_fraction() {
    let bench = Bench::new(COLUMN);
    let class = |name, size, fraction| {
        format!("{{name='{name}', diameter={size}, volume_fraction={fraction}, initial=1}}")
    };
    let case = [
        "units={system='SI'}",
        "fluid={viscosity=1e-6}",
        &format!("particles=[{}, {}]", class("fine", 3e-5, 0.05), class("coarse", 6e-5, 0.1)),
        "dissolved=[{name='dye', density_excess=0, initial=1}]",
        "hindered_settling={exponent=3}",
        "span={width=0.1, planes=4}",
        "time.end=0.5",
    ];
    let ended = bench.attempt(1, "out", &case).expect(0);
    assert!(!ended.err.contains("dilute"), "{}", ended.err);
    let table = bench.table("out/diagnostics.csv");
    for (name, size, fraction) in [("fine", 3e-5, 0.05), ("coarse", 6e-5, 0.1)] {
        let speed = 1.65 * 9.81 * size * size / 18e-6 * 0.85_f64.powi(3);
        let mass = 2650.0 * fraction * speed * 0.5 * 0.1;
        assert_close(name, &[table.last(&format!("deposited_mass_{name}"))], &[mass], 1e-3);
    }
}

#[test]
fn a_hindered_feed_closes_its_budgets() {
    let case = ["hindered_settling.volume_fraction=0.2", "mesh.x=[0,1]", "mesh.cells=[4,4]"];
    let own = ["particles.0.settling_velocity=0.1", "fluid.gravity=[0.3,-1]", "time.end=3"];
    let table = Bench::of("tilted.toml").run(2, "out", &[&case[..], &own].concat());
    let left = ["suspended_mass", "deposited_mass", "outflow_mass"].map(|name| table.last(name));
    assert_close("mass", &[left.iter().sum()], &[table.last("inflow_mass")], 1e-11);
    assert!(left[2] > 0.1 && table.largest("budget_defect") < 1e-4 * table.last("kinetic"));
}

/// The stress and the flux on a bed of one class under [`STREAM`].
fn erode(bench: &Bench, settings: &[&str]) -> [f64; 2] {
    let own = ["--overwrite", "boundary.bottom.particles=deposit", "time.end=1e-3"];
    bench.run(1, "out", &[&own[..], settings].concat());
    let bed = bench.table("out/bed.csv");
    [bed["shear_stress"][1], bed["erosion_flux_silt"][1]]
}

#[test]
fn the_law_for_fine_grains_has_two_branches_and_a_factor() {
    let bench = Bench::new(STREAM);
    let law = "erosion={law='garcia-parker-1993', volume_fraction=0.01, factor=0.1}";
    for (reynolds, grain) in [(1.5, 0.586 * 1.5_f64.powf(1.23)), (3.0, 3_f64.powf(0.6))] {
        let class = format!(
            "particles=[{{name='silt', settling_velocity=0.005, particle_reynolds={reynolds}, initial=0, initial_bed=1}}]"
        );
        let [stress, flux] = erode(&bench, &[law, &class]);
        let power = 1.3e-7 * (stress.sqrt() / 0.005 * grain).powi(5);
        assert_close("flux", &[flux], &[0.1 * 0.005 * power / (1.0 + power / 0.3) / 0.01], 1e-7);
    }
}

#[test]
fn mud_erodes_above_its_critical_stress_in_si_units_with_either_integrator() {
    let bench = Bench::new(STREAM);
    let mud = [
        "units={system='SI'}",
        "particles=[{name='silt', diameter=1e-5, volume_fraction=1e-3, initial=0, initial_bed=50}]",
        "erosion={law='partheniades', critical_stress=0.4, rate=2e-4, factor=3}",
    ];
    let poiseuille = [
        "fluid={viscosity=1e-3, initial_velocity=['y * (1 - y)', 0]}",
        "boundary.bottom.velocity=no-slip",
        "boundary.top.velocity=no-slip",
        "subgrid=false",
        "time.step=1e-3",
    ];
    for flow in [&["fluid={viscosity=1e-6, mean_velocity=1}"][..], &poiseuille] {
        let [stress, flux] = erode(&bench, &[&mud[..], flow].concat());
        assert_close("flux", &[flux], &[6e-4 * (stress / 0.4 - 1.0)], 1e-4);
        assert_eq!(
            erode(&bench, &[&mud[..], flow, &["erosion.critical_stress=5"]].concat())[1],
            0.0
        );
    }
}

#[test]
fn grains_that_crowd_or_pack_draw_a_warning() {
    let case = [
        "hindered_settling={volume_fraction=0.3, exponent=1}",
        "boundary.bottom.particles=no-flux",
        "time.end=2",
    ];
    let err = Bench::new(COLUMN).attempt(1, "out", &case).expect(0).err;
    assert!(
        err.contains("assumes under 0.25") && err.contains("more than they can pack to"),
        "{err}"
    );
}

#[test]
fn an_override_turns_erosion_off_with_its_bed() {
    Bench::new(builtin("field_slope")).call(&["check", "case.toml", "erosion=false"]).expect(0);
}

#[test]
fn keys_that_do_not_suit_a_law_are_refused() {
    let bench = Bench::new(COLUMN);
    for (setting, words) in [
        ("hindered_settling={}", "hindered_settling.volume_fraction"),
        ("hindered_settling.volume_fraction=15", "between 0 and 1"),
        ("hindered_settling.exponent=-4", "from 1 to 12"),
        ("particles.0.initial=6", "grains cannot fill"),
        ("particles=[]", "needs [[particles]]"),
        ("erosion={law='partheniades', rate=1}", "erosion.critical_stress"),
        ("erosion={volume_fraction=0.15, rate=1}", "needs law = \"partheniades\""),
        ("erosion={volume_fraction=0.15, factor=-1}", "erosion.factor"),
    ] {
        bench.call(&["check", "case.toml", setting]).fails(2, &[words]);
    }
}
