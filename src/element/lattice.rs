//! The evenly spaced points whose values fix a polynomial of degree N, and the triangles between.

use super::quadrature::Rule;
use super::{MAX_DEGREE, Point};

/// The `dimension(degree)` points, row by row from y = 0.
pub fn points(degree: usize) -> Vec<Point> {
    let n = degree as f64;
    (0..=degree)
        .flat_map(|row| (0..=degree - row).map(move |column| [column as f64 / n, row as f64 / n]))
        .collect()
}

/// The polynomial with these `values` on the lattice, at a point.
pub(crate) fn evaluate(degree: usize, values: &[f64], [x, y]: Point) -> f64 {
    const INVERSES: [f64; MAX_DEGREE] =
        [1.0, 0.5, 1.0 / 3.0, 0.25, 0.2, 1.0 / 6.0, 1.0 / 7.0, 0.125];
    // Silvester's factors: each is 1 on one line of the lattice, and 0 on the lines before it.
    let [along, up, rest] = [x, y, 1.0 - x - y].map(|share| {
        let mut factors = [1.0; MAX_DEGREE + 1];
        for line in 0..degree {
            factors[line + 1] =
                factors[line] * (degree as f64 * share - line as f64) * INVERSES[line];
        }
        factors
    });
    let mut values = values.iter();
    let rows = (0..=degree).map(|row| {
        let terms = along.iter().zip(rest[..=degree - row].iter().rev()).zip(&mut values);
        up[row] * terms.map(|((a, b), value)| a * b * value).sum::<f64>()
    });
    rows.sum()
}

/// The weight of each of the [`points`] in the polynomial's integral over the reference triangle.
pub(crate) fn weights(degree: usize) -> Vec<f64> {
    let (rule, count) = (Rule::exact_to(degree), super::dimension(degree));
    let weight = |point: usize| {
        let unit = Vec::from_iter((0..count).map(|other| f64::from(other == point)));
        let terms = rule.points.iter().zip(&rule.weights);
        terms.map(|(&at, weight)| weight * evaluate(degree, &unit, at)).sum()
    };
    (0..count).map(weight).collect()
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
