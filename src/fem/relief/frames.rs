//! The map from the reference mesh to the true one, on a cell and on the boundary.
//!
//! With a = ∂δ/∂x, j = 1 + ∂δ/∂y and c = ∂δ/∂z, a velocity follows the Piola map, and a vorticity
//! follows a gradient:
//!
//! u = (û_x, a û_x + j û_y + c ŵ, ŵ)/j,  ω = (ω̂_x − a ω̂_y/j, ω̂_y/j, ω̂_z − c ω̂_y/j).

use crate::element::Point;

/// Components along x, y and z.
pub(crate) type Triple = [f64; 3];

/// A cell on one plane.
#[derive(Clone, Copy)]
pub(crate) struct Section {
    /// Its true corners.
    pub corners: [Point; 3],
    /// a and j, which are constant on it.
    pub shear: f64,
    pub stretch: f64,
    /// c and ∂c/∂z, which are linear: their values at the first corner, and their changes to the others.
    pub slope: [f64; 3],
    pub bend: [f64; 3],
}

impl Section {
    /// The map at a point of the reference triangle.
    pub fn frame(&self, [first, second]: Point) -> Frame {
        let slope = self.slope[0] + self.slope[1] * first + self.slope[2] * second;
        Frame { shear: self.shear, stretch: self.stretch, slope }
    }
}

/// a, j and c at a point.
#[derive(Clone, Copy)]
pub(crate) struct Frame {
    pub shear: f64,
    pub stretch: f64,
    pub slope: f64,
}

impl Frame {
    /// The true velocity, from its components on the reference mesh.
    pub fn velocity(self, [x, y, z]: Triple) -> Triple {
        let Self { shear, stretch, slope } = self;
        [x / stretch, y + (shear * x + slope * z) / stretch, z / stretch]
    }

    /// The same for a vorticity.
    pub fn vorticity(self, [x, y, z]: Triple) -> Triple {
        let y = y / self.stretch;
        [x - self.shear * y, y, z - self.slope * y]
    }

    /// The vector on the reference mesh that does the work of a true force.
    pub fn load(self, [x, y, z]: Triple) -> Triple {
        [x + self.shear * y, self.stretch * y, z + self.slope * y]
    }
}

/// The true boundary at one point.
#[derive(Clone, Copy)]
pub(crate) struct Facet {
    pub point: Point,
    /// The unit vector along it in the plane, with the fluid on its left.
    pub tangent: Point,
    /// The length there of a unit of the reference edge.
    pub length: f64,
    /// c
    pub slope: f64,
}

impl Facet {
    /// The breadth of a unit of z, across the tangent.
    pub fn breadth(&self) -> f64 {
        (self.slope * self.tangent[0]).hypot(1.0)
    }

    /// The area of a unit of the reference boundary.
    pub fn area(&self) -> f64 {
        self.length * self.breadth()
    }

    /// The outward normal, the tangent, and the direction across both, which on a level bed is z.
    pub fn axes(&self) -> [Triple; 3] {
        let ([x, y], c, breadth) = (self.tangent, self.slope, self.breadth());
        let [normal, across] = [[y, -x, c * x], [-c * x * y, c * x * x, 1.0]];
        [normal.map(|part| part / breadth), [x, y, 0.0], across.map(|part| part / breadth)]
    }

    /// From a vector's components along the last two axes to its products with the images of the
    /// reference tangent and of ẑ.
    pub fn lower(&self, [along, across]: Point) -> Point {
        [self.length * along, self.slope * self.tangent[1] * along + self.breadth() * across]
    }

    /// Undoes [`Self::lower`].
    pub fn raise(&self, [first, second]: Point) -> Point {
        let along = first / self.length;
        [along, (second - self.slope * self.tangent[1] * along) / self.breadth()]
    }

    /// The matrix from a velocity's reference components, along the normal of an edge with this
    /// `tangent`, along that, and along z, to its true ones along the axes.
    pub fn turn(&self, frame: Frame, [x, y]: Point) -> Turn {
        let images = [[y, -x, 0.0], [x, y, 0.0], [0.0, 0.0, 1.0]].map(|unit| frame.velocity(unit));
        Turn(self.axes().map(|axis| images.map(|image| product(axis, image))))
    }
}

fn product(a: Triple, b: Triple) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// See [`Facet::turn`].
#[derive(Clone, Copy)]
pub(crate) struct Turn([Triple; 3]);

impl Turn {
    pub fn velocity(&self, reference: Triple) -> Triple {
        self.0.map(|row| product(row, reference))
    }

    /// The reference components that do the work of a true force.
    pub fn load(&self, force: Triple) -> Triple {
        [0, 1, 2].map(|column| product(self.0.map(|row| row[column]), force))
    }
}
