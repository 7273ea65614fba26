use super::*;
use crate::input::{CaseFile, Geometry, Problem, builtin};
use crate::mesh::Partition;
use crate::parallel::World;
use crate::petsc::testing;
use crate::solver::Method;

#[test]
fn a_retry_after_a_nan_starts_clean() {
    testing::launch(2, "single_field::tests::retry_on_every_rank");
}

#[test]
#[ignore = "runs under mpirun, from the test above"]
fn retry_on_every_rank() {
    let (_universe, world) = testing::join();
    let span = "span={width=1, planes=10, initial_velocity='sin(2 * pi * z) * y'}";
    let runs: [&dyn Fn(bool) -> f64; 3] = [
        &|is_spoiled| kinetic::<f64>(world, "span=false", is_spoiled),
        &|is_spoiled| kinetic::<f64>(world, span, is_spoiled),
        &|is_spoiled| kinetic::<f32>(world, span, is_spoiled),
    ];
    for run in runs {
        let [sound, spoiled] = [false, true].map(run);
        assert!((spoiled / sound - 1.0).abs() < 1e-3, "{sound} {spoiled}");
    }
}

/// The energy after a short run, whose first attempt may begin with a pressure that is not finite.
fn kinetic<R: Real>(world: World, span: &str, is_spoiled: bool) -> f64 {
    let overrides = ["mesh.cells=[6,3]", "mesh.degree=3", "subgrid={}", span].map(String::from);
    let case =
        CaseFile::parse(builtin::find("lock_exchange_adaptive").unwrap().1, &overrides).unwrap();
    let (geometry, problem) = (Geometry::new(&case).unwrap(), Problem::new(case, 1.0));
    let part =
        Partition::new(&geometry.mesh, &geometry.walls, world.size).unwrap().part(world.rank);
    let (domain, physics) = (Domain::new(world, part, 3).unwrap(), &problem.physics);
    let settings =
        Settings { method: Method::Direct, tolerance: 1e-10, courant: 1.0, options: Vec::new() };
    let mut run =
        SingleField::<R>::new(&domain, physics, (problem.sides(), problem.conditions()), &settings)
            .unwrap();
    let conditions = problem.conditions();
    run.begin(Start::new(&domain, physics, &conditions).unwrap(), &conditions, &settings).unwrap();
    if is_spoiled {
        run.flow.projection.mean_pressure.fill(f64::NAN);
    }
    while run.clock().time < 0.2 {
        run.step(0.2).unwrap();
    }
    run.measures().budgets.kinetic
}
