//! The velocity at the top of the first row of cells, from whichever rank has it.

use std::collections::BTreeMap;

use super::super::spaces::Spaces;
use super::super::trace::{Trace, Tracer};
use crate::element::{between, map_to};
use crate::error::Result;
use crate::fem::{Basis, Turn};
use crate::petsc::Halo;
use crate::physics::Physics;

pub(super) struct Samples {
    /// For each sample in this rank's cells, the velocity along its wall, and in three dimensions w.
    traces: Vec<Vec<Trace>>,
    /// Over a relief, the velocity along the normal too, and on each plane the turn to the true wall's axes.
    turns: Vec<(Trace, Vec<Turn>)>,
    tracer: Tracer,
    normal: Vec<f64>,
    /// A row for each of those, then for each needed edge, component and point: of columns, or over a relief of planes.
    rows: Vec<f64>,
    halo: Halo,
    /// The length of this rank's own rows, and of those of one component over an edge.
    owned: usize,
    length: usize,
    parts: usize,
}

impl Samples {
    /// Collective. `cells` has the place of each of this rank's by its number, and `needed` the places
    /// among all law edges of those that it needs.
    pub fn new(
        spaces: &Spaces,
        physics: &Physics,
        cells: &BTreeMap<usize, usize>,
        needed: impl Iterator<Item = usize>,
    ) -> Result<Self> {
        let (domain, planes, parts) =
            (spaces.domain, &spaces.boundary.positions, if spaces.is_flat() { 1 } else { 2 });
        let columns = if spaces.relief.is_some() { planes.len() } else { spaces.columns };
        let (rule, mut turns) = (&domain.reference.edge_rule, Vec::new());
        let points = rule.len();
        let all = physics.law_edges.values().flat_map(|edge| {
            edge.row.samples.iter().zip(rule).map(|(sample, at)| (sample, at.0, &edge.row))
        });
        // The rank of each sample, and its place there. The walls are a line, so every rank can hold them.
        let (mut homes, mut traces) = (vec![0.0; 2 * points * physics.law_edges.len()], Vec::new());
        for (home, ((id, inside), along, row)) in homes.chunks_exact_mut(2).zip(all) {
            let Some(&cell) = cells.get(id) else { continue };
            home.copy_from_slice(&[domain.world.rank as f64, traces.len() as f64]);
            let (corners, tangent @ [x, y]) = (&domain.part.cells[cell].corners, row.tangent());
            let point = [map_to(corners, *inside)];
            if let Some(relief) = &spaces.relief {
                let facets =
                    relief.facets(row.ends, between(row.ends[0], row.ends[1], along), planes);
                let own = facets
                    .zip(relief.frames(corners, &[*inside], planes))
                    .map(|(facet, frame)| facet.turn(frame, tangent));
                turns.push((Trace::of_vector(spaces, cell, &point, [y, -x]), own.collect()));
            }
            let both = [
                Trace::of_vector(spaces, cell, &point, tangent),
                Trace::of_spanwise(spaces, cell, &point),
            ];
            traces.push(both.into_iter().take(parts).collect());
        }
        let (homes, mut ghosts) = (domain.world.sum_each(&homes), Vec::new());
        for (edge, part) in needed.flat_map(|edge| (0..parts).map(move |part| (edge, part))) {
            for home in homes[2 * points * edge..].chunks_exact(2).take(points) {
                let first = (home[1] as usize * parts + part) * columns;
                ghosts.extend((first..first + columns).map(|at| (home[0] as usize, at)));
            }
        }
        let owned = traces.len() * parts * columns;
        Ok(Self {
            halo: Halo::new(owned, &ghosts)?,
            rows: vec![0.0; owned + ghosts.len()],
            length: points * columns,
            tracer: Tracer::new(spaces, 1),
            normal: vec![0.0; planes.len()],
            turns,
            traces,
            owned,
            parts,
        })
    }

    /// Collective. Samples a `velocity`, in the plane and along z.
    pub fn take(&mut self, spaces: &Spaces, velocity: [&[f64]; 2]) -> Result<()> {
        if spaces.relief.is_none() {
            let traces = self.traces.iter().flat_map(|traces| traces.iter().zip(velocity));
            for ((trace, field), row) in traces.zip(self.rows.chunks_exact_mut(spaces.columns)) {
                trace.values(field, spaces.columns, row);
            }
        }
        let (own, count) = (self.turns.iter().zip(&self.traces), self.normal.len());
        for (((normal, turns), traces), rows) in own.zip(self.rows.chunks_exact_mut(2 * count)) {
            let (along, across) = rows.split_at_mut(count);
            self.tracer.read(normal, (Basis::Own, velocity[0]), &mut self.normal);
            self.tracer.read(&traces[0], (Basis::Own, velocity[0]), along);
            self.tracer.read(&traces[1], (Basis::Partner, velocity[1]), across);
            for (at, turn) in turns.iter().enumerate() {
                [_, along[at], across[at]] =
                    turn.velocity([self.normal[at], along[at], across[at]]);
            }
        }
        self.halo.update(&mut self.rows)
    }

    /// The rows of a component over a needed edge.
    pub fn over(&mut self, edge: usize, part: usize) -> &mut [f64] {
        &mut self.rows[self.owned + (edge * self.parts + part) * self.length..][..self.length]
    }
}
