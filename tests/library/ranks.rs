//! MPI starts once in a process, so a test that needs it starts this program again, to run an
//! ignored test on every rank.

use turbidity::parallel::{Emergency, World};

use crate::support::*;

/// Runs an ignored test in the bench's folder, and expects it to pass on every rank.
#[track_caller]
pub fn launch(bench: &Bench, ranks: usize, test: &str) {
    let mut command = launcher(ranks, std::env::current_exe().unwrap());
    command.args(["--ignored", "--nocapture", "--exact", test]);
    command.current_dir(bench.path("")).env("TMPDIR", bench.path(""));
    let out = Ended::of(command.output().unwrap()).expect(0).out;
    assert_eq!(out.matches("1 passed").count(), ranks, "{out}");
}

/// Runs `job` between the start and the end of MPI and PETSc.
pub fn within_job(job: impl FnOnce(World)) {
    let universe = mpi::initialize().unwrap();
    let world = World::new(&universe);
    Emergency::prepare(world);
    turbidity::petsc::initialise(&[]).unwrap();
    job(world);
    turbidity::petsc::finalise().unwrap();
}
