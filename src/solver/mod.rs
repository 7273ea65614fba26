//! The linear systems of a time step: first guess, Krylov solve and preconditioner.

mod constant;
mod modes;
mod predictor;
mod settings;

pub(crate) use constant::{Inverse, Projector};
pub use settings::{Method, Role, Settings};

use std::cell::RefCell;
use std::rc::Rc;

use crate::error::{Error, Result};
use crate::fem::{Domain, Form, KEPT_PRECISION, Skew};
use crate::petsc::{Convergence, Ksp};
use crate::simd::{self, Lanes};
use predictor::Predictor;

/// At most this many solves in a row go without a measured final residual.
const UNCHECKED: usize = 31;
/// The range of contraction within which one iteration is trusted. Anything better counts as the
/// lower end, which bounds the error of an unchecked solve.
const TRUSTED: std::ops::Range<f64> = 0.02..0.2;

/// The most repeats of a solve. Each gains seven digits, so more would only chase rounding errors.
const PASSES: usize = 2;

/// What a system has cost so far.
#[derive(Clone, Copy, Default)]
pub struct Effort {
    /// The number of solves.
    pub solves: usize,
    /// The Krylov iterations of all of them.
    pub iterations: usize,
}

impl Effort {
    /// Both together.
    pub(crate) fn plus(self, other: Self) -> Self {
        Self { solves: self.solves + other.solves, iterations: self.iterations + other.iterations }
    }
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
///
/// With a short time step the guess is so good that one iteration is always enough. The product
/// that would only confirm this is then left out, on the strength of the last measured contraction.
pub struct System {
    /// The latest solution, ghosts included. Before the first solve, the first guess.
    pub solution: Vec<f64>,
    /// What it has cost so far.
    pub effort: Effort,
    role: Role,
    form: Form,
    /// Systems with nearly the same matrix share it.
    ksp: Rc<RefCell<Ksp>>,
    predictor: Predictor,
    /// With these weights, the norm of x is about that of A x.
    weights: Rc<[f64]>,
    tolerance: f64,
    /// Whether a solve may go unchecked.
    may_trust: bool,
    /// Whether every solve keeps its skew matrices, for a later system.
    pub(crate) always_keeps: bool,
    /// The residual below which one iteration will do, and for how many more solves.
    trust: (f64, usize),
}

impl System {
    /// Collective. Assembles the constant part and builds its preconditioner.
    pub fn new(domain: &Domain, form: Form, role: Role, settings: &Settings) -> Result<Self> {
        Self::among(domain, form, role, settings, [])
    }

    /// Collective. Like [`Self::new`], but shares the solver of one of `others` if that serves as
    /// well. A shared factor saves memory, and is still in cache for the second solve.
    pub fn among<'a>(
        domain: &Domain,
        form: Form,
        role: Role,
        settings: &Settings,
        others: impl IntoIterator<Item = &'a Self>,
    ) -> Result<Self> {
        let space = form.space(domain);
        let is_twin =
            |other: &&Self| other.role == role && settings::are_alike(domain, &other.form, &form);
        let (ksp, weights) = match others.into_iter().find(is_twin) {
            Some(twin) => (twin.ksp.clone(), twin.weights.clone()),
            None => {
                let (ksp, weights) = settings.solver(domain, &form, role)?;
                (Rc::new(RefCell::new(ksp)), weights.into())
            }
        };
        Ok(Self {
            solution: space.zeros(),
            effort: Effort::default(),
            predictor: Predictor::new(space.owned),
            tolerance: settings.tolerance_of(role),
            may_trust: settings.is_stock_direct(),
            trust: (0.0, 0),
            always_keeps: false,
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

    /// The owned entries of the last few solutions that were remembered, the latest first.
    pub(crate) fn history(&self) -> &[Vec<f64>] {
        self.predictor.history()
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
    pub fn solve(&mut self, domain: &Domain, skew: Skew, mut load: Load) -> Result<()> {
        self.predict(domain)?;
        let mut passes = 0..PASSES;
        while !self.improve(domain, skew, &mut load)? && passes.next().is_some() {}
        self.effort.solves += 1;
        Ok(())
    }

    /// Corrects the solution from its exact residual. Returns whether that was enough.
    fn improve(&mut self, domain: &Domain, skew: Skew, load: &mut Load) -> Result<bool> {
        let (form, space) = (&self.form, self.form.space(domain));
        let [residual, correction, input, output] = &mut *domain.scratch.borrow_mut();
        let is_trusted = self.trust.1 > 0;
        form.residual(
            domain,
            skew,
            !is_trusted || self.always_keeps,
            &self.solution,
            residual,
            load.cells,
        );
        (load.rest)(residual);
        form.finish(domain, residual)?;
        let (residual, correction) = (&mut residual[..space.owned], &mut correction[..space.owned]);
        let size = domain.world.sum([simd::dot(residual, residual)])[0].sqrt();

        let mut is_enough = true;
        if is_trusted && size <= self.trust.0 {
            self.ksp.borrow_mut().precondition(residual, correction)?;
            self.trust.1 -= 1;
            self.effort.iterations += 1;
        } else if is_trusted {
            // The Krylov solver needs the skew matrices, which this pass did not keep.
            self.trust.1 = 0;
            return Ok(false);
        } else {
            let scale = simd::weighted_dot(&self.weights, &self.solution, &self.solution);
            let scale = domain.world.sum([scale])[0].sqrt().max(size);
            let mut operator = |from: &[f64], to: &mut [f64]| {
                input[..space.owned].copy_from_slice(from);
                input[space.spare()] = 0.0;
                space.halo.update(input)?;
                form.apply(domain, skew.kept(), input, output);
                form.finish(domain, output)?;
                to.copy_from_slice(&output[..space.owned]);
                Ok(())
            };
            let outcome =
                self.ksp.borrow_mut().solve(&mut operator, residual, correction, scale)?;
            self.judge(outcome, size, scale)?;
            // The rounding of the kept matrices spoils a large correction.
            is_enough =
                matches!(skew, Skew::None) || KEPT_PRECISION * size <= self.tolerance * scale;
        }
        simd::update(&mut self.solution[..space.owned], 1.0, 1.0, correction);
        self.form.fixed.iter().for_each(|&place| self.solution[place] = 0.0);
        space.halo.update(&mut self.solution)?;
        Ok(is_enough)
    }

    /// Counts a Krylov solve that began with a residual of this `size`, and learns from it.
    fn judge(&mut self, outcome: Convergence, size: f64, scale: f64) -> Result<()> {
        let Convergence { iterations, residual, failure } = outcome;
        if let Some(reason) = failure {
            return Err(Error::Unstable(format!(
                "the {} solve did not converge: {reason} after {iterations} iterations",
                self.role.name()
            )));
        }
        self.effort.iterations += iterations;
        let contraction = (residual / size).max(TRUSTED.start);
        let is_trusted = self.may_trust && iterations == 1 && TRUSTED.contains(&contraction);
        self.trust = (self.tolerance * scale / contraction, if is_trusted { UNCHECKED } else { 0 });
        Ok(())
    }

    /// Collective. Solves for a right side that is already in this rank's unassembled array.
    pub fn solve_for(&mut self, domain: &Domain, load: &[f64]) -> Result<()> {
        let load = Load {
            cells: &mut |_, _| {},
            rest: &|residual| simd::update(&mut residual[..load.len()], 1.0, 1.0, load),
        };
        self.solve(domain, Skew::None, load)
    }

    /// Collective. [`Self::solve_for`] from zero and then again, which reaches rounding level.
    pub fn project(&mut self, domain: &Domain, load: &[f64]) -> Result<()> {
        self.solution.fill(0.0);
        self.solve_for(domain, load)?;
        self.solve_for(domain, load)
    }
}
