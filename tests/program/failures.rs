//! A failure on any rank ends the job, with one message and nothing lost.

use crate::support::*;

#[test]
fn a_missing_mesh_or_case_ends_all_ranks() {
    let bench = Bench::new(SMALL);
    bench
        .attempt(3, "out", &["mesh.file=nowhere.msh"])
        .fails(2, &["case.toml", "mesh.file", "nowhere.msh"]);
    assert!(!bench.path("out").exists());
    Ended::of(bench.command(2, &["nothing.toml"]).output().unwrap()).fails(2, &["nothing.toml"]);
    bench.attempt(2, "out", &["--no-such-flag"]).fails(2, &["--no-such-flag"]);
}

#[test]
fn a_folder_that_cannot_be_written_ends_all_ranks() {
    Bench::new(SMALL).attempt(3, "case.toml/out", &[]).fails(1, &["cannot write", "case.toml/out"]);
}

#[test]
fn a_formula_that_fails_on_one_rank_only_ends_all() {
    // No corner or centre of a cell lies in the gap, so only the projection finds it.
    let gap = "particles.0.initial=sqrt(abs(x - 1.875) - 0.02)";
    Bench::new(SMALL).attempt(3, "out", &[gap]).fails(2, &["particles[0].initial", "NaN"]);
}

#[test]
fn a_disk_that_takes_no_more_ends_the_job_and_loses_nothing() {
    // A limit on file size, set on rank 0 or on the other, stands in for the full disk.
    for rank in [0, 1] {
        let bench = Bench::new(SMALL);
        let job = bench.spawn(2, "out", &["time.end=1000", "output.checkpoint_every=0.1"]);
        bench.await_file("out/checkpoint.h5");
        let limit = libc::rlimit { rlim_cur: 20_000, rlim_max: 20_000 };
        // SAFETY: `limit` outlives the call.
        let status = unsafe {
            libc::prlimit(job.ranks()[rank], libc::RLIMIT_FSIZE, &limit, std::ptr::null_mut())
        };
        assert_eq!(status, 0);
        job.wait().fails(1, &["cannot write"]);

        let end = format!("time.end={}", bench.table("out/diagnostics.csv").last("time") + 0.1);
        bench
            .run(1, "out", &["--resume", &end])
            .assert_same(&bench.run(1, "unbroken", &[&end]), 1e-6);
        for step in turbidity::output::folder::snapshots(&bench.path("unbroken")).unwrap() {
            let [a, b] = ["out", "unbroken"]
                .map(|f| bench.dataset(&format!("{f}/fields_{step:08}.h5"), "pressure"));
            assert_close("pressure", &a, &b, 1e-6);
        }
    }
}

#[test]
fn the_wall_limit_is_reported_and_holds() {
    let bench = Bench::new(SMALL);
    // ν = 0.1, N = 3 and h = ¼ give 1.66 (h / 12)² / ν.
    let viscous = ["fluid.grashof=100", "time.end=3", "output.checkpoint_every=0.01"];
    let ended = bench.call(&[&["check", "case.toml"], &viscous[..]].concat()).expect(0);
    assert!(ended.out.contains("0.007205") && ended.err.contains("wall stability limit"));
    bench
        .attempt(2, "out", &viscous)
        .fails(1, &["at step", "no-slip walls", "try time.step = 0.0036"]);
    assert!(largest(bench.dataset("out/checkpoint.h5", "vorticity")).is_finite());
    bench.run(1, "out", &["--overwrite", viscous[0], viscous[1], "time.step=0.0036"]);
}

#[test]
fn a_step_too_long_for_the_flow_is_diagnosed() {
    let fast = ["time={step=5, end=500}", "fluid.grashof=1e12"];
    Bench::new(SMALL).attempt(1, "out", &fast).fails(1, &["at step", "too long", "try time.step"]);
}
