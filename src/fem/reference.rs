//! The matrices and tensors that are the same on every straight-sided triangle.

use crate::element::quadrature::{Rule, lobatto};
use crate::element::{Continuous, Dense, EDGES, RaviartThomas, VERTICES, between, lattice, modal};
use crate::simd::{Pairs, Table};

/// The elements of one degree, and their integrals over the reference triangle.
///
/// Below, ξ and s are CG functions, u and v are RT functions, and a row belongs to a test function.
pub struct Reference {
    /// CG_N.
    pub scalar: Continuous,
    /// RT_N.
    pub velocity: RaviartThomas,
    /// ∫ s ξ
    pub mass: Table,
    /// ∫ ξ ∂₀s and ∫ ξ ∂₁s
    pub gradient: [Table; 2],
    /// ∫ s v₀ and ∫ s v₁
    pub force: [Table; 2],
    /// From s to the coefficients of curl s.
    pub curl: Table,
    /// The transpose of `curl`.
    pub curl_transposed: Table,
    /// From u to the skew matrix ½ ∫ (ξ u·∇s − s u·∇ξ).
    pub convection: Table,
    /// From s to the skew matrix ∫ s u × v.
    pub rotation: Table,
    /// The mass matrix, the three parts of ∫ curl s · curl ξ, and the skew parts of `gradient`.
    pub scalar_pairs: Pairs,
    /// A zero matrix, then the three parts of ∫ u · v.
    pub velocity_pairs: Pairs,
    /// From modal coefficients to those of the two derivatives.
    pub derivatives: [Dense; 2],
    /// The modes at the points of the lattice.
    pub lattice: Dense,
    /// The Lobatto rule that integrates products of two functions along an edge.
    pub edge_rule: Vec<(f64, f64)>,
    /// For each edge, the modes at the points of `edge_rule`.
    pub edge_modes: [Dense; 3],
}

/// The parts of ∫ a · b that go with the entries 00, 01 and 11 of the metric.
fn by_metric([x, y]: &[Dense; 2]) -> [Dense; 3] {
    [x.tr_mul(x), x.tr_mul(y) + y.tr_mul(x), y.tr_mul(y)]
}

/// The table of ∫ (p_a q_b − p_b q_a) r_c, a row for each pair (a, b), from values at points.
fn skew_tensor(rule: &Rule, p: &Dense, q: &Dense, r: &Dense) -> Dense {
    let pairs: Vec<(usize, usize)> = Pairs::places(p.ncols()).collect();
    let products = Dense::from_fn(p.nrows(), pairs.len(), |point, pair| {
        let (a, b) = pairs[pair];
        p[(point, a)] * q[(point, b)] - p[(point, b)] * q[(point, a)]
    });
    products.tr_mul(&rule.weigh(r.clone()))
}

impl Reference {
    /// Computes every integral exactly.
    pub fn new(degree: usize) -> Self {
        let (scalar, velocity) = (Continuous::new(degree), RaviartThomas::new(degree));
        let mass = scalar.modes.tr_mul(&scalar.modes);
        let gradient = scalar.gradient().map(|slope| scalar.modes.tr_mul(&slope));
        let drift = gradient.each_ref().map(|g| (g - g.transpose()) * 0.5);
        let curl = velocity.curl_of(&scalar);
        let ([k0, k1, k2], [m0, m1, m2]) =
            (by_metric(&scalar.curl()), by_metric(&velocity.resolved));
        let zero = || &mass * 0.0;

        let rule = Rule::exact_to(3 * degree);
        let modes = modal::tabulate(degree, &rule.points);
        let (s, [u, v]) = (scalar.tabulate(&rule.points), velocity.tabulate(&rule.points));
        let [s_x, s_y] = scalar.gradient().map(|slope| &modes * slope);
        let convection = skew_tensor(&rule, &s, &s_x, &u) + skew_tensor(&rule, &s, &s_y, &v);

        let edge_rule = lobatto(degree + 2);
        let edge_modes = EDGES.map(|[from, to]| {
            let point = |&(along, _): &(f64, f64)| between(VERTICES[from], VERTICES[to], along);
            modal::tabulate(degree, &edge_rule.iter().map(point).collect::<Vec<_>>())
        });
        Self {
            mass: Table::new(&mass),
            gradient: gradient.each_ref().map(Table::new),
            force: (velocity.resolved.each_ref()).map(|v| Table::new(&v.tr_mul(&scalar.modes))),
            curl: Table::new(&curl),
            curl_transposed: Table::new(&curl.transpose()),
            convection: Table::new(&(convection * 0.5)),
            rotation: Table::new(&skew_tensor(&rule, &v, &u, &s)),
            velocity_pairs: Pairs::new(&[zero(), m0, m1, m2], &[zero(), zero()]),
            scalar_pairs: Pairs::new(&[mass, k0, k1, k2], &drift),
            derivatives: modal::derivatives(degree),
            lattice: modal::tabulate(degree, &lattice::points(degree)),
            edge_rule,
            edge_modes,
            scalar,
            velocity,
        }
    }
}
