//! Arithmetic lane by lane. Inside [`vectorised`], each operation is one or two instructions.

use std::ops::{Add, AddAssign, Deref, DerefMut, Div, Mul, Neg, Sub, SubAssign};

use super::real::Real;
use super::vector::Vector;
use super::{Lanes, dispatch};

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

/// A cache line of numbers: eight doubles, or sixteen singles.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub(crate) struct Pack<R: Real>(R::Array);

impl<R: Real> Deref for Pack<R> {
    type Target = [R];
    #[inline(always)]
    fn deref(&self) -> &[R] {
        self.0.as_ref()
    }
}

impl<R: Real> DerefMut for Pack<R> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [R] {
        self.0.as_mut()
    }
}

impl<R: Real> Pack<R> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self::splat(0.0)
    }

    /// This many zeros.
    pub fn zeros(count: usize) -> Vec<Self> {
        vec![Self::zero(); count]
    }

    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        let value = R::round(value);
        Self::from_fn(|_| value)
    }

    #[inline(always)]
    pub fn from_fn(lane: impl Fn(usize) -> R) -> Self {
        keep_turns_apart();
        // SAFETY: zero bits are the number zero.
        let mut pack: Self = unsafe { std::mem::zeroed() };
        for index in 0..R::WIDTH {
            pack[index] = lane(index);
        }
        pack
    }

    /// The first values, from any precision.
    #[inline(always)]
    pub fn load<Q: Real>(values: &[Q]) -> Self {
        let values = &values[..R::WIDTH];
        Self::from_fn(|lane| values[lane].to())
    }

    /// Sets the first values, in any precision.
    #[inline(always)]
    pub fn store<Q: Real>(self, values: &mut [Q]) {
        let values = &mut values[..R::WIDTH];
        for lane in 0..R::WIDTH {
            values[lane] = self[lane].to();
        }
    }

    /// Adds to the first values.
    #[inline(always)]
    pub fn add_into<Q: Real>(self, values: &mut [Q]) {
        (Self::load(values) + self).store(values);
    }

    /// The bits of some packs, for the kernels that work on registers.
    #[inline(always)]
    pub(super) fn bits(packs: &[Self]) -> &[Lanes] {
        const { assert!(size_of::<Self>() == size_of::<Lanes>()) };
        // SAFETY: both are 64 aligned bytes, of which any bits are a value.
        unsafe { std::slice::from_raw_parts(packs.as_ptr().cast(), packs.len()) }
    }

    #[inline(always)]
    pub(super) fn bits_mut(packs: &mut [Self]) -> &mut [Lanes] {
        // SAFETY: as above.
        unsafe { std::slice::from_raw_parts_mut(packs.as_mut_ptr().cast(), packs.len()) }
    }

    /// Some packs as one run of numbers.
    #[inline(always)]
    pub fn flat(packs: &[Self]) -> &[R] {
        // SAFETY: a pack is `repr(C)` around `WIDTH` numbers, without padding.
        unsafe { std::slice::from_raw_parts(packs.as_ptr().cast(), packs.len() * R::WIDTH) }
    }

    #[inline(always)]
    pub fn flat_mut(packs: &mut [Self]) -> &mut [R] {
        // SAFETY: as above.
        unsafe { std::slice::from_raw_parts_mut(packs.as_mut_ptr().cast(), packs.len() * R::WIDTH) }
    }

    #[inline(always)]
    fn with(self, other: Self, operation: impl Fn(R, R) -> R) -> Self {
        Self::from_fn(|lane| operation(self[lane], other[lane]))
    }

    /// The larger in each lane; `other` where either is NaN.
    #[inline(always)]
    pub fn at_least(self, other: Self) -> Self {
        self.with(other, |a, b| if a > b { a } else { b })
    }

    /// The smaller in each lane; `other` where either is NaN.
    #[inline(always)]
    pub fn at_most(self, other: Self) -> Self {
        self.with(other, |a, b| if a < b { a } else { b })
    }

    /// The square root, or zero where rounding has left a square below that.
    #[inline(always)]
    pub fn root(self) -> Self {
        self.at_least(Self::zero()).with(self, |a, _| a.sqrt())
    }

    /// Σ a b, in each lane.
    #[inline(always)]
    pub fn dot(a: &[Self], b: &[Self]) -> Self {
        let mut sum = Self::zero();
        for (a, b) in a.iter().zip(b) {
            sum += *a * *b;
        }
        sum
    }

    /// The sum of the lanes.
    pub fn total(self) -> f64 {
        self.iter().map(|lane| lane.wide()).sum()
    }

    /// The largest of the lanes and zero.
    pub fn largest(self) -> f64 {
        self.iter().map(|lane| lane.wide()).fold(0.0, f64::max)
    }
}

impl Pack<f64> {
    /// Adds the lanes of a pack of any precision, so that a long sum keeps its digits.
    #[inline(always)]
    pub fn accumulate<R: Real>(&mut self, more: Pack<R>) {
        for eight in more.chunks_exact(f64::WIDTH) {
            *self += Self::load(eight);
        }
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident $operator:tt;)*) => {$(
        impl<R: Real> $trait for Pack<R> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.with(other, |a, b| a $operator b)
            }
        }
    )*};
}
operators! { Add add +; Sub sub -; Mul mul *; Div div /; }

impl<R: Real> Mul<f64> for Pack<R> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        self * Self::splat(factor)
    }
}

impl<R: Real> Neg for Pack<R> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.with(self, |a, _| -a)
    }
}

impl<R: Real> AddAssign for Pack<R> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<R: Real> SubAssign for Pack<R> {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

/// An array of numbers that begins on a cache line, so that no pack of it straddles two.
#[derive(Clone, Default)]
pub(crate) struct Buffer<R: Real> {
    packs: Vec<Pack<R>>,
    length: usize,
}

impl<R: Real> Buffer<R> {
    pub fn zeros(length: usize) -> Self {
        Self { packs: Pack::zeros(length.div_ceil(R::WIDTH)), length }
    }

    pub fn clear(&mut self) {
        self.fill(R::default());
    }
}

impl<R: Real> Deref for Buffer<R> {
    type Target = [R];
    #[inline(always)]
    fn deref(&self) -> &[R] {
        &Pack::flat(&self.packs)[..self.length]
    }
}

impl<R: Real> DerefMut for Buffer<R> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [R] {
        &mut Pack::flat_mut(&mut self.packs)[..self.length]
    }
}
