//! The built-in mesh: a graded rectangle, whose floor may follow a bed.

use serde::{Deserialize, Serialize};

use super::{Group, Triangles};
use crate::error::Result;

/// How each quadrilateral is cut into two triangles.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Diagonals {
    /// All rise to the right.
    #[default]
    Right,
    /// All rise to the left.
    Left,
    /// In a chequerboard, which has mirror symmetry for even cell counts.
    Alternating,
}

impl Diagonals {
    /// Whether that of the quadrilateral in a `column` and a `row` rises to the right.
    pub(crate) fn rises_right(self, column: usize, row: usize) -> bool {
        match self {
            Self::Right => true,
            Self::Left => false,
            Self::Alternating => (column + row).is_multiple_of(2),
        }
    }
}

/// The grid lines of a rectangle.
pub struct Rectangle {
    /// The x of each vertical line, ascending.
    pub x: Vec<f64>,
    /// The y of each horizontal line over a flat floor, ascending.
    pub y: Vec<f64>,
    /// The y of the bed on each vertical line; the line is squeezed to fit above it.
    pub bed: Option<Vec<f64>>,
    /// How to cut the cells.
    pub diagonals: Diagonals,
}

/// `cells` + 1 positions from `from` to `to`, spaced in proportion to the positive `size`.
pub fn graded(
    [from, to]: [f64; 2],
    cells: usize,
    size: Option<impl Fn(f64) -> Result<f64>>,
) -> Result<Vec<f64>> {
    let at = |share: f64| from * (1.0 - share) + to * share;
    let Some(size) = size else {
        // Dividing last puts a line exactly on a round number, such as a gate at 0.
        let inner = (1..cells).map(|i| (from * (cells - i) as f64 + to * i as f64) / cells as f64);
        return Ok([from].into_iter().chain(inner).chain([to]).collect());
    };
    // Each cell gets an equal share of ∫ dx / size.
    let samples = (1 << 16).max(4 * cells);
    let mut integral = vec![0.0];
    for i in 0..samples {
        integral.push(integral[i] + 1.0 / size(at((i as f64 + 0.5) / samples as f64))?);
    }
    let inner = (1..cells).map(|line| {
        let target = integral[samples] * line as f64 / cells as f64;
        let i = integral.partition_point(|&value| value <= target);
        let i = i.clamp(1, samples) - 1;
        let within = (target - integral[i]) / (integral[i + 1] - integral[i]);
        at((i as f64 + within) / samples as f64)
    });
    Ok([from].into_iter().chain(inner).chain([to]).collect())
}

impl Rectangle {
    /// The mesh, with the groups `left`, `right`, `bottom` and `top`.
    pub fn triangles(&self) -> Triangles {
        let (columns, rows) = (self.x.len() as u32 - 1, self.y.len() as u32 - 1);
        let (floor, lid) = (self.y[0], self.y[rows as usize]);
        let mut nodes = Vec::new();
        for (line, &x) in self.x.iter().enumerate() {
            let lift = self.bed.as_ref().map_or(0.0, |bed| bed[line] - floor);
            nodes.extend((self.y.iter()).map(|y| [x, y + lift * (lid - y) / (lid - floor)]));
        }

        let node = |i: u32, j: u32| i * (rows + 1) + j;
        let mut cells = Vec::new();
        for (i, j) in (0..columns).flat_map(|i| (0..rows).map(move |j| (i, j))) {
            let [a, b, c, d] = [node(i, j), node(i + 1, j), node(i + 1, j + 1), node(i, j + 1)];
            cells.extend(match self.diagonals.rises_right(i as usize, j as usize) {
                true => [[a, b, c], [a, c, d]],
                false => [[a, b, d], [b, c, d]],
            });
        }

        let vertical = |i| (0..rows).map(|j| [node(i, j), node(i, j + 1)]).collect();
        let horizontal = |j| (0..columns).map(|i| [node(i, j), node(i + 1, j)]).collect();
        let sides = [
            ("left", vertical(0)),
            ("right", vertical(columns)),
            ("bottom", horizontal(0)),
            ("top", horizontal(rows)),
        ];
        let groups =
            sides.map(|(name, lines)| Group { name: Some(name.into()), number: None, lines });
        Triangles { nodes, cells, groups: groups.into() }
    }
}
