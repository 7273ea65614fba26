//! An edge of a wall with the law, and its stress.

use super::super::spaces::Spaces;
use super::super::trace::Trace;
use crate::element::between;
use crate::error::Result;
use crate::fem::{Facet, Formula, Turn};
use crate::physics::wall_law::{LawEdge, WallLaw};

/// An edge whose stress this rank needs. Values are a row of planes for each of its points.
pub(super) struct Edge {
    height: f64,
    roughness: Vec<f64>,
    /// The drag of the flow on the wall, along the edge and across it.
    pub stresses: [Vec<f64>; 2],
    /// The speed of the eddies on each plane: u_*, from the mean stress along the edge, times the share of
    /// that stress that viscosity does not carry. It is zero in a resolved layer. Over a relief it also has the
    /// true area of a unit of the edge.
    pub friction: Vec<f64>,
    pub mean_friction: f64,
    pub lifted: Option<Lifted>,
    pub own: Option<Own>,
}

/// The first row over a relief.
pub(super) struct Lifted {
    /// Its true height at each point and plane.
    heights: Vec<f64>,
    /// On each plane, at the middle of the edge: the true wall, and j.
    pub middles: Vec<(Facet, f64)>,
}

/// What the rank that has an edge needs of it.
pub(super) struct Own {
    /// Its place among the walls.
    pub wall: usize,
    /// The velocity along it and along z, on the reference mesh.
    pub traces: [Trace; 2],
    pub facets: Vec<(Facet, Turn)>,
}

impl Edge {
    pub fn new(
        spaces: &Spaces,
        edge: &LawEdge,
        roughness: Option<&Formula>,
        wall: Option<usize>,
    ) -> Result<Self> {
        let (ends, planes) = (edge.row.ends, &spaces.boundary.positions);
        let points = spaces
            .domain
            .reference
            .edge_rule
            .iter()
            .map(|&(along, _)| between(ends[0], ends[1], along));
        let places = points.clone().flat_map(|point| planes.iter().map(move |&z| (point, z)));
        let roughness = places
            .map(|(point, z)| roughness.map_or(Ok(0.0), |formula| (formula.at)(point, z, 0.0)));
        let roughness: Vec<f64> = roughness.collect::<Result<_>>()?;
        let own = wall.map(|index| {
            let wall = &spaces.domain.walls[index];
            let traces = [
                Trace::of_vector(spaces, wall.cell, &wall.points, edge.row.tangent()),
                Trace::of_spanwise(spaces, wall.cell, &wall.points),
            ];
            Own { wall: index, traces, facets: spaces.facets(wall, &wall.points) }
        });
        let lifted = spaces.relief.as_ref().map(|relief| {
            let row = |point: [f64; 2]| {
                relief
                    .facets(ends, point, planes)
                    .zip(planes.iter().map(move |&z| relief.depth_ratio(point[0], z)))
            };
            // The row has j times its volume.
            let heights = points
                .flat_map(row)
                .map(|(facet, stretch)| edge.row.height * stretch / facet.area());
            Lifted {
                heights: heights.collect(),
                middles: row(between(ends[0], ends[1], 0.5)).collect(),
            }
        });
        let stresses = [0; 2].map(|_| vec![0.0; roughness.len()]);
        let friction = vec![0.0; planes.len()];
        Ok(Self {
            height: edge.row.height,
            friction,
            mean_friction: 0.0,
            roughness,
            stresses,
            lifted,
            own,
        })
    }

    /// Replaces the sampled velocities, which `stresses` holds on entry, with the stresses of the `law`.
    pub fn apply(&mut self, law: &WallLaw, spaces: &Spaces, work: &mut [Vec<f64>; 2]) {
        let (lifted, height) = (self.lifted.take(), self.height);
        match &lifted {
            Some(lifted) => self.apply_at(|at| lifted.heights[at], (law, spaces), work),
            None => self.apply_at(|_| height, (law, spaces), work),
        }
        for (friction, (facet, _)) in
            self.friction.iter_mut().zip(lifted.iter().flat_map(|lifted| &lifted.middles))
        {
            *friction *= facet.area();
        }
        (self.lifted, self.mean_friction) = (lifted, spaces.boundary.mean(&self.friction));
    }

    fn apply_at(
        &mut self,
        height: impl Fn(usize) -> f64,
        (law, spaces): (&WallLaw, &Spaces),
        [speeds, drags]: &mut [Vec<f64>; 2],
    ) {
        let ([along, across], planes) = (&mut self.stresses, self.friction.len());
        // In three passes, so that all but the law's own take several values at once.
        for (speed, (along, across)) in speeds.iter_mut().zip(along.iter().zip(&*across)) {
            *speed = (along * along + across * across).sqrt();
        }
        for (at, (drag, (&speed, &size))) in
            drags.iter_mut().zip(speeds.iter().zip(&self.roughness)).enumerate()
        {
            *drag = law.drag(speed, height(at), size);
        }
        for part in [along, across] {
            part.iter_mut().zip(&*drags).for_each(|(stress, drag)| *stress *= drag);
        }
        self.friction.fill(0.0);
        let rows =
            speeds.chunks_exact(planes).zip(drags.chunks_exact(planes)).zip((0..).step_by(planes));
        for (((speeds, drags), first), (_, weight)) in rows.zip(&spaces.domain.reference.edge_rule)
        {
            for (at, (friction, (speed, &drag))) in
                self.friction.iter_mut().zip(speeds.iter().zip(drags)).enumerate()
            {
                *friction +=
                    weight * drag * speed * law.turbulent_share(drag, height(first + at)).powi(2);
            }
        }
        self.friction.iter_mut().for_each(|friction| *friction = friction.sqrt());
    }

    /// The largest factor on the rates of the first row's mixing for u_* = 1.
    pub fn fastest(&self) -> f64 {
        let stretch =
            |plane: usize| self.lifted.as_ref().map_or(1.0, |lifted| lifted.middles[plane].1);
        self.friction
            .iter()
            .enumerate()
            .map(|(plane, friction)| friction / stretch(plane))
            .fold(0.0, f64::max)
    }
}
