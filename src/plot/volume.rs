//! A field on a regular grid in three dimensions, and the surface where it has a given value.

use super::scene::{Vector, Vertex};
use crate::mesh::Interval;
use crate::results::{Axis, Cells, Cut, Grid, Stored};

/// The most boxes along x, y and z.
const MOST: [f64; 3] = [600.0, 160.0, 160.0];
/// Six tetrahedra fill a box. The bits of a corner are its steps along x, y and z.
const TETRAHEDRA: [[usize; 4]; 6] =
    [[0, 1, 3, 7], [0, 1, 5, 7], [0, 2, 3, 7], [0, 2, 6, 7], [0, 4, 5, 7], [0, 4, 6, 7]];

pub(super) struct Volume {
    /// The boxes along x and y, at whose centres the nodes are.
    pub axes: [Axis; 2],
    /// The nodes along x, y and z. Along z they reach from one side to the other.
    pub counts: [usize; 3],
    pub width: f64,
    /// Those on each plane of nodes, row by row.
    pub values: Vec<Vec<f64>>,
}

/// Continues each column into the boxes outside the mesh, so that the bed is not a surface too.
fn continue_outside(values: &mut [f64], columns: usize) {
    for at in (0..values.len() - columns).rev() {
        values[at] = if values[at].is_nan() { values[at + columns] } else { values[at] };
    }
    values.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = 0.0);
}

impl Volume {
    pub fn new(cells: &Cells, field: &Stored) -> Self {
        let ([x, y], spanwise) = (cells.resolution(), cells.spanwise);
        let wanted = [3.0 * x, 2.0 * y, 6.0 * spanwise.planes as f64];
        let [x, y, z] = [0, 1, 2].map(|axis| wanted[axis].clamp(24.0, MOST[axis]) as usize);
        let grid = Grid::new(cells, [x, y]);
        let means = field.reduced(|section| {
            let mut means = grid.means(section);
            continue_outside(&mut means, x);
            means
        });
        let values = Cut::slices(spanwise.width, z).map(means).collect();
        Self { axes: grid.axes, counts: [x, y, z + 1], width: spanwise.width, values }
    }

    pub fn value(&self, [i, j, k]: [usize; 3]) -> f64 {
        self.values[k][j * self.counts[0] + i]
    }

    /// From the lowest corner of the mesh. The outermost nodes are moved out to its sides.
    pub fn position(&self, node: [usize; 3]) -> Vector {
        let [x, y] = [0, 1].map(|axis| match (node[axis], self.axes[axis]) {
            (0, _) => 0.0,
            (index, axis) if index + 1 == axis.count => axis.span.length(),
            (index, axis) => axis.centre(index) - axis.span.low,
        });
        Vector::new(x, y, self.width * node[2] as f64 / (self.counts[2] - 1) as f64)
    }

    /// A node, with the direction in which the field falls as its normal.
    fn vertex(&self, node: [usize; 3]) -> Vertex {
        let normal = Vector::from_fn(|axis, _| {
            // A wide difference hides the kinks between the cells of the mesh.
            let (mut before, mut after) = (node, node);
            before[axis] = node[axis].saturating_sub(2);
            after[axis] = (node[axis] + 2).min(self.counts[axis] - 1);
            (self.value(before) - self.value(after))
                / (self.position(after)[axis] - self.position(before)[axis])
        });
        Vertex { position: self.position(node), normal, value: self.value(node) }
    }

    /// The triangles of the surface where the field is `level`, by marching tetrahedra.
    pub fn surface(&self, level: f64) -> Vec<[Vertex; 3]> {
        let ([x, y, z], mut triangles) = (self.counts.map(|count| count - 1), Vec::new());
        for index in 0..x * y * z {
            let [i, j, k] = [index % x, index / x % y, index / (x * y)];
            let nodes: [[usize; 3]; 8] =
                std::array::from_fn(|bits| [i + bits % 2, j + bits / 2 % 2, k + bits / 4]);
            let range = Interval::of(nodes.map(|node| self.value(node)));
            if range.high < level || range.low >= level {
                continue;
            }
            let corners = nodes.map(|node| self.vertex(node));
            let crossing = |from: usize, to: usize| {
                let (from, to) = (corners[from], corners[to]);
                let along = (level - from.value) / (to.value - from.value);
                Vertex {
                    position: from.position.lerp(&to.position, along),
                    normal: from.normal.lerp(&to.normal, along),
                    value: level,
                }
            };
            for tetrahedron in TETRAHEDRA {
                let (inside, outside): (Vec<usize>, Vec<usize>) =
                    tetrahedron.iter().partition(|&&corner| corners[corner].value >= level);
                match (&inside[..], &outside[..]) {
                    (&[lone], &[a, b, c]) | (&[a, b, c], &[lone]) => {
                        triangles.push([a, b, c].map(|other| crossing(lone, other)));
                    }
                    (&[a, b], &[c, d]) => triangles.extend([
                        [crossing(a, c), crossing(a, d), crossing(b, d)],
                        [crossing(a, c), crossing(b, d), crossing(b, c)],
                    ]),
                    _ => {}
                }
            }
        }
        triangles
    }
}
