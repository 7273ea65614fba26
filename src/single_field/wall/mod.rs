//! Walls with the law of the wall. They are free-slip in the curl, and add
//!
//! −∫ u_*² (u_m/|u_m|)·v,
//!
//! where u_m is the velocity along the wall at the top of the first row of cells (`samples`), and u_*
//! follows from it by the law. The drag (`shear`) and the species (`mixing`) cross that row (`layer`) by
//! diffusivities in proportion to u_*.

mod layer;
mod mixing;
mod samples;
mod shear;

use std::collections::BTreeMap;

use super::spaces::Spaces;
use super::state::{Fields, Layout, Loads};
use super::trace::Trace;
use crate::element::between;
use crate::error::Result;
use crate::fem::{Basis, Formula, Transform};
use crate::physics::Physics;
use crate::physics::wall_law::{LawEdge, WallLaw};
use crate::simd::{self, Real};
use layer::Layer;
use mixing::Mixing;
use samples::Samples;
use shear::Shear;

const BASES: [Basis; 2] = [Basis::Own, Basis::Partner];

/// An edge whose stress this rank needs. Values are a row of planes for each of its points.
struct Edge {
    height: f64,
    roughness: Vec<f64>,
    /// The drag of the flow on the wall, along the edge and along z.
    stresses: [Vec<f64>; 2],
    /// The speed of the eddies on each plane: u_*, from the mean stress along the edge, times the share of
    /// that stress that viscosity does not carry. It is zero in a resolved layer.
    friction: Vec<f64>,
    mean_friction: f64,
    /// If this rank has it: its place among the walls, and the velocity along it and along z.
    own: Option<(usize, [Trace; 2])>,
}

pub(super) struct Walls {
    law: WallLaw,
    edges: Vec<Edge>,
    /// The edge of each of this rank's walls that has one.
    places: BTreeMap<usize, usize>,
    samples: Samples,
    mixing: Mixing,
    shear: Shear,
    transform: Transform,
    /// Rows of columns for the points of an edge.
    rows: [Vec<f64>; 2],
    /// Rows of planes for them: the speed, and the stress over it.
    values: [Vec<f64>; 2],
}

impl Edge {
    fn new(
        spaces: &Spaces,
        edge: &LawEdge,
        roughness: Option<&Formula>,
        wall: Option<usize>,
    ) -> Result<Self> {
        let (rule, ends) = (&spaces.domain.reference.edge_rule, edge.row.ends);
        let places = rule.iter().flat_map(|&(along, _)| {
            spaces.boundary.iter().map(move |(z, _)| (between(ends[0], ends[1], along), z))
        });
        let roughness = places
            .map(|(point, z)| roughness.map_or(Ok(0.0), |formula| (formula.at)(point, z, 0.0)));
        let roughness: Vec<f64> = roughness.collect::<Result<_>>()?;
        let own = wall.map(|index| {
            let wall = &spaces.domain.walls[index];
            (
                index,
                [
                    Trace::of_vector(spaces, wall.cell, &wall.points, edge.row.tangent()),
                    Trace::of_spanwise(spaces, wall.cell, &wall.points),
                ],
            )
        });
        let stresses = [0; 2].map(|_| vec![0.0; roughness.len()]);
        Ok(Self {
            height: edge.row.height,
            friction: vec![0.0; spaces.boundary.count()],
            mean_friction: 0.0,
            roughness,
            stresses,
            own,
        })
    }

    /// Turns the sampled velocities in `stresses` into those.
    fn apply(&mut self, law: &WallLaw, spaces: &Spaces, [speeds, drags]: &mut [Vec<f64>; 2]) {
        let ([along, across], planes) = (&mut self.stresses, self.friction.len());
        // In three passes, so that all but the law's own take several values at once.
        for (speed, (along, across)) in speeds.iter_mut().zip(along.iter().zip(&*across)) {
            *speed = (along * along + across * across).sqrt();
        }
        for (drag, (&speed, &size)) in drags.iter_mut().zip(speeds.iter().zip(&self.roughness)) {
            *drag = law.drag(speed, self.height, size);
        }
        for part in [along, across] {
            part.iter_mut().zip(&*drags).for_each(|(stress, drag)| *stress *= drag);
        }
        self.friction.fill(0.0);
        let rows = speeds.chunks_exact(planes).zip(drags.chunks_exact(planes));
        for ((speeds, drags), (_, weight)) in rows.zip(&spaces.domain.reference.edge_rule) {
            for (friction, (speed, &drag)) in self.friction.iter_mut().zip(speeds.iter().zip(drags))
            {
                *friction += weight * drag * speed * law.turbulent_share(drag, self.height).powi(2);
            }
        }
        self.friction.iter_mut().for_each(|friction| *friction = friction.sqrt());
        self.mean_friction = spaces.boundary.mean(&self.friction);
    }
}

impl Walls {
    /// Collective. `None` unless a wall has the law.
    pub fn new(
        spaces: &Spaces,
        physics: &Physics,
        roughness: &[Option<Formula>],
    ) -> Result<Option<Self>> {
        if physics.law_edges.is_empty() {
            return Ok(None);
        }
        let part = &spaces.domain.part;
        let cells: BTreeMap<usize, usize> =
            part.cells.iter().enumerate().map(|(index, cell)| (cell.id, index)).collect();
        let walls = part
            .walls
            .iter()
            .enumerate()
            .map(|(index, wall)| ((part.cells[wall.cell].id, wall.edge), index));
        let walls: BTreeMap<(usize, usize), usize> = walls.collect();
        // A rank that has a cell of an edge's row finds its stress too, which saves a second exchange.
        let is_needed = |key: &(usize, usize), edge: &LawEdge| {
            walls.contains_key(key) || edge.row.cells.iter().any(|id| cells.contains_key(id))
        };
        let needed =
            physics.law_edges.iter().enumerate().filter(|(_, (key, edge))| is_needed(key, edge));
        let needed: Vec<_> = needed.collect();

        let edges = needed.iter().map(|(_, (key, edge))| {
            Edge::new(spaces, edge, roughness[edge.entry].as_ref(), walls.get(key).copied())
        });
        let edges: Vec<Edge> = spaces.domain.world.agree(edges.collect())?;
        let places = edges
            .iter()
            .enumerate()
            .filter_map(|(index, edge)| Some((edge.own.as_ref()?.0, index)));
        let layers = needed.iter().enumerate().flat_map(|(edge, &(_, (_, law)))| {
            law.row.cells.iter().filter_map(|id| cells.get(id)).map(move |&cell| Layer {
                cell,
                edge,
                law,
            })
        });
        let (layers, points) = (Vec::from_iter(layers), spaces.domain.reference.edge_rule.len());
        Ok(Some(Self {
            law: WallLaw::new(physics.viscosity),
            samples: Samples::new(spaces, physics, &cells, needed.iter().map(|edge| edge.0))?,
            mixing: Mixing::new(spaces, physics, &layers),
            shear: Shear::new(spaces, &layers),
            transform: Transform::for_few_rows(spaces.spanwise, spaces.columns),
            rows: [0; 2].map(|_| vec![0.0; points * spaces.columns]),
            values: [0; 2].map(|_| vec![0.0; points * spaces.boundary.count()]),
            places: places.collect(),
            edges,
        }))
    }

    /// The stresses of the last stage on one of this rank's walls, if it has the law.
    pub fn stresses(&self, wall: usize) -> Option<&[Vec<f64>; 2]> {
        self.places.get(&wall).map(|&edge| &self.edges[edge].stresses)
    }

    /// This rank's fastest rate of mixing in the last stage.
    pub fn stiffness(&self) -> f64 {
        self.mixing
            .stiffness(&self.edges)
            .max(self.shear.stiffness(|edge| self.edges[edge].mean_friction))
    }

    /// Collective. Adds the drag and the mixing to the loads, and what that lifts to the `rates`.
    /// Returns this rank's share of the power that the drag and its shear take.
    pub fn add<R: Real>(
        &mut self,
        (spaces, layout): (&Spaces, &Layout),
        fields: Fields<R>,
        loads: &mut Loads<R>,
        rates: &mut [f64],
    ) -> Result<f64> {
        let (columns, velocity, mut power) =
            (spaces.columns, [fields.velocity(), fields.spanwise()], 0.0);
        let parts = if spaces.is_flat() { 1 } else { 2 };
        self.samples.take(spaces, velocity)?;
        let [forces, speeds] = &mut self.rows;
        for (index, edge) in self.edges.iter_mut().enumerate() {
            for (part, stresses) in edge.stresses.iter_mut().enumerate().take(parts) {
                self.transform.evaluate(BASES[part], self.samples.over(index, part), stresses);
            }
            edge.apply(&self.law, spaces, &mut self.values);
            let Some((wall, traces)) = &edge.own else { continue };
            for (part, trace) in traces.iter().enumerate().take(parts) {
                self.transform.expand(BASES[part], &edge.stresses[part], forces);
                for (row, length) in
                    forces.chunks_exact_mut(columns).zip(&spaces.domain.walls[*wall].weights)
                {
                    row.iter_mut().for_each(|force| *force *= -length);
                }
                trace.values(velocity[part], columns, speeds);
                power -= simd::dot(forces, speeds);
                trace.add(
                    forces,
                    columns,
                    if part == 0 { &mut loads.velocity } else { &mut loads.spanwise },
                );
            }
        }
        for (index, own) in layout.species.iter().enumerate() {
            let field = (fields.species(index), &mut *loads.species[index]);
            rates[own.sunk] -= self.mixing.add(spaces, &self.edges, &mut self.transform, field);
        }
        Ok(power + self.shear.add(spaces, |edge| self.edges[edge].mean_friction, velocity, loads))
    }
}
