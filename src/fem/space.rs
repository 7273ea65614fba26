//! The numbering of unknowns, and the loop over cells that every form uses.

use super::Domain;
use super::row_halo::RowHalo;
use crate::element::{MAX_FUNCTIONS, dimension};
use crate::error::{Error, Result};
use crate::mesh::{Counts, Part};
use crate::parallel::World;
use crate::petsc::Halo;
use crate::simd::{LANES, Lanes, Places};

/// Room for the coefficients of a batch of cells in either space.
pub struct Work([Lanes; MAX_FUNCTIONS + 1]);

impl Default for Work {
    fn default() -> Self {
        Self([Lanes::ZERO; MAX_FUNCTIONS + 1])
    }
}

impl std::ops::Deref for Work {
    type Target = [Lanes];
    fn deref(&self) -> &[Lanes] {
        &self.0
    }
}

impl std::ops::DerefMut for Work {
    fn deref_mut(&mut self) -> &mut [Lanes] {
        &mut self.0
    }
}

/// How many unknowns each kind of entity has. A rank numbers its own in this order.
struct Layout {
    interior: usize,
    edge: usize,
    wall_edge: usize,
    vertex: usize,
    pressure: usize,
}

impl Layout {
    /// Where a rank's edge, vertex and pressure unknowns start, and where they all end.
    fn starts(&self, counts: &Counts) -> [usize; 4] {
        let edges = counts.cells * self.interior;
        let vertices = edges + counts.inner_edges * self.edge + counts.wall_edges * self.wall_edge;
        let pressures = vertices + counts.vertices * self.vertex;
        let end = pressures + counts.cells * self.pressure;
        [edges, vertices, pressures, end]
    }
}

/// A finite element space, as one rank sees it.
pub struct Space {
    /// The number of functions on a cell.
    pub per_cell: usize,
    /// The number of coefficients that this rank owns.
    pub owned: usize,
    /// The exchange with the other ranks.
    pub halo: Halo,
    cells: usize,
    first_row: usize,
    /// The owner of each ghost, and its global row.
    owners: Vec<usize>,
    ghost_rows: Vec<usize>,
    /// For each batch and each function, its place in a local array.
    places: Places,
}

impl Space {
    /// Collective. CG_N.
    pub(super) fn scalars(world: World, part: &Part, degree: usize) -> Result<Self> {
        let layout = Layout {
            interior: dimension(degree) - 3 * degree,
            edge: degree - 1,
            wall_edge: degree - 1,
            vertex: 1,
            pressure: 0,
        };
        Self::new(world, part, &layout)
    }

    /// Collective. The resolved part of RT_N without its wall functions, and DG_0.
    pub(super) fn flow(world: World, part: &Part, degree: usize) -> Result<Self> {
        let layout = Layout {
            interior: dimension(degree) - 3 * degree,
            edge: degree,
            wall_edge: 0,
            vertex: 0,
            pressure: 1,
        };
        Self::new(world, part, &layout)
    }

    /// Collective. RT_N with its wall functions and this many `bubbles`, which come last on a cell,
    /// and then DG_0 if it has a pressure.
    pub(crate) fn vectors(domain: &Domain, bubbles: usize, has_pressure: bool) -> Result<Self> {
        let degree = domain.degree();
        let layout = Layout {
            interior: dimension(degree) - 3 * degree + bubbles,
            edge: degree,
            wall_edge: degree,
            vertex: 0,
            pressure: usize::from(has_pressure),
        };
        Self::new(domain.world, &domain.part, &layout)
    }

    /// Collective. This many unknowns on each edge that has two cells.
    pub(crate) fn inner_edges(domain: &Domain, edge: usize) -> Result<Self> {
        let layout = Layout { interior: 0, edge, wall_edge: 0, vertex: 0, pressure: 0 };
        Self::new(domain.world, &domain.part, &layout)
    }

    /// For a space of [`Self::inner_edges`], the places of some of the unknowns of each edge in turn.
    pub(crate) fn edge_places(&self, chosen: std::ops::Range<usize>) -> Places {
        let higher = self.per_cell / 3 - 1;
        let function = |edge: usize, k: usize| if k == 0 { edge } else { 2 + edge * higher + k };
        let functions = (0..3).flat_map(|edge| chosen.clone().map(move |k| function(edge, k)));
        let batches = (0..self.places.batches()).map(|batch| self.places.batch(batch));
        let places = batches.flat_map(|batch| functions.clone().map(|function| batch[function]));
        Places::new(places.collect(), 3 * chosen.len())
    }

    /// The places of all cells.
    pub(crate) fn table(&self) -> &Places {
        &self.places
    }

    /// Collective. The exchange for fields with a row of this many `columns` at each place.
    pub(crate) fn halo_of_rows(&self, columns: usize) -> Result<RowHalo> {
        RowHalo::new(&self.halo, self.owned, &self.owners, columns)
    }

    fn new(world: World, part: &Part, layout: &Layout) -> Result<Self> {
        let own = part.counts[world.rank];
        let [edges, vertices, pressures, owned] = layout.starts(&own);
        let starts = |rank: usize| layout.starts(&part.counts[rank]);
        let mut ghosts = Vec::new();
        for (entities, kind, each) in
            [(&part.ghost_edges, 0, layout.edge), (&part.ghost_vertices, 1, layout.vertex)]
        {
            for &(rank, entity) in entities {
                ghosts.extend((0..each).map(|k| (rank, starts(rank)[kind] + entity * each + k)));
            }
        }
        let spare = owned + ghosts.len();
        let too_many = |_| Error::Failed("too many unknowns for one rank; use more ranks".into());
        let padding = world.agree(u32::try_from(spare).map_err(too_many))?;

        let on_edge = |edge: u32, k: usize| {
            let edge = edge as usize;
            match edge.checked_sub(own.inner_edges + own.wall_edges) {
                Some(ghost) => owned + ghost * layout.edge + k,
                None if edge >= own.inner_edges && layout.wall_edge == 0 => spare,
                None => edges + edge * layout.edge + k,
            }
        };
        let on_vertex = |vertex: u32| match (vertex as usize).checked_sub(own.vertices) {
            Some(ghost) => owned + part.ghost_edges.len() * layout.edge + ghost,
            None => vertices + vertex as usize,
        };
        let per_cell = 3 * (layout.vertex + layout.edge) + layout.interior + layout.pressure;
        let mut places = vec![[padding; LANES]; own.cells.div_ceil(LANES) * per_cell];
        for (index, cell) in part.cells.iter().enumerate() {
            // The first three functions are the vertices' in CG, and the edges' fluxes in RT.
            let (lowest, higher) = match layout.vertex {
                1 => (cell.vertices.map(on_vertex), 0..layout.edge),
                _ => (cell.edges.map(|edge| on_edge(edge, 0)), 1..layout.edge),
            };
            let all = (lowest.into_iter())
                .chain(
                    (cell.edges.iter()).flat_map(|&e| higher.clone().map(move |k| on_edge(e, k))),
                )
                .chain((index * layout.interior..).take(layout.interior))
                .chain((pressures + index..).take(layout.pressure));
            for (lanes, place) in places[index / LANES * per_cell..].iter_mut().zip(all) {
                lanes[index % LANES] = place as u32;
            }
        }

        let offsets = world.offsets(owned);
        Ok(Self {
            halo: Halo::new(owned, &ghosts)?,
            cells: own.cells,
            first_row: offsets[world.rank],
            ghost_rows: ghosts.iter().map(|&(rank, at)| offsets[rank] + at).collect(),
            places: Places::new(places, per_cell),
            owners: ghosts.iter().map(|ghost| ghost.0).collect(),
            per_cell,
            owned,
        })
    }

    /// The place of the spare entry, which is the last.
    pub fn spare(&self) -> usize {
        self.owned + self.ghost_rows.len()
    }

    /// A field of zeros.
    pub fn zeros(&self) -> Vec<f64> {
        vec![0.0; self.spare() + 1]
    }

    /// The global row of a place; `None` for the spare entry.
    pub fn row(&self, place: usize) -> Option<usize> {
        match place.checked_sub(self.owned) {
            None => Some(self.first_row + place),
            Some(ghost) => self.ghost_rows.get(ghost).copied(),
        }
    }

    /// The place of each of a cell's functions.
    pub fn places(&self, cell: usize) -> impl Iterator<Item = usize> + Clone {
        let batch = self.places.batch(cell / LANES).iter();
        batch.map(move |lanes| lanes[cell % LANES] as usize)
    }

    /// A cell's coefficients.
    pub fn coefficients(&self, cell: usize, field: &[f64]) -> impl Iterator<Item = f64> + Clone {
        self.places(cell).map(|place| field[place])
    }

    /// The rows of a field for the first `functions` of each cell in turn.
    pub(crate) fn by_cell(&self, field: &[f64], functions: usize, columns: usize) -> Vec<f64> {
        let places = (0..self.cells).flat_map(|cell| self.places(cell).take(functions));
        places.flat_map(|place| &field[place * columns..][..columns]).copied().collect()
    }

    /// The inverse of [`Self::by_cell`]. Every ghost belongs to one of this rank's cells, so this
    /// sets the ghosts too.
    pub(crate) fn set_by_cell(
        &self,
        rows: &[f64],
        functions: usize,
        columns: usize,
        field: &mut [f64],
    ) {
        let places = (0..self.cells).flat_map(|cell| self.places(cell).take(functions));
        for (place, row) in places.zip(rows.chunks(columns)) {
            field[place * columns..][..columns].copy_from_slice(row);
        }
    }

    /// Reads the coefficients of a batch of cells.
    pub fn gather(&self, batch: usize, field: &[f64], x: &mut [Lanes]) {
        self.gather_scaled(batch, 1.0, field, x);
    }

    /// Reads the coefficients of a batch of cells, times `factor`.
    pub fn gather_scaled(&self, batch: usize, factor: f64, field: &[f64], x: &mut [Lanes]) {
        self.places.gather(batch, factor, field, x);
    }

    /// Sets `target` to the sum of what `kernel` adds to its zeroed argument for each batch of cells.
    ///
    /// The result is this rank's contribution alone: ghost entries are not yet with their owners.
    pub fn assemble(&self, target: &mut [f64], mut kernel: impl FnMut(usize, &mut [Lanes])) {
        let mut work = Work::default();
        target[..self.spare()].fill(0.0);
        for batch in 0..self.places.batches() {
            kernel(batch, &mut work[..self.per_cell]);
            self.places.drain(batch, &mut work, target);
        }
        target[self.spare()] = 0.0;
    }
}
