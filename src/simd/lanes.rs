//! Arithmetic lane by lane. Inside [`vectorised`], each operation is one or two instructions.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use super::vector::Vector;
use super::{LANES, Lanes, dispatch};

dispatch! {
    /// Runs a closure that is compiled for the chosen instruction set. Mark it `#[inline(always)]`.
    pub(crate) fn vectorised<Job: FnOnce()>(job: Job) = run_on
}

#[inline(always)]
#[allow(clippy::extra_unused_type_parameters)]
fn run_on<V: Vector, Job: FnOnce()>(job: Job) {
    job();
}

/// Keeps the compiler from vectorising the enclosing loop. It would fill a register with one lane of
/// eight turns, by gathers and scatters, where the lanes of one turn lie side by side.
#[inline(always)]
fn keep_turns_apart() {
    // SAFETY: it holds no instruction.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::asm!("", options(nomem, nostack, preserves_flags));
    }
}

impl Lanes {
    #[inline(always)]
    fn with(mut self, other: Self, operation: impl Fn(f64, f64) -> f64) -> Self {
        keep_turns_apart();
        for lane in 0..LANES {
            self.0[lane] = operation(self.0[lane], other.0[lane]);
        }
        self
    }

    /// The larger in each lane; `other` where either is NaN.
    #[inline(always)]
    pub(crate) fn at_least(self, other: Self) -> Self {
        self.with(other, |a, b| if a > b { a } else { b })
    }

    /// The smaller in each lane; `other` where either is NaN.
    #[inline(always)]
    pub(crate) fn at_most(self, other: Self) -> Self {
        self.with(other, |a, b| if a < b { a } else { b })
    }

    /// The square root, or zero where rounding has left a square below that.
    #[inline(always)]
    pub(crate) fn root(self) -> Self {
        self.at_least(Self::ZERO).with(self, |a, _| a.sqrt())
    }

    /// Σ a b, in each lane.
    #[inline(always)]
    pub(crate) fn dot(a: &[Self], b: &[Self]) -> Self {
        let mut sum = Self::ZERO;
        for (a, b) in a.iter().zip(b) {
            sum += *a * *b;
        }
        sum
    }

    /// The sum of the lanes.
    pub(crate) fn total(self) -> f64 {
        self.0.iter().sum()
    }

    /// The largest of the lanes and zero.
    pub(crate) fn largest(self) -> f64 {
        self.0.into_iter().fold(0.0, f64::max)
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident $operator:tt;)*) => {$(
        impl $trait for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.with(other, |a, b| a $operator b)
            }
        }
    )*};
}

operators! { Add add +; Sub sub -; Mul mul *; Div div /; }

impl Mul<f64> for Lanes {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        self * Self::splat(factor)
    }
}

impl Neg for Lanes {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.with(self, |a, _| -a)
    }
}

impl AddAssign for Lanes {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for Lanes {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}
