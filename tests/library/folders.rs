//! Output folders, as another program reads, claims and draws them.

use turbidity::case::{Case, Geometry};
use turbidity::output::{Folder, Header, Mode, encode_csv, folder};
use turbidity::plot::{Request, draw};

use crate::cases::assert_refused;
use crate::support::*;

#[test]
fn a_header_tells_of_the_run_that_wrote_the_checkpoint() {
    let bench = Bench::new(SMALL);
    assert!(Header::read(&bench.path("")).unwrap().is_none());
    std::fs::copy(data("square_v41.msh"), bench.path("square.msh")).unwrap();
    bench.run(1, "out", &["mesh.file=square.msh", "time.end=0.03"]);

    let Header { step, case, checksum } = Header::read(&bench.path("out")).unwrap().unwrap();
    let stored = Case::load(&bench.path("out").join(folder::CASE), &[]).unwrap();
    assert_eq!((step, case.to_toml()), (3, stored.to_toml()));
    assert!(checksum != 0 && checksum == Geometry::new(&case).unwrap().checksum);
    assert_eq!(folder::snapshots(&bench.path("out")), Ok(vec![0, 3]));

    bench.write("out/checkpoint.h5", "not HDF5");
    assert_refused(Header::read(&bench.path("out")), &[folder::CHECKPOINT, "damaged"]);
}

#[test]
fn the_header_of_each_stored_format_is_read_or_refused() {
    let first = Header::read(&data("format_1")).unwrap().unwrap();
    assert_eq!((first.step, first.case.time.end), (10, 0.1));
    assert_refused(Header::read(&data("format_2")), &[folder::CHECKPOINT, "run::run"]);
}

#[test]
fn a_claim_respects_the_results_that_are_there() {
    let bench = Bench::new(SMALL);
    let path = bench.path("new/out");
    drop(Folder::claim(&path, Mode::Fresh).unwrap());
    let table = encode_csv([["name", "note"], ["a", "b, c"]]);
    folder::replace(&path.join(folder::DIAGNOSTICS), &table, true).unwrap();

    assert_refused(Folder::claim(&path, Mode::Fresh), &["already holds results"]);
    assert_refused(Folder::claim(&bench.path(""), Mode::Overwrite), &["not a file of ours"]);
    Folder::claim(&path, Mode::Overwrite).unwrap();
    assert_eq!(bench.read("new/out/diagnostics.csv"), "name,note\na,\"b, c\"\n");
}

#[test]
fn a_request_draws_a_folder() {
    let bench = Bench::new("");
    let request = Request {
        folders: vec![data("format_1")],
        reference: Vec::new(),
        label: vec!["first release".into()],
        time: vec![0.1],
        output: Some(bench.path("figures")),
        no_animation: true,
    };
    let files = draw(&request).unwrap();
    assert!(files.contains(&bench.path("figures/energy.png")), "{files:?}");
    assert!(files.iter().all(|file| file.metadata().unwrap().len() > 0));
}
