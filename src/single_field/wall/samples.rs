//! The velocity at the top of the first row of cells, from whichever rank has it.

use std::collections::BTreeMap;

use super::super::spaces::Spaces;
use super::super::trace::Trace;
use crate::element::map_to;
use crate::error::Result;
use crate::petsc::Halo;
use crate::physics::Physics;

pub(super) struct Samples {
    /// For each sample in this rank's cells, the velocity along its wall, and in three dimensions w.
    traces: Vec<Vec<Trace>>,
    /// A row of columns for each of those, then for each needed edge, component and point.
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
        let (domain, columns, parts) =
            (spaces.domain, spaces.columns, if spaces.is_flat() { 1 } else { 2 });
        let points = domain.reference.edge_rule.len();
        let all = physics
            .law_edges
            .values()
            .flat_map(|edge| edge.row.samples.iter().map(|sample| (sample, edge.row.tangent())));
        // The rank of each sample, and its place there. The walls are a line, so every rank can hold them.
        let (mut homes, mut traces) = (vec![0.0; 2 * points * physics.law_edges.len()], Vec::new());
        for (home, ((id, inside), tangent)) in homes.chunks_exact_mut(2).zip(all) {
            let Some(&cell) = cells.get(id) else { continue };
            home.copy_from_slice(&[domain.world.rank as f64, traces.len() as f64]);
            let point = [map_to(&domain.part.cells[cell].corners, *inside)];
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
            traces,
            owned,
            parts,
        })
    }

    /// Collective. Samples a `velocity`, in the plane and along z.
    pub fn take(&mut self, spaces: &Spaces, velocity: [&[f64]; 2]) -> Result<()> {
        let traces = self.traces.iter().flat_map(|traces| traces.iter().zip(velocity));
        for ((trace, field), row) in traces.zip(self.rows.chunks_exact_mut(spaces.columns)) {
            trace.values(field, spaces.columns, row);
        }
        self.halo.update(&mut self.rows)
    }

    /// The rows of a component over a needed edge.
    pub fn over(&mut self, edge: usize, part: usize) -> &mut [f64] {
        &mut self.rows[self.owned + (edge * self.parts + part) * self.length..][..self.length]
    }
}
