//! RT_N in the split basis RT_1 ⊕ curl(edge and interior functions of CG_N) ⊕ bubbles.
//!
//! Only RT_1 and the bubbles have a divergence. That of the bubbles spans the zero-mean part of
//! DG_{N−1}, so their coefficients vanish in a solenoidal field. The first `dimension(N)`
//! functions, called the resolved ones, are therefore all that the global system needs.

use super::continuous::barycentric;
use super::{Continuous, Dense, EDGE_SIGNS, Point, VERTICES, dimension, inverse, modal};

/// A basis of the N(N + 2) Raviart–Thomas functions of degree N.
///
/// Function `e` < 3 has unit flux through edge `e`, to the right of the edge's direction, and none
/// through the others. Function `k` ≥ 3 is the curl of a CG function at the place `k` has there.
pub struct RaviartThomas {
    /// N
    pub degree: usize,
    /// The modal coefficients of the x and y components of the resolved functions.
    pub resolved: [Dense; 2],
    /// The same for the bubbles. Bubble `k` has no flux, and its divergence is mode `k` + 1.
    pub bubbles: [Dense; 2],
}

/// The divergence of vector fields, in modal coefficients.
pub(super) fn divergence(degree: usize, [x, y]: &[Dense; 2]) -> Dense {
    let [along_x, along_y] = modal::derivatives(degree);
    along_x * x + along_y * y
}

impl RaviartThomas {
    /// Builds the basis.
    pub fn new(degree: usize) -> Self {
        let mut resolved = Continuous::for_stream_functions(degree).curl();
        for (axis, component) in resolved.iter_mut().enumerate() {
            let lowest = modal::expand(degree, 3, |edge, point| {
                EDGE_SIGNS[edge] * (point[axis] - VERTICES[edge][axis])
            });
            component.columns_mut(0, 3).copy_from(&lowest);
        }
        Self { degree, resolved, bubbles: bubbles(degree) }
    }

    /// The two components of the resolved functions at many points: a row for each point.
    pub fn tabulate(&self, points: &[Point]) -> [Dense; 2] {
        let modes = modal::tabulate(self.degree, points);
        self.resolved.each_ref().map(|component| &modes * component)
    }

    /// The matrix that takes a CG function's coefficients to those of its curl.
    pub fn curl_of(&self, scalar: &Continuous) -> Dense {
        let ([x, y], [curl_x, curl_y]) = (&self.resolved, scalar.curl());
        inverse(x.tr_mul(x) + y.tr_mul(y)) * (x.tr_mul(&curl_x) + y.tr_mul(&curl_y))
    }
}

fn bubbles(degree: usize) -> [Dense; 2] {
    let count = dimension(degree - 1) - 1;
    if count == 0 {
        return [0, 1].map(|_| Dense::zeros(dimension(degree), 0));
    }
    // λ_v q (x − x_v) for two vertices v and q of degree N − 2 spans the fields without flux.
    let factors = dimension(degree - 2);
    let fluxless = [0, 1].map(|axis| {
        modal::expand(degree, 2 * factors, |index, point| {
            let vertex = 1 + index / factors;
            let factor = modal::values(degree, point)[index % factors];
            barycentric(point)[vertex] * factor * (point[axis] - VERTICES[vertex][axis])
        })
    });
    let all = divergence(degree, &fluxless);
    let zero_mean = all.rows(1, count);
    let right_inverse = zero_mean.transpose() * inverse(zero_mean * zero_mean.transpose());
    fluxless.map(|component| component * &right_inverse)
}
