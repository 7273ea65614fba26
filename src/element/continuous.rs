//! CG_N: three vertex functions, N − 1 on each edge, then those of the interior.

use std::ops::Range;

use super::{Dense, EDGES, Point, dimension, inverse, modal};

/// A basis of the continuous polynomials of degree N.
pub struct Continuous {
    /// N
    pub degree: usize,
    /// The modal coefficients of each function, a column for each.
    pub modes: Dense,
}

/// The barycentric coordinates of a reference point.
pub(super) fn barycentric([x, y]: Point) -> [f64; 3] {
    [1.0 - x - y, x, y]
}

impl Continuous {
    /// The basis for vorticity and concentration.
    ///
    /// All functions have unit norm and are orthogonal to those of the interior, and a vertex
    /// function is orthogonal to those of its two edges. The mass matrix is then close to the
    /// identity at every degree, and much of its Cholesky factor is negligible.
    pub fn new(degree: usize) -> Self {
        let size = dimension(degree);
        let product = Dense::identity(size, size);
        let mut element = Self::hierarchical(degree, &product);
        for vertex in 0..3 {
            let edges = (0..3).filter(|&edge| edge != vertex);
            let touching = edges.flat_map(|edge| element.on_edge(edge));
            let against: Vec<usize> = touching.chain(element.interior()).collect();
            element.orthonormalise(vertex, &against, &product);
        }
        element
    }

    /// The basis whose curls are velocities: orthonormal in the H¹ seminorm of the equilateral
    /// triangle, on each edge and in the interior, with the barycentric coordinates at vertices.
    pub(super) fn for_stream_functions(degree: usize) -> Self {
        let [x, y] = modal::derivatives(degree);
        let mixed = x.tr_mul(&y) + y.tr_mul(&x);
        let product = x.tr_mul(&x) + y.tr_mul(&y) - mixed * 0.5;
        Self::hierarchical(degree, &product)
    }

    /// `product` must have the symmetries of the triangle, so that all edges get the same traces.
    fn hierarchical(degree: usize, product: &Dense) -> Self {
        let per_edge = degree - 1;
        let modes = modal::expand(degree, dimension(degree), |index, point| {
            let l = barycentric(point);
            if index < 3 {
                l[index]
            } else if index < 3 * degree {
                let [a, b] = EDGES[(index - 3) / per_edge].map(|vertex| l[vertex]);
                a * b * modal::scaled_legendre((index - 3) % per_edge, b - a, a + b)
            } else {
                l[0] * l[1] * l[2] * modal::values(degree, point)[index - 3 * degree]
            }
        });
        let mut element = Self { degree, modes };
        let interior = element.interior();
        for function in interior.clone() {
            let against: Vec<usize> = (interior.start..function).collect();
            element.orthonormalise(function, &against, product);
        }
        for edge in [0, 1, 2].map(|edge| element.on_edge(edge)) {
            for function in edge.clone() {
                let against: Vec<usize> = (edge.start..function).chain(interior.clone()).collect();
                element.orthonormalise(function, &against, product);
            }
        }
        element
    }

    fn orthonormalise(&mut self, function: usize, against: &[usize], product: &Dense) {
        let mut column = self.modes.column(function).into_owned();
        if !against.is_empty() {
            let others = self.modes.select_columns(against);
            let duals = others.tr_mul(product);
            column -= &others * (inverse(&duals * &others) * (duals * &column));
        }
        let norm = column.dot(&(product * &column)).sqrt();
        self.modes.set_column(function, &(column / norm));
    }

    /// The number of functions.
    pub fn size(&self) -> usize {
        self.modes.ncols()
    }

    /// The functions that belong to an edge.
    pub fn on_edge(&self, edge: usize) -> Range<usize> {
        let per_edge = self.degree - 1;
        3 + edge * per_edge..3 + (edge + 1) * per_edge
    }

    /// The functions that vanish on all edges.
    pub fn interior(&self) -> Range<usize> {
        3 * self.degree..self.size()
    }

    /// The N + 1 functions that do not vanish on an edge.
    pub fn trace(&self, edge: usize) -> Vec<usize> {
        EDGES[edge].into_iter().chain(self.on_edge(edge)).collect()
    }

    /// The coefficients of the function that is 1 everywhere.
    pub fn constant(&self) -> Vec<f64> {
        (inverse(self.modes.clone()).column(0) / modal::CONSTANT_MODE).as_slice().to_vec()
    }

    /// The integral of each function.
    pub fn integrals(&self) -> Vec<f64> {
        self.modes.row(0).iter().map(|mode| mode / modal::CONSTANT_MODE).collect()
    }

    /// The functions at many points: a row for each point.
    pub fn tabulate(&self, points: &[Point]) -> Dense {
        modal::tabulate(self.degree, points) * &self.modes
    }

    /// The modal coefficients of the functions' x and y derivatives.
    pub fn gradient(&self) -> [Dense; 2] {
        modal::derivatives(self.degree).map(|derivative| derivative * &self.modes)
    }

    /// The modal coefficients of the two components of curl s = (∂y s, −∂x s).
    pub fn curl(&self) -> [Dense; 2] {
        let [x, y] = self.gradient();
        [y, -x]
    }
}
