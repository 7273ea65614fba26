//! One vector type for each instruction set.
//!
//! The x86 types are private to `simd`, and only `dispatch!` names them, after it has checked the
//! processor. That is what makes their intrinsics safe to call.

/// A register of doubles.
pub(super) trait Vector: Copy {
    /// The number of doubles.
    const WIDTH: usize;
    /// The register of four doubles in the same instruction set.
    type Quad: Quad;

    fn splat(value: f64) -> Self;
    /// The first `WIDTH` values.
    fn load(values: &[f64]) -> Self;
    fn store(self, values: &mut [f64]);
    /// The first `WIDTH` values, from single precision.
    fn widen(values: &[f32]) -> Self;
    /// The values at the first `WIDTH` places.
    ///
    /// # Safety
    /// Each of those places is within `values`.
    unsafe fn gather(values: &[f64], places: &[u32]) -> Self;
    fn add(self, other: Self) -> Self;
    fn mul(self, other: Self) -> Self;
    /// self + a b
    fn plus(self, a: Self, b: Self) -> Self;
    /// self − a b
    fn minus(self, a: Self, b: Self) -> Self;

    /// The same four, with the register's bits taken as twice as many singles.
    fn splat_single(value: f32) -> Self;
    fn mul_single(self, other: Self) -> Self;
    fn plus_single(self, a: Self, b: Self) -> Self;
    fn minus_single(self, a: Self, b: Self) -> Self;
    /// The even singles, each twice, and the odd ones.
    fn twins_single(self) -> [Self; 2];

    #[inline(always)]
    fn total(self) -> f64 {
        let mut values = [0.0; super::LANES];
        self.store(&mut values);
        values[..Self::WIDTH].iter().sum()
    }
}

/// What the triangular sweeps need beyond [`Vector`].
pub(super) trait Quad: Vector {
    /// The sums of four registers.
    fn totals(registers: [Self; 4]) -> Self;
}

/// Asks for the memory `bytes` after `item`. The processor's own prefetcher stops at each page.
#[inline(always)]
pub(super) fn prefetch<T>(item: &T, bytes: isize) {
    let address = std::ptr::from_ref(item).cast::<i8>().wrapping_offset(bytes);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, whatever the address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address);
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// Every aarch64 processor fuses a multiplication and an addition. Baseline x86-64 cannot, and would
/// call a slow routine for `mul_add`.
const IS_FUSED: bool = cfg!(any(target_arch = "aarch64", target_feature = "fma"));

/// Plain arrays, which the compiler maps to the target's baseline vectors.
#[derive(Clone, Copy)]
pub(super) struct Portable([f64; 4]);

/// a b + c
#[inline(always)]
fn multiply_add(a: f64, b: f64, c: f64) -> f64 {
    if IS_FUSED { a.mul_add(b, c) } else { a * b + c }
}

impl Vector for Portable {
    const WIDTH: usize = 4;
    type Quad = Self;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self([value; 4])
    }
    #[inline(always)]
    fn load(values: &[f64]) -> Self {
        Self([values[0], values[1], values[2], values[3]])
    }
    #[inline(always)]
    fn store(self, values: &mut [f64]) {
        values[..4].copy_from_slice(&self.0);
    }
    #[inline(always)]
    fn widen(values: &[f32]) -> Self {
        Self([values[0], values[1], values[2], values[3]].map(f64::from))
    }
    #[inline(always)]
    unsafe fn gather(values: &[f64], places: &[u32]) -> Self {
        Self(std::array::from_fn(|i| values[places[i] as usize]))
    }
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(std::array::from_fn(|i| self.0[i] + other.0[i]))
    }
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self(std::array::from_fn(|i| self.0[i] * other.0[i]))
    }
    #[inline(always)]
    fn plus(self, a: Self, b: Self) -> Self {
        Self(std::array::from_fn(|i| multiply_add(a.0[i], b.0[i], self.0[i])))
    }
    #[inline(always)]
    fn minus(self, a: Self, b: Self) -> Self {
        Self(std::array::from_fn(|i| multiply_add(-a.0[i], b.0[i], self.0[i])))
    }
    #[inline(always)]
    fn splat_single(value: f32) -> Self {
        Self::of_singles([value; 8])
    }
    #[inline(always)]
    fn mul_single(self, other: Self) -> Self {
        let (a, b) = (self.singles(), other.singles());
        Self::of_singles(std::array::from_fn(|i| a[i] * b[i]))
    }
    #[inline(always)]
    fn plus_single(self, a: Self, b: Self) -> Self {
        let (sum, a, b) = (self.singles(), a.singles(), b.singles());
        Self::of_singles(std::array::from_fn(|i| {
            if IS_FUSED { a[i].mul_add(b[i], sum[i]) } else { a[i] * b[i] + sum[i] }
        }))
    }
    #[inline(always)]
    fn minus_single(self, a: Self, b: Self) -> Self {
        self.plus_single(Self::of_singles(a.singles().map(|a| -a)), b)
    }
    #[inline(always)]
    fn twins_single(self) -> [Self; 2] {
        let own = self.singles();
        [
            Self::of_singles(std::array::from_fn(|i| own[i & !1])),
            Self::of_singles(std::array::from_fn(|i| own[i | 1])),
        ]
    }
}

impl Portable {
    #[inline(always)]
    fn singles(self) -> [f32; 8] {
        // SAFETY: both are 32 bytes, of which any bits are a value.
        unsafe { std::mem::transmute::<[f64; 4], [f32; 8]>(self.0) }
    }
    #[inline(always)]
    fn of_singles(singles: [f32; 8]) -> Self {
        // SAFETY: as above.
        Self(unsafe { std::mem::transmute::<[f32; 8], [f64; 4]>(singles) })
    }
}

impl Quad for Portable {
    #[inline(always)]
    fn totals(registers: [Self; 4]) -> Self {
        Self(registers.map(|Self([a, b, c, d])| (a + b) + (c + d)))
    }
}

#[cfg(target_arch = "x86_64")]
pub(super) use x86::{Avx2, Avx512};

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Quad, Vector};

    // SAFETY, for every block below: see the module's comment. Slicing checks each length.
    macro_rules! register {
        ($name:ident, $raw:ty, $width:literal,
         $splat:ident, $load:ident, $store:ident, $add:ident, $mul:ident, $plus:ident, $minus:ident,
         $load_single:ident, $widen:ident,
         $singles:ident, $doubles:ident, $splat_ps:ident, $mul_ps:ident, $plus_ps:ident, $minus_ps:ident,
         $evens:ident, $odds:ident) => {
            #[derive(Clone, Copy)]
            pub(in crate::simd) struct $name($raw);

            impl Vector for $name {
                const WIDTH: usize = $width;
                type Quad = Avx2;

                #[inline(always)]
                fn splat(value: f64) -> Self {
                    Self(unsafe { $splat(value) })
                }
                #[inline(always)]
                fn load(values: &[f64]) -> Self {
                    Self(unsafe { $load(values[..$width].as_ptr()) })
                }
                #[inline(always)]
                fn store(self, values: &mut [f64]) {
                    unsafe { $store(values[..$width].as_mut_ptr(), self.0) }
                }
                #[inline(always)]
                fn widen(values: &[f32]) -> Self {
                    Self(unsafe { $widen($load_single(values[..$width].as_ptr())) })
                }
                #[inline(always)]
                unsafe fn gather(values: &[f64], places: &[u32]) -> Self {
                    // Plain loads: the gather instructions are very slow on many processors.
                    let places = &places[..$width];
                    let at = |i: usize| unsafe { *values.get_unchecked(places[i] as usize) };
                    Self::load(&std::array::from_fn::<f64, $width, _>(at))
                }
                #[inline(always)]
                fn add(self, other: Self) -> Self {
                    Self(unsafe { $add(self.0, other.0) })
                }
                #[inline(always)]
                fn mul(self, other: Self) -> Self {
                    Self(unsafe { $mul(self.0, other.0) })
                }
                #[inline(always)]
                fn plus(self, a: Self, b: Self) -> Self {
                    Self(unsafe { $plus(a.0, b.0, self.0) })
                }
                #[inline(always)]
                fn minus(self, a: Self, b: Self) -> Self {
                    Self(unsafe { $minus(a.0, b.0, self.0) })
                }
                #[inline(always)]
                fn twins_single(self) -> [Self; 2] {
                    let own = unsafe { $singles(self.0) };
                    unsafe { [Self($doubles($evens(own))), Self($doubles($odds(own)))] }
                }
                #[inline(always)]
                fn splat_single(value: f32) -> Self {
                    Self(unsafe { $doubles($splat_ps(value)) })
                }
                #[inline(always)]
                fn mul_single(self, other: Self) -> Self {
                    Self(unsafe { $doubles($mul_ps($singles(self.0), $singles(other.0))) })
                }
                #[inline(always)]
                fn plus_single(self, a: Self, b: Self) -> Self {
                    let sum = unsafe { $plus_ps($singles(a.0), $singles(b.0), $singles(self.0)) };
                    Self(unsafe { $doubles(sum) })
                }
                #[inline(always)]
                fn minus_single(self, a: Self, b: Self) -> Self {
                    let sum = unsafe { $minus_ps($singles(a.0), $singles(b.0), $singles(self.0)) };
                    Self(unsafe { $doubles(sum) })
                }
            }
        };
    }

    register! {
        Avx2, __m256d, 4, _mm256_set1_pd, _mm256_loadu_pd, _mm256_storeu_pd,
        _mm256_add_pd, _mm256_mul_pd, _mm256_fmadd_pd, _mm256_fnmadd_pd,
        _mm_loadu_ps, _mm256_cvtps_pd,
        _mm256_castpd_ps, _mm256_castps_pd, _mm256_set1_ps, _mm256_mul_ps, _mm256_fmadd_ps, _mm256_fnmadd_ps,
        _mm256_moveldup_ps, _mm256_movehdup_ps
    }
    register! {
        Avx512, __m512d, 8, _mm512_set1_pd, _mm512_loadu_pd, _mm512_storeu_pd,
        _mm512_add_pd, _mm512_mul_pd, _mm512_fmadd_pd, _mm512_fnmadd_pd,
        _mm256_loadu_ps, _mm512_cvtps_pd,
        _mm512_castpd_ps, _mm512_castps_pd, _mm512_set1_ps, _mm512_mul_ps, _mm512_fmadd_ps, _mm512_fnmadd_ps,
        _mm512_moveldup_ps, _mm512_movehdup_ps
    }

    impl Quad for Avx2 {
        #[inline(always)]
        fn totals([a, b, c, d]: [Self; 4]) -> Self {
            Self(unsafe {
                let (ab, cd) = (_mm256_hadd_pd(a.0, b.0), _mm256_hadd_pd(c.0, d.0));
                _mm256_add_pd(
                    _mm256_blend_pd::<0b1100>(ab, cd),
                    _mm256_permute2f128_pd::<0x21>(ab, cd),
                )
            })
        }
    }
}
