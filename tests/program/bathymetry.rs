//! A bed that is cut out of a survey.

use crate::support::*;

const CASE: &str = r#"
bathymetry = { file = "survey", origin = [5000, 7000], bearing = 30 }
mesh = { x = [0, 3], y = [-1, 0], cells = [4, 2], degree = 2 }
span = { width = 2, planes = 12, sides = "free-slip" }
fluid = { grashof = 1e4 }
particles = [{ name = "silt", settling_velocity = 0.05, initial = "0.5 * (1 - tanh(x - 1))" }]
boundary = { bottom = { velocity = "no-slip", particles = "deposit" }, default = { velocity = "free-slip" } }
time = { step = 0.02, end = 0.04 }
"#;

/// A plane, which every kind of interpolation keeps, on 9 × 9 points from the north-west.
fn soundings() -> Vec<[f64; 3]> {
    let point = |k: i32| [f64::from(k % 9 - 4), f64::from(4 - k / 9)];
    (0..81).map(point).map(|[e, n]| [5000.0 + e, 7000.0 + n, -1.0 + 0.03 * e + 0.05 * n]).collect()
}

fn esri(corner: &str, soundings: &[[f64; 3]]) -> String {
    let values = Vec::from_iter(soundings.iter().map(|sounding| sounding[2].to_string()));
    format!("ncols 9\nnrows 9\n{corner}\ncellsize 1\nNODATA_value -9999\n{}\n", values.join(" "))
}

const CENTRE: &str = "xllcenter 4996\nyllcenter 6996";

#[test]
fn every_form_of_a_survey_gives_the_run_of_its_formula() {
    let bench = Bench::new(CASE);
    let (east, north) = ("(x / 2 - sqrt(0.75) * z)", "(sqrt(0.75) * x + z / 2)");
    let formula = format!("mesh.bed=-1 + 0.03 * {east} + 0.05 * {north}");
    let expected = bench.run(1, "formula", &["bathymetry=false", &formula]);
    let table = |header: &str, sign: f64, every: usize| {
        let rows = soundings().into_iter().step_by(every).rev();
        rows.fold(format!("{header}\n"), |text, [e, n, y]| {
            text + &format!("{n},{e},{}\n", sign * y)
        })
    };
    for (ranks, survey) in [
        (2, esri(CENTRE, &soundings())),
        (1, esri("XLLCORNER 4995.5\nYLLCORNER 6995.5", &soundings())),
        (1, table("Northing,Easting,Depth", -1.0, 1)),
        (1, table("north,east,elevation", 1.0, 2)),
    ] {
        bench.write("survey", survey);
        let columns = ["kinetic", "kinetic_3d", "potential", "deposited_mass"];
        bench.run(ranks, "out", &["--overwrite"]).assert_columns(&expected, &columns, 1e-8);
    }
    bench.write("survey", esri(CENTRE, &Vec::from_iter(soundings().into_iter().rev())));
    bench
        .attempt(1, "out", &["--resume", "time.end=0.1"])
        .fails(2, &["bathymetry.file has other content"]);
}

#[test]
fn faults_of_a_survey_are_named() {
    let bench = Bench::new(CASE);
    let (sound, mut holed) = (esri(CENTRE, &soundings()), soundings());
    holed[22][2] = -9999.0;
    let mut spiked = soundings();
    spiked[22][2] = 1.0;
    let degrees =
        esri("xllcenter -122\nyllcenter 36", &soundings()).replace("size 1", "size 0.001");
    let gmsh = format!("mesh={{file='{}', degree=2}}", data("flat.msh").display());
    for (survey, setting, words) in [
        (&esri(CENTRE, &holed)[..], "time.end=1", "a hole in the domain"),
        (&degrees, "time.end=1", "degrees"),
        ("lon,lat,depth\n1,2,3\n2,2,3\n1,3,3\n", "time.end=1", "degrees"),
        ("II*\0", "time.end=1", "gdal_translate -of AAIGrid"),
        (&sound, "mesh.y=[-1,-0.9]", "through the top"),
        (&esri(CENTRE, &spiked), "time.end=1", "A lone spike"),
        (&sound, "bathymetry.positive=down", "taken as depths"),
        (&sound, "bathymetry.origin=[7000,5000]", "swapped"),
        ("DSAA\n2 2\n", "time.end=1", "gdal_translate -of AAIGrid"),
        (&sound, "mesh.x=[0,30]", "does not cover"),
        (&sound, &gmsh, "Gmsh"),
    ] {
        bench.write("survey", survey);
        bench.call(&["check", "case.toml", setting]).fails(2, &[words]);
    }
    let across_the_slope = ["check", "case.toml", "span.sides=periodic", "bathymetry.bearing=90"];
    bench.write("survey", &sound);
    bench.call(&across_the_slope).fails(2, &["edges do not match"]);
}

#[test]
fn a_survey_in_another_unit_and_a_shoal_draw_warnings() {
    let bench = Bench::new(CASE);
    let sound = esri(CENTRE, &soundings());
    let coarse = esri("xllcenter 4920\nyllcenter 6920", &soundings()).replace("size 1", "size 20");
    bench.write("survey", coarse);
    assert!(bench.call(&["check", "case.toml"]).expect(0).err.contains("check the survey's unit"));
    bench.write("survey", sound);
    assert_eq!(bench.call(&["check", "case.toml"]).expect(0).err, "");
    let shoal =
        ["check", "case.toml", "bathymetry=false", "mesh.bed=-0.5 + 0.49 * cos(pi * z / 2)"];
    assert!(bench.call(&shoal).expect(0).err.contains("only 2.2% of the mean depth"));
}
