//! Linear systems whose matrices never change, with a right side for each column.

use super::modes::Modes;
use super::settings::balanced_augmentation;
use super::{Effort, Role, Settings};
use crate::cholesky::{Bundle, Leaf};
use crate::error::{Error, Result};
use crate::fem::{Domain, Spanwise};
use crate::parallel::World;
use crate::petsc::{Ksp, Matrix, Multiplier};
use crate::simd::{self, Pack, Quad, Real};

/// A factor that needs more sweeps than this is left to the Krylov method.
const MOST_SWEEPS: usize = 3;
/// From this tolerance on, the factor of a mass matrix is stored in single precision.
const SINGLE_MASS: f64 = 5e-7;
/// A sweep's error in the projection goes with the pressure that it has to find. The last stage's
/// leaves about this share of that.
const GUESSED: f64 = 0.05;
/// The share of the tolerance below which the blocks of a factor are dropped.
const DROPPED: f64 = 0.03;

/// The matrices of the projection on solenoidal velocities.
pub(crate) trait Projector {
    /// The number of this rank's rows of velocity.
    fn velocities(&self) -> usize;
    /// Collective. ⟨u, v⟩ + ⟨div u, div v⟩/k².
    fn reduced(&self, wavenumber: f64) -> Result<Matrix>;
    /// Collective. The same as a saddle point, with a pressure for each cell after the velocities,
    /// and `penalty` times the cell's area on its diagonal.
    fn saddle(&self, wavenumber: f64, penalty: f64) -> Result<Matrix>;
}

/// A PETSc solver for one column at a time.
struct Krylov {
    ksp: Ksp,
    matrix: Multiplier,
    /// What the preconditioner's matrix has on the end of its diagonal, and the operator has not.
    surplus: Vec<f64>,
    /// How many sweeps of the preconditioner reach the tolerance, if that is known.
    sweeps: Option<usize>,
    load: Vec<f64>,
    solution: Vec<f64>,
    work: [Vec<f64>; 2],
}

fn multiply(matrix: &Multiplier, surplus: &[f64], x: &[f64], y: &mut [f64]) -> Result<()> {
    matrix.multiply(x, y)?;
    let last = y.iter_mut().zip(x).rev().zip(surplus.iter().rev());
    last.for_each(|((y, x), surplus)| *y -= surplus * x);
    Ok(())
}

fn norm(world: World, values: &[f64]) -> f64 {
    world.sum([simd::dot(values, values)])[0].sqrt()
}

impl Krylov {
    fn new(ksp: Ksp, matrix: Matrix, surplus: Vec<f64>) -> Result<Self> {
        let zeros = vec![0.0; matrix.rows()?.len()];
        let (load, solution, work) = (zeros.clone(), zeros.clone(), [zeros.clone(), zeros]);
        Ok(Self {
            ksp,
            matrix: Multiplier::new(matrix)?,
            surplus,
            sweeps: None,
            load,
            solution,
            work,
        })
    }

    /// Collective. Measures what a sweep gains, once, so that no later solve has to. `forces` is
    /// the number of rows that a load may fill.
    fn calibrate(&mut self, world: World, forces: usize, tolerance: f64) -> Result<()> {
        let rows = (1..).zip(&mut self.load[..forces]);
        rows.for_each(|(row, load)| *load = 1.0 + f64::from(row).powi(2).sin());
        let size = norm(world, &self.load);
        for sweeps in 1..=MOST_SWEEPS {
            self.sweep(sweeps)?;
            self.find_residual()?;
            if norm(world, &self.work[0]) <= tolerance * size {
                self.sweeps = Some(sweeps);
                break;
            }
        }
        Ok(())
    }

    fn find_residual(&mut self) -> Result<()> {
        multiply(&self.matrix, &self.surplus, &self.solution, &mut self.work[0])?;
        simd::update(&mut self.work[0], -1.0, 1.0, &self.load);
        Ok(())
    }

    /// Richardson's iteration, without a test.
    fn sweep(&mut self, count: usize) -> Result<()> {
        self.ksp.precondition(&mut self.load, &mut self.solution)?;
        for _ in 1..count {
            self.find_residual()?;
            let [residual, correction] = &mut self.work;
            self.ksp.precondition(residual, correction)?;
            simd::update(&mut self.solution, 1.0, 1.0, correction);
        }
        Ok(())
    }

    /// Solves for its own `load`, and returns the number of iterations.
    fn solve(&mut self, world: World, role: Role) -> Result<usize> {
        if let Some(sweeps) = self.sweeps {
            return self.sweep(sweeps).map(|()| sweeps);
        }
        let scale = norm(world, &self.load);
        if !scale.is_finite() {
            // An adaptive step recovers from this by itself.
            self.solution.fill(f64::NAN);
            return Ok(0);
        }
        let mut operator = |x: &[f64], y: &mut [f64]| multiply(&self.matrix, &self.surplus, x, y);
        let outcome = self.ksp.solve(&mut operator, &mut self.load, &mut self.solution, scale)?;
        match outcome.failure {
            None => Ok(outcome.iterations),
            Some(reason) => Err(Error::Failed(format!(
                "the {} solve did not converge: {reason} after {} iterations; check the PETSc \
                 options, or try another solver.method",
                role.name(),
                outcome.iterations
            ))),
        }
    }
}

/// Factors that serve many columns in one sweep.
enum Factors<R: Real> {
    Shared(Bundle<R, [Pack<R>; 4]>),
    Pairs(Modes<[Quad; 2]>),
    Lone(Modes<Quad>),
}

/// The inverse of a constant matrix for each column, with loads in the precision `R`. Its methods
/// are collective.
pub(crate) struct Inverse<R: Real> {
    pub effort: Effort,
    world: World,
    role: Role,
    columns: usize,
    rows: usize,
    factors: Option<Factors<R>>,
    /// The solvers of the other columns.
    solvers: Vec<(Vec<usize>, Krylov)>,
}

impl<R: Real> Inverse<R> {
    fn empty(domain: &Domain, spanwise: Spanwise, role: Role, rows: usize) -> Self {
        let (world, columns, effort) =
            (domain.world, spanwise.padded_to(R::WIDTH), Effort::default());
        Self { effort, world, role, columns, rows, factors: None, solvers: Vec::new() }
    }

    /// That of a mass matrix, which all modes share.
    pub fn of_mass(
        domain: &Domain,
        spanwise: Spanwise,
        matrix: Matrix,
        role: Role,
        settings: &Settings,
    ) -> Result<Self> {
        let (world, tolerance) = (domain.world, settings.tolerance);
        let mut inverse = Self::empty(domain, spanwise, role, matrix.rows()?.len());
        let negligible = DROPPED * tolerance;
        if settings.is_stock_direct() && !spanwise.is_flat() {
            let leaf = Leaf::new(world, &matrix, negligible)?;
            let groups = (0..inverse.columns).step_by(R::WIDTH).map(|first| (first, leaf.clone()));
            let bundle = Bundle::new(world, groups.collect(), negligible)?;
            inverse.factors = Some(Factors::Shared(bundle));
            return Ok(inverse);
        }
        let factor = (tolerance >= SINGLE_MASS, negligible);
        let ksp = settings.ksp(domain, &matrix, role, tolerance, factor)?;
        let mut krylov = Krylov::new(ksp, matrix, Vec::new())?;
        if settings.is_stock_direct() {
            krylov.calibrate(world, inverse.rows, tolerance)?;
        }
        inverse.solvers.push((spanwise.used_columns().collect(), krylov));
        Ok(inverse)
    }

    /// That of the projection, which differs from mode to mode.
    pub fn of_projection(
        domain: &Domain,
        spanwise: Spanwise,
        projector: &dyn Projector,
        settings: &Settings,
    ) -> Result<Self> {
        let (role, tolerance, is_direct) =
            (Role::Momentum, settings.tolerance, settings.is_stock_direct());
        let mut inverse = Self::empty(domain, spanwise, role, projector.velocities());
        let scale = domain.constraint.powi(2);
        let penalty = scale / balanced_augmentation(domain);
        for mode in 0..if is_direct { 1 } else { spanwise.modes() } {
            let wavenumber = spanwise.wavenumber(mode);
            let (penalty, is_surplus) =
                if mode == 0 { (penalty, true) } else { (scale * wavenumber.powi(2), false) };
            let matrix = projector.saddle(wavenumber, penalty)?;
            let ksp = settings.ksp(domain, &matrix, role, tolerance, (false, 0.0))?;
            let cells = (0..domain.part.cells.len()).filter(|_| is_surplus);
            let surplus = cells.map(|cell| penalty * domain.cell_area(cell)).collect();
            let mut krylov = Krylov::new(ksp, matrix, surplus)?;
            if is_direct {
                krylov.calibrate(domain.world, inverse.rows, tolerance / GUESSED)?;
            }
            inverse.solvers.push((spanwise.columns_of(mode).collect(), krylov));
        }
        if is_direct && spanwise.modes() > 1 {
            // The term in div u dominates the diagonal, by which a factor's entries are judged.
            let (world, limits) = (domain.world, [tolerance, 1e-2 * DROPPED * tolerance]);
            let matrix = |wavenumber| projector.reduced(wavenumber);
            inverse.factors = Some(match spanwise.columns_per_mode() {
                1 => Factors::Lone(Modes::new::<R>(world, spanwise, &matrix, limits)?),
                _ => Factors::Pairs(Modes::new::<R>(world, spanwise, &matrix, limits)?),
            });
        }
        Ok(inverse)
    }

    /// Takes this rank's rows of `load` to those of `solution`.
    pub fn solve<S: Real>(&mut self, load: &[R], solution: &mut [S]) -> Result<()> {
        self.project(load, None, solution)
    }

    /// The same for the projection, whose `mean` has its own right side in double precision: the
    /// load, and the constraint on each cell, which is replaced by its pressure.
    pub fn project<S: Real>(
        &mut self,
        load: &[R],
        mut mean: Option<(&[f64], &mut [f64])>,
        solution: &mut [S],
    ) -> Result<()> {
        let (columns, rows) = (self.columns, self.rows);
        let (load, solution) = (&load[..rows * columns], &mut solution[..rows * columns]);
        match &mut self.factors {
            Some(Factors::Shared(bundle)) => bundle.solve(columns, load, solution)?,
            Some(Factors::Pairs(modes)) => modes.solve(columns, load, solution)?,
            Some(Factors::Lone(modes)) => modes.solve(columns, load, solution)?,
            None => {}
        }
        if self.solvers.is_empty() {
            self.effort = self.effort.plus(Effort { solves: 1, iterations: 1 });
        }
        for (own, krylov) in &mut self.solvers {
            for &column in own.iter() {
                let mean = mean.as_mut().filter(|_| column == 0);
                let (forces, constraints) = krylov.load.split_at_mut(rows);
                match &mean {
                    Some((load, constraint)) => {
                        forces.copy_from_slice(&load[..rows]);
                        constraints.copy_from_slice(constraint);
                    }
                    None => {
                        simd::copy_column(load, [columns, column], forces, [1, 0]);
                        constraints.fill(0.0);
                    }
                }
                let iterations = krylov.solve(self.world, self.role)?;
                self.effort = self.effort.plus(Effort { solves: 1, iterations });
                let (found, pressures) = krylov.solution.split_at(rows);
                simd::copy_column(found, [1, 0], solution, [columns, column]);
                mean.into_iter().for_each(|(_, constraint)| constraint.copy_from_slice(pressures));
            }
        }
        Ok(())
    }
}
