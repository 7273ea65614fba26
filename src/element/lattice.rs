//! The evenly spaced points whose values fix a polynomial of degree N, and the triangles between.

use super::Point;

/// The `dimension(degree)` points, row by row from y = 0.
pub fn points(degree: usize) -> Vec<Point> {
    let n = degree as f64;
    (0..=degree)
        .flat_map(|row| (0..=degree - row).map(move |column| [column as f64 / n, row as f64 / n]))
        .collect()
}

/// The indices in [`points`] of the triangle's three corners.
pub fn corners(degree: usize) -> [usize; 3] {
    [0, degree, super::dimension(degree) - 1]
}

/// The N² anticlockwise triangles, as indices in [`points`].
pub fn triangles(degree: usize) -> Vec<[usize; 3]> {
    let mut triangles = Vec::new();
    let mut first = 0;
    for width in (2..=degree + 1).rev() {
        for point in first..first + width - 1 {
            triangles.push([point, point + 1, point + width]);
            if point + 2 < first + width {
                triangles.push([point + 1, point + width + 1, point + width]);
            }
        }
        first += width;
    }
    triangles
}
