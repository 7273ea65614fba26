//! Deposits, beds, erosion, dissolved fields, units, probes and mixing.

use std::f64::consts::PI;

use crate::support::*;

const BUDGETS: [&str; 7] = [
    "kinetic",
    "potential",
    "viscous_loss",
    "settling_loss",
    "suspended_mass",
    "deposited_mass",
    "enstrophy",
];

#[test]
fn still_water_lays_down_its_settling_flux_along_either_axis() {
    let bench = Bench::new(SMALL);
    let classes = "particles=[{name='a', settling_velocity=0.05, initial=0.7}, {name='b', settling_velocity=0.01, initial=0.3}]";
    let sideways = "boundary={right={velocity='no-slip', particles='deposit'}, default={velocity='free-slip'}}";
    for (extra, length) in [(&[][..], 3.0), (&["fluid.gravity=[1,0]", sideways], 1.0)] {
        let result =
            bench.run(2, "out", &[&["--overwrite", "mesh.cells=[18,8]", classes], extra].concat());
        let deposit = bench.table("out/deposit.csv");
        assert_eq!(deposit.header, ["x", "y", "a", "b"]);
        for (class, mass) in [("a", 0.05 * 0.7 * 0.5), ("b", 0.01 * 0.3 * 0.5)] {
            assert!(largest(deposit[class].iter().map(|value| value / mass - 1.0)) < 1e-4);
            assert!(
                (result.last(&format!("deposited_mass_{class}")) / (mass * length) - 1.0).abs()
                    < 1e-4
            );
        }
        let history = bench.dataset("out/fields_00000050.h5", "bed/deposit_1");
        assert_close("history", &history, &vec![0.0015; history.len()], 1e-4);
    }
}

/// Settings that erode the bed of `SMALL`, for `count` identical classes that share its load.
fn eroding(count: usize) -> [String; 2] {
    let class = |k| {
        format!(
            "{{name='c{k}', settling_velocity=0.05, particle_reynolds=30, initial='0.5 / {count} * (1 - tanh(x / 0.2))', initial_bed='0.002 / {count}'}}"
        )
    };
    let classes: Vec<String> = (0..count).map(class).collect();
    [format!("particles=[{}]", classes.join(",")), "erosion.volume_fraction=0.001".into()]
}

#[test]
fn two_half_classes_make_one() {
    let bench = Bench::new(SMALL);
    let [one, two] = [1, 2].map(|count| {
        bench.run(count, "out", &["--overwrite", &eroding(count)[0], &eroding(count)[1]])
    });
    assert!(one.last("eroded_mass") > 1e-4);
    two.assert_columns(&one, &BUDGETS, 1e-8);
    two.assert_columns(&one, &["front", "eroded_mass", "bed_mass"], 1e-8);
}

#[test]
fn a_case_in_si_units_gives_its_dimensionless_twin() {
    let (length, viscosity, excess, fraction) = (0.02_f64, 1e-6, 1.65, 2e-4);
    let speed = (9.81 * length * excess * fraction).sqrt();
    let (time, settling) = (length / speed, excess * 9.81 * 25e-6_f64.powi(2) / (18.0 * viscosity));
    let bench = Bench::new(SMALL);
    let twin = [
        format!("fluid.grashof={}", (speed * length / viscosity).powi(2)),
        format!("particles.0.settling_velocity={}", settling / speed),
    ];
    let expected = bench.run(1, "twin", &twin.each_ref().map(String::as_str));
    let si = [
        "units={system='SI', length=0.02}",
        "mesh.x=[-0.02,0.04]",
        "mesh.y=[0,0.02]",
        "fluid={viscosity=1e-6}",
        "particles.0={name='silt', diameter=25e-6, volume_fraction=2e-4, initial='0.5 * (1 - tanh(x / 0.004))'}",
        &format!("time={{step={}, end={}}}", 0.01 * time, 0.5 * time),
        &format!("output.diagnostics_every={}", 0.1 * time),
    ];
    bench
        .run(2, "scaled", &[&si[..], &["output.units=dimensionless"]].concat())
        .assert_same(&expected, 1e-8);

    let result = bench.run(1, "si", &si);
    let energy = 1000.0 * (speed * length).powi(2);
    let mass = 2650.0 * fraction * length * length;
    for (column, unit) in
        [("time", time), ("kinetic", energy), ("deposited_mass", mass), ("front", length)]
    {
        let scaled: Vec<f64> = result[column].iter().map(|value| value / unit).collect();
        assert_close(column, &scaled, &expected[column], 1e-8);
    }
    assert!(bench.read("si/units.csv").contains("diagnostics.csv,kinetic,J/m"));
}

#[test]
fn a_dense_or_heavy_suspension_draws_a_warning() {
    let bench = Bench::new(builtin("tank"));
    assert_eq!(bench.call(&["check", "case.toml"]).expect(0).err, "");
    let sand = [
        "particles.0.diameter=1e-3",
        "particles.0.volume_fraction=0.05",
        "particles.0.settling_law=ferguson-church",
    ];
    let ended = bench.call(&[&["check", "case.toml"], &sand[..]].concat()).expect(0);
    assert!(ended.err.contains("not dilute") && ended.err.contains("Stokes number"));
    // R g d² / (18 ν + √(0.75 R g d³)) with R = 1.505.
    assert!(ended.out.contains("u_s = 0.1198"), "{}", ended.out);
}

#[test]
fn a_profile_gives_the_bed_of_its_formula() {
    let bench = Bench::new(SMALL);
    let expected = bench.run(1, "formula", &["mesh.bed=max(0, 0.25 * (x - 1))"]);
    bench.write("bed.csv", "x;height\r\n-1,0;0\r\n1,0;0\r\n2,0;0,25\r\n");
    bench.run(2, "profile", &["mesh.bed_file=bed.csv"]).assert_same(&expected, 1e-8);
    assert!(expected.largest("budget_defect") < 1e-9);
    assert_eq!(bench.table("profile/deposit.csv").last("y"), 0.25);
}

/// Poiseuille flow in a periodic channel, whose shear stress is 4ν = 0.04.
const CHANNEL: [&str; 5] = [
    "mesh.periodic=['x']",
    "fluid.initial_velocity=['4 * y * (1 - y)', 0]",
    "boundary.top.velocity=no-slip",
    "erosion.volume_fraction=0.01",
    "output.diagnostics_every=0.01",
];

fn law(z: f64) -> f64 {
    1.3e-7 * z.powi(5) / (1.0 + 1.3e-7 * z.powi(5) / 0.3)
}

#[test]
fn erosion_follows_the_law_until_the_bed_is_bare() {
    let bench = Bench::new(SMALL);
    let class = "particles.0={name='silt', settling_velocity=0.02, particle_reynolds=2, initial=0, initial_bed=0.01}";
    let result = bench.run(2, "out", &[&CHANNEL[..], &[class]].concat());
    let stress = bench.dataset("out/fields_00000000.h5", "bed/shear_stress");
    assert_close("stress", &stress, &vec![0.04; stress.len()], 1e-9);
    let flux = 0.02 * law(0.2 / 0.02 * 2_f64.powf(0.6)) / 0.01;
    assert_close("flux", &result["erosion_rate"][1..2], &[3.0 * flux], 1e-9);

    assert!(result.last("bed_mass") < 1e-11);
    assert!((result.last("suspended_mass") - 0.03).abs() < 1e-11);
    assert!(result.last("erosion_rate") < 1.05 * result.last("sedimentation_rate"));
    assert!(result.drift(&["suspended_mass", "bed_mass"]) < 1e-11);
    assert!(bench.table("out/bed.csv")["bed_silt"].iter().all(|&mass| mass >= 0.0));
}

#[test]
fn a_mixed_bed_erodes_by_share_and_size() {
    // Diameters of 1 and 4 in equal shares: d50 = 2 and σ = 1.
    let class = |name, reynolds| {
        format!(
            "{{name='{name}', settling_velocity=0.02, particle_reynolds={reynolds}, initial=0, initial_bed=1}}"
        )
    };
    let classes = format!("particles=[{},{}]", class("coarse", 8), class("fine", 1));
    let bench = Bench::new(SMALL);
    bench.run(1, "out", &[&CHANNEL[..], &[&classes, "time.end=0.01"]].concat());
    for (name, reynolds, ratio) in [("coarse", 8_f64, 2_f64), ("fine", 1.0, 0.5)] {
        let flux = 0.5 * 0.02 * law(10.0 * reynolds.powf(0.6) * 0.712 * ratio.powf(0.2)) / 0.01;
        assert_close(
            name,
            &bench.table("out/bed.csv")[&format!("erosion_flux_{name}")][..1],
            &[flux],
            1e-8,
        );
    }
}

#[test]
fn a_standing_internal_wave_has_its_frequency() {
    let bench = Bench::new(SMALL);
    let wave = [
        "mesh.x=[0,1]",
        "mesh.cells=[5,5]",
        "fluid.grashof=inf",
        "particles=[]",
        "dissolved=[{name='salt', weight=1, initial='0.5 - y + 1e-4 * cos(pi * x) * sin(pi * y)'}]",
        "boundary={default={velocity='free-slip'}}",
        "time={step=0.05, end=12}",
        "output={diagnostics_every=0.05, fields_every=inf}",
        "probes=[{name='p', at=[0.13,0.5]}]",
    ];
    bench.run(2, "out", &wave);
    let probes = bench.table("out/probes.csv");
    let signal = &probes["dissolved_salt"];
    assert!((signal[0] / (1e-4 * (0.13 * PI).cos()) - 1.0).abs() < 1e-3);
    let crossings = (1..signal.len()).filter(|&k| signal[k - 1] * signal[k] < 0.0);
    let times: Vec<f64> = crossings
        .map(|k| probes["time"][k] - 0.05 * signal[k] / (signal[k] - signal[k - 1]))
        .collect();
    let frequency = 2.0 * PI / (times[2] - times[0]);
    assert!((frequency * 2_f64.sqrt() - 1.0).abs() < 5e-3, "{frequency}");
}

#[test]
fn salt_drives_a_current_and_dye_does_not() {
    let bench = Bench::new(SMALL);
    let expected = bench.run(1, "silt", &["particles.0.settling_velocity=0"]);
    let fields = "dissolved=[{name='salt', weight=-2, initial='-0.25 * (1 - tanh(x / 0.2))'}, {name='dye', weight=0, initial='y'}]";
    let result = bench.run(2, "salt", &["particles=[]", fields]);
    result.assert_columns(
        &expected,
        &["kinetic", "potential", "viscous_loss", "settling_loss"],
        1e-8,
    );
    assert_eq!(result.largest("suspended_mass"), 0.0);
    assert!((result.last("dissolved_mass_dye") - 1.5).abs() < 1e-12);
    assert!(result.largest("budget_defect") < 1e-9);
}

#[test]
fn background_potential_sorts_the_fluid() {
    // b = (x + 1)/3 sorts to 1 − y, whose energy in a 3 × 1 box is ½.
    let side_by_side = [
        "particles=[]",
        "dissolved=[{name='s', weight=1, initial='(x + 1) / 3'}]",
        "output.mixing=true",
    ];
    let result = Bench::new(SMALL).run(2, "out", &side_by_side);
    let background = &result["background_potential"];
    assert!((background[0] - 0.5).abs() < 1e-4 && (result["potential"][0] - 0.75).abs() < 1e-12);
    assert!(background.windows(2).all(|pair| pair[1] > pair[0]));
}

#[test]
fn the_front_is_found_within_its_cell() {
    // The contour of a quarter is the ellipse (x + 1)² + 4 (y − 0.4)² = 3.
    let dome = [
        "particles.0.initial=1 - ((x + 1)^2 + 4 * (y - 0.4)^2) / 4",
        "output.front_threshold=0.25",
        "time.end=0",
    ];
    let result = Bench::new(SMALL).run(2, "out", &dome);
    assert!((result["front"][0] - (3_f64.sqrt() - 1.0)).abs() < 1e-9);
}

#[test]
fn every_example_closes_its_budgets() {
    for name in ["two_grain_sizes", "ridge", "eroding_slope", "intrusion", "lofting", "tank"] {
        let end = if name == "tank" { "time.end=3" } else { "time.end=1.5" };
        let result = Bench::new(builtin(name)).run(1, "out", &["mesh.cells=[24,5]", end]);
        let bed = if name == "eroding_slope" { "bed_mass" } else { "deposited_mass" };
        assert!(
            result.drift(&["suspended_mass", bed]) <= 1e-8 * result["suspended_mass"][0],
            "{name}"
        );
        assert!(result.largest("budget_defect") < 1e-7 * result["potential"][0].abs(), "{name}");
    }
}
