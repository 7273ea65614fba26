use super::*;
use crate::element::Dense;

const BASES: [Basis; 2] = [Basis::Own, Basis::Partner];

fn spans() -> impl Iterator<Item = Spanwise> {
    let walled = [SpanSides::FreeSlip, SpanSides::NoSlip]
        .into_iter()
        .flat_map(|sides| [3, 8, 17, 128].map(|planes| (sides, planes)));
    let periodic = [4, 10].map(|planes| (SpanSides::Periodic, planes));
    walled.chain(periodic).map(|(sides, planes)| Spanwise { width: 1.7, planes, sides })
}

/// A row for each function, and a column for each plane.
fn table(span: Spanwise, basis: Basis, positions: &[f64]) -> Dense {
    Dense::from_iterator(
        span.planes,
        positions.len(),
        positions.iter().flat_map(|&z| span.functions(basis, z)),
    )
}

/// Some field that the span holds.
fn row(span: Spanwise, basis: Basis) -> Vec<f64> {
    let at = span.functions(basis, 0.123);
    (0..span.columns()).map(|column| at.get(column).map_or(0.0, |value| value.sin())).collect()
}

#[test]
fn both_bases_are_orthonormal_on_the_planes_of_a_stage_and_of_a_snapshot() {
    for (span, basis) in spans().flat_map(|span| BASES.map(|basis| (span, basis))) {
        for planes in [span.quadrature(span.planes), span.layers()] {
            let values = table(span, basis, &planes.positions);
            let weighted = Dense::from_fn(span.planes, planes.count(), |j, at| {
                values[(j, at)] * planes.shares[at]
            });
            let is_used = |j: usize| values.row(j).amax() > 0.0;
            let expected =
                Dense::from_fn(span.planes, span.planes, |i, j| f64::from(i == j && is_used(j)));
            assert!((weighted * values.transpose() - expected).amax() < 1e-11, "{span:?}");
        }
    }
}

#[test]
fn a_partner_has_the_derivative_of_its_column_and_vanishes_on_walls() {
    for span in spans() {
        let ([before, after], own) = (
            [-1e-7, 1e-7].map(|dz| span.functions(Basis::Partner, 0.3 + dz)),
            span.functions(Basis::Own, 0.3),
        );
        for column in (1..span.modes()).flat_map(|mode| span.columns_of(mode)) {
            let k = span.wavenumbers(span.planes)[column];
            assert!(((after[column] - before[column]) / 2e-7 - k * own[column]).abs() < 1e-6 * k);
            let sides = [0.0, span.width].map(|z| span.functions(Basis::Partner, z)[column].abs());
            assert!(!span.has_walls() || sides[0].max(sides[1]) < 1e-10, "{span:?}");
        }
    }
}

#[test]
fn the_exact_planes_integrate_three_functions() {
    for span in spans() {
        let row = row(span, Basis::Own);
        let [coarse, fine] = [span.exact_planes(), 4 * span.planes].map(|count| {
            let terms = span.quadrature(count);
            terms
                .iter()
                .map(|(z, share)| share * span.evaluate(Basis::Own, &row, z).powi(3))
                .sum::<f64>()
        });
        assert!((coarse - fine).abs() < 1e-10 * fine.abs().max(1.0), "{span:?}");
    }
}

#[test]
fn the_slowest_decays_between_no_slip_walls_are_those_of_the_exact_problems() {
    let span = Spanwise { width: 1.7, planes: 16, sides: SpanSides::NoSlip };
    let (couplings, k) = (span.couplings().unwrap(), span.wavenumbers(16));
    // Either has a column that does not decay: the velocity lacks the last, and φ keeps its mean.
    for coupling in [couplings.friction, couplings.diffusion] {
        let whole = coupling + Dense::from_fn(16, 16, |i, j| f64::from(i == j) * k[j] * k[j]);
        let mut rates = whole.symmetric_eigenvalues().as_slice().to_vec();
        rates.sort_by(f64::total_cmp);
        (0..4).for_each(|j| assert!((rates[j] - (j as f64 * PI / 1.7).powi(2)).abs() < 1e-8));
        assert!((rates[15] / span.stiffness() - 1.0).abs() < 1e-10);
    }
}

#[test]
fn a_stored_row_comes_back_and_the_layers_of_a_snapshot_fix_it() {
    for (span, basis) in spans().flat_map(|span| BASES.map(|basis| (span, basis))) {
        let (given, layers) = (row(span, basis), span.layers());
        let mut stored = given.clone();
        span.store(basis, &mut stored);
        span.recall(basis, &mut stored);
        assert!(stored.iter().zip(&given).all(|(a, b)| (a - b).abs() < 1e-13));

        let values: Vec<f64> =
            layers.iter().map(|(z, _)| span.evaluate(basis, &given, z)).collect();
        let found = |z| simd::dot(&span.interpolation(basis, &layers, z), &values);
        assert!((found(Some(0.77)) - span.evaluate(basis, &given, 0.77)).abs() < 1e-10);
        let rule = Spanwise { sides: SpanSides::NoSlip, ..span }.quadrature(2 * span.planes + 16);
        let mean: f64 = rule.iter().map(|(z, share)| share * span.evaluate(basis, &given, z)).sum();
        assert!((found(None) - mean).abs() < 1e-10);
        assert!((simd::dot(&span.means(basis), &given[..span.planes]) - mean).abs() < 1e-10);
    }
}

#[test]
fn a_field_that_two_spans_hold_passes_between_them() {
    let kinds = [SpanSides::Periodic, SpanSides::FreeSlip, SpanSides::NoSlip];
    let wave = |basis, z: f64| {
        if basis == Basis::Own { 0.5 + (2.0 * PI * z).cos() } else { (2.0 * PI * z).sin() }
    };
    for (old, new, basis) in kinds
        .into_iter()
        .flat_map(|old| kinds.into_iter().flat_map(move |new| BASES.map(|basis| (old, new, basis))))
    {
        let from = Spanwise { width: 1.0, planes: 24, sides: old };
        let to =
            Spanwise { width: if from.has_walls() { 1.0 } else { 2.0 }, planes: 30, sides: new };
        let mut given = vec![0.0; 24];
        for (z, share) in from.sampling(true).iter() {
            simd::update(&mut given, 1.0, share * wave(basis, z), &from.functions(basis, z));
        }
        let found = to.evaluate(basis, &to.resample(basis, from, &given), 0.4);
        assert!((found - wave(basis, 0.4)).abs() < 1e-10, "{old:?} to {new:?}");
    }
}
