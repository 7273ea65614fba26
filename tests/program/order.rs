//! The order in time of the Runge–Kutta integrator, with the terms that depend on the step.

use crate::support::*;

/// The order with which a column's last value converges as a fixed `step` is halved twice.
fn orders<const N: usize>(bench: &Bench, case: &[&str], step: f64, columns: [&str; N]) -> [f64; N] {
    let tables = [1.0, 0.5, 0.25].map(|share| {
        let step = format!("time.step={}", share * step);
        let fixed = ["--overwrite", "stepping={method='runge-kutta', adaptive=false}", &step];
        bench.run(1, "out", &[case, &fixed, &["solver.tolerance=1e-13"]].concat())
    });
    columns.map(|name| {
        let [coarse, middle, fine] = tables.each_ref().map(|table| table.last(name));
        ((coarse - middle) / (middle - fine)).abs().log2()
    })
}

#[test]
fn a_bed_that_erodes_keeps_order_four() {
    // The stress keeps its sign and the bed stays covered, so the law is smooth.
    let case = [
        "mesh={x=[0,2], y=[0,1], cells=[4,3], degree=3, periodic=['x']}",
        "fluid.initial_velocity=['y * (2 - y)', 0]",
        "particles.0.initial=0.5 + 0.3 * sin(pi * x) * y",
        "particles.0.particle_reynolds=30",
        "particles.0.initial_bed=100",
        "erosion.volume_fraction=0.5",
        "time.end=0.4",
    ];
    let bench = Bench::new(SMALL);
    let found = orders(&bench, &case, 0.02, ["eroded_mass", "kinetic"]);
    assert!(bench.table("out/diagnostics.csv").last("eroded_mass") > 1e-3);
    assert!(found.iter().all(|&order| order > 3.7), "{found:?}");
}

#[test]
fn an_unsteady_inflow_keeps_order_four() {
    let case = [
        "inflow.0.velocity=['(1 + 0.5 * sin(5 * t)) * sin(pi * y)^2', 0]",
        "inflow.0.concentration.dye=1 + 0.5 * sin(3 * t) * y",
        "time.end=0.4",
    ];
    let found = orders(&Bench::of("tide.toml"), &case, 0.02, ["inflow_mass_dye", "kinetic"]);
    assert!(found.iter().all(|&order| order > 3.7), "{found:?}");
}
