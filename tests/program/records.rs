//! Hydrographs and measured profiles give the right result, or a message that names the cause.

use crate::support::*;

const FLUME: &str = r#"
units.system = "SI"
mesh = { x = [0.0, 0.4], y = [0.0, 0.1], cells = [4, 2], degree = 2 }
fluid.viscosity = 1.0e-6
particles = [{ name = "silt", diameter = 30e-6, volume_fraction = 0.001, initial = "0" }]
outflow = [{ boundary = "right" }]
time.end = 12.0
output = { diagnostics_every = 3, fields_every = 6, checkpoint_every = inf }

[subgrid]

[[inflow]]
boundary = "left"
velocity = ["max(0, y * (0.05 - y))", "0"]
hydrograph = "feed.csv"
width = 0.2

[boundary]
bottom = { velocity = "no-slip", particles = "deposit" }
top = { velocity = "free-slip" }
"#;

const CLEAN: &str =
    "time (s),discharge (L/s),concentration (g/L)\n0,0.1,2\n3,0.2,2\n9,0.2,3\n12,0.1,1\n";

/// Runs the flume into `out`, and returns what the job said and the kg/m that it fed.
fn feed(bench: &Bench, ranks: usize, record: &str) -> (Ended, f64) {
    bench.write("feed.csv", record);
    let ended = bench.attempt(ranks, "out", &["--overwrite"]).expect(0);
    (ended, bench.table("out/diagnostics.csv").last("inflow_mass"))
}

#[test]
fn a_logger_s_file_feeds_what_a_clean_one_does() {
    let bench = Bench::new(FLUME);
    let (ended, clean) = feed(&bench, 1, CLEAN);
    // The integral of discharge times concentration is 4.85 g.
    assert_close("clean", &[clean], &[4.85e-3 / 0.2], 1e-6);
    assert!(ended.out.contains("from L/s to m^3/s") && !ended.err.contains("feed.csv"));

    let logged = "Date;Time;Q_lpm;ssc_mgL\n31.12.2024;23:59:55;6;2000\n31.12.2024;23:59:58;12;2000\n\
        01.01.2025;00:00:01;-9999;999999\n01.01.2025;00:00:04;12;3000\n01.01.2025;00:00:07;6;1000\n";
    let (ended, fed) = feed(&bench, 2, logged);
    assert_close("logged", &[fed], &[clean], 1e-6);
    assert_eq!(ended.out.matches("from `23:59:55`, t = 0").count(), 1, "{}", ended.out);
    assert!(ended.err.contains("`-9999`") && ended.err.contains("`999999`"), "{}", ended.err);

    bench.write("feed.csv", CLEAN.replace("g/L", "NTU"));
    bench.attempt(2, "refused", &[]).fails(2, &["feed.csv", "`NTU`", "calibration"]);
}

#[test]
fn a_measured_profile_is_drawn_right_or_not_at_all() {
    let bench = Bench::new(FLUME);
    feed(&bench, 1, CLEAN);
    let plot = |table: &str, more: &[&str]| {
        bench.write("lab.csv", table);
        let arguments = ["plot", "out", "--no-animation", "--time", "12", "--profile", "lab.csv"];
        bench.call(&[&arguments, more].concat())
    };
    let drawing = || bench.read("out/plots/profiles_velocity.svg");
    let plain = "x,height,u\n0.2,0.01,0.02\n0.2,0.04,0.01\n";
    assert_eq!(plot(plain, &["--average", "6,12"]).expect(0).err, "");
    let expected = drawing();
    let across = "x (m),y (m),z (cm),u (m/s)\n0.2,0.1,1,0.02\n0.2,0.1,2,-9999\n0.2,0.1,4,0.01\n";
    assert!(plot(across, &["--average", "6,12"]).expect(0).err.contains("`-9999`"));
    assert_eq!(drawing(), expected);

    let err = plot("x,height,u\n0.2,0.01,20\n0.2,0.04,10\n", &["--average", "5,7"]).expect(0).err;
    assert!(err.contains("only one snapshot") && err.contains("velocity reaches 20"), "{err}");
    plot("x,height,u\n0.2,10,0.02\n0.2,40,0.01\n", &[]).fails(2, &["lab.csv", "`40`", "0.1 deep"]);
}
