//! The two precisions of a stage's arithmetic.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::entry::Entry;
use super::vector::Vector;

/// `f32` or `f64`.
#[allow(private_bounds)]
pub(crate) trait Real:
    Entry
    + Registers
    + PartialOrd
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    /// How many fill a `Pack`.
    const WIDTH: usize;
    const EPSILON: f64;
    type Array: Copy + Default + AsRef<[Self]> + AsMut<[Self]>;

    fn wide(self) -> f64;
    fn sqrt(self) -> Self;

    /// The nearest number of another precision.
    #[inline(always)]
    fn to<R: Real>(self) -> R {
        R::round(self.wide())
    }
}

/// Arithmetic on registers whose bits are numbers of this precision.
pub(super) trait Registers: Copy {
    fn splat<V: Vector>(self) -> V;
    fn times<V: Vector>(a: V, b: V) -> V;
    /// sum + a b
    fn plus<V: Vector>(sum: V, a: V, b: V) -> V;
    /// sum − a b
    fn minus<V: Vector>(sum: V, a: V, b: V) -> V;
}

macro_rules! real {
    ($type:ident, $width:literal, $splat:ident, $times:ident, $plus:ident, $minus:ident) => {
        impl Real for $type {
            const WIDTH: usize = $width;
            const EPSILON: f64 = $type::EPSILON as f64;
            type Array = [$type; $width];

            #[inline(always)]
            fn wide(self) -> f64 {
                self.into()
            }
            #[inline(always)]
            fn sqrt(self) -> Self {
                $type::sqrt(self)
            }
        }

        impl Registers for $type {
            #[inline(always)]
            fn splat<V: Vector>(self) -> V {
                V::$splat(self)
            }
            #[inline(always)]
            fn times<V: Vector>(a: V, b: V) -> V {
                a.$times(b)
            }
            #[inline(always)]
            fn plus<V: Vector>(sum: V, a: V, b: V) -> V {
                sum.$plus(a, b)
            }
            #[inline(always)]
            fn minus<V: Vector>(sum: V, a: V, b: V) -> V {
                sum.$minus(a, b)
            }
        }
    };
}
real!(f64, 8, splat, mul, plus, minus);
real!(f32, 16, splat_single, mul_single, plus_single, minus_single);

/// While it lives, this thread takes numbers below the normal range for zero.
///
/// Single precision meets them wherever a field dies away, and x86 processors then take a hundred
/// times as long for an operation.
pub(crate) struct Flushing(#[allow(dead_code)] u32);

#[cfg(target_arch = "x86_64")]
impl Flushing {
    pub fn begin() -> Self {
        const FLUSH_RESULTS_AND_INPUTS: u32 = 0x8040;
        let mut before = 0_u32;
        // SAFETY: it stores the control register in `before`.
        unsafe { std::arch::asm!("stmxcsr [{}]", in(reg) &raw mut before, options(nostack)) };
        Self::set(before | FLUSH_RESULTS_AND_INPUTS);
        Self(before)
    }

    fn set(control: u32) {
        // SAFETY: the value is the register's own, but for two flags that move no result by more
        // than the smallest normal number. No index or length depends on such a result. Rust
        // promises nothing under changed flags, as it may fold constants with the usual ones; we
        // accept that, and only for a stage in single precision.
        unsafe { std::arch::asm!("ldmxcsr [{}]", in(reg) &raw const control, options(nostack)) };
    }
}

#[cfg(not(target_arch = "x86_64"))]
impl Flushing {
    pub fn begin() -> Self {
        Self(0)
    }

    fn set(_: u32) {}
}

impl Drop for Flushing {
    fn drop(&mut self) {
        Self::set(self.0);
    }
}
