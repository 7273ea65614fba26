//! The homogeneous scheme in periodic boxes.

use crate::support::*;

#[test]
fn an_inviscid_flow_keeps_its_invariants_for_a_thousand_steps() {
    let result = Bench::new(builtin("shear_layer")).run(
        3,
        "out",
        &["mesh.cells=[10,10]", "time.step=0.008"],
    );
    assert_eq!(result.last("step"), 1000.0);
    assert!(result.drift(&["enstrophy"]) < 1e-9 * result["enstrophy"][0]);
    // The scheme conserves K from u^{½} on, which is O(Δt²) below the K of the first row.
    let staggered = &result["kinetic"][1..];
    assert_close("kinetic", staggered, &vec![staggered[0]; staggered.len()], 1e-9);
    assert!(result.largest("total_vorticity") < 1e-9);
    assert!(result.largest("divergence") < 1e-9);
}

#[test]
fn a_mean_flow_survives_however_few_the_cells() {
    let bench = Bench::new(builtin("taylor_green"));
    for (ranks, cells) in
        [(1, "mesh.cells=[1,1]"), (3, "mesh.cells=[2,1]"), (2, "mesh.cells=[5,2]")]
    {
        bench.run(ranks, "out", &["--overwrite", cells, "fluid.initial_velocity=[0.7,-0.2]"]);
        assert!(bench.error("out", 100, "velocity", 4, |_| vec![0.7, -0.2]) < 1e-9, "{cells}");
    }
}

#[test]
fn a_gmsh_mesh_is_periodic_when_asked() {
    let bench = Bench::new(SMALL);
    let mesh = format!("mesh.file={}", data("square_v41.msh").display());
    let channel = [&mesh, "mesh.periodic=['x']", "particles=[]", "fluid.initial_velocity=[1,0]"];
    bench.run(2, "out", &[&channel[..], &["boundary={default={velocity='free-slip'}}"]].concat());
    assert!(bench.error("out", 50, "velocity", 3, |_| vec![1.0, 0.0]) < 1e-9);

    let sloping = bench.attempt(1, "other", &["mesh.periodic=['x']", "mesh.bed=0.1 * x"]);
    sloping.fails(2, &["mesh.periodic", "same nodes"]);
}

#[test]
fn gravity_along_a_periodic_direction_has_no_potential() {
    let bench = Bench::new(SMALL);
    let ended = bench.attempt(2, "out", &["mesh.periodic=['x']", "fluid.gravity=[0.3,-1]"]);
    assert!(ended.expect(0).out.contains("no potential energy"));
    let result = bench.table("out/diagnostics.csv");
    for column in ["potential", "settling_loss", "energy_residual", "budget_defect"] {
        assert!(result[column].iter().all(|value| value.is_nan()), "{column}");
    }
    assert!(result.drift(&["suspended_mass", "deposited_mass"]) < 1e-12);

    let level =
        bench.run(2, "level", &["mesh.periodic=['x']", "particles.0.initial=exp(-10 * x^2)"]);
    assert!(level.largest("budget_defect") < 1e-9);
}
