//! The projection on solenoidal velocities:
//!
//! ⟨u, v⟩ − ⟨p, div v⟩ = f(v),  div u = 0.
//!
//! For the span mean this is a saddle point with one pressure on each cell. For a wavenumber k ≠ 0,
//! div u = 0 gives w = (i/k) div₂ u and the equation along z gives p, which leaves
//! ⟨u, v⟩ + ⟨div₂ u, div₂ v⟩/k² for the velocity in the plane.

use super::open::Open;
use super::spaces::Spaces;
use super::state::Loads;
use crate::element::modal::CONSTANT_MODE;
use crate::element::{Dense, EDGE_SIGNS};
use crate::error::Result;
use crate::fem::Space;
use crate::petsc::Matrix;
use crate::physics::{Physics, Side};
use crate::simd;
use crate::solver::{Inverse, Projector, Settings};

/// The loosest tolerance under an inflow that changes. That is a source in the constraint, for which
/// a single sweep leaves a pressure too rough for the work on the inflow to close the budget.
const UNSTEADY_TOLERANCE: f64 = 1e-10;

pub(super) struct Projection {
    pub solver: Inverse,
    /// The DG rows of the last pressure. In the span mean, only each cell's mean is found; it is
    /// also the first guess of the next solve.
    pub pressure: Vec<f64>,
    /// The places where the velocity is given: on every side but an outflow.
    fixed: Vec<usize>,
    /// 1/k in each column, and zero where k is.
    lengths: Vec<f64>,
    constraint: Vec<f64>,
    rows: Vec<f64>,
}

struct Matrices<'a> {
    spaces: &'a Spaces<'a>,
    fixed: &'a [usize],
}

impl Matrices<'_> {
    /// The mass matrix of a cell, with the bubbles' share of the term in div₂ u.
    fn with_bubbles(&self, cell: usize, wavenumber: f64) -> (Vec<usize>, Dense) {
        let (spaces, mut matrix) = (self.spaces, self.spaces.mass(cell));
        for bubble in (spaces.domain.functions()..matrix.nrows()).filter(|_| wavenumber > 0.0) {
            matrix[(bubble, bubble)] +=
                (wavenumber.powi(2) * spaces.determinants[cell].abs()).recip();
        }
        ((0..matrix.nrows()).collect(), matrix)
    }
}

impl Projector for Matrices<'_> {
    fn velocities(&self) -> usize {
        self.spaces.vectors.owned
    }

    fn reduced(&self, wavenumber: f64) -> Result<Matrix> {
        let domain = self.spaces.domain;
        self.spaces.vectors.matrix(domain, self.fixed, |cell| {
            let weight = (wavenumber.powi(2) * domain.cell_area(cell)).recip();
            let fluxes = Dense::from_fn(3, 3, |a, b| weight * EDGE_SIGNS[a] * EDGE_SIGNS[b]);
            vec![self.with_bubbles(cell, wavenumber), (vec![0, 1, 2], fluxes)]
        })
    }

    fn saddle(&self, wavenumber: f64, penalty: f64) -> Result<Matrix> {
        let (spaces, domain, mut fixed) = (self.spaces, self.spaces.domain, self.fixed.to_vec());
        let space = Space::vectors(domain, spaces.lows - 1, true)?;
        // The bubbles of a solenoidal field of the plane are zero.
        let size = if wavenumber > 0.0 { spaces.vectors.per_cell } else { domain.functions() };
        fixed.extend(
            (0..domain.part.cells.len()).flat_map(|at| spaces.vectors.places(at).skip(size)),
        );
        fixed.sort_unstable();
        space.matrix(domain, &fixed, |cell| {
            let weight = domain.constraint * spaces.determinants[cell].signum();
            let coupling = Dense::from_fn(4, 4, |row, column| match (row, column) {
                (3, 3) => penalty * domain.cell_area(cell),
                (3, flux) => weight * EDGE_SIGNS[flux],
                (flux, 3) => -weight * EDGE_SIGNS[flux],
                _ => 0.0,
            });
            vec![self.with_bubbles(cell, wavenumber), (vec![0, 1, 2, space.per_cell - 1], coupling)]
        })
    }
}

impl Projection {
    /// Collective.
    pub fn new(
        spaces: &Spaces,
        physics: &Physics,
        open: &Open,
        settings: &Settings,
    ) -> Result<Self> {
        let domain = spaces.domain;
        let fixed = spaces
            .wall_places(|edge| !matches!(physics.side(domain, edge), Some(Side::Outflow(_))));
        let matrices = Matrices { spaces, fixed: &fixed };
        let length = |&k: &f64| if k > 0.0 { k.recip() } else { 0.0 };
        let most = if open.is_unsteady() { UNSTEADY_TOLERANCE } else { f64::INFINITY };
        let settings = &Settings {
            tolerance: settings.tolerance.min(most),
            options: settings.options.clone(),
            ..*settings
        };
        Ok(Self {
            solver: Inverse::of_projection(domain, spaces.spanwise, &matrices, settings)?,
            pressure: vec![0.0; domain.part.cells.len() * spaces.low_length()],
            lengths: spaces.wavenumbers.iter().map(length).collect(),
            constraint: vec![0.0; domain.part.cells.len()],
            rows: vec![0.0; spaces.low_length()],
            fixed,
        })
    }

    /// Collective. Finds `u` and `w` from the loads, which it uses up, with the values that `open`
    /// holds on the inflows. With a `base` and its weight, base + weight u is made solenoidal in
    /// place of u, so that what one solve leaves does not stay in the next.
    pub fn solve(
        &mut self,
        spaces: &Spaces,
        open: &Open,
        loads: &mut Loads,
        base: Option<(&[f64], f64)>,
        [u, w]: [&mut [f64]; 2],
    ) -> Result<()> {
        let (domain, load) = (spaces.domain, &mut loads.velocity);
        u.fill(0.0);
        open.given().set(u);
        open.given().subtract(load);
        self.eliminate(spaces, &loads.spanwise, u, w);
        spaces.add_gradient(&self.pressure, load);
        spaces.vector_halo.accumulate(load)?;
        spaces.clear(&self.fixed, load);

        for (cell, constraint) in self.constraint.iter_mut().enumerate() {
            let left = base.map_or(0.0, |(base, weight)| spaces.outflow(cell, base) / weight);
            let given = if open.has_inflow() { spaces.outflow(cell, u) } else { 0.0 };
            *constraint = -domain.constraint * (given + left);
        }
        if !open.has_outflow() && (base.is_some() || open.has_inflow()) {
            // No pressure can remove a net source, which here is rounding error alone.
            let cells = self.constraint.len() as f64;
            let [sum, cells] = domain.world.sum([self.constraint.iter().sum(), cells]);
            self.constraint.iter_mut().for_each(|constraint| *constraint -= sum / cells);
        }
        if !spaces.is_flat() {
            for cell in 0..domain.part.cells.len() {
                let bubbles = spaces.vectors.places(cell).skip(domain.functions());
                bubbles.for_each(|place| load[place * spaces.columns] = 0.0);
            }
        }
        self.solver.solve(load, u, &mut self.constraint)?;

        open.given().set(u);
        spaces.vector_halo.update(u)?;
        let means = self.pressure.iter_mut().step_by(spaces.low_length());
        let scale = domain.constraint / CONSTANT_MODE;
        means.zip(&self.constraint).for_each(|(mean, change)| *mean += scale * change);
        self.eliminate(spaces, &loads.spanwise, u, w);
        Ok(())
    }

    /// Collective. Gives the pressure a mean of zero. Without an outflow nothing else fixes it.
    pub fn remove_mean(&mut self, spaces: &Spaces) {
        let means = self.pressure.iter().step_by(spaces.low_length()).zip(&spaces.determinants);
        let [integral] = spaces.domain.world.sum([means.map(|(p, det)| 0.5 * det.abs() * p).sum()]);
        let means = self.pressure.iter_mut().step_by(spaces.low_length());
        means.for_each(|mean| *mean -= integral / spaces.domain.area);
    }

    /// Finds w, and the pressure of the modes other than the mean, from the velocity in the plane
    /// and the load along z.
    fn eliminate(&mut self, spaces: &Spaces, load: &[f64], u: &[f64], w: &mut [f64]) {
        let (length, columns, rows) = (spaces.low_length(), spaces.columns, &mut self.rows);
        let cells = w.chunks_exact_mut(length).zip(self.pressure.chunks_exact_mut(length));
        let lengths = &self.lengths[..columns];
        simd::vectorised(
            #[inline(always)]
            || {
                for (cell, ((w, p), load)) in cells.zip(load.chunks_exact(length)).enumerate() {
                    spaces.divergence(cell, u, rows);
                    let scale = spaces.determinants[cell].abs().recip();
                    for row in (0..length).step_by(columns) {
                        let [w, p] = [&mut *w, &mut *p].map(|all| &mut all[row..][..columns]);
                        let [source, load] = [&**rows, load].map(|all| &all[row..][..columns]);
                        spaces.spanwise.balance(lengths, scale, [source, load], [w, p]);
                    }
                }
            },
        );
    }
}
