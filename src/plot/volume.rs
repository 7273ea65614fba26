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
    /// The section of each plane of nodes.
    pub cuts: Vec<Cut>,
    /// Those on each plane of nodes, row by row. Over a relief, the nodes of the span mean are lifted with the bed.
    pub values: Vec<Vec<f64>>,
    /// The bed under each column of nodes on each plane, and its span mean, above the lowest point.
    pub floor: Vec<Vec<f64>>,
    mean_floor: Vec<f64>,
}

/// Continues each column into the boxes outside the mesh, so that the bed is not a surface too.
fn continue_outside(values: &mut [f64], columns: usize) {
    for at in (0..values.len() - columns).rev() {
        values[at] = if values[at].is_nan() { values[at + columns] } else { values[at] };
    }
    values.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = 0.0);
}

impl Volume {
    /// With `is_mirrored`, z runs the other way.
    pub fn new(cells: &Cells, field: &Stored, is_mirrored: bool) -> Self {
        let ([x, y], spanwise) = (cells.resolution(), cells.spanwise);
        let wanted = [3.0 * x, 2.0 * y, 6.0 * spanwise.planes as f64];
        let [x, y, z] = [0, 1, 2].map(|axis| wanted[axis].clamp(24.0, MOST[axis]) as usize);
        let grid = Grid::new(cells, [x, y]);
        let means = field.reduced(false, |section| {
            let mut means = grid.means(section);
            continue_outside(&mut means, x);
            means
        });
        let mut cuts: Vec<Cut> = Cut::slices(spanwise.width, z).collect();
        if is_mirrored {
            cuts.reverse();
        }
        let bed = cells.bed(grid.axes[0]);
        // `max` also closes any gap in the mesh, where the height is NaN.
        let floor =
            |cut: Cut| bed(cut).into_iter().map(|y| (y - cells.bounds[1].low).max(0.0)).collect();
        Self {
            values: cuts.iter().copied().map(means).collect(),
            floor: cuts.iter().copied().map(floor).collect(),
            mean_floor: floor(Cut::Mean),
            axes: grid.axes,
            counts: [x, y, z + 1],
            width: spanwise.width,
            cuts,
        }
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
        let (top, mean) = (self.axes[1].span.length(), self.mean_floor[node[0]]);
        let rise = self.floor[node[2]][node[0]] - mean;
        // The nodes under a relief's mean bed would come out of its sides.
        let y =
            if rise == 0.0 { y } else { y.max(mean) + rise * (top - y.max(mean)) / (top - mean) };
        Vector::new(x, y, self.width * node[2] as f64 / (self.counts[2] - 1) as f64)
    }

    /// A node, with the direction in which the field falls as its normal.
    fn vertex(&self, node: [usize; 3]) -> Vertex {
        let [(x, a), (y, b), (z, c)] = [0, 1, 2].map(|axis| {
            // A wide difference hides the kinks between the cells of the mesh.
            let (mut before, mut after) = (node, node);
            before[axis] = node[axis].saturating_sub(2);
            after[axis] = (node[axis] + 2).min(self.counts[axis] - 1);
            (self.position(after) - self.position(before), self.value(before) - self.value(after))
        });
        // Only y changes along a column of nodes, and the other lines of nodes rise with any relief.
        let up = b / y.y.max(f64::MIN_POSITIVE);
        let normal = Vector::new((a - up * x.y) / x.x, up, (c - up * z.y) / z.z);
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
