//! Checkpoints, signals, and the folder's safety.

use std::time::Duration;

use crate::checks::*;
use crate::support::*;

fn rich<'a>(extra: &[&'a str]) -> Vec<&'a str> {
    [&RICH[..], extra].concat()
}

/// The index of the killed run lists snapshots, and each of them can be read.
fn assert_lists_whole_snapshots(bench: &Bench) {
    let index = bench.read("killed/fields.xdmf");
    let files = index.split('>').filter_map(|text| text.strip_suffix(":/vorticity</DataItem"));
    let files: Vec<&str> = files.collect();
    assert!(!files.is_empty() && files.len() == index.matches("<Time ").count(), "{index}");
    for file in files {
        let values = bench.dataset(&format!("killed/{file}"), "vorticity");
        assert!(!values.is_empty() && largest(values).is_finite(), "{file}");
    }
}

#[test]
fn twenty_kills_lose_nothing() {
    let (bench, mut random) = (Bench::new(SMALL), fastrand::Rng::with_seed(5));
    let written =
        || bench.path("killed/checkpoint.h5").metadata().and_then(|file| file.modified()).ok();
    for kill in 0..20 {
        let job = bench.spawn(
            random.usize(1..=3),
            "killed",
            &rich(&["--resume", "time.step=0.002", "time.end=1000"]),
        );
        // However slow the machine, some jobs must get far enough to leave something to lose.
        if kill % 5 == 2 {
            let before = written();
            bench.wait_until("a new checkpoint", || written() != before);
        }
        std::thread::sleep(Duration::from_millis(random.u64(..400)));
        drop(job);
        // Only the first two jobs may die before there is a snapshot.
        if kill >= 2 || bench.path("killed/fields.xdmf").exists() {
            assert_lists_whole_snapshots(&bench);
        }
    }
    let reached = bench.table("killed/diagnostics.csv").last("time");
    assert!(reached > 0.05);
    let end = format!("time.end={}", reached + 0.1);
    bench.run(2, "killed", &rich(&["--resume", "time.step=0.002", &end]));
    bench.run(1, "unbroken", &rich(&["time.step=0.002", &end]));
    assert_same_output(&bench, "killed", "unbroken");
}

#[test]
fn a_signal_to_any_rank_checkpoints_and_exits_75() {
    let bench = Bench::new(SMALL);
    for (ranks, number) in
        [(1, libc::SIGTERM), (1, libc::SIGINT), (2, libc::SIGTERM), (2, libc::SIGUSR1)]
    {
        let job = bench.spawn(
            ranks,
            "out",
            &["--resume", "time.end=1000", "output.checkpoint_every=inf"],
        );
        let target = if number == libc::SIGUSR1 { job.launcher() } else { job.ranks()[ranks - 1] };
        signal(target, number);
        assert!(job.wait().expect(75).out.contains("stopped by SIG"));
        assert!(bench.path("out/checkpoint.h5").exists());
    }
    let end = format!("time.end={}", bench.table("out/diagnostics.csv").last("time") + 0.3);
    bench.run(1, "out", &["--resume", &end]).assert_same(&bench.run(1, "unbroken", &[&end]), 1e-6);
}

#[test]
fn the_wall_time_stops_a_run_that_then_resumes() {
    let bench = Bench::new(SMALL);
    bench.attempt(2, "out", &rich(&["--wall-time", "00:00:00"])).expect(75);
    bench.run(3, "out", &rich(&["--resume"]));
    bench.run(1, "unbroken", &RICH);
    assert_same_output(&bench, "out", "unbroken");
}

#[test]
fn a_run_may_be_extended_but_not_changed() {
    let bench = Bench::new(SMALL);
    let mesh = std::fs::read_to_string(data("square_v41.msh")).unwrap();
    bench.write("a.msh", &mesh);
    bench.write("moved.msh", &mesh);
    bench.write("b.msh", mesh.replace("\n1 1 0\n", "\n1 1.01 0\n"));
    bench.run(1, "out", &["mesh.file=a.msh"]);
    let before = bench.contents("out");
    for (change, key) in [
        ("time.step=0.005", "time.step"),
        ("fluid.grashof=2e4", "fluid.grashof"),
        ("mesh.degree=2", "mesh.degree"),
        ("particles.0.settling_velocity=0.1", "particles[0].settling_velocity"),
        ("boundary.bottom.velocity=free-slip", "boundary.bottom.velocity"),
        ("mesh.file=b.msh", "mesh.file"),
        ("time.end=0.2", "time.end"),
    ] {
        bench.attempt(1, "out", &["--resume", "mesh.file=a.msh", change]).fails(2, &[key]);
    }
    bench.run(1, "out", &["--resume", "mesh.file=a.msh"]);
    assert!(before == bench.contents("out"));
    let longer = ["--resume", "mesh.file=moved.msh", "time.end=1", "output.diagnostics_every=0.25"];
    assert_eq!(bench.run(2, "out", &longer)["time"][5..], [0.5, 0.75, 1.0]);
}

#[test]
fn a_damaged_checkpoint_is_refused() {
    let bench = Bench::new(SMALL);
    bench.run(1, "out", &[]);
    let whole = std::fs::read(bench.path("out/checkpoint.h5")).unwrap();
    let value = bench.dataset("out/checkpoint.h5", "vorticity")[100].to_le_bytes();
    let mut flipped = whole.clone();
    flipped[whole.windows(8).position(|bytes| bytes == value).unwrap()] ^= 1;
    for content in [&flipped[..], &whole[..whole.len() / 2]] {
        bench.write("out/checkpoint.h5", content);
        let before = bench.contents("out");
        bench
            .attempt(2, "out", &["--resume", "time.end=1"])
            .fails(2, &["checkpoint.h5", "damaged"]);
        assert!(before == bench.contents("out"));
    }
}

#[test]
fn a_folder_of_format_version_1_still_plots_and_resumes() {
    let bench = Bench::new(std::fs::read(data("format_1/case.toml")).unwrap());
    bench.copy("format_1", "old");
    bench.call(&["plot", "old", "-o", "plots"]).expect(0);
    let new = bench.run(1, "new", &["time.end=0.2"]);
    let stored = bench.table("old/diagnostics.csv");
    let mut old = bench.run(2, "old", &["--resume", "time.end=0.2"]);
    // The columns that it lacked come last, and are empty in the rows that it had.
    assert_eq!(old.header[stored.header.len()..], ["nose", "negative_mass"]);
    for name in ["nose", "negative_mass"] {
        let rows = stored["step"].len();
        assert!(old[name][..rows].iter().all(|value| value.is_nan()));
        old.column(name)[..rows].copy_from_slice(&new[name][..rows]);
    }
    old.assert_same(&new, 1e-6);
}

#[test]
fn a_checkpoint_that_another_program_has_locked_is_read() {
    let bench = Bench::new(SMALL);
    bench.run(1, "out", &[]);
    // HDF5 treats this as it does a file system without locks.
    let held = ["checkpoint.h5", "mesh.h5", "fields_00000050.h5"]
        .map(|name| std::fs::File::open(bench.path("out").join(name)).unwrap());
    held.iter().for_each(|file| file.lock().unwrap());
    bench.call(&["plot", "out", "--no-animation"]).expect(0);
    assert_eq!(bench.run(2, "out", &["--resume", "time.end=0.6"]).last("time"), 0.6);
}

#[test]
fn a_checkpoint_that_cannot_be_read_is_not_called_damaged() {
    let bench = Bench::new(SMALL);
    std::fs::create_dir_all(bench.path("out/checkpoint.h5")).unwrap();
    let err = bench.attempt(1, "out", &["--resume"]).expect(2).err;
    assert!(err.contains("cannot read") && !err.contains("--overwrite"), "{err}");
}

#[test]
fn results_are_touched_only_when_asked_and_only_ours() {
    let bench = Bench::new(SMALL);
    bench.run(1, "out", &[]);
    for name in ["notes.txt", "fields_mine.h5"] {
        bench.write(&format!("out/{name}"), "mine");
    }
    let before = bench.contents("out");
    bench.attempt(2, "out", &[]).fails(2, &["--resume", "--overwrite"]);
    bench.attempt(1, "out", &["--overwrite", "time.step=-1"]).fails(2, &["time.step"]);
    assert!(before == bench.contents("out"));

    bench.run(1, "out", &["--overwrite", "time.end=0.1"]);
    assert!(!bench.path("out/fields_00000050.h5").exists());
    assert_eq!(bench.read("out/notes.txt") + &bench.read("out/fields_mine.h5"), "minemine");
    bench.attempt(1, ".", &["--overwrite"]).fails(2, &["case.toml"]);
    assert_eq!(bench.read("case.toml"), SMALL);
}

#[test]
fn two_jobs_cannot_share_a_folder_but_a_reader_can() {
    let bench = Bench::new(SMALL);
    let job = bench.spawn(1, "out", &["time.step=1e-4", "time.end=1000"]);
    bench.await_file("out/fields.xdmf");
    bench.attempt(1, "out", &["--overwrite"]).fails(2, &["in use"]);
    bench.call(&["plot", "out", "--no-animation"]).expect(0);
    drop(job);
    bench.run(1, "out", &["--overwrite"]);
}
