//! The projection on solenoidal velocities:
//!
//! ⟨u, v⟩ − ⟨p, div v⟩ = f(v),  div u = 0.
//!
//! For the span mean this is a saddle point with one pressure on each cell. For a wavenumber k ≠ 0,
//! div u = 0 gives w = −div₂ u/k and the equation along z gives p, which leaves
//! ⟨u, v⟩ + ⟨div₂ u, div₂ v⟩/k² for the velocity in the plane.

use super::open::Open;
use super::spaces::{Eight, Spaces};
use super::state::Loads;
use crate::element::modal::CONSTANT_MODE;
use crate::element::{Dense, EDGE_SIGNS};
use crate::error::Result;
use crate::fem::Space;
use crate::petsc::Matrix;
use crate::physics::{Physics, Side};
use crate::simd::{self, Buffer, Real};
use crate::solver::{Inverse, Projector, Settings};

/// The loosest tolerance under an inflow that changes. That is a source in the constraint, for which
/// a single sweep leaves a pressure too rough for the work on the inflow to close the budget.
const UNSTEADY_TOLERANCE: f64 = 1e-10;

pub(super) struct Projection<R: Real> {
    pub solver: Inverse<R>,
    /// The DG rows of the last pressure. In the span mean, only each cell's mean is found.
    pub pressure: Buffer<R>,
    /// The first mode of that on each cell, which is also the first guess of the next solve.
    pub mean_pressure: Vec<f64>,
    /// The places where the velocity is given: on every side but an outflow.
    fixed: Vec<usize>,
    /// 1/k in each column, and zero where k is.
    lengths: Vec<f64>,
    /// 1 for the span mean of w, which walls do not allow, and zero in the other columns.
    is_mean: Vec<f64>,
    constraint: Vec<f64>,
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

impl<R: Real> Projection<R> {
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
            pressure: Buffer::zeros(domain.part.cells.len() * spaces.low_length()),
            mean_pressure: vec![0.0; domain.part.cells.len()],
            is_mean: (0..spaces.columns)
                .map(|column| f64::from(column == 0 && !spaces.spanwise.has_walls()))
                .collect(),
            lengths: spaces.wavenumbers.iter().map(length).collect(),
            constraint: vec![0.0; domain.part.cells.len()],
            fixed,
        })
    }

    /// Collective. Finds `u` and `w` from the loads, which it uses up, with the values that `open`
    /// holds on the inflows. With some `bases` and their weights, u + Σ base/weight is made solenoidal in
    /// place of u, so that what one solve leaves does not stay in the next.
    pub fn solve(
        &mut self,
        spaces: &Spaces,
        open: &Open,
        loads: &mut Loads<R>,
        bases: &[Option<(&[f64], f64)>],
        [u, w]: [&mut [f64]; 2],
    ) -> Result<()> {
        if open.has_inflow() {
            u.fill(0.0);
            open.given().set(u);
            open.given().subtract(&mut loads.velocity);
        }
        self.prepare_mean(spaces, open, loads, bases, u)?;
        if !spaces.is_flat() {
            self.prepare_waves(spaces, open, loads, u)?;
        }
        self.solver.project(&loads.velocity, Some((&loads.mean, &mut self.constraint)), u)?;
        open.given().set(u);
        spaces.vector_halo.update(u)?;
        if !spaces.is_flat() {
            self.recover(spaces, &loads.spanwise, u, w);
        }
        simd::update(
            &mut self.mean_pressure,
            1.0,
            spaces.domain.constraint / CONSTANT_MODE,
            &self.constraint,
        );
        simd::copy_column(
            &self.mean_pressure,
            [1, 0],
            &mut self.pressure,
            [spaces.low_length(), 0],
        );
        Ok(())
    }

    /// Collective. The right side of the span mean, less what the last pressure balances. With an
    /// inflow, `given` is the velocity that has only its values there.
    fn prepare_mean(
        &mut self,
        spaces: &Spaces,
        open: &Open,
        loads: &mut Loads<R>,
        bases: &[Option<(&[f64], f64)>],
        given: &[f64],
    ) -> Result<()> {
        let (domain, load) = (spaces.domain, &mut loads.mean);
        let rows = load.iter_mut().zip(loads.velocity.chunks_exact(spaces.columns));
        rows.for_each(|(mean, row)| *mean += row[0].wide());
        spaces.add_mean_gradient(&self.mean_pressure, load);
        spaces.vectors.halo.accumulate(load)?;
        self.fixed.iter().for_each(|&place| load[place] = 0.0);
        for (cell, constraint) in self.constraint.iter_mut().enumerate() {
            let left: f64 = bases
                .iter()
                .flatten()
                .map(|(base, weight)| spaces.outflow(cell, base) / weight)
                .sum();
            let given = if open.has_inflow() { spaces.outflow(cell, given) } else { 0.0 };
            *constraint = -domain.constraint * (given + left);
        }
        if !open.has_outflow() && (bases.iter().any(Option::is_some) || open.has_inflow()) {
            // No pressure can remove a net source, which here is rounding error alone.
            let cells = self.constraint.len() as f64;
            let [sum, cells] = domain.world.sum([self.constraint.iter().sum(), cells]);
            self.constraint.iter_mut().for_each(|constraint| *constraint -= sum / cells);
        }
        Ok(())
    }

    /// Collective. Adds to the load in the plane the pressure that the load along z and the `given`
    /// velocity would make by themselves.
    fn prepare_waves(
        &mut self,
        spaces: &Spaces,
        open: &Open,
        loads: &mut Loads<R>,
        given: &[f64],
    ) -> Result<()> {
        let (load, along_z, lengths) = (&mut *loads.velocity, &*loads.spanwise, &self.lengths[..]);
        let pressure = &mut *self.pressure;
        simd::vectorised(
            #[inline(always)]
            || {
                for (cell, determinant) in spaces.determinants.iter().enumerate() {
                    let scale = -determinant.abs().recip();
                    spaces.add_gradient(
                        cell,
                        load,
                        #[inline(always)]
                        |at, column| {
                            Eight::load(&along_z[at..]) * Eight::load(&lengths[column..]) * scale
                        },
                    );
                }
            },
        );
        for &cell in open.given().cells() {
            let scale = -spaces.determinants[cell].abs().recip();
            spaces.visit_divergence(cell, given, |at, column, divergence| {
                let length = Eight::load(&lengths[column..]);
                (divergence * length * length * scale).store(&mut pressure[at..]);
            });
            spaces.add_gradient(cell, load, |at, _| Eight::load(&pressure[at..]));
        }
        spaces.vector_halo.accumulate(load)?;
        spaces.clear(&self.fixed, load);
        Ok(())
    }

    /// Finds w, and the pressure of the modes other than the mean, from the velocity in the plane
    /// and the load along z.
    fn recover(&mut self, spaces: &Spaces, load: &[R], u: &[f64], w: &mut [f64]) {
        let (lengths, is_mean, pressure) =
            (&self.lengths[..], &self.is_mean[..], &mut *self.pressure);
        simd::vectorised(
            #[inline(always)]
            || {
                for (cell, determinant) in spaces.determinants.iter().enumerate() {
                    let scale = determinant.abs().recip();
                    spaces.visit_divergence(
                        cell,
                        u,
                        #[inline(always)]
                        |at, column, divergence| {
                            let (length, force) =
                                (Eight::load(&lengths[column..]), Eight::load(&load[at..]) * scale);
                            let rate = force * Eight::load(&is_mean[column..])
                                - divergence * length * scale;
                            rate.store(&mut w[at..]);
                            ((rate - force) * length).store(&mut pressure[at..]);
                        },
                    );
                }
            },
        );
    }

    /// Collective. Gives the pressure a mean of zero. Without an outflow nothing else fixes it.
    pub fn remove_mean(&mut self, spaces: &Spaces) {
        let means = self.mean_pressure.iter().zip(&spaces.determinants);
        let [integral] = spaces.domain.world.sum([means.map(|(p, det)| 0.5 * det.abs() * p).sum()]);
        self.mean_pressure.iter_mut().for_each(|mean| *mean -= integral / spaces.domain.area);
    }
}
