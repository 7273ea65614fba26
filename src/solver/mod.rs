//! The linear systems of a time step: first guess, Krylov solve and preconditioner.

mod predictor;
mod settings;

pub use settings::{Method, Role, Settings};

use crate::error::{Error, Result};
use crate::fem::{Domain, Form, Skew, Work};
use crate::petsc::{Convergence, Ksp};
use crate::simd::{self, Lanes};
use predictor::Predictor;

/// What a system has cost so far.
#[derive(Clone, Copy, Default)]
pub struct Effort {
    /// The number of solves.
    pub solves: usize,
    /// The Krylov iterations of all of them.
    pub iterations: usize,
}

/// A right side: what a kernel adds on each batch of cells, plus a ready local array.
pub struct Load<'a> {
    /// Adds the integrals over a batch of cells.
    pub cells: &'a mut dyn FnMut(usize, &mut [Lanes]),
    /// Adds any other terms to this rank's unassembled array.
    pub rest: &'a dyn Fn(&mut [f64]),
}

/// A linear system (A + skew) x = b that is solved again and again with the same A.
///
/// The operator is applied cell by cell, and never assembled. Its constant symmetric part is
/// assembled once, into the PETSc matrix that the preconditioner is built from. PETSc solves for
/// the correction to a first guess that is predicted from the earlier solutions.
pub struct System {
    /// The latest solution, ghosts included. Before the first solve, the first guess.
    pub solution: Vec<f64>,
    /// What it has cost so far.
    pub effort: Effort,
    role: Role,
    form: Form,
    ksp: Ksp,
    predictor: Predictor,
    /// With these weights, the norm of x is about that of A x.
    weights: Vec<f64>,
    residual: Vec<f64>,
    correction: Vec<f64>,
    input: Vec<f64>,
    output: Vec<f64>,
}

impl System {
    /// Collective. Assembles the constant part and builds its preconditioner.
    pub fn new(domain: &Domain, form: Form, role: Role, settings: &Settings) -> Result<Self> {
        let space = form.space(domain);
        let (ksp, weights) = settings.solver(domain, &form, role)?;
        Ok(Self {
            solution: space.zeros(),
            effort: Effort::default(),
            predictor: Predictor::new(space.owned),
            residual: space.zeros(),
            correction: vec![0.0; space.owned],
            input: space.zeros(),
            output: space.zeros(),
            role,
            form,
            ksp,
            weights,
        })
    }

    /// Takes the latest solution into the history that first guesses are predicted from.
    ///
    /// Collective. Call it once a time step, if at all.
    pub fn remember(&mut self, domain: &Domain) {
        self.predictor.push(domain.world, &self.solution, &self.weights);
    }

    /// Collective. Makes [`Self::solution`] the first guess of the next solve, if it is not yet.
    pub fn predict(&mut self, domain: &Domain) -> Result<()> {
        let space = self.form.space(domain);
        if self.predictor.predict(&mut self.solution[..space.owned]) {
            space.halo.update(&mut self.solution)?;
        }
        Ok(())
    }

    /// Collective. Solves into [`Self::solution`].
    pub fn solve(&mut self, domain: &Domain, skew: Option<&Skew>, load: Load) -> Result<()> {
        self.predict(domain)?;
        let (form, space) = (&self.form, self.form.space(domain));
        let (owned, mut x) = (space.owned, Work::default());
        let finish = |values: &mut [f64]| {
            space.halo.accumulate(values)?;
            form.fixed.iter().for_each(|&place| values[place] = 0.0);
            Ok::<_, Error>(())
        };

        self.residual.fill(0.0);
        space.assemble(&mut self.residual, |batch, y| {
            space.gather(batch, &self.solution, &mut x);
            x[..y.len()].iter_mut().for_each(|x| *x = *x * -1.0);
            form.add_to(domain, batch, skew, &x, y);
            (load.cells)(batch, y);
        });
        form.walls.add_to(-1.0, &self.solution, &mut self.residual);
        (load.rest)(&mut self.residual);
        finish(&mut self.residual)?;

        let [scale] =
            (domain.world).sum([simd::weighted_dot(&self.weights, &self.solution, &self.solution)]);
        let mut operator = |from: &[f64], to: &mut [f64]| {
            self.input[..owned].copy_from_slice(from);
            space.halo.update(&mut self.input)?;
            self.output.fill(0.0);
            space.assemble(&mut self.output, |batch, y| {
                space.gather(batch, &self.input, &mut x);
                form.add_to(domain, batch, skew, &x, y);
            });
            form.walls.add_to(1.0, &self.input, &mut self.output);
            finish(&mut self.output)?;
            to.copy_from_slice(&self.output[..owned]);
            Ok(())
        };
        let (residual, correction) = (&mut self.residual[..owned], &mut self.correction);
        let iterations = match self.ksp.solve(&mut operator, residual, correction, scale.sqrt())? {
            Convergence::Converged(iterations) => iterations,
            Convergence::Failed(iterations, reason) => {
                return Err(Error::Unstable(format!(
                    "the {} solve did not converge: {reason} after {iterations} iterations",
                    self.role.name()
                )));
            }
        };

        for (value, correction) in self.solution.iter_mut().zip(&self.correction) {
            *value += correction;
        }
        form.fixed.iter().for_each(|&place| self.solution[place] = 0.0);
        space.halo.update(&mut self.solution)?;
        self.effort.solves += 1;
        self.effort.iterations += iterations;
        Ok(())
    }

    /// Collective. Solves for a right side that is already in this rank's unassembled array.
    pub fn solve_for(&mut self, domain: &Domain, load: &[f64]) -> Result<()> {
        let load = Load {
            cells: &mut |_, _| {},
            rest: &|residual| residual.iter_mut().zip(load).for_each(|(r, b)| *r += b),
        };
        self.solve(domain, None, load)
    }

    /// Collective. [`Self::solve_for`] from zero and then again, which reaches rounding level.
    pub fn project(&mut self, domain: &Domain, load: &[f64]) -> Result<()> {
        self.solution.fill(0.0);
        self.solve_for(domain, load)?;
        self.solve_for(domain, load)
    }
}
