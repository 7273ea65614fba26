//! The precisions in which matrices are stored.

use super::vector::Vector;

/// `f32` or `f64`.
#[allow(private_bounds)]
pub trait Entry: Copy + Default + Load + 'static {
    /// Rounds to this precision.
    fn round(value: f64) -> Self;
}

pub(super) trait Load: Sized {
    fn load<V: Vector>(values: &[Self]) -> V;
}

impl Entry for f32 {
    #[inline(always)]
    fn round(value: f64) -> Self {
        value as f32
    }
}

impl Load for f32 {
    #[inline(always)]
    fn load<V: Vector>(values: &[Self]) -> V {
        V::widen(values)
    }
}

impl Entry for f64 {
    #[inline(always)]
    fn round(value: f64) -> Self {
        value
    }
}

impl Load for f64 {
    #[inline(always)]
    fn load<V: Vector>(values: &[Self]) -> V {
        V::load(values)
    }
}
