//! The spaces of the single-field form, and the divergence that links two of them.
//!
//! | field | space |
//! |---|---|
//! | φ, and ω along z | CG_N |
//! | u in the plane, and ω in the plane turned by a right angle | RT_N |
//! | w and p | DG_{N−1}, in the orthonormal basis |
//!
//! Two dimensions leave out the bubbles of RT_N, w, and all of p but its mean on each cell.

use crate::element::modal::CONSTANT_MODE;
use crate::element::{Dense, EDGE_SIGNS, determinant, dimension};
use crate::error::Result;
use crate::fem::{Domain, Space, Spanwise};
use crate::mesh::PartWall;
use crate::petsc::Halo;
use crate::simd::{self, LANES, Places};

pub(super) struct Spaces<'a> {
    pub domain: &'a Domain,
    pub spanwise: Spanwise,
    /// The lengths of a row of modes and of a row of planes.
    pub columns: usize,
    pub planes: usize,
    /// RT_N with its functions on the boundary: the resolved ones, then any bubbles.
    pub vectors: Space,
    /// The modal coefficients of the two reference components of those functions.
    pub basis: [Dense; 2],
    /// The number of DG functions on a cell, and their places.
    pub lows: usize,
    pub low_places: Places,
    /// The exchanges of rows of modes.
    pub scalar_halo: Halo,
    pub vector_halo: Halo,
    /// k in each column; zero for the mean, and past the last mode.
    pub wavenumbers: Vec<f64>,
    /// det J of each cell.
    pub determinants: Vec<f64>,
    /// The places of each cell's three fluxes, and of its first bubble.
    sources: Vec<[u32; 4]>,
    /// The parts of ∫ û · v̂ that go with the entries 00, 01 and 11 of the metric.
    masses: [Dense; 3],
}

impl<'a> Spaces<'a> {
    /// Collective.
    pub fn new(domain: &'a Domain, spanwise: Spanwise) -> Result<Self> {
        let (element, columns) = (&domain.reference.velocity, spanwise.columns());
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
        Ok(Self {
            planes: spanwise.product_planes(),
            low_places: Places::new(low_places.collect(), lows),
            scalar_halo: domain.scalars.halo_of_rows(columns)?,
            vector_halo: vectors.halo_of_rows(columns)?,
            wavenumbers: spanwise.wavenumbers(),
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

    /// ⟨div u, q⟩ on a cell, as a row for each DG function q.
    #[inline(always)]
    pub fn divergence(&self, cell: usize, u: &[f64], rows: &mut [f64]) {
        let (columns, sign) = (self.columns, self.determinants[cell].signum());
        let [a, b, c, bubbles] = self.sources[cell].map(|place| &u[place as usize * columns..]);
        let ((means, higher), [p, q, r]) = (rows.split_at_mut(columns), EDGE_SIGNS);
        for (((mean, a), b), c) in means.iter_mut().zip(a).zip(b).zip(c) {
            *mean = sign * CONSTANT_MODE * (p * a + q * b + r * c);
        }
        higher.iter_mut().zip(bubbles).for_each(|(row, bubble)| *row = sign * bubble);
    }

    /// The span mean of ∫ div u on a cell.
    #[inline]
    pub fn outflow(&self, cell: usize, u: &[f64]) -> f64 {
        let fluxes = self.sources[cell].into_iter().zip(EDGE_SIGNS);
        let sum: f64 = fluxes.map(|(place, sign)| sign * u[place as usize * self.columns]).sum();
        self.determinants[cell].signum() * sum
    }

    /// load += ⟨p, div v⟩, for a DG field p.
    pub fn add_gradient(&self, p: &[f64], load: &mut [f64]) {
        let cells = self.sources.iter().zip(&self.determinants);
        let columns = self.columns;
        simd::vectorised(
            #[inline(always)]
            || {
                for ((places, determinant), rows) in cells.zip(p.chunks_exact(self.low_length())) {
                    let ((means, higher), sign) = (rows.split_at(columns), determinant.signum());
                    let mut add = |place: u32, factor: f64, rows: &[f64]| {
                        let target = &mut load[place as usize * columns..][..rows.len()];
                        target.iter_mut().zip(rows).for_each(|(load, p)| *load += factor * p);
                    };
                    for (&place, edge) in places.iter().zip(EDGE_SIGNS) {
                        add(place, sign * edge * CONSTANT_MODE, means);
                    }
                    add(places[3], sign, higher);
                }
            },
        );
    }

    /// y += factor ∂x/∂z, for rows of modes.
    pub fn add_derivative(&self, factor: f64, x: &[f64], y: &mut [f64]) {
        self.spanwise.add_derivative(&self.wavenumbers, factor, x, y);
    }

    /// y −= rate x, with a rate for each column.
    pub fn subtract_decay(&self, rates: &[f64], x: &[f64], y: &mut [f64]) {
        let rows = y.chunks_exact_mut(self.columns).zip(x.chunks_exact(self.columns));
        simd::vectorised(
            #[inline(always)]
            || {
                for (y, x) in rows {
                    y.iter_mut().zip(x).zip(rates).for_each(|((y, x), rate)| *y -= rate * x);
                }
            },
        );
    }

    /// The span mean of Σ a b over rows of modes.
    pub fn dot(&self, a: &[f64], b: &[f64]) -> f64 {
        self.spanwise.dot(a, b)
    }

    /// A functional of the plane, applied to the span mean of a field.
    pub fn of_mean(&self, functional: &[f64], field: &[f64]) -> f64 {
        match self.columns {
            1 => simd::dot(functional, field),
            step => functional.iter().zip(field.iter().step_by(step)).map(|(f, v)| f * v).sum(),
        }
    }

    /// Sets the rows at some places to zero.
    pub fn clear(&self, places: &[usize], field: &mut [f64]) {
        places.iter().for_each(|place| field[place * self.columns..][..self.columns].fill(0.0));
    }
}
