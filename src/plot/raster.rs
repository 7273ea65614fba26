//! Fields as pixels, from each cell's own polynomial.

use crate::element::{Point, is_inside, map_from, modal};
use crate::mesh::Interval;
use crate::results::{Axis, Cells, Section};

/// Which pixels each cell covers.
pub(super) struct Raster {
    degree: usize,
    size: [usize; 2],
    /// A cell, a pixel, and the pixel's reference coordinates.
    hits: Vec<(usize, usize, Point)>,
}

impl Raster {
    /// A grid of pixels, with rows from the top.
    pub fn new(cells: &Cells, [across, up]: [Axis; 2]) -> Self {
        let mut hits = Vec::new();
        for (cell, corners) in cells.corners.iter().enumerate() {
            let [width, height] = Interval::around(corners.iter().copied());
            for column in across.over(width) {
                for row in up.over(height) {
                    let point = map_from(corners, [across.centre(column), up.centre(row)]);
                    if is_inside(point) {
                        hits.push((cell, (up.count - 1 - row) * across.count + column, point));
                    }
                }
            }
        }
        Self { degree: cells.degree, size: [across.count, up.count], hits }
    }

    /// A field at each pixel, and NaN outside the mesh.
    pub fn sample(&self, section: &Section) -> Vec<f64> {
        let mut pixels = vec![f64::NAN; self.size[0] * self.size[1]];
        for &(cell, pixel, point) in &self.hits {
            pixels[pixel] = modal::evaluate(self.degree, section.modes(cell), point);
        }
        pixels
    }
}
