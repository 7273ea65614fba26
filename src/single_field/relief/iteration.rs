//! Conjugate gradients, from the solution of the last stage.
//!
//! Unknowns have their ghosts up to date, and loads are this rank's unassembled share, so a product of the
//! two is a plain sum over each rank's rows. The preconditioner is close to the inverse, so the last
//! correction, whose size has ended the iteration, is added to the result for nothing.

use crate::error::{Error, Result};
use crate::parallel::World;
use crate::simd::{self, Buffer, Real};

/// No bed that is accepted needs this many iterations.
const MOST: usize = 1000;
/// A guess keeps its image by recurrence, and has it formed anew after this many solves.
const REFRESH: usize = 64;
/// A residual that has stopped falling, within this many roundings of the load, is all rounding.
const ROUNDINGS: f64 = 1e4;

/// The two fields of an unknown or a load. φ's second is empty.
pub(super) type Both<R> = [Buffer<R>; 2];

pub(super) fn zeros<R: Real>(lengths: [usize; 2]) -> Both<R> {
    lengths.map(Buffer::zeros)
}

pub(super) fn slices<R: Real>(both: &Both<R>) -> [&[R]; 2] {
    both.each_ref().map(|part| &**part)
}

pub(super) fn slices_mut<R: Real>(both: &mut Both<R>) -> [&mut [R]; 2] {
    both.each_mut().map(|part| &mut **part)
}

/// A symmetric positive system, with loads in the precision `R` and unknowns in `U`.
pub(super) trait System<R: Real, U: Real> {
    /// Collective. Sets the `correction` that the reference mesh would give a `guess` for this `load`.
    fn precondition(
        &mut self,
        load: [&[R]; 2],
        guess: &Guess<R, U>,
        correction: [&mut [U]; 2],
    ) -> Result<()>;

    fn multiply(&mut self, unknown: [&[U]; 2], image: [&mut [R]; 2]);

    /// Says that the iteration goes on with the last correction, and lets a constraint put its reaction
    /// into the guess's `image`. With `is_all`, that holds none of the earlier ones.
    fn react(&mut self, _image: [&mut [R]; 2], _is_all: bool) {}

    /// Whether the first correction meets a constraint that the guess does not, and must be taken whole.
    fn is_displaced(&self) -> bool {
        false
    }
}

/// An unknown, and the load that it solves for.
pub(super) struct Guess<R: Real, U: Real> {
    pub unknown: Both<U>,
    pub image: Both<R>,
    solves: usize,
}

impl<R: Real, U: Real> Guess<R, U> {
    pub fn new(lengths: [usize; 2]) -> Self {
        Self { unknown: zeros(lengths), image: zeros(lengths), solves: 0 }
    }

    pub fn clear(&mut self) {
        self.unknown.iter_mut().for_each(Buffer::clear);
        self.image.iter_mut().for_each(Buffer::clear);
    }
}

pub(super) struct Iteration<R: Real, U: Real> {
    /// The last correction, and its square in the norm of the reference mesh.
    pub correction: Both<U>,
    pub square: f64,
    /// The preconditioner's calls so far, and the solves that made them.
    pub count: [usize; 2],
    direction: Both<U>,
    image: Both<R>,
    /// About the diagonal of the matrix, row by row.
    diagonal: [Vec<f64>; 2],
    world: World,
}

impl<R: Real, U: Real> Iteration<R, U> {
    /// For rows of this many `columns`.
    pub fn new(world: World, diagonal: [Vec<f64>; 2], columns: usize) -> Self {
        let lengths = diagonal.each_ref().map(|rows| rows.len() * columns);
        let (correction, direction, image) = (zeros(lengths), zeros(lengths), zeros(lengths));
        Self { correction, square: 0.0, count: [0; 2], direction, image, diagonal, world }
    }

    pub fn lengths(&self) -> [usize; 2] {
        self.image.each_ref().map(|part| part.len())
    }

    /// Collective. Improves the `guess` until its correction is below this `tolerance` of it, and sets the
    /// `result` to both together.
    pub fn solve<S: Real>(
        &mut self,
        (system, guess): (&mut impl System<R, U>, &mut Guess<R, U>),
        (load, tolerance): ([&[R]; 2], f64),
        result: [&mut [S]; 2],
    ) -> Result<()> {
        guess.solves += 1;
        if guess.solves.is_multiple_of(REFRESH) {
            system.multiply(slices(&guess.unknown), slices_mut(&mut guess.image));
            system.react(slices_mut(&mut guess.image), true);
        }
        self.count[1] += 1;
        let (mut scale, mut curvature, mut squares) = (0.0, None, [f64::INFINITY; 2]);
        for iteration in 0..MOST {
            system.precondition(load, guess, slices_mut(&mut self.correction))?;
            self.count[0] += 1;
            let [square, size, overlap] = self.measure(load, guess, curvature.is_some());
            (self.square, scale) = (square.abs(), size.abs().max(scale));
            let is_whole = iteration == 0 && system.is_displaced();
            let has_stalled = self.square > 0.5 * squares[0] && self.square <= self.rounding(load);
            let is_done =
                !is_whole && (self.square <= tolerance * tolerance * scale || has_stalled);
            if is_done || !square.is_finite() {
                for (result, (unknown, correction)) in
                    result.into_iter().zip(guess.unknown.iter().zip(&self.correction))
                {
                    simd::sum_of(unknown, 1.0, correction, result);
                }
                return Ok(());
            }
            squares = [squares[1], self.square];
            system.react(slices_mut(&mut guess.image), false);
            match curvature {
                None => std::mem::swap(&mut self.direction, &mut self.correction),
                Some(curvature) => {
                    for (direction, correction) in self.direction.iter_mut().zip(&self.correction) {
                        simd::blend(direction, [-overlap / curvature, 1.0], correction);
                    }
                }
            }
            curvature = self.descend((system, guess), load, is_whole);
        }
        Err(Error::Failed(format!(
            "a solve over the bed did not converge in {MOST} iterations; smooth the bed, or raise solver.tolerance"
        )))
    }

    /// Collective. The squares of the correction and of the guess, and the correction's product with the last
    /// direction, if it `has_direction`.
    fn measure(&self, load: [&[R]; 2], guess: &Guess<R, U>, has_direction: bool) -> [f64; 3] {
        let mut sums = [0.0; 3];
        for (part, load) in load.into_iter().enumerate() {
            let (image, correction) = (&*guess.image[part], &*self.correction[part]);
            let [square, size] =
                simd::two_dots([load, image, image], [correction, &guess.unknown[part]]);
            let overlap =
                if has_direction { simd::mixed_dot(correction, &self.image[part]) } else { 0.0 };
            sums = [sums[0] + square, sums[1] + size, sums[2] + overlap];
        }
        self.world.sum(sums)
    }

    /// Collective. Moves the guess along the direction, as far as is best unless it `is_whole`. Returns the
    /// direction's square, if the next is to be conjugate to it.
    fn descend(
        &mut self,
        (system, guess): (&mut impl System<R, U>, &mut Guess<R, U>),
        load: [&[R]; 2],
        is_whole: bool,
    ) -> Option<f64> {
        system.multiply(slices(&self.direction), slices_mut(&mut self.image));
        let [first, second] = [0, 1].map(|part| {
            simd::two_dots(
                [load[part], &guess.image[part], &self.image[part]],
                [&*self.direction[part]; 2],
            )
        });
        let [slope, curvature] = self.world.sum([first[0] + second[0], first[1] + second[1]]);
        let curvature = Some(curvature).filter(|&curvature| curvature > 0.0 && !is_whole);
        let length = curvature.map_or(1.0, |curvature| slope / curvature);
        for part in 0..2 {
            simd::blend(&mut guess.unknown[part], [1.0, length], &self.direction[part]);
            simd::blend(&mut guess.image[part], [1.0, length], &self.image[part]);
        }
        curvature
    }

    /// Collective. A bound on the square of the correction that the rounding of a `load` can cause.
    fn rounding(&self, load: [&[R]; 2]) -> f64 {
        let columns = self.image[0].len() / self.diagonal[0].len();
        let rows = load
            .into_iter()
            .zip(&self.diagonal)
            .flat_map(|(load, diagonal)| load.chunks(columns).zip(diagonal));
        let squares = rows
            .filter(|row| *row.1 > 0.0)
            .map(|(row, diagonal)| simd::mixed_dot(row, row) / diagonal);
        // A field that dies away ends below the smallest number.
        (ROUNDINGS * R::EPSILON).powi(2) * self.world.sum([squares.sum()])[0] + 1e-60
    }
}
