//! Unit tests that need MPI, which starts once in a process.

use std::process::{Command, Stdio};

use crate::parallel::{Emergency, World};

/// Starts this test program again under `mpirun`, to run an ignored `test` on every rank.
pub(crate) fn launch(ranks: usize, test: &str) {
    // Open MPI's jobs race to create one session folder unless each has its own.
    let scratch = tempfile::tempdir().unwrap();
    let mut command = Command::new("mpirun");
    command.args(["-n", &ranks.to_string()]).arg(std::env::current_exe().unwrap());
    command.args(["--ignored", "--nocapture", "--exact", test]);
    command.stdin(Stdio::null()).env("TMPDIR", scratch.path()).envs([
        ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
        ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
        ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
        ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
        ("OMPI_MCA_mpi_yield_when_idle", "1"),
        ("OMPI_MCA_hwloc_base_binding_policy", "none"),
    ]);
    let ended = command.output().unwrap();
    let [out, err] = [&ended.stdout, &ended.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(ended.status.success() && out.matches("1 passed").count() == ranks, "{out}\n{err}");
}

/// Starts MPI and PETSc, as the program does.
pub(crate) fn join() -> (mpi::environment::Universe, World) {
    let universe = mpi::initialize().unwrap();
    let world = World::new(&universe);
    Emergency::prepare(world);
    super::initialise(&[]).unwrap();
    (universe, world)
}
