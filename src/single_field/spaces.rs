//! The spaces of the single-field form, and the divergence that links two of them.
//!
//! | field | space |
//! |---|---|
//! | φ, and ω along z | CG_N |
//! | u in the plane, and ω in the plane turned by a right angle | RT_N |
//! | w and p | DG_{N−1}, in the orthonormal basis |
//!
//! Two dimensions leave out the bubbles of RT_N, w, and all of p but its mean on each cell.

use std::sync::Arc;

use crate::element::modal::CONSTANT_MODE;
use crate::element::{
    Dense, EDGE_SIGNS, Point, determinant, dimension, displacement, dot, map_from,
};
use crate::error::Result;
use crate::fem::{
    Domain, Facet, Planes, Relief, RowHalo, Section, Slab, Space, Spanwise, Turn, WallEdge,
};
use crate::mesh::PartWall;
use crate::physics::Physics;
use crate::simd::{self, LANES, Pack, Places, Real};

/// Eight columns of a row.
pub(super) type Eight = Pack<f64>;

pub(super) struct Spaces<'a> {
    pub domain: &'a Domain,
    pub spanwise: Spanwise,
    /// The length of a row of columns.
    pub columns: usize,
    /// The planes on which the terms on cells are formed. With the subgrid model they are the
    /// span's own, in whole packs of singles: the rotational form keeps energy at every point, and the
    /// model damps what aliases.
    pub product_planes: usize,
    /// Whether the rotation takes each cell's own vorticity and the sheets between cells, in place of the
    /// weak curl. That keeps momentum, on which the stress under a stream depends; see `rotation`.
    pub is_stream: bool,
    /// Those of the terms on the boundary, which are free of aliasing. The bed is stored on them.
    pub boundary: Planes,
    /// RT_N with its functions on the boundary: the resolved ones, then any bubbles.
    pub vectors: Space,
    /// The modal coefficients of the two reference components of those functions.
    pub basis: [Dense; 2],
    /// The number of DG functions on a cell, and their places.
    pub lows: usize,
    pub low_places: Places,
    /// The exchanges of rows of columns.
    pub scalar_halo: RowHalo,
    pub vector_halo: RowHalo,
    /// k in each column; zero for the mean, and past the last mode.
    pub wavenumbers: Vec<f64>,
    /// How the bed varies along z, and each cell on each plane of the products; empty without that. All
    /// else here is of the reference mesh.
    pub relief: Option<Arc<Relief>>,
    sections: Vec<Section>,
    /// det J of each cell.
    pub determinants: Vec<f64>,
    /// The places of each cell's three fluxes, and of its first bubble.
    sources: Vec<[u32; 4]>,
    /// The parts of ∫ û · v̂ that go with the entries 00, 01 and 11 of the metric.
    masses: [Dense; 3],
}

impl<'a> Spaces<'a> {
    /// Collective. Rows fill whole packs of this `width`.
    pub fn new(domain: &'a Domain, physics: &Physics, width: usize) -> Result<Self> {
        let spanwise = physics.spanwise;
        let (element, columns) = (&domain.reference.velocity, spanwise.padded_to(width));
        let lows = if spanwise.is_flat() { 1 } else { dimension(domain.degree() - 1) };
        let (vectors, resolved) = (Space::vectors(domain, lows - 1, false)?, domain.functions());
        let basis = [0, 1].map(|axis| {
            Dense::from_fn(resolved, vectors.per_cell, |mode, function| {
                match function.checked_sub(resolved) {
                    None => element.resolved[axis][(mode, function)],
                    Some(bubble) => element.bubbles[axis][(mode, bubble)],
                }
            })
        });
        let ([x, y], cells) = (&basis, &domain.part.cells);
        let sources = (0..cells.len()).map(|cell| {
            [0, 1, 2, resolved]
                .map(|function| vectors.places(cell).nth(function).unwrap_or(0) as u32)
        });
        let low_places = (0..domain.batches.len() * lows).map(|entry| {
            let cell = |lane: usize| (entry / lows * LANES + lane).min(cells.len() - 1);
            std::array::from_fn(|lane| (cell(lane) * lows + entry % lows) as u32)
        });
        let product_planes = match physics.has_subgrid || spanwise.is_flat() {
            true if spanwise.planes <= LANES => columns,
            // What aliases must not depend on the precision.
            true => spanwise.padded_to(f32::WIDTH),
            false => spanwise.exact_planes().next_multiple_of(width),
        };
        let (planes, mut sections) = (spanwise.quadrature(product_planes).positions, Vec::new());
        if let Some(relief) = &physics.relief {
            for cell in cells {
                sections.extend(planes.iter().map(|&z| relief.section(&cell.corners, z)));
            }
        }
        Ok(Self {
            product_planes,
            sections,
            relief: physics.relief.clone(),
            is_stream: physics.has_subgrid && (physics.is_forced || !physics.law_edges.is_empty()),
            boundary: spanwise.sampling(true),
            low_places: Places::new(low_places.collect(), lows),
            scalar_halo: domain.scalars.halo_of_rows(columns)?,
            vector_halo: vectors.halo_of_rows(columns)?,
            wavenumbers: spanwise.wavenumbers(columns),
            determinants: cells.iter().map(|cell| determinant(&cell.corners)).collect(),
            sources: sources.collect(),
            masses: [x.tr_mul(x), x.tr_mul(y) + y.tr_mul(x), y.tr_mul(y)],
            domain,
            spanwise,
            columns,
            vectors,
            basis,
            lows,
        })
    }

    pub fn is_flat(&self) -> bool {
        self.spanwise.is_flat()
    }

    /// A number of each of the planes of the products, from its z and its share of the span, as a
    /// pack for each slab of a cell.
    pub fn by_plane<R: Real>(&self, of: impl Fn(f64, f64) -> f64) -> Vec<Pack<R>> {
        let planes = self.spanwise.quadrature(self.product_planes);
        let values: Vec<f64> = planes.iter().map(|(z, share)| of(z, share)).collect();
        let packs = values.chunks(R::WIDTH);
        packs.map(|values| Pack::from_fn(|lane| R::round(values[lane % values.len()]))).collect()
    }

    /// The number of planes of the products on which a cell can differ.
    pub fn distinct_planes(&self) -> usize {
        if self.relief.is_some() { self.product_planes } else { 1 }
    }

    /// A cell on one of those, if the bed varies along z.
    pub fn section(&self, cell: usize, plane: usize) -> Option<&Section> {
        self.sections.get(cell * self.product_planes + plane)
    }

    /// The true corners of a cell on one of those.
    pub fn corners(&self, cell: usize, plane: usize) -> &[Point; 3] {
        self.section(cell, plane)
            .map_or(&self.domain.part.cells[cell].corners, |section| &section.corners)
    }

    /// A number `of` each cell on each of those, as packs. [`Self::place`] finds that of a slab.
    pub fn by_slab<R: Real>(&self, of: impl Fn(usize, usize) -> f64) -> Vec<Pack<R>> {
        if self.relief.is_none() {
            return Slab::lanes(self.domain, self.product_planes, |cell| of(cell, 0));
        }
        let slabs = Slab::all::<R>(self.domain, self.product_planes);
        slabs
            .map(|slab| Pack::from_fn(|lane| R::round(of(slab.group, slab.offset + lane))))
            .collect()
    }

    #[inline(always)]
    pub fn place<R: Real>(&self, slab: Slab) -> usize {
        match self.relief {
            None => slab.group,
            Some(_) => (slab.group * self.product_planes + slab.offset) / R::WIDTH,
        }
    }

    /// The true boundary at some `points` of a `wall`, as rows of its planes; none if the bed does not vary along z.
    pub fn facets(&self, wall: &WallEdge, points: &[Point]) -> Vec<(Facet, Turn)> {
        let Some(relief) = &self.relief else { return Vec::new() };
        let (corners, planes, [x, y]) =
            (&self.domain.part.cells[wall.cell].corners, &self.boundary.positions, wall.normal);
        let rows = points.iter().flat_map(|&point| {
            let frames = relief.frames(corners, &[map_from(corners, point)], planes);
            relief.facets(wall.ends(), point, planes).zip(frames)
        });
        rows.map(|(facet, frame)| (facet, facet.turn(frame, [-y, x]))).collect()
    }

    /// From the RT coefficients on a cell to the modes of their component along a `direction`.
    pub fn along(&self, cell: usize, direction: Point) -> Dense {
        let corners = self.domain.part.cells[cell].corners;
        let [a, b] = [1, 2].map(|corner| dot(displacement(corners[0], corners[corner]), direction));
        (&self.basis[0] * a + &self.basis[1] * b) / self.determinants[cell]
    }

    /// The length of a CG field of modes.
    pub fn scalar_length(&self) -> usize {
        (self.domain.scalars.spare() + 1) * self.columns
    }

    /// The length of an RT field of modes.
    pub fn vector_length(&self) -> usize {
        (self.vectors.spare() + 1) * self.columns
    }

    /// The length of a cell's DG rows.
    pub fn low_length(&self) -> usize {
        self.lows * self.columns
    }

    /// The length of the velocity along z.
    pub fn spanwise_length(&self) -> usize {
        if self.is_flat() { 0 } else { self.determinants.len() * self.low_length() }
    }

    /// ⟨u, v⟩ on a cell.
    pub fn mass(&self, cell: usize) -> Dense {
        let metric = self.domain.batches[cell / LANES].metric.map(|entry| entry[cell % LANES]);
        &self.masses[0] * metric[0] + &self.masses[1] * metric[1] + &self.masses[2] * metric[2]
    }

    /// The RT functions of a cell that have a flux through one of its edges.
    pub fn on_edge(&self, edge: usize) -> impl Iterator<Item = usize> + Clone + use<> {
        let higher = self.domain.degree() - 1;
        [edge].into_iter().chain((3 + edge * higher..).take(higher))
    }

    /// The places, ascending, of the RT functions on the `chosen` walls.
    pub fn wall_places(&self, chosen: impl Fn(&PartWall) -> bool) -> Vec<usize> {
        let mut places = Vec::new();
        for wall in self.domain.part.walls.iter().filter(|wall| chosen(wall)) {
            let all: Vec<usize> = self.vectors.places(wall.cell).collect();
            places.extend(self.on_edge(wall.edge).map(|function| all[function]));
        }
        places.sort_unstable();
        places
    }

    /// Visits ⟨div u, q⟩ for the DG functions q of a cell in three dimensions, eight columns at a time,
    /// with their place in a DG field and their first column.
    #[inline(always)]
    pub fn visit_divergence<Q: Real>(
        &self,
        cell: usize,
        u: &[Q],
        mut visit: impl FnMut(usize, usize, Eight),
    ) {
        let (columns, sign) = (self.columns, self.determinants[cell].signum());
        let ([a, b, c, bubbles], [p, q, r]) = (self.sources[cell], EDGE_SIGNS);
        for column in (0..columns).step_by(LANES) {
            let first = cell * self.low_length() + column;
            let [a, b, c] = [a as usize * columns, b as usize * columns, c as usize * columns];
            let net = Eight::load(&u[a + column..]) * p
                + Eight::load(&u[b + column..]) * q
                + Eight::load(&u[c + column..]) * r;
            visit(first, column, net * (sign * CONSTANT_MODE));
            for bubble in 0..self.lows - 1 {
                let value = Eight::load(&u[(bubbles as usize + bubble) * columns + column..]);
                visit(first + (bubble + 1) * columns, column, value * sign);
            }
        }
    }

    /// load += ⟨p, div v⟩ on a cell in three dimensions, where `p` gives eight columns of a DG field
    /// from their place and their first column.
    #[inline(always)]
    pub fn add_gradient<R: Real>(
        &self,
        cell: usize,
        load: &mut [R],
        p: impl Fn(usize, usize) -> Eight,
    ) {
        let (columns, sign, places) =
            (self.columns, self.determinants[cell].signum(), self.sources[cell]);
        for column in (0..columns).step_by(LANES) {
            let first = cell * self.low_length() + column;
            let mean = p(first, column) * (sign * CONSTANT_MODE);
            for (place, edge) in places.into_iter().zip(EDGE_SIGNS) {
                (mean * edge).add_into(&mut load[place as usize * columns + column..]);
            }
            for bubble in 0..self.lows - 1 {
                let row = &mut load[(places[3] as usize + bubble) * columns + column..];
                (p(first + (bubble + 1) * columns, column) * sign).add_into(row);
            }
        }
    }

    /// The same for the span mean, where `means` has the first mode of p on each cell. The bubbles of
    /// a solenoidal field of the plane are zero, so their loads are dropped.
    pub fn add_mean_gradient(&self, means: &[f64], load: &mut [f64]) {
        for ((places, determinant), mean) in self.sources.iter().zip(&self.determinants).zip(means)
        {
            for (&place, edge) in places.iter().zip(EDGE_SIGNS) {
                load[place as usize] += determinant.signum() * edge * CONSTANT_MODE * mean;
            }
            load[places[3] as usize..][..self.lows - 1].fill(0.0);
        }
    }

    /// Sets the span mean of a `pressure`, but for each cell's mean, to what balances a `load` on the bubbles.
    pub fn balance_mean_bubbles<R: Real>(&self, load: &[R], pressure: &mut [R]) {
        let cells = pressure.chunks_exact_mut(self.low_length()).zip(&self.sources);
        for ((rows, places), determinant) in cells.zip(&self.determinants) {
            let bubbles = load[places[3] as usize * self.columns..].iter().step_by(self.columns);
            for (mode, load) in rows.iter_mut().step_by(self.columns).skip(1).zip(bubbles) {
                *mode = if *determinant > 0.0 { -*load } else { *load };
            }
        }
    }

    /// The span mean of ∫ div u on a cell.
    #[inline]
    pub fn outflow(&self, cell: usize, u: &[f64]) -> f64 {
        let fluxes = self.sources[cell].into_iter().zip(EDGE_SIGNS);
        let sum: f64 = fluxes.map(|(place, sign)| sign * u[place as usize * self.columns]).sum();
        self.determinants[cell].signum() * sum
    }

    /// y += scale × factor × x, with a factor for each column that is zero for the span mean.
    pub fn add_to_waves<Q: Real, R: Real>(
        &self,
        scale: f64,
        factors: &[f64],
        x: &[Q],
        y: &mut [R],
    ) {
        if !self.is_flat() {
            simd::add_by_column(scale, factors, x, y);
        }
    }

    /// A functional of the plane, applied to the span mean of a field.
    pub fn of_mean(&self, functional: &[f64], field: &[f64]) -> f64 {
        match self.columns {
            1 => simd::dot(functional, field),
            step => functional.iter().zip(field.iter().step_by(step)).map(|(f, v)| f * v).sum(),
        }
    }

    /// Sets the rows at some places to zero.
    pub fn clear<R: Real>(&self, places: &[usize], field: &mut [R]) {
        places
            .iter()
            .for_each(|place| field[place * self.columns..][..self.columns].fill(R::default()));
    }
}
