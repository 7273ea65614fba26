//! A span between walls.

use std::f64::consts::PI;

use crate::checks::*;
use crate::support::*;

const COARSE: &str = "mesh.cells=[6,3]";
const SIDES: [&str; 2] = ["span.sides=free-slip", "span.sides=no-slip"];

#[test]
fn no_slip_sides_match_the_independent_implementation() {
    for (ranks, extra) in [(1, &[][..]), (3, &[]), (2, &["solver.method=multigrid"])] {
        assert_matches_reference("side_walls", ranks, extra, 1e-6);
    }
}

#[test]
fn free_slip_sides_give_the_rows_of_the_mirrored_periodic_case() {
    let bench = Bench::new(SMALL);
    let case = [
        COARSE,
        "particles.0.initial=0.25 * (1 - tanh(x / 0.2)) * (1.5 + 0.5 * cos(pi * z) + 0.2 * cos(4 * pi * z))",
        "span={width=1, planes=7, sides='free-slip', initial_velocity='0.2 * y * sin(2 * pi * z)'}",
        "stepping.adaptive=false",
    ];
    let walled = bench.run(2, "walled", &case);
    let mirror = ["span.sides=periodic", "span.width=2", "span.planes=14"];
    let mirrored = bench.run(1, "mirrored", &[&case[..], &mirror].concat());
    let columns = [
        "kinetic",
        "kinetic_3d",
        "potential",
        "viscous_loss",
        "deposited_mass",
        "enstrophy",
        "nose",
        "concentration_max",
    ];
    walled.assert_columns(&mirrored, &columns, 1e-9);
}

#[test]
fn the_flow_in_a_square_duct_has_its_exact_mean_speed() {
    // It starts from the steady flow of a wide duct, and its slowest mode decays at ν π²/2.
    let bench = Bench::new(
        "mesh = { x = [0, 2], y = [-1, 1], cells = [1, 3], degree = 4, periodic = ['x'] }
         span = { width = 2, planes = 10, sides = 'no-slip' }
         fluid = { grashof = 1, gravity = [1, 0], initial_velocity = ['0.3 * (1 - y^2) * z * (2 - z)', 0] }
         dissolved = [{ name = 'weight', weight = 1, schmidt = inf, initial = 1 }]
         boundary = { default = { velocity = 'no-slip' } }
         time = { end = 1.6 }",
    );
    let table = bench.run(1, "out", &[]);
    // The force does the work f U on each unit of the area, and viscosity takes that.
    let losses = &table["viscous_loss"];
    let kinetic = &table["kinetic"];
    let gain = |row: usize| losses[row] + kinetic[row];
    let speed = (gain(16) - gain(15)) / (0.1 * 4.0);
    assert_close("speed", &[speed], &[0.14057701], 1e-4);
}

#[test]
fn budgets_close_with_the_subgrid_model_and_erosion_on_any_ranks_and_in_either_precision() {
    let bench = Bench::new(SMALL);
    for sides in SIDES {
        // Two packs of singles, of which the second is nearly empty.
        let own = [
            "--overwrite",
            COARSE,
            "span={width=3, planes=17, perturbation=0.1}",
            sides,
            "subgrid={}",
            "stepping.adaptive=false",
            "time={step=0.005, end=0.1}",
        ];
        let case = [&RICH[..], &own].concat();
        let double = bench.run(1, "out", &case);
        assert!(double.largest("budget_defect") < 1e-6 && double.last("subgrid_loss") > 1e-4);
        assert!(
            double.drift(&["suspended_mass", "bed_mass"]) < 1e-12
                && double.largest("divergence") < 1e-10
        );
        let single = bench.run(3, "out", &[&case[..], &["solver.tolerance=1e-5"]].concat());
        single.assert_columns(
            &double,
            &["kinetic", "kinetic_3d", "potential", "enstrophy", "eroded_mass"],
            1e-5,
        );
        assert!(single.drift(&["suspended_mass", "bed_mass"]) < 1e-12);
    }
}

#[test]
fn budgets_close_through_open_sides_and_under_a_moving_wall() {
    let bench = Bench::of("tilted.toml");
    for sides in SIDES {
        let case = [
            "--overwrite",
            "span={width=1, planes=8}",
            sides,
            "boundary={bottom={velocity='no-slip', particles='deposit'}}",
            "inflow=[{boundary='left', velocity=['y * (1 - y) * (3 + z^7) * (1 + t)', 0, '0.1 * y'], concentration={silt='z'}}, {boundary='top', velocity=[0.5, 0]}]",
            "fluid.grashof=1e4",
            "mesh.cells=[8,3]",
            "time={end=0.3}",
        ];
        let table = bench.run(2, "out", &case);
        assert!(
            table.largest("budget_defect") < 1e-4 * table.last("boundary_gain")
                && table.largest("divergence") < 1e-9
        );
        let held = table.last("suspended_mass")
            + table.last("deposited_mass")
            + table.last("outflow_mass");
        assert_close("mass", &[held], &[table.last("inflow_mass")], 1e-11);
        assert_close("feed", &[held], &[(1.5 + 1.0 / 9.0) / 6.0 * 0.345], 0.02);
    }
}

#[test]
fn a_stratified_tank_stays_at_rest() {
    let layers =
        "particles.0={name='silt', settling_velocity=0, schmidt=inf, initial='1 - 0.7 * y'}";
    let case = [
        COARSE,
        layers,
        "span={width=1, planes=16, sides='no-slip'}",
        "subgrid={}",
        "time={step=0.1, end=2}",
        "solver.tolerance=1e-5",
    ];
    assert!(Bench::new(SMALL).run(1, "out", &case).largest("kinetic") < 1e-20);
}

#[test]
fn probes_and_snapshots_have_each_component_at_its_z() {
    let bench = Bench::new(SMALL);
    for sides in SIDES {
        // A vortex in the y-z plane, with the stream function y (1 - y) sin(π z).
        let case = [
            "--overwrite",
            "mesh.periodic=['x']",
            "span={width=1, planes=14, initial_velocity='-(1 - 2 * y) * sin(pi * z)'}",
            sides,
            "fluid.initial_velocity=[0, 'pi * y * (1 - y) * cos(pi * z)']",
            "probes=[{name='mean', at=[0.3,0.2]}, {name='here', at=[0.3,0.2,0.1]}]",
            "time.end=0",
        ];
        bench.run(2, "out", &case);
        let probes = bench.table("out/probes.csv");
        assert_close("w", &probes["velocity_z"], &[-1.2 / PI, -0.6 * (0.1 * PI).sin()], 1e-8);
        assert_close("v", &probes["velocity_y"], &[0.0, 0.16 * PI * (0.1 * PI).cos()], 1e-8);
        let points = bench.dataset("out/mesh.h5", "points");
        let exact = points.chunks(3).flat_map(|at| {
            let (y, (sine, cosine)) = (at[1], (PI * at[2]).sin_cos());
            [0.0, PI * y * (1.0 - y) * cosine, (2.0 * y - 1.0) * sine]
        });
        assert_close(
            "snapshot",
            &bench.dataset("out/fields_00000000.h5", "velocity"),
            &exact.collect::<Vec<_>>(),
            1e-6,
        );
    }
}

#[test]
fn a_run_goes_from_any_kind_of_span_to_any_other() {
    let bench = Bench::new(SMALL);
    let mut last = bench.run(1, "0", &[COARSE, "time.end=0.1"]);
    let kinds = [
        "no-slip",
        "no-slip",
        "free-slip",
        "periodic",
        "no-slip",
        "periodic",
        "free-slip",
        "no-slip",
    ];
    for (index, sides) in kinds.into_iter().enumerate() {
        let span = format!("span={{width=1, planes={}, sides='{sides}'}}", 8 + 2 * index);
        let end = format!("time.end={}", 0.12 + 0.02 * index as f64);
        let next = bench.run(
            1,
            &(index + 1).to_string(),
            &[COARSE, "--from", &index.to_string(), &span, &end],
        );
        for (name, tolerance) in [
            ("suspended_mass", 1e-12),
            ("deposited_mass", 1e-12),
            ("potential", 1e-10),
            ("kinetic", if index == 1 { 1e-9 } else { 1e-2 }),
        ] {
            assert_close(name, &next[name][..1], &[last.last(name)], tolerance);
        }
        last = next;
    }
    bench.call(&["plot", "3", "5", "--no-animation", "--time", "1"]).expect(0);
    assert!(bench.path("3/plots/surface.png").exists());
}

#[test]
fn killed_and_resumed_on_other_ranks_it_ends_like_an_unbroken_run() {
    let span = "span={width=1, planes=6, sides='no-slip'}";
    let own = [
        COARSE,
        span,
        "stirring={speed=0.1, length=1}",
        "probes=[{name='p', at=[0.1,0.2,0.3]}]",
        "subgrid={}",
        "time.step=inf",
    ];
    assert_survives_kills(&Bench::new(SMALL), &[&RICH[..], &own].concat(), 1.0);
}

#[test]
fn a_folder_of_format_version_3_still_plots_and_resumes() {
    let bench = Bench::of("format_3/case.toml");
    bench.copy("format_3", "old");
    bench.call(&["plot", "old", "-o", "plots", "--no-animation"]).expect(0);
    let new = bench.run(1, "new", &["time.end=0.2"]);
    let old = bench.run(2, "old", &["--resume", "time.end=0.2"]);
    old.assert_columns(
        &new,
        &["time", "kinetic", "kinetic_3d", "potential", "deposited_mass"],
        1e-3,
    );
}

#[test]
fn bad_sides_are_refused_at_once() {
    let bench = Bench::new(SMALL);
    for (span, words) in [
        ("span={width=1, planes=8, sides='noslip'}", "did you mean `no-slip`"),
        ("span={width=1, planes=2, sides='no-slip'}", "from 3 to 128"),
        ("span={width=1, planes=130, sides='free-slip'}", "from 3 to 128"),
    ] {
        bench.call(&["check", "case.toml", span]).fails(2, &[words]);
    }
}
