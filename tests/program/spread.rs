//! Sand of many sizes, and the sizes in its deposit.

use crate::support::*;

const TANK: &str = r#"
units = { system = "SI" }
mesh = { x = [-0.05, 0.25], y = [0, 0.05], cells = [18, 4], degree = 3 }
subgrid = {}
fluid = { viscosity = 1e-6 }
boundary = { bottom = { velocity = "no-slip", particles = "deposit" }, default = { velocity = "free-slip" } }
time = { end = 6 }
output = { diagnostics_every = 1, fields_every = 6, checkpoint_every = 6 }

[[particles]]
name = "sand"
diameter = 60e-6
sorting = 0.4
volume_fraction = 0.002
initial = "0.5 * (1 - tanh(x / 0.01))"
"#;

/// A number of each class, from the stored case.
fn stored(bench: &Bench, folder: &str, key: &str) -> Vec<f64> {
    let case: toml::Table = bench.read(&format!("{folder}/case.toml")).parse().unwrap();
    case["particles"]
        .as_array()
        .unwrap()
        .iter()
        .map(|class| class[key].as_float().unwrap())
        .collect()
}

/// The geometric mean diameter and the sorting of a run's classes.
fn moments(bench: &Bench, folder: &str) -> [f64; 2] {
    let (sizes, shares) =
        (stored(bench, folder, "diameter"), stored(bench, folder, "volume_fraction"));
    let mean = |of: &dyn Fn(f64) -> f64| {
        sizes.iter().zip(&shares).map(|(size, share)| of(size.log2()) * share / 0.002).sum::<f64>()
    };
    let middle = mean(&|size| size);
    [middle.exp2(), mean(&|size| (size - middle).powi(2)).sqrt()]
}

#[test]
fn the_classes_have_the_spread_that_was_asked_for_or_sieved() {
    let bench = Bench::new(TANK);
    let ended = bench.attempt(1, "five", &["particles.sand.classes=5", "time.end=0"]).expect(0);
    assert!(
        ended.out.contains("sand_5: d = ")
            && ended.out.contains("sorting 0.4 φ")
            && ended.err.is_empty()
    );
    let [mean, sorting] = moments(&bench, "five");
    assert_close("asked", &[mean / 60e-6, sorting / 0.4], &[1.0; 2], 1e-12);

    let passing = |size: f64| 50.0 * libm::erfc((60.0 / size).log2() / (0.4 * 2f64.sqrt()));
    let rows = [20.0, 32.0, 45.0, 63.0, 90.0, 125.0, 180.0]
        .map(|size| format!("{size},{:.1}\n", passing(size)));
    bench.write("sand.csv", format!("sieve (µm),passing (%)\n{}", rows.concat()));
    let sieved =
        "particles.0={name='sand', sieve='sand.csv', volume_fraction=0.002, initial='step(-x)'}";
    bench.run(2, "sieved", &[sieved, "time.end=0"]);
    let [mean, sorting] = moments(&bench, "sieved");
    assert_close("sieved", &[mean / 60e-6, sorting / 0.4], &[1.0; 2], 0.02);

    // Another sand is another run, and the folder needs no sieve.
    bench.write("sand.csv", "sieve (µm),passing (%)\n32,0\n63,40\n125,100");
    bench
        .attempt(1, "sieved", &[sieved, "--resume", "time.end=0.1"])
        .fails(2, &["cannot resume", "diameter"]);
    std::fs::remove_file(bench.path("sand.csv")).unwrap();
    bench.call(&["sieved/case.toml", "-o", "sieved", "--resume", "time.end=0.1"]).expect(0);
    bench.call(&["export", "sieved"]).expect(0);
}

#[test]
fn another_run_does_not_share_the_sand_out_anew_in_silence() {
    let bench = Bench::new(TANK);
    bench.run(1, "first", &["time.end=0.1"]);
    let go_on = |change: &str| {
        bench.attempt(1, "next", &["--overwrite", "--from", "first", "time.end=0.2", change])
    };
    go_on("particles.0.classes=5").fails(2, &["`sand` had other classes"]);
    assert!(go_on("particles.0.sorting=0.2").expect(0).err.contains("other sizes"));
    assert_eq!(go_on("particles.0.schmidt=2").expect(0).err, "");
}

#[test]
fn a_measured_settling_velocity_is_the_median_s_and_scales_by_the_law() {
    let bench = Bench::new(TANK);
    let speeds = |law: &str| {
        bench.run(
            1,
            "out",
            &["--overwrite", "particles.0.settling_velocity=0.003", law, "time.end=0"],
        );
        stored(&bench, "out", "settling_velocity")
    };
    let (stokes, ratio) = (speeds("particles.0.classes=3"), (0.8 * 3f64.sqrt()).exp2());
    assert_close("Stokes", &stokes, &[0.003 / ratio, 0.003, 0.003 * ratio], 1e-12);
    let natural = speeds("particles.0.settling_law=ferguson-church");
    assert!(natural[0] > stokes[0] && (natural[1] - 0.003).abs() < 1e-15 && natural[2] < stokes[2]);
}

#[test]
fn inflows_hydrographs_and_beds_may_name_the_whole_entry() {
    let bench = Bench::new(TANK);
    let open = [
        "--overwrite",
        "outflow=[{boundary='right', ambient={sand=0}}]",
        "particles.0.initial=0",
        "time.end=0.5",
    ];
    let fed = |inflow: &str| {
        let inflow = format!("inflow=[{{boundary='left', velocity=[0.01, 0], {inflow}}}]");
        let table = bench.run(1, "out", &[&open[..], &[&inflow]].concat());
        [1, 2, 3]
            .map(|class| table.last(&format!("inflow_mass_sand_{class}")) / (0.01 * 0.05 * 0.5))
    };
    // Three classes have a sixth, two thirds and a sixth of the mass, and 1 stands for 5.3 g/L.
    assert_close(
        "formula",
        &fed("concentration={sand=1, sand_3=0}"),
        &[5.3 / 6.0, 5.3 / 1.5, 0.0],
        1e-9,
    );
    for header in ["sand (g/L)", "concentration (g/L)"] {
        bench.write("feed.csv", format!("time,{header},sand_1 (g/L)\n0,6,2\n1,6,2"));
        assert_close("record", &fed("hydrograph='feed.csv'"), &[2.0, 4.0, 1.0], 1e-9);
    }
    let table = bench.run(
        1,
        "out",
        &["--overwrite", "erosion={}", "particles.0.initial_bed=3", "time.end=0"],
    );
    assert_close(
        "bed",
        &[table.last("bed_mass"), table.last("bed_mass_sand_2")],
        &[0.9, 0.6],
        1e-12,
    );
}

#[test]
fn the_deposit_grows_finer_with_distance_in_the_table_the_export_and_the_plots() {
    let bench = Bench::new(TANK);
    bench.run(2, "out", &[]);
    let (bed, sizes) = (bench.table("out/bed.csv"), stored(&bench, "out", "diameter"));
    let rows = [0.0, 0.025, 0.05].map(|x| bed["x"].iter().position(|&at| at > x).unwrap());
    assert!(rows.map(|row| -bed["mean_diameter"][row]).is_sorted() && bed.last("sorting").is_nan());
    let masses = [1, 2, 3].map(|class| bed[&format!("deposit_sand_{class}")][rows[0]]);
    let mean = |of: &dyn Fn(f64) -> f64| {
        sizes.iter().zip(masses).map(|(size, mass)| of(size.log2()) * mass).sum::<f64>()
            / masses.iter().sum::<f64>()
    };
    let middle = mean(&|size| size);
    assert_close("mean", &[bed["mean_diameter"][rows[0]]], &[middle.exp2()], 1e-12);
    assert_close(
        "sorting",
        &[bed["sorting"][rows[0]]],
        &[mean(&|size| (size - middle).powi(2)).sqrt()],
        1e-12,
    );

    bench.call(&["export", "out", "--grid", "300,2"]).expect(0);
    let column = 300 + ((bed["x"][rows[0]] + 0.05) / 0.001) as usize;
    for name in ["mean_diameter", "sorting"] {
        assert_close(
            name,
            &[bench.dataset("out/export.nc", name)[column]],
            &[bed[name][rows[0]]],
            0.01,
        );
    }

    bench.write("scraped.csv", "x (cm);thickness (mm)\n0;0,05\n5;0,03\n10;0,01");
    let plot = |more: &[&str]| {
        bench.call(
            &[&["plot", "out", "--no-animation", "--time", "6", "--deposit", "scraped.csv"], more]
                .concat(),
        )
    };
    plot(&[]).fails(2, &["scraped.csv", "--porosity"]);
    plot(&["--porosity", "40"]).fails(2, &["below 1"]);
    let said = plot(&["--porosity", "0.4"]).expect(0).err;
    assert!(said.contains("at a porosity of 0.4") && !said.contains("warning"), "{said}");
    assert!(
        bench.read("out/plots/deposit.svg").contains("scraped")
            && bench.read("out/plots/grain_size.svg").contains("sorting")
    );
}

#[test]
fn a_bad_spread_is_refused_by_the_key_that_the_user_wrote() {
    let bench = Bench::new(TANK);
    let second = "{name='mud', diameter=1e-5, volume_fraction=0.001, initial='sqrt(x)'}";
    let two = format!(
        "particles=[{{name='sand', diameter=6e-5, sorting=0.4, volume_fraction=0.002, initial=1}}, {second}]"
    );
    for (change, words) in [
        ("particles.0.sorting=-1", "particles[0].sorting"),
        (
            "particles.0={name='sand', diameter=1e-3, sorting=4, volume_fraction=0.002, initial=1}",
            "larger than the domain",
        ),
        ("particles.0.classes=13", "the limit is 12"),
        ("particles.0.sieve=sand.csv", "in place of"),
        ("particles.0.diameter=60", "if it is in µm, write 6e-5"),
        ("dissolved=[{name='sand_2', density_excess=1, initial=0}]", "used twice"),
        (
            "particles.0={name='sand', sieve='none.csv', volume_fraction=0.002, initial=1}",
            "none.csv",
        ),
        (
            "particles.0={name='sand', diameter=6e-5, classes=3, volume_fraction=0.002, initial=1}",
            "needs `sorting`",
        ),
        (&two, "particles[1].initial"),
    ] {
        bench.call(&["check", "case.toml", change]).fails(2, &[words]);
    }
    Bench::new(SMALL).call(&["check", "case.toml", "particles.0.sorting=0.3"]).fails(2, &["SI"]);
}
