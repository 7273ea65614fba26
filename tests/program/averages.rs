//! Running means through restarts, and in figures. `tests/test_averages.py` checks their values.

use crate::checks::*;
use crate::support::*;

const CASE: [&str; 4] =
    ["mesh.cells=[6,3]", "stirring.speed=0.2", "time={end=1}", "output.average_from=0.03"];
const DATASETS: [&str; 5] = [
    "mean_velocity_x",
    "mean_concentration",
    "mean_dissolved_0",
    "reynolds_stress_xy",
    "turbulent_flux_y",
];

#[test]
fn they_survive_kills_and_other_ranks() {
    for span in ["span=false", "span={width=1, planes=5, sides='no-slip'}"] {
        let bench = Bench::new(SMALL);
        assert_survives_kills(&bench, &[&RICH[..], &CASE, &[span]].concat(), 1.0);
        for name in DATASETS {
            let [killed, unbroken] = ["killed", "unbroken"]
                .map(|folder| bench.dataset(&format!("{folder}/averages.h5"), name));
            assert!(largest(unbroken.iter().copied()) > 1e-4, "{name}");
            assert_close(name, &killed, &unbroken, 1e-6);
        }
    }
}

#[test]
fn the_staggered_scheme_resumes_them_and_a_new_start_is_announced() {
    let bench = Bench::new(SMALL);
    let from = "output.average_from=0.1";
    bench.run(1, "whole", &[from]);
    bench.run(2, "parts", &[from, "time.end=0.2"]);
    assert_eq!(bench.attempt(1, "parts", &[from, "--resume"]).expect(0).err, "");
    let [parts, whole] = ["parts", "whole"]
        .map(|folder| bench.dataset(&format!("{folder}/averages.h5"), "turbulent_flux_x"));
    assert_close("flux", &parts, &whole, 1e-6);

    let later = ["--resume", "output.average_from=0.2", "time.end=0.6"];
    let warning = bench.attempt(1, "parts", &later).expect(0).err;
    assert!(warning.contains("start again, at t = 0.5"), "{warning}");
    let dropped = bench.attempt(1, "parts", &["--resume", "time.end=0.7"]).expect(0).err;
    assert!(dropped.contains("running means end at the checkpoint"), "{dropped}");
    let late = ["check", "case.toml", "output.average_from=2"];
    assert!(bench.call(&late).expect(0).err.contains("averages nothing"));
    bench.run(1, "parts", &["--overwrite"]);
    assert!(!bench.path("parts/averages.h5").exists());
}

#[test]
fn a_channel_is_drawn_beside_measured_profiles_without_a_station() {
    let bench = Bench::new(SMALL);
    bench.run(
        1,
        "out",
        &[&CASE[..], &["mesh.periodic=['x']", "time.end=0.2", "output.average_from=0.1"]].concat(),
    );
    bench.write("probe.csv", "height,u,uv\n0.2,0.1,-0.01\n0.5,0.2,-0.005\n");
    let plot = ["plot", "out", "--no-animation", "--profile", "probe.csv"];
    assert_eq!(bench.call(&plot).expect(0).err, "");
    for (name, is_measured) in [
        ("velocity", true),
        ("concentration", false),
        ("reynolds_stress", true),
        ("turbulent_flux", false),
    ] {
        let drawing = bench.read(&format!("out/plots/profiles_{name}.svg"));
        assert!(drawing.contains("mean along x") && drawing.contains("mean from 0.1 to 0.2"));
        assert_eq!(drawing.contains("probe"), is_measured, "{name}");
    }

    let dunes = ["mesh.periodic=['x']", "mesh.bed=0.1 * sin(2 * pi * x / 3)", "time.end=0.2"];
    bench.run(1, "dunes", &[&CASE[..], &dunes].concat());
    bench.call(&["plot", "dunes", "--no-animation", "--station", "0.5"]).expect(0);
    let drawing = bench.read("dunes/plots/profiles_velocity.svg");
    assert!(drawing.contains("x = 0.5") && drawing.contains("mean from 0.03 to 0.2"));
    for (folder, boxes) in [("out", 4), ("dunes", 20)] {
        bench.call(&["export", folder, "--grid", "5,4"]).expect(0);
        assert_eq!(bench.dataset(&format!("{folder}/export.nc"), "mean_velocity_x").len(), boxes);
    }
}
