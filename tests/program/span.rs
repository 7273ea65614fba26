//! Three dimensions.

use std::f64::consts::PI;

use crate::checks::*;
use crate::support::*;

const SPAN: &str = "span={width=1, planes=6}";
const WAVY: &str = "particles.0.initial=0.25 * (1 - tanh(x / 0.2)) * (1.5 + 0.5 * cos(2 * pi * z))";
const COARSE: &str = "mesh.cells=[6,3]";

#[test]
fn a_span_matches_the_independent_implementation() {
    for (ranks, extra) in [
        (1, &[][..]),
        (3, &[]),
        (2, &["solver.method=multigrid"]),
        (2, &["--", "-ksp_type", "gmres"]),
    ] {
        assert_matches_reference("span", ranks, extra, 1e-6);
    }
}

#[test]
fn without_variation_along_z_it_gives_the_two_dimensional_rows() {
    let bench = Bench::new(SMALL);
    let case = [&RICH[..], &["subgrid={}", "stepping.adaptive=false"]].concat();
    bench.run(1, "flat", &case);
    let ended = bench.attempt(2, "span", &[&case[..], &[SPAN]].concat()).expect(0);
    assert!(ended.err.contains("will stay two-dimensional"));
    for name in ["diagnostics.csv", "bed.csv", "deposit.csv", "probes.csv"] {
        let [mut flat, mut span] =
            ["flat", "span"].map(|run| bench.table(&format!("{run}/{name}")));
        if name == "probes.csv" {
            flat.header
                .iter_mut()
                .filter(|name| *name == "vorticity")
                .for_each(|name| *name += "_z");
        }
        span.keep(&flat.header);
        span.assert_same(&flat, 1e-9);
    }
    assert!(bench.table("span/diagnostics.csv").largest("kinetic_3d") < 1e-25);
}

#[test]
fn a_vortex_in_the_y_z_plane_converges_at_order_n() {
    let bench = Bench::new(builtin("taylor_green"));
    let errors = |degree: usize, cells: usize| {
        let settings = [
            "--overwrite",
            &format!(
                "mesh={{x=[0,{}], y=[0,{}], cells=[1,{cells}], degree={degree}, periodic=['x','y']}}",
                2.0 * PI / cells as f64,
                2.0 * PI
            ),
            &format!("span={{width={}, planes=8, initial_velocity='-cos(y) * sin(z)'}}", 2.0 * PI),
            "fluid.initial_velocity=[0, 'sin(y) * cos(z)']",
            "stepping.adaptive=false",
            "time={step=0.01, end=0.1}",
        ];
        bench.run(1, "out", &settings);
        let decay = (-2.0 * 0.01 * 0.1_f64).exp();
        let points = bench.dataset("out/mesh.h5", "points");
        let error = |name: &str, exact: &dyn Fn(f64, f64) -> Vec<f64>| {
            let expected = points.chunks(3).flat_map(|point| exact(point[1], point[2]));
            let values = bench.dataset("out/fields_00000010.h5", name);
            (values.iter().zip(expected).map(|(a, b)| (a - b).powi(2)).sum::<f64>()
                / points.len() as f64)
                .sqrt()
        };
        [
            error("velocity", &|y, z| {
                vec![0.0, decay * y.sin() * z.cos(), -decay * y.cos() * z.sin()]
            }),
            error("vorticity", &|y, z| vec![2.0 * decay * y.sin() * z.sin(), 0.0, 0.0]),
            error("static_pressure", &|y, z| {
                vec![0.25 * decay * decay * ((2.0 * y).cos() + (2.0 * z).cos() - 1.0)]
            }),
        ]
    };
    for degree in 1..=3 {
        let [coarse, fine] = [12, 24].map(|cells| errors(degree, cells));
        let orders = [0, 1, 2].map(|field| (coarse[field] / fine[field]).log2());
        assert!(orders.iter().all(|&order| order > degree as f64 - 0.2), "{degree}: {orders:?}");
    }
}

#[test]
fn budgets_close_and_noise_is_the_same_on_any_ranks() {
    let bench = Bench::new(SMALL);
    let case = [
        &RICH[..],
        &[COARSE, "span={width=1, planes=18, perturbation=0.1}", "subgrid={}", "time.step=inf"],
    ]
    .concat();
    let serial = bench.run(1, "serial", &case);
    assert!((0.1..1.0).contains(&(serial["kinetic_3d"][0] / (1.5 * 3.0 * 0.1 * 0.1))));
    assert!(serial.largest("budget_defect") < 1e-6 && serial.last("subgrid_loss") > 1e-4);
    assert!(
        serial.drift(&["suspended_mass", "bed_mass"]) < 1e-12
            && serial.largest("divergence") < 1e-10
    );
    // Five ranks make an uneven tree, whose nodes differ from mode to mode.
    for ranks in [2, 5] {
        bench
            .run(ranks, "parallel", &[&case[..], &["--overwrite"]].concat())
            .assert_same(&serial, 1e-8);
    }
    for name in ["bed/shear_stress", "bed/shear_stress_z", "bed/erosion_flux_0", "bed/deposit_0"] {
        let values = bench.dataset(&format!("serial/fields_{:08}.h5", serial.last("step")), name);
        assert!(
            values.chunks(33).any(|row| {
                largest(row.iter().map(|at| at - row[0])) > 0.01 * largest(values.iter().copied())
            }),
            "{name}"
        );
    }
}

#[test]
fn the_bed_feels_a_flow_along_z() {
    // w = sin(π y / 2) under a free-slip lid has the stress ν π/2.
    let bench = Bench::new(SMALL);
    let class = "particles.0={name='silt', settling_velocity=0.02, particle_reynolds=2, initial=0, initial_bed=1}";
    let flow = "span={width=1, planes=4, initial_velocity='sin(pi * y / 2)'}";
    let result = bench.run(
        1,
        "out",
        &[class, flow, "mesh.periodic=['x']", "erosion.volume_fraction=0.01", "time.end=0"],
    );
    let stress = 0.01 * PI / 2.0;
    assert_close("stress", &bench.table("out/bed.csv")["shear_stress_z"][..1], &[stress], 2e-3);
    let flux =
        0.02 * turbidity::scheme::garcia_parker(stress.sqrt() / 0.02 * 2_f64.powf(0.6)) / 0.01;
    assert_close("flux", &result["erosion_rate"], &[3.0 * flux], 0.01);
}

#[test]
fn a_probe_reports_its_z_or_else_the_span_mean() {
    let bench = Bench::new(SMALL);
    let probes = "probes=[{name='mean', at=[0.3,0.2]}, {name='here', at=[0.3,0.2,0.1]}]";
    bench.run(
        2,
        "out",
        &[SPAN, probes, "particles.0.initial=y * (2 + sin(4 * pi * z))", "time.end=0"],
    );
    let table = bench.table("out/probes.csv");
    assert!(table["z"][0].is_nan() && table["z"][1] == 0.1);
    assert_close("probes", &table["concentration"], &[0.4, 0.2 * (2.0 + (0.4 * PI).sin())], 1e-10);
    // The stored case keeps the z.
    Ended::of(bench.command(1, &["out/case.toml", "-o", "again"]).output().unwrap()).expect(0);
    bench.table("again/probes.csv").assert_columns(&table, &["concentration"], 1e-10);
}

#[test]
fn a_run_goes_from_two_dimensions_to_three_and_to_other_planes() {
    let bench = Bench::new(SMALL);
    let flat = bench.run(1, "flat", &[COARSE]);
    let noisy = "span={width=1, planes=6, perturbation=0.05}";
    let span = bench.run(2, "span", &[COARSE, "--from", "flat", noisy, "time.end=1"]);
    assert!(span["kinetic_3d"][0] > 1e-4);
    assert_close(
        "mean",
        &[span["kinetic"][0] - span["kinetic_3d"][0]],
        &[flat.last("kinetic")],
        1e-3,
    );
    assert_close("deposit", &span["deposited_mass"][..1], &[flat.last("deposited_mass")], 1e-10);
    // More planes, or twice the width, hold the same flow, and it is not perturbed again.
    for changed in ["span.planes=10", "span={width=2, planes=12}"] {
        let next = bench.run(
            3,
            "next",
            &[COARSE, "--overwrite", "--from", "span", noisy, changed, "time.end=1.1"],
        );
        for name in ["kinetic", "kinetic_3d", "enstrophy", "potential", "deposited_mass"] {
            assert_close(name, &next[name][..1], &[span.last(name)], 1e-9);
        }
    }
    let back = bench.attempt(1, "back", &[COARSE, "--from", "span", "time.end=1.1"]).expect(0);
    assert!(back.err.contains("only the span mean"));
}

#[test]
fn killed_and_resumed_on_other_ranks_it_ends_like_an_unbroken_run() {
    // The noise breaks the symmetry, by which some span means would be rounding errors.
    let span = "span={width=1, planes=6, perturbation=0.05}";
    let probe = "probes=[{name='p', at=[0.1,0.2,0.3]}]";
    let case = [&RICH[..], &[COARSE, span, WAVY, probe, "subgrid={}", "time.step=inf"]].concat();
    assert_survives_kills(&Bench::new(SMALL), &case, 1.0);
}

#[test]
fn check_gives_the_size_of_a_snapshot_and_warns_of_a_coarse_mesh() {
    let bench = Bench::new(SMALL);
    let case = ["span={width=1, planes=16}", WAVY, "fluid.grashof=1e8", "time.end=0"];
    let ended = bench.attempt(1, "out", &case).expect(0);
    assert!(ended.err.contains("add a [subgrid] table") && !ended.err.contains("stay two"));
    let line = ended.out.lines().find(|line| line.contains("MB each")).unwrap();
    let printed: f64 = line.split_whitespace().nth(2).unwrap().parse().unwrap();
    let size = bench.path("out/fields_00000000.h5").metadata().unwrap().len() as f64 / 1e6;
    assert!((printed / size - 1.0).abs() < 0.3, "{printed} {size}");
}

#[test]
fn a_bad_span_is_refused_at_once() {
    let bench = Bench::new(SMALL);
    for (changes, words) in [
        (&["span={width=1, planes=7}"][..], "must be even"),
        (&["span={width=1, planes=1e6}"], "the limit is 1024"),
        (&["span={width=0, planes=8}"], "span.width"),
        (&["span={width=1, planes=1024}", "mesh.cells=[200,60]"], "use at least 2 ranks"),
        (&[SPAN, "stepping.method=staggered"], "cannot have [span]"),
        (&[SPAN, "mesh.bed=0.1 * z"], "edges do not match"),
        (&[SPAN, "probes=[{name='p', at=[0,0.5,2]}]"], "outside the span"),
        (&["probes=[{name='p', at=[0,0.5,2]}]"], "needs a [span]"),
        (&[WAVY], "needs a [span]"),
    ] {
        bench.call(&[&["check", "case.toml"], changes].concat()).fails(2, &[words]);
    }
    let broken = "particles.0.initial=sqrt(0.5 - z)";
    bench.attempt(2, "out", &[SPAN, broken]).fails(2, &["particles[0].initial", "z = 0.625"]);
}

#[test]
fn a_folder_of_format_version_2_still_plots_and_resumes() {
    let bench = Bench::new(std::fs::read(data("format_2/case.toml")).unwrap());
    bench.copy("format_2", "old");
    bench.call(&["plot", "old", "-o", "plots", "--no-animation"]).expect(0);
    let new = bench.run(1, "new", &["time.end=0.2"]);
    let old = bench.run(2, "old", &["--resume", "time.end=0.2"]);
    // The stored half need not have the steps that the program would choose now.
    old.assert_columns(&new, &["time", "kinetic", "kinetic_3d", "potential", "inflow_mass"], 1e-3);
    assert!(old.largest("budget_defect") < 1e-6);
}

#[test]
fn a_new_perturbation_or_width_gets_its_noise_after_from() {
    let bench = Bench::new(SMALL);
    let first = bench.run(1, "first", &[COARSE, "span={width=1, planes=6, perturbation=0.05}"]);
    let go_on = |span: &str| {
        let arguments = [COARSE, "--overwrite", "--from", "first", span, "time.end=0.6"];
        let err = bench.attempt(2, "next", &arguments).expect(0).err;
        (bench.table("next/diagnostics.csv")["kinetic_3d"][0] / first.last("kinetic_3d"), err)
    };
    for span in [
        "span={width=2, planes=12, perturbation=0.05}",
        "span={width=1, planes=6, perturbation=0.06}",
    ] {
        let (growth, err) = go_on(span);
        assert!(growth > 1.5 && !err.contains("alike"), "{growth} {err}");
    }
    assert!(go_on("span={width=2, planes=12}").1.contains("will stay alike"));
}

#[test]
fn the_span_damping_alone_decays_each_mode_at_its_rate() {
    // A flow that is uniform in the plane has no jumps, and without viscosity nothing else decays.
    let bench = Bench::new(
        "mesh = { x = [0, 1], y = [0, 1], cells = [3, 3], degree = 2, periodic = ['x', 'y'] }
         fluid = { grashof = inf }
         span = { width = 6.283185307179586, planes = 10 }
         subgrid = {}
         time = { step = 0.01, end = 0.5 }",
    );
    // The products of 16 planes alias, and those of 10 do not.
    for (planes, strength, mode) in [(10, 0.1, 3.0_f64), (10, 0.1, 4.0), (16, 0.3, 6.0)] {
        let (span, last) = (format!("span.planes={planes}"), f64::from(planes / 2 - 1));
        let flow = format!("fluid.initial_velocity=['2 + 1e-5 * sin({mode} * z)', 0]");
        let table = bench.run(1, "out", &["--overwrite", &span, &flow]);
        let energies = &table["kinetic_3d"];
        let rate = (energies[0] / table.last("kinetic_3d")).ln() / (2.0 * 0.5);
        assert_close("rate", &[rate], &[strength * 2.0 * last * (mode / last).powi(8)], 1e-4);
        let lost = energies[0] - table.last("kinetic_3d");
        assert_close("loss", &[table.last("subgrid_loss")], &[lost], 1e-4);
    }
}

#[test]
fn single_precision_follows_double_and_keeps_mass() {
    let bench = Bench::new(SMALL);
    // Two packs of planes, of which the second is not full.
    let span = "span={width=1, planes=18, perturbation=0.1}";
    for model in ["subgrid={}", "subgrid=false"] {
        let case = [
            &RICH[..],
            &["--overwrite", COARSE, span, model, "stepping.adaptive=false", "time.end=0.2"],
        ]
        .concat();
        let double = bench.run(1, "double", &case);
        for ranks in [1, 3] {
            let single =
                bench.run(ranks, "single", &[&case[..], &["solver.tolerance=1e-5"]].concat());
            single.assert_columns(
                &double,
                &["kinetic", "kinetic_3d", "potential", "enstrophy", "eroded_mass"],
                1e-5,
            );
            let more = single.largest("budget_defect") - double.largest("budget_defect");
            assert!(single["kinetic_3d"] != double["kinetic_3d"] && more.abs() < 1e-7, "{more}");
            assert!(single.drift(&["suspended_mass", "bed_mass"]) < 1e-12);
        }
    }
}

#[test]
fn single_precision_follows_double_through_open_sides() {
    let bench = Bench::of("tilted.toml");
    let case = [
        "--overwrite",
        "span={width=1, planes=10, perturbation=0.02}",
        "inflow.0.velocity=['y * (1 - y) * (3 + sin(2 * pi * z))', 0, '0.1 * cos(2 * pi * z)']",
        "mesh.cells=[8,3]",
        "stepping.adaptive=false",
        "time={step=0.01, end=0.3}",
    ];
    let [double, single] = ["solver.tolerance=1e-10", "solver.tolerance=1e-5"]
        .map(|tolerance| bench.run(2, "out", &[&case[..], &[tolerance]].concat()));
    single.assert_columns(
        &double,
        &["kinetic", "kinetic_3d", "suspended_mass", "boundary_gain"],
        1e-4,
    );
    assert!(double.largest("budget_defect") < 1e-6 && single.largest("budget_defect") < 1e-5);
}

#[test]
fn a_stratified_tank_stays_at_rest_in_either_precision() {
    let bench = Bench::new(SMALL);
    let layers =
        "particles.0={name='silt', settling_velocity=0, schmidt=inf, initial='1 - 0.7 * y'}";
    for tolerance in ["solver.tolerance=1e-10", "solver.tolerance=1e-5"] {
        let case = [
            "--overwrite",
            COARSE,
            layers,
            "span={width=1, planes=16}",
            "subgrid={}",
            "time={step=0.1, end=2}",
            tolerance,
        ];
        let kinetic = bench.run(2, "out", &case).largest("kinetic");
        assert!(kinetic < 1e-20, "{tolerance}: {kinetic:e}");
    }
}

#[test]
fn a_job_counts_the_work_of_its_busiest_rank() {
    let bench = Bench::new(SMALL);
    let [one, four] = [1, 4].map(|ranks| {
        let settings = [SPAN, WAVY, "stepping.adaptive=false", "time.end=0.02"];
        let arguments = [&["case.toml", "-o", "out", "--overwrite"], &settings[..]].concat();
        let mut command = bench.command(ranks, &arguments);
        Ended::of(command.env("TURBIDITY_COUNTS", "1").output().unwrap()).expect(0);
        bench.table("out/step_counts.csv")
    });
    assert_eq!([one.last("cells"), one.last("messages"), one.last("tree_bytes")], [96.0, 0.0, 0.0]);
    assert!(four.last("cells") < 30.0 && four.last("leaf_bytes") < 0.4 * one.last("leaf_bytes"));
    assert!(
        ["messages", "bytes", "reductions", "tree_bytes"].iter().all(|name| four.last(name) > 0.0)
    );
}

#[test]
fn a_large_uniform_background_costs_no_accuracy_at_a_loose_tolerance() {
    let bench = Bench::new(SMALL);
    let case = [
        "--overwrite",
        COARSE,
        "dissolved=[{name='salt', weight=1000, initial='35 - 1e-4 * y'}]",
        "span={width=1, planes=12, perturbation=0.02}",
        "stepping.adaptive=false",
        "time={step=0.01, end=0.2}",
    ];
    let [tight, loose] = ["solver.tolerance=1e-10", "solver.tolerance=1e-5"]
        .map(|tolerance| bench.run(1, "out", &[&case[..], &[tolerance]].concat()));
    loose.assert_columns(&tight, &["kinetic", "kinetic_3d"], 1e-5);
}

#[test]
fn the_step_does_not_chase_the_rounding_of_single_precision() {
    // A thin bed that empties makes the first steps short.
    let bench = Bench::new(
        "mesh = { x = [0, 3], y = [0, 1], cells = [4, 2], degree = 3 }
         fluid = { grashof = 1e6 }
         span = { width = 1, planes = 14, perturbation = 0.01 }
         subgrid = {}
         particles = [{ name = 'a', settling_velocity = 0.02, particle_reynolds = 3, initial = '0', initial_bed = '0.001' }]
         erosion = { volume_fraction = 0.005 }
         inflow = [{ boundary = 'left', velocity = ['4 * y * (1 - y)', '0'], concentration = { a = '1 - y' } }]
         outflow = [{ boundary = 'right' }]
         boundary = { bottom = { velocity = 'no-slip', particles = 'deposit' }, top = { velocity = 'free-slip' } }
         time = { end = 0.1 }",
    );
    let [double, single] = ["solver.tolerance=1e-10", "solver.tolerance=1e-5"]
        .map(|tolerance| bench.run(1, "out", &["--overwrite", tolerance]).last("step"));
    assert!(single < 1.2 * double, "{single} against {double}");
}
