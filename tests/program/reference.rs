//! Agreement with the independent implementation in `benches/dolfinx_meevc.py`.

use crate::support::*;

fn assert_matches(name: &str, bench: &Bench, ranks: usize, extra: &[&str]) {
    let mesh = format!("mesh.file={}", data(&format!("{name}.msh")).display());
    let result = bench.run(ranks, "out", &[&["--overwrite", mesh.as_str()], extra].concat());
    let expected = Table::read(&data(&format!("{name}.csv")));
    for column in &expected.header {
        assert_close(column, &result[column][1..], &expected[column], 1e-6);
    }
    assert!(result.largest("budget_defect") < 1e-8);
    assert!(result.largest("divergence") < 1e-9);
    assert!(result.drift(&["suspended_mass", "deposited_mass"]) < 1e-12);
}

fn case(name: &str) -> Bench {
    Bench::new(std::fs::read(data(&format!("{name}.toml"))).unwrap())
}

#[test]
fn flat_matches_on_one_to_three_ranks() {
    (1..=3).for_each(|ranks| assert_matches("flat", &case("flat"), ranks, &[]));
}

#[test]
fn ridge_matches_on_one_to_three_ranks() {
    (1..=3).for_each(|ranks| assert_matches("ridge", &case("ridge"), ranks, &[]));
}

#[test]
fn multigrid_matches_too() {
    assert_matches("ridge", &case("ridge"), 2, &["solver.method=multigrid"]);
}

#[test]
fn the_dipole_starts_and_decays_as_published() {
    let coarse =
        ["mesh.cells=[26,20]", "time.step=1e-3", "time.end=0.25", "output.diagnostics_every=0.25"];
    let result = Bench::new(builtin("dipole")).run(1, "out", &coarse);
    assert_close("energy", &result["kinetic"], &[2.0, 1.5022], 0.01);
    assert_close("enstrophy", &result["enstrophy"], &[800.0, 472.6], 0.01);
}

#[test]
fn the_default_case_follows_xcompact3d() {
    let result = Bench::new(builtin("lock_exchange")).run(1, "out", &["time.end=2"]);
    let expected = Table::read(&data("../../docs/data/xcompact3d_lock_exchange.csv"));
    for (column, bound) in [("kinetic", 0.02), ("potential", 0.02), ("front", 0.08)] {
        let gaps = result[column].iter().zip(&expected[column]).map(|(a, b)| a - b);
        assert!(largest(gaps) < bound, "{column}");
    }
}
