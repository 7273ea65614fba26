//! Walls with the law of the wall. They are free-slip in the curl, and add
//!
//! −∫ u_*² (u_m/|u_m|)·v,
//!
//! where u_m is the velocity along the wall at the top of the first row of cells (`samples`), and u_*
//! follows from it by the law. The drag (`shear`) and the species (`mixing`) cross that row (`layer`) by
//! diffusivities in proportion to u_*.

mod edge;
mod layer;
mod mixing;
mod samples;
mod shear;

use std::collections::BTreeMap;

use super::spaces::Spaces;
use super::state::{Fields, Layout, Loads};
use crate::error::Result;
use crate::fem::{Basis, Formula, Transform};
use crate::physics::Physics;
use crate::physics::wall_law::{LawEdge, WallLaw};
use crate::simd::{self, Real};
use edge::{Edge, Own};
use layer::{Layer, Rows};
use mixing::Mixing;
use samples::Samples;
use shear::Shear;

const BASES: [Basis; 2] = [Basis::Own, Basis::Partner];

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
    /// Those of a cell.
    cell: Rows,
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
            .filter_map(|(index, edge)| Some((edge.own.as_ref()?.wall, index)));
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
            cell: Rows::new(spaces),
            edges,
        }))
    }

    /// The stresses of the last stage on one of this rank's walls, if it has the law.
    pub fn stresses(&self, wall: usize) -> Option<&[Vec<f64>; 2]> {
        self.places.get(&wall).map(|&edge| &self.edges[edge].stresses)
    }

    /// This rank's fastest rate of mixing in the last stage.
    pub fn stiffness(&self) -> f64 {
        self.mixing.stiffness(&self.edges).max(self.shear.stiffness(&self.edges))
    }

    /// Collective. Adds the drag and the mixing to the loads, and what that lifts to the `rates`.
    /// Returns this rank's share of the power that the drag and its shear take. `heights` is what any
    /// relief adds to the field h.
    pub fn add<R: Real>(
        &mut self,
        (spaces, layout, heights): (&Spaces, &Layout, &[f64]),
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
                match edge.lifted {
                    Some(_) => stresses.copy_from_slice(self.samples.over(index, part)),
                    None => self.transform.evaluate(
                        BASES[part],
                        self.samples.over(index, part),
                        stresses,
                    ),
                }
            }
            edge.apply(&self.law, spaces, &mut self.values);
            let Some(Own { wall, traces, facets }) = &edge.own else { continue };
            for (at, (facet, turn)) in facets.iter().enumerate() {
                let [along, across] = edge.stresses.each_ref().map(|part| part[at] * facet.area());
                [_, self.values[0][at], self.values[1][at]] = turn.load([0.0, along, across]);
            }
            let stresses = if facets.is_empty() { &edge.stresses } else { &self.values };
            for (part, trace) in traces.iter().enumerate().take(parts) {
                self.transform.expand(BASES[part], &stresses[part], forces);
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
            rates[own.sunk] -= self.mixing.add(
                (spaces, &self.edges, heights),
                (&mut self.cell, &mut self.transform),
                field,
            );
        }
        Ok(power
            + self.shear.add(
                (spaces, &self.edges),
                (&mut self.cell, &mut self.transform),
                velocity,
                loads,
            ))
    }
}
