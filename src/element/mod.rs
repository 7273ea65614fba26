//! Finite elements on the reference triangle (0, 0), (1, 0), (0, 1).
//!
//! Every basis is stored as coefficients on one orthonormal basis of the polynomials of degree N
//! (see [`modal`]), so that an integral of a product is a product of matrices.
//!
//! Edge `e` lies opposite vertex `e` and runs from its lower vertex to its higher one. Meshes list
//! the vertices of each cell in ascending global order, so neighbours agree on the direction of
//! their common edge and no basis function ever changes sign.

mod continuous;
pub mod lattice;
pub mod modal;
pub mod quadrature;
mod raviart_thomas;

pub use continuous::Continuous;
pub use raviart_thomas::RaviartThomas;

/// A small dense matrix.
pub type Dense = nalgebra::DMatrix<f64>;
/// A point or a vector in the plane.
pub type Point = [f64; 2];

/// The highest polynomial degree.
pub const MAX_DEGREE: usize = 8;
/// The most functions that a cell's scalar basis can have.
pub const MAX_FUNCTIONS: usize = dimension(MAX_DEGREE);
/// The corners of the reference triangle.
pub const VERTICES: [Point; 3] = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]];
/// The two vertices of each edge.
pub const EDGES: [[usize; 2]; 3] = [[1, 2], [0, 2], [0, 1]];
/// +1 for an edge that runs anticlockwise round the reference triangle, −1 otherwise.
pub const EDGE_SIGNS: [f64; 3] = [1.0, -1.0, 1.0];

/// The dimension of the polynomials of a degree in two variables.
pub const fn dimension(degree: usize) -> usize {
    (degree + 1) * (degree + 2) / 2
}

/// The point a fraction `along` of the way from `from` to `to`.
pub fn between(from: Point, to: Point, along: f64) -> Point {
    [0, 1].map(|axis| from[axis] + along * (to[axis] - from[axis]))
}

/// The vector from `from` to `to`.
pub fn displacement(from: Point, to: Point) -> Point {
    [to[0] - from[0], to[1] - from[1]]
}

/// a · b
pub fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

/// a × b
pub fn cross(a: Point, b: Point) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

/// The distance between two points.
pub fn distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

/// The image of a reference point in the triangle with these corners.
pub fn map_to(corners: &[Point; 3], [x, y]: Point) -> Point {
    let [a, b, c] = corners;
    [0, 1].map(|axis| a[axis] + x * (b[axis] - a[axis]) + y * (c[axis] - a[axis]))
}

/// Twice the signed area of a triangle.
pub fn determinant(&[a, b, c]: &[Point; 3]) -> f64 {
    cross(displacement(a, b), displacement(a, c))
}

/// The height of a triangle over its longest edge.
pub fn smallest_height(corners: &[Point; 3]) -> f64 {
    let lengths = EDGES.map(|[a, b]| distance(corners[a], corners[b]));
    determinant(corners).abs() / lengths.into_iter().fold(0.0, f64::max)
}

/// The reference point that [`map_to`] takes to `point`.
pub fn map_from(&[a, b, c]: &[Point; 3], point: Point) -> Point {
    let whole = determinant(&[a, b, c]);
    [determinant(&[a, point, c]) / whole, determinant(&[a, b, point]) / whole]
}

/// Whether a reference point lies in the triangle or within rounding of it.
pub fn is_inside([x, y]: Point) -> bool {
    x.min(y).min(1.0 - x - y) >= -1e-9
}

/// The inverse of a matrix that is regular by construction.
fn inverse(matrix: Dense) -> Dense {
    matrix.try_inverse().expect("a basis has full rank")
}

#[cfg(test)]
mod tests;
