//! Scattered soundings, which are linear on the triangles of their Delaunay triangulation.

use std::cell::Cell;

use spade::handles::{FixedVertexHandle, VertexHandle};
use spade::{
    DelaunayTriangulation, FloatTriangulation, HasPosition, Point2, Triangulation,
    mitigate_underflow,
};

use crate::element::{Point, distance};
use crate::error::{Error, Result, refuse};

/// Beyond the outer soundings, the survey reaches this many times their spacing.
const MARGIN: f64 = 2.0;
/// A place this many times their spacing from the nearest is in a gap.
const GAP: f64 = 4.0;

struct Sounding([f64; 3]);

impl HasPosition for Sounding {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        position([self.0[0], self.0[1]])
    }
}

fn position([x, y]: Point) -> Point2<f64> {
    mitigate_underflow(Point2::new(x, y))
}

pub(super) struct Scattered {
    triangles: DelaunayTriangulation<Sounding>,
    /// The longest side of a typical triangle.
    pub spacing: f64,
    /// Of the places asked for so far, the one farthest from any sounding, with that distance.
    farthest: Cell<(f64, Point)>,
}

impl Scattered {
    /// From the easting, the northing and the value of each. Those without a value are left out.
    pub fn new(soundings: Vec<[f64; 3]>) -> Result<Self> {
        let triangles = DelaunayTriangulation::<Sounding>::bulk_load_stable(
            soundings.into_iter().filter(|sounding| !sounding[2].is_nan()).map(Sounding).collect(),
        );
        let triangles = triangles
            .map_err(|cause| Error::Input(format!("a coordinate is out of range: {cause}")))?;
        let sides =
            triangles.inner_faces().map(|face| face.adjacent_edges().map(|edge| edge.length_2()));
        let mut sides: Vec<f64> =
            sides.map(|squares| squares.into_iter().fold(0.0, f64::max).sqrt()).collect();
        if sides.is_empty() {
            refuse!("its points lie on one line; for a profile along x, use mesh.bed_file");
        }
        let middle = sides.len() / 2;
        let spacing = *sides.select_nth_unstable_by(middle, f64::total_cmp).1;
        Ok(Self { triangles, spacing, farthest: Cell::default() })
    }

    pub fn soundings(&self) -> impl Iterator<Item = [f64; 3]> + Clone {
        (0..self.triangles.num_vertices())
            .map(|index| self.triangles.vertex(FixedVertexHandle::from_index(index)).data().0)
    }

    /// `None` beyond its margin, within which it is the value at the nearest point of its outline.
    pub fn value(&self, point: Point) -> Option<f64> {
        let at = position(point);
        if !at.x.abs().max(at.y.abs()).le(&spade::MAX_ALLOWED_VALUE) {
            return None;
        }
        let of = |vertex: VertexHandle<Sounding>| vertex.data().0[2];
        if let Some(value) = self.triangles.barycentric().interpolate(of, at) {
            let [x, y, _] = self.triangles.nearest_neighbor(at)?.data().0;
            if distance(point, [x, y]) > self.farthest.get().0 {
                self.farthest.set((distance(point, [x, y]), point));
            }
            return Some(value);
        }
        let edges = self.triangles.convex_hull().map(|edge| (edge.distance_2(at), edge));
        let (square, edge) = edges.min_by(|a, b| a.0.total_cmp(&b.0))?;
        let along = edge.project_point(at).relative_position().clamp(0.0, 1.0);
        (square.sqrt() <= MARGIN * self.spacing)
            .then(|| of(edge.from()) * (1.0 - along) + of(edge.to()) * along)
    }

    /// The farthest place so far, if it is in a gap.
    pub fn widest_gap(&self) -> Option<(f64, Point)> {
        Some(self.farthest.get()).filter(|farthest| farthest.0 > GAP * self.spacing)
    }
}
