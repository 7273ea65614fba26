//! The factors of the projection for all modes along z but the mean.

use super::settings::SINGLE_MODE;
use crate::cholesky::{Braided, Bundle, Leaf, Ordered};
use crate::error::Result;
use crate::fem::Spanwise;
use crate::parallel::World;
use crate::petsc::Matrix;
use crate::simd::{Entry, Real, RightSides};

/// `S` holds the columns that share a wavenumber. Its methods are collective.
pub(super) enum Modes<S> {
    Double(Bundle<f64, S>),
    Single(Bundle<f32, S>),
    Braided(Braided<S>),
}

impl<S: RightSides<f32> + RightSides<f64>> Modes<S> {
    /// For a stage in the precision `R`. `matrix` gives that of a wavenumber.
    pub fn new<R: Real>(
        world: World,
        spanwise: Spanwise,
        matrix: &dyn Fn(f64) -> Result<Matrix>,
        [tolerance, negligible]: [f64; 2],
    ) -> Result<Self> {
        let ordered = |mode| Ordered::new(world, &matrix(spanwise.wavenumber(mode))?);
        let ends = [ordered(spanwise.modes() - 1)?, ordered(1)?];
        let singles = each_mode(world, spanwise, &ends, negligible);
        let doubles = each_mode(world, spanwise, &ends, negligible);
        Ok(match (R::WIDTH == f32::WIDTH, tolerance >= SINGLE_MODE) {
            (true, _) => Self::Braided(Braided::new(world, singles, negligible)?),
            (_, true) => {
                Self::Single(Bundle::new(world, singles.collect::<Result<_>>()?, negligible)?)
            }
            _ => Self::Double(Bundle::new(world, doubles.collect::<Result<_>>()?, negligible)?),
        })
    }

    /// See [`Bundle::solve`].
    pub fn solve<Q: Real, R: Real>(
        &mut self,
        columns: usize,
        load: &[Q],
        solution: &mut [R],
    ) -> Result<()> {
        match self {
            Self::Double(bundle) => bundle.solve(columns, load, solution),
            Self::Single(bundle) => bundle.solve(columns, load, solution),
            Self::Braided(braided) => braided.solve(columns, load, solution),
        }
    }
}

/// The first column and the leaf of each mode but the mean. Their matrices are linear in 1/k², so each
/// lies between the `ends`: those of the last mode and of the first.
fn each_mode<T: Entry>(
    world: World,
    spanwise: Spanwise,
    ends: &[Ordered; 2],
    negligible: f64,
) -> impl Iterator<Item = Result<(usize, Leaf<T>)>> {
    let weight = move |mode| spanwise.wavenumber(mode).powi(-2);
    let (least, most) = (weight(spanwise.modes() - 1), weight(1));
    (1..spanwise.modes()).map(move |mode| {
        let share = if mode == 1 { 1.0 } else { (weight(mode) - least) / (most - least) };
        let leaf = Leaf::of(world, ends[0].towards(&ends[1], share), negligible)?;
        Ok((spanwise.columns_of(mode).start, leaf))
    })
}
