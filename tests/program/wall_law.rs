//! Walls with the law of the wall.

use turbidity::mesh::gmsh;

use crate::checks::*;
use crate::meshes::to_msh;
use crate::support::*;

/// A uniform stream of 1, with a first row 0.25 high and ν = 1e-6.
pub const STREAM: &str = "
    mesh = { x = [0, 2], y = [0, 1], cells = [3, 4], degree = 3, periodic = ['x'] }
    fluid = { grashof = 1e12, mean_velocity = 1 }
    subgrid = {}
    boundary = { bottom = { velocity = 'wall-law' }, top = { velocity = 'free-slip' } }
    time = { end = 0 }";
const LAW: &str = "boundary.bottom.velocity=wall-law";
const ROUGH: &str = "boundary.bottom.roughness=0.004";

#[test]
fn a_stream_has_the_stress_of_the_logarithmic_law_and_the_force_that_balances_it() {
    let bench = Bench::new(STREAM);
    let smooth = (0..20).fold(20.0_f64, |ratio, _| (0.25e6 / ratio).ln() / 0.41 + 5.2);
    let rough = (1.0 + 0.25 * 30.0 / 0.004_f64).ln() / 0.41;
    for (ranks, extra, ratio) in [(1, &[][..], smooth), (3, &[ROUGH, "fluid.grashof=inf"], rough)] {
        let table = bench.run(ranks, "out", &[&["--overwrite"], extra].concat());
        let stress = &bench.table("out/bed.csv")["shear_stress"];
        // Spalding's formula nears the logarithm only slowly.
        assert_close("stress", stress, &vec![ratio.powi(-2); stress.len()], 2e-3);
        assert_close("force", &table["driving_force"], &stress[..1], 1e-7);
    }
}

#[test]
fn the_stress_opposes_a_stream_at_an_angle_and_follows_the_roughness_along_z() {
    let bench = Bench::new(STREAM);
    let case = [
        "fluid={grashof=inf, initial_velocity=[0.6, 0]}",
        "span={width=1, planes=4, initial_velocity=-0.8}",
        "boundary.bottom.roughness=0.003 * (2 + cos(2 * pi * z))",
    ];
    bench.run(2, "out", &case);
    let [along, across] = ["shear_stress", "shear_stress_z"]
        .map(|name| bench.dataset("out/fields_00000000.h5", &format!("bed/{name}")));
    let expected: Vec<f64> = (bench.dataset("out/mesh.h5", "bed/points").chunks(3))
        .map(|point| 0.003 * (2.0 + (std::f64::consts::TAU * point[2]).cos()))
        .map(|size| (0.41 / (1.0 + 7.5 / size).ln()).powi(2))
        .collect();
    assert_close("along", &along.iter().map(|own| own / 0.6).collect::<Vec<_>>(), &expected, 1e-6);
    let across: Vec<f64> = across.iter().map(|own| own / -0.8).collect();
    assert_close("across", &across, &expected, 1e-6);
}

#[test]
fn still_water_stays_at_rest_and_lays_down_its_settling_flux() {
    let case = [LAW, ROUGH, "particles.0.initial=1", "particles.0.settling_velocity=0.01"];
    let table = Bench::new(SMALL).run(2, "out", &case);
    assert!(table.largest("kinetic") < 1e-9 && table.largest("wall_loss") < 1e-9);
    assert_close("deposit", &[table.last("deposited_mass")], &[3.0 * 0.01 * 0.5], 1e-4);
}

#[test]
fn a_resolved_layer_is_that_of_a_no_slip_wall() {
    let bench = Bench::new(SMALL);
    let fine = ["mesh.cells=[12,7]", "mesh.grading=['1', '0.05 + y']", "time={end=1.5}"];
    let [law, stuck] = [("law", LAW), ("stuck", "stepping.adaptive=true")]
        .map(|(folder, own)| bench.run(1, folder, &[&fine[..], &[own]].concat()));
    law.assert_columns(&stuck, &["kinetic", "potential", "deposited_mass", "nose"], 0.02);
    let [law, stuck] = ["law", "stuck"].map(|folder| bench.table(&format!("{folder}/bed.csv")));
    let drag = |bed: &Table| -> f64 {
        bed["shear_stress"].iter().zip(&bed["length"]).map(|(own, length)| own * length).sum()
    };
    assert_close("drag", &[drag(&law)], &[drag(&stuck)], 0.1);
}

#[test]
fn budgets_close_on_a_sloping_bed_with_every_kind_of_span_and_on_any_ranks() {
    let bench = Bench::new(SMALL);
    let walls = [LAW, ROUGH, "boundary.default.velocity=wall-law", "mesh.bed=0.2 * sin(2 * x)"];
    let own = ["mesh.cells=[6,3]", "subgrid={}", "fluid.grashof=1e10", "time={end=0.3}"];
    let spans = ["periodic", "free-slip", "no-slip"]
        .map(|sides| format!("span={{width=1, planes=6, sides='{sides}'}}"));
    for span in spans.iter().map(String::as_str).chain(["span=false"]) {
        let case = [&RICH[..], &walls, &own, &[span, "stirring.speed=0.3", "--overwrite"]].concat();
        let table = bench.run(1, "one", &case);
        let (defect, loss) = (table.largest("budget_defect"), table.last("wall_loss"));
        assert!(defect < 1e-5 && loss > 1e-3, "{span}: {defect}, {loss}");
        assert!(table.drift(&["suspended_mass", "bed_mass"]) < 1e-12);
        assert!(table.last("eroded_mass") > 1e-5);
        // With 7 cells a rank, many a sample lies on another.
        bench.run(5, "five", &case);
        assert_same_output(&bench, "five", "one");
    }
}

#[test]
fn turning_a_gmsh_mesh_with_gravity_changes_nothing() {
    let bench = Bench::new(SMALL);
    let [level, turned] = [(1, 0.0_f64), (3, 0.7)].map(|(ranks, angle)| {
        let (mut mesh, (sin, cos)) =
            (gmsh::read(&data("square_v41.msh")).unwrap(), angle.sin_cos());
        for node in &mut mesh.nodes {
            *node = [cos * node[0] - sin * node[1], sin * node[0] + cos * node[1]];
        }
        bench.write("mesh.msh", to_msh(&mesh, &(1..=mesh.nodes.len()).collect::<Vec<_>>()));
        let case = [
            "--overwrite",
            "mesh.file=mesh.msh",
            "boundary={default={velocity='wall-law', roughness=0.01, reference_height=0.05}}",
            "stepping.adaptive=false",
            &format!("particles.0.initial=0.5 * (1 - tanh(({cos} * x + {sin} * y - 0.4) / 0.2))"),
            &format!("fluid.gravity=[{sin},{}]", -cos),
        ];
        bench.run(ranks, "out", &case)
    });
    turned.assert_columns(&level, &["kinetic", "potential", "wall_loss", "settling_loss"], 1e-6);
    assert!(level.last("wall_loss") > 1e-4 && level.largest("budget_defect") < 1e-8);
}

#[test]
fn the_force_on_a_turbulent_channel_is_that_of_its_bed() {
    let bench = Bench::new(builtin("open_channel"));
    let case = [
        "particles=[]",
        "mesh.cells=[4,3]",
        "span.planes=8",
        "time.end=4",
        "output={diagnostics_every=4, fields_every=inf}",
    ];
    let (table, bed) = (bench.run(2, "out", &case), bench.table("out/bed.csv"));
    let drag: f64 = bed["shear_stress"].iter().zip(&bed["length"]).map(|(a, b)| a * b).sum();
    assert_close("force", &[table.last("driving_force")], &[drag / 4.0], 1e-3);
    let (eddies, defect) = (table.last("kinetic_3d"), table.largest("budget_defect"));
    assert!(eddies > 0.01 && defect < 1e-5, "{eddies}, {defect}");
}

#[test]
fn a_fed_stream_at_an_angle_keeps_its_budget_and_takes_the_velocity_of_its_inflow() {
    let bench = Bench::new(
        "mesh = { x = [0, 2], y = [0, 1], cells = [6, 4], degree = 3 }
        span = { width = 1, planes = 4 }
        fluid = { grashof = 1e12, initial_velocity = [1, 0] }
        subgrid = {}
        inflow = [{ boundary = 'left', velocity = [1, 0, 0.3] }]
        outflow = [{ boundary = 'right' }]
        boundary.bottom = { velocity = 'wall-law', roughness = 0.004 }
        boundary.top = { velocity = 'free-slip' }
        probes = [{ name = 'high', at = [0.5, 0.8, 0.5] }]
        time = { end = 3 }",
    );
    let (table, probes) = (bench.run(2, "out", &[]), bench.table("out/probes.csv"));
    assert_close("w", &[probes.last("velocity_z")], &[0.3], 0.01);
    // The stress of a uniform stream is 3e-3, and less once the bed has slowed the water over it.
    assert!((0.01..0.025).contains(&table.last("wall_loss")), "{}", table.last("wall_loss"));
    assert!(table.largest("budget_defect") < 1e-4 * table.last("kinetic"));
}

#[test]
fn a_killed_run_resumes_on_other_ranks() {
    let own =
        [LAW, ROUGH, "mesh.cells=[6,3]", "subgrid={}", "hindered_settling={}", "time={end=1}"];
    let table = assert_survives_kills(&Bench::new(SMALL), &[&RICH[..], &own].concat(), 1.0);
    assert!(table.last("wall_loss") > 1e-4);
    // Here the pile on the floor sets the scale of capturing.
    let pile = [
        "boundary.bottom.particles=no-flux",
        "particles.0.settling_velocity=0.2",
        "particles.0.schmidt=inf",
        RICH[4],
        RICH[5],
    ];
    let bench = Bench::new(SMALL);
    let case = [&own[..4], &pile, &["time={end=1}", "--resume"]].concat();
    let whole = bench.run(1, "whole", &case);
    bench.run(1, "parts", &[&case[..], &["time.end=0.5"]].concat());
    bench.run(2, "parts", &case).assert_same(&whole, 1e-7);
    assert!(whole.last("concentration_max") > 2.0);
}

#[test]
fn check_gives_the_first_row_and_names_what_does_not_suit() {
    let bench = Bench::new(STREAM);
    let check = |settings: &[&str]| bench.call(&[&["check", "case.toml"], settings].concat());
    let sound = check(&[ROUGH]).expect(0);
    assert!(sound.out.contains("bottom: the first row is 0.25 high; k_s = 0.004"), "{}", sound.out);
    assert_eq!(sound.err, "");
    let warning = check(&["boundary.bottom.roughness=0.1 * x"]).expect(0).err;
    assert!(warning.contains("0.2 is too large for a first row 0.25 high"), "{warning}");
    assert!(
        check(&["boundary.bottom.reference_height=5"]).expect(0).err.contains("far from the wall")
    );
    let slope = check(&[
        "mesh.periodic=[]",
        "boundary.default.velocity=free-slip",
        "fluid={grashof=1e12}",
        "mesh.bed=-x",
        "dissolved=[{name='dye', weight=0, initial=1}]",
    ]);
    assert!(slope.expect(0).out.contains("reference height 0.1\n"));
    check(&["subgrid=false", "fluid={grashof=1}", "stepping.method=staggered"])
        .fails(2, &["wall-law"]);
    assert!(check(&["fluid.grashof=inf"]).expect(0).err.contains("give it a roughness"));
    for (setting, words) in [
        ("boundary.bottom.roughness=x - 1", "boundary.bottom.roughness"),
        ("boundary.bottom.roughness=0.001 * t", "uses `t`"),
        ("boundary.top.roughness=0.001", "needs velocity = \"wall-law\""),
        ("boundary.bottom.reference_height=0", "reference_height"),
    ] {
        check(&[setting]).fails(2, &[words]);
    }
}

#[test]
fn it_mends_a_bed_that_is_not_resolved() {
    let bench = Bench::of("field.toml");
    let [stuck, law] = [("stuck", "subgrid={}"), ("law", LAW)].map(|(folder, own)| {
        let err = bench.attempt(1, folder, &[own, "time.end=100"]).expect(0).err;
        (err, bench.table(&format!("{folder}/bed.csv")).largest("shear_stress"))
    });
    assert!(stuck.0.contains("velocity = \"wall-law\"") && !law.0.contains("boundary layer"));
    // It has reached about 0.7 m/s, and a drag coefficient is 1e-3 to 1e-2.
    assert!(stuck.1 < 0.01 && (0.3..5.0).contains(&law.1), "{stuck:?} {law:?}");
}

#[test]
fn cells_that_do_not_suit_the_law_and_slips_of_its_units_are_warned_of() {
    let (stream, field) = (Bench::new(STREAM), Bench::of("field.toml"));
    let mud = "erosion={law='partheniades', critical_stress=2000, rate=10}";
    for (bench, settings, words) in [
        (&stream, &["mesh.cells=[3,1]"][..], "fills the domain"),
        (&stream, &["mesh.x=[0,12]", "span={width=1, planes=4}"], "16 times as long as high"),
        (&stream, &["mesh.x=[0,24]", "fluid.grashof=100"], "ripples"),
        (
            &stream,
            &[
                "mesh.x=[0,24]",
                "fluid={grashof=100, mean_velocity=1e4}",
                "span={width=1, planes=4}",
            ],
            "too low",
        ),
        (&field, &[LAW, mud], "if it is in g/(m² s), write 0.01"),
        (&field, &[LAW, mud], "erosion.critical_stress"),
        (&field, &[LAW, "fluid.force=[9.81, 0]"], "g sin θ"),
        (&field, &[LAW, "mesh.periodic=['x']", "fluid.mean_velocity=60"], "write 0.6"),
    ] {
        let err = bench.call(&[&["check", "case.toml"], settings].concat()).expect(0).err;
        assert!(err.contains(words), "{settings:?}: {err}");
    }
    let swapped =
        ["check", "case.toml", "mesh.x=[0,12]", "fluid.mean_velocity=false", "fluid.force=[1,0]"];
    assert_eq!(stream.call(&swapped).expect(0).err, "");
}

#[test]
fn a_steady_channel_in_two_dimensions_is_warned_of_once_its_stress_fades() {
    let bench = Bench::new(STREAM);
    assert_eq!(bench.attempt(1, "out", &["time.end=10"]).expect(0).err, "");
    let err = bench.attempt(1, "out", &["time.end=40", "--resume"]).expect(0).err;
    assert!(err.contains("do not trust this run") && err.contains("Add a [span]"), "{err}");
    let laminar = ["time.end=40", "fluid.grashof=2.25e6", "mesh.cells=[3,6]"];
    assert_eq!(bench.attempt(1, "laminar", &laminar).expect(0).err, "");
}

#[test]
fn erosion_that_leaves_the_dilute_range_is_warned_of() {
    let case = [
        ROUGH,
        "boundary.bottom.particles=deposit",
        "particles=[{name='mud', settling_velocity=0.001, weight=0, initial=0, initial_bed=1e3}]",
        "erosion={law='partheniades', critical_stress=1e-4, rate=0.1, volume_fraction=0.01}",
        "time.end=1",
    ];
    let err = Bench::new(STREAM).attempt(1, "out", &case).expect(0).err;
    assert!(err.contains("far from dilute"), "{err}");
}
