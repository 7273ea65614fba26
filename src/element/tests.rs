use super::quadrature::{Rule, gauss, lobatto};
use super::raviart_thomas::divergence;
use super::*;

const DEGREES: std::ops::RangeInclusive<usize> = 1..=MAX_DEGREE;

fn edge_points(edge: usize) -> Vec<Point> {
    let [from, to] = EDGES[edge].map(|vertex| VERTICES[vertex]);
    let along = gauss(MAX_DEGREE + 1).into_iter();
    along.map(|(s, _)| between(from, to, s)).collect()
}

fn normal_trace(degree: usize, [x, y]: &[Dense; 2], edge: usize) -> Dense {
    let [from, to] = EDGES[edge].map(|vertex| VERTICES[vertex]);
    let tangent = displacement(from, to);
    modal::tabulate(degree, &edge_points(edge)) * (x * tangent[1] - y * tangent[0])
}

fn condition(gram: Dense) -> f64 {
    let scale = Dense::from_diagonal(&gram.diagonal().map(|entry| entry.powf(-0.5)));
    let eigenvalues = (&scale * gram * &scale).symmetric_eigenvalues();
    assert!(eigenvalues.min() > 0.0);
    eigenvalues.max() / eigenvalues.min()
}

#[test]
fn rules_integrate_monomials() {
    let factorial = |n: i32| (1..=n).map(f64::from).product::<f64>();
    for degree in 0..=24 {
        let rule = Rule::exact_to(degree as usize);
        for p in 0..=degree {
            let terms = rule.points.iter().zip(&rule.weights);
            let sum: f64 = terms.map(|([x, y], w)| w * x.powi(p) * y.powi(degree - p)).sum();
            let exact = factorial(p) * factorial(degree - p) / factorial(degree + 2);
            assert!((sum / exact - 1.0).abs() < 1e-13);
        }
    }
    for n in 2..=10 {
        let power = 2 * n as i32 - 3;
        let sum: f64 = lobatto(n).iter().map(|(x, w)| w * x.powi(power)).sum();
        assert!((sum * f64::from(power + 1) - 1.0).abs() < 1e-13);
    }
}

#[test]
fn modes_are_orthonormal_and_differentiate_exactly() {
    for degree in DEGREES {
        let size = dimension(degree);
        let gram = modal::expand(degree, size, |k, point| modal::values(degree, point)[k]);
        assert!((gram - Dense::identity(size, size)).amax() < 1e-13);

        let n = degree as i32;
        let power = |n| modal::expand(degree, 1, |_, [x, y]| (0.3 + x - 0.7 * y).powi(n));
        let [x, y] = modal::derivatives(degree);
        assert!((x * power(n) - power(n - 1) * f64::from(n)).amax() < 1e-12);
        assert!((y * power(n) + power(n - 1) * 0.7 * f64::from(n)).amax() < 1e-12);
    }
}

#[test]
fn all_edges_have_the_same_traces() {
    for degree in DEGREES {
        let (scalar, velocity) = (Continuous::new(degree), RaviartThomas::new(degree));
        let mut traces = Vec::new();
        for edge in 0..3 {
            let flux_functions: Vec<usize> =
                [edge].into_iter().chain(scalar.on_edge(edge)).collect();
            let tables = [
                (scalar.tabulate(&edge_points(edge)), scalar.trace(edge)),
                (normal_trace(degree, &velocity.resolved, edge), flux_functions),
            ];
            traces.push(tables.map(|(table, own)| {
                assert!(table.clone().remove_columns_at(&own).amax() < 1e-11);
                table.select_columns(&own)
            }));
            assert!(normal_trace(degree, &velocity.bubbles, edge).norm() < 1e-11);
        }
        for other in &traces[1..] {
            assert!((&other[0] - &traces[0][0]).amax() < 1e-11);
            assert!((&other[1] - &traces[0][1]).amax() < 1e-11);
        }
    }
}

#[test]
fn the_sequence_is_exact() {
    for degree in DEGREES {
        let (scalar, velocity) = (Continuous::new(degree), RaviartThomas::new(degree));
        let curl = velocity.curl_of(&scalar);
        for (component, exact) in velocity.resolved.iter().zip(scalar.curl()) {
            assert!((component * &curl - &exact).amax() < 1e-12 * exact.amax());
        }
        assert_eq!(curl.rank(1e-9), scalar.size() - 1);

        let resolved = divergence(degree, &velocity.resolved);
        let bubbles = divergence(degree, &velocity.bubbles);
        assert_eq!(resolved.ncols() + bubbles.ncols(), degree * (degree + 2));
        assert!((&resolved * &curl).amax() < 1e-9);
        assert_eq!(resolved.rank(1e-9), 1);
        let shifted = Dense::from_fn(bubbles.nrows(), dimension(degree - 1) - 1, |i, j| {
            f64::from(i == j + 1)
        });
        assert!((bubbles - shifted).norm() < 1e-10);
    }
}

#[test]
fn bases_stay_well_conditioned() {
    for degree in DEGREES {
        let scalar = Continuous::new(degree).modes;
        let [x, y] = RaviartThomas::new(degree).resolved;
        assert!(condition(scalar.tr_mul(&scalar)) < 10.0);
        assert!(condition(x.tr_mul(&x) + y.tr_mul(&y)) < 100.0);
    }
}

#[test]
fn the_lattice_tiles_the_triangle() {
    for degree in DEGREES {
        let (points, triangles) = (lattice::points(degree), lattice::triangles(degree));
        assert_eq!(lattice::corners(degree).map(|i| points[i]), VERTICES);
        assert_eq!(triangles.len(), degree * degree);
        for triangle in triangles {
            let share = determinant(&triangle.map(|i| points[i]));
            assert!((share * (degree * degree) as f64 - 1.0).abs() < 1e-12);
        }
    }
}
