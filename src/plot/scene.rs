//! Shaded triangles, seen obliquely from above, with hidden ones left out.

use nalgebra::Vector3;

use crate::element::{Point, determinant, map_from};
use crate::mesh::Interval;

/// A point or a direction in x, y and z.
pub(super) type Vector = Vector3<f64>;

/// The eye is turned this far from +z towards +x, and raised this far, in degrees.
const TURN: f64 = 32.0;
const RISE: f64 = 27.0;
/// Towards the light.
const LIGHT: Vector = Vector::new(-0.25, 0.85, 0.46);
/// The radius within which nearer things darken a pixel, as a share of the picture's width.
const HOLLOW: f64 = 0.012;

/// A corner of a triangle.
#[derive(Clone, Copy)]
pub(super) struct Vertex {
    pub position: Vector,
    /// Zero for a face that shows its colours unshaded.
    pub normal: Vector,
    /// What its colour stands for.
    pub value: f64,
}

/// A picture in the making.
pub(super) struct Scene {
    /// The factors by which x, y and z are stretched.
    stretch: Vector,
    /// Towards the eye, among the stretched things.
    eye: Vector,
    /// These take a point to how far it is seen to the right, up, and towards the eye.
    directions: [Vector; 3],
    /// What is seen along the first two.
    view: [Interval; 2],
    pub size: [usize; 2],
    /// How near the eye each pixel is, in pixels; −∞ for the background.
    nearness: Vec<f32>,
    colours: Vec<[u8; 3]>,
}

impl Scene {
    /// A picture that holds these points, and fits in `room` pixels.
    pub fn new(points: &[Vector], stretch: Vector, room: [f64; 2]) -> Self {
        let [(sine, cosine), (rise, level)] = [TURN, RISE].map(|a| a.to_radians().sin_cos());
        let right = Vector::new(cosine, 0.0, -sine);
        let eye = Vector::new(sine * level, rise, cosine * level);
        let directions = [right, eye.cross(&right), eye].map(|way| way.component_mul(&stretch));
        let view =
            [0, 1].map(|axis| Interval::of(points.iter().map(|at| at.dot(&directions[axis]))));
        let zoom = (room[0] / view[0].length()).min(room[1] / view[1].length());
        let size = view.map(|span| (zoom * span.length()).round().max(1.0) as usize);
        let nearness = vec![f32::NEG_INFINITY; size[0] * size[1]];
        let colours = vec![[255; 3]; nearness.len()];
        Self { stretch, eye, directions, view, size, colours, nearness }
    }

    /// Where a point is seen, in pixels from the left and the top.
    pub fn place(&self, position: Vector) -> Point {
        let [across, up] = self.view;
        let [x, y] = [0, 1].map(|axis| position.dot(&self.directions[axis]));
        [
            self.size[0] as f64 * (x - across.low) / across.length(),
            self.size[1] as f64 * (up.high - y) / up.length(),
        ]
    }

    /// Diffuse light, a little from the eye, and a soft highlight.
    fn shade(&self, colour: [u8; 3], normal: Vector) -> [u8; 3] {
        let (normal, eye) = (normal.component_div(&self.stretch), self.eye);
        let Some(normal) = normal.try_normalize(1e-200) else { return colour };
        let light = 0.36 + 0.56 * normal.dot(&LIGHT).max(0.0) + 0.3 * normal.dot(&eye).abs();
        let gleam = 45.0 * normal.dot(&(LIGHT + eye).normalize()).max(0.0).powi(40);
        colour.map(|part| (f64::from(part) * light.min(1.0) + gleam) as u8)
    }

    /// Draws a triangle, wherever `paint` has a colour for its value.
    pub fn triangle(&mut self, corners: [Vertex; 3], paint: &impl Fn(f64) -> Option<[u8; 3]>) {
        let places = corners.map(|corner| self.place(corner.position));
        if !determinant(&places).is_normal() {
            return;
        }
        let zoom = self.size[0] as f64 / self.view[0].length();
        let nearness = corners.map(|corner| zoom * corner.position.dot(&self.directions[2]));
        let extent = Interval::around(places.into_iter());
        let [columns, rows] = [0, 1].map(|axis| {
            extent[axis].low.round() as usize
                ..self.size[axis].min(extent[axis].high.round() as usize)
        });
        for (row, column) in rows.flat_map(|row| columns.clone().map(move |column| (row, column))) {
            let [b, c] = map_from(&places, [column as f64 + 0.5, row as f64 + 0.5]);
            let (a, pixel) = (1.0 - b - c, row * self.size[0] + column);
            let near = (a * nearness[0] + b * nearness[1] + c * nearness[2]) as f32;
            if a.min(b).min(c) < -1e-9 || near < self.nearness[pixel] {
                continue;
            }
            let [first, second, third] = &corners;
            if let Some(colour) = paint(a * first.value + b * second.value + c * third.value) {
                let normal = a * first.normal + b * second.normal + c * third.normal;
                (self.nearness[pixel], self.colours[pixel]) = (near, self.shade(colour, normal));
            }
        }
    }

    /// Draws the surface through a grid of corners.
    pub fn sheet(
        &mut self,
        counts: [usize; 2],
        corner: impl Fn(usize, usize) -> Vertex,
        paint: &impl Fn(f64) -> Option<[u8; 3]>,
    ) {
        for (i, j) in (1..counts[0]).flat_map(|i| (1..counts[1]).map(move |j| (i, j))) {
            let [a, b, c, d] =
                [(i - 1, j - 1), (i, j - 1), (i, j), (i - 1, j)].map(|(i, j)| corner(i, j));
            self.triangle([a, b, c], paint);
            self.triangle([a, c, d], paint);
        }
    }

    /// The pixels, row by row from the top. Hollows are darkened, which brings out the clefts.
    pub fn finish(mut self) -> Vec<[u8; 3]> {
        let [width, height] = self.size;
        let radius = HOLLOW * width as f64;
        // A spiral of directions, each taken both ways, so that a plane does not darken itself.
        let offsets: Vec<([isize; 2], f32)> = (1..=12)
            .map(|turn| {
                let reach = radius * f64::from(turn) / 12.0;
                let (sine, cosine) = (2.4 * f64::from(turn)).sin_cos();
                ([cosine, sine].map(|part| (part * reach).round() as isize), reach as f32)
            })
            .collect();
        for (pixel, &near) in self.nearness.iter().enumerate().filter(|pair| pair.1.is_finite()) {
            let at = |right: isize, down: isize| {
                let column = (pixel % width).checked_add_signed(right).filter(|&at| at < width)?;
                let row = (pixel / width).checked_add_signed(down).filter(|&at| at < height)?;
                Some(self.nearness[row * width + column])
            };
            let hidden = offsets.iter().filter_map(|&([right, down], reach)| {
                let depth = 0.5 * (at(right, down)? + at(-right, -down)?) - near;
                Some((depth / reach).clamp(0.0, 1.0))
            });
            let light = 1.0 - 0.6 * hidden.sum::<f32>() / offsets.len() as f32;
            self.colours[pixel] = self.colours[pixel].map(|part| (f32::from(part) * light) as u8);
        }
        self.colours
    }
}
