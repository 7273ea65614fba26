//! The vector kernels of the time step, with the instruction set chosen at run time.
//!
//! Element kernels work on [`LANES`] cells at once, one in each lane, so they need no shuffles
//! and serve every degree. `TURBIDITY_SIMD=avx2` or `portable` caps the instruction set.

mod braid;
mod cells;
mod dense;
mod entry;
mod lanes;
mod mix;
mod pack;
mod places;
mod real;
mod rows;
mod sweep;
mod table;
mod vector;
mod wide;

pub(crate) use braid::{Braid, Unknowns};
pub use cells::{Pairs, PairsInput, SkewEntries};
pub use dense::{add_columns, combine, dot, peak_flops, update, weighted_dot};
pub use entry::Entry;
pub(crate) use mix::{MIXED, mix, multiply_rows};
pub(crate) use pack::{Buffer, Pack, vectorised};
pub use places::Places;
pub(crate) use real::{Flushing, Real};
pub(crate) use rows::{
    add_by_column, add_row, blend, copy_column, dot_by_column, mixed_dot, row_dots, sum_of,
    two_dots, weighted_squares,
};
pub use sweep::{Block, Quad, Sweep, subtract_products};
pub(crate) use table::Operator;
pub use table::Table;
pub(crate) use wide::RightSides;

use std::ops::{Deref, DerefMut};
use std::sync::LazyLock;

/// The number of cells in a batch.
pub const LANES: usize = 8;

/// One value for each cell of a batch.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, align(64))]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    /// Zero in every lane.
    pub const ZERO: Self = Self([0.0; LANES]);

    /// The same value in every lane.
    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    /// A batch as plain arrays.
    pub fn arrays(batch: &[Self]) -> &[[f64; LANES]] {
        // SAFETY: `Lanes` is `repr(C)` around such an array, without padding.
        unsafe { std::slice::from_raw_parts(batch.as_ptr().cast(), batch.len()) }
    }

    /// self += factor × other
    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        (0..LANES).for_each(|lane| self[lane] += factor * other[lane]);
    }
}

impl Deref for Lanes {
    type Target = [f64; LANES];
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Lanes {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
enum Instructions {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

/// The sets that this processor has, with their names, the best last.
fn available() -> Vec<(Instructions, &'static str)> {
    #[allow(unused_mut)]
    let mut sets = vec![(Instructions::Portable, "portable")];
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
        sets.push((Instructions::Avx2, "avx2"));
        if is_x86_feature_detected!("avx512f") {
            sets.push((Instructions::Avx512, "avx512"));
        }
    }
    sets
}

static CHOSEN: LazyLock<(Instructions, &str)> = LazyLock::new(|| {
    let (sets, wish) = (available(), std::env::var("TURBIDITY_SIMD"));
    let wished = sets.iter().find(|set| wish.as_deref() == Ok(set.1));
    *wished.unwrap_or(&sets[sets.len() - 1])
});

#[cfg(test)]
thread_local! {
    /// One of the [`available`] sets, which a test has put in place of the chosen one.
    static TRIED: std::cell::Cell<Option<(Instructions, &'static str)>> = const { std::cell::Cell::new(None) };
}

/// The instruction set in use, with its name.
#[inline(always)]
fn chosen() -> (Instructions, &'static str) {
    #[cfg(test)]
    if let Some(set) = TRIED.get() {
        return set;
    }
    *CHOSEN
}

/// The name of the instruction set in use.
pub fn instruction_set() -> &'static str {
    chosen().1
}

/// The number of doubles in a register of the instruction set in use.
fn register_width() -> usize {
    if instruction_set() == "avx512" { 8 } else { 4 }
}

/// Defines a safe function that runs `$kernel::<V>` with the chosen set's vector type.
///
/// The kernel must be `#[inline(always)]`, so that it is compiled with that set's features.
macro_rules! dispatch {
    ($(#[$meta:meta])* $visibility:vis fn $name:ident$(<$($generic:ident: $bound:path),*>)?
        ($($argument:ident: $type:ty),* $(,)?) $(-> $result:ty)? = $kernel:ident) => {
        $(#[$meta])*
        $visibility fn $name$(<$($generic: $bound),*>)?($($argument: $type),*) $(-> $result)? {
            use $crate::simd::{Instructions, chosen, vector};
            #[cfg(target_arch = "x86_64")]
            #[target_feature(enable = "avx2,fma")]
            fn avx2$(<$($generic: $bound),*>)?($($argument: $type),*) $(-> $result)? {
                $kernel::<vector::Avx2 $($(, $generic)*)?>($($argument),*)
            }
            #[cfg(target_arch = "x86_64")]
            #[target_feature(enable = "avx512f,avx2,fma")]
            fn avx512$(<$($generic: $bound),*>)?($($argument: $type),*) $(-> $result)? {
                $kernel::<vector::Avx512 $($(, $generic)*)?>($($argument),*)
            }
            match chosen().0 {
                Instructions::Portable => {
                    $kernel::<vector::Portable $($(, $generic)*)?>($($argument),*)
                }
                // SAFETY: `available` lists a set only if the processor has its features.
                #[cfg(target_arch = "x86_64")]
                Instructions::Avx2 => unsafe { avx2($($argument),*) },
                // SAFETY: as above.
                #[cfg(target_arch = "x86_64")]
                Instructions::Avx512 => unsafe { avx512($($argument),*) },
            }
        }
    };
}
use dispatch;

#[cfg(test)]
mod tests;
