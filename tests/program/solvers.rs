//! Preconditioners, instruction sets and PETSc options.

use crate::support::*;

#[test]
fn the_tree_of_ranks_gives_the_serial_numbers_and_iterations() {
    let bench = Bench::new(SMALL);
    let expected = bench.run(1, "serial", &["time.end=0.2"]);
    let iterations =
        |folder| bench.table(&format!("{folder}/timing.csv"))["iterations_per_solve"][4];
    for ranks in [5, 8] {
        bench.run(ranks, "out", &["--overwrite", "time.end=0.2"]).assert_same(&expected, 1e-7);
        assert!(iterations("out") < iterations("serial") + 0.5);
    }
}

#[test]
fn every_instruction_set_gives_the_same_numbers() {
    let bench = Bench::new(SMALL);
    let expected = bench.run(1, "best", &[]);
    for set in ["portable", "avx2"] {
        let output =
            bench.command(1, &["case.toml", "-o", set]).env("TURBIDITY_SIMD", set).output();
        Ended::of(output.unwrap()).expect(0);
        bench.table(&format!("{set}/diagnostics.csv")).assert_same(&expected, 1e-7);
    }
}

#[test]
fn petsc_shows_and_logs_the_solvers() {
    let ended =
        Bench::new(SMALL).attempt(2, "out", &["--", "-ksp_view", "-log_view", "-typo"]).expect(0);
    for word in ["(curl_)", "(transport_)", "(vorticity_)", "(momentum_)", "fieldsplit", "KSPSolve"]
    {
        assert!(ended.out.contains(word), "{word}");
    }
    assert_eq!(ended.err.trim(), "warning: PETSc did not use the option -typo");
}

#[test]
fn users_can_replace_any_solver() {
    let bench = Bench::new(SMALL);
    let expected = bench.run(1, "stock", &[]);
    let options = "-- -curl_ksp_type cg -curl_pc_type jacobi -transport_ksp_type bcgs -transport_pc_type sor \
                   -vorticity_ksp_type preonly -vorticity_pc_type lu -momentum_fieldsplit_velocity_pc_type cholesky";
    bench.run(1, "out", &options.split(' ').collect::<Vec<_>>()).assert_same(&expected, 1e-6);
}

#[test]
fn a_solve_that_fails_stops_the_run_and_is_named() {
    let bench = Bench::new(SMALL);
    let feeble = ["--", "-vorticity_pc_type", "none", "-vorticity_ksp_max_it", "1"];
    bench.attempt(2, "out", &feeble).fails(1, &["vorticity solve", "DIVERGED_ITS"]);
    bench
        .attempt(2, "other", &["--", "-momentum_ksp_type", "nonsense"])
        .fails(2, &["momentum", "nonsense"]);
}
