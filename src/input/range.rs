//! The values that a number of a case may take.

use crate::error::{Result, refuse};

/// The most time steps of a run.
pub(super) const MAX_STEPS: f64 = 1e10;
/// No number in a case needs to be farther from 1, and within this no product overflows.
pub(super) const HUGE: f64 = 1e30;

/// The values that a number may take.
#[derive(Clone, Copy)]
pub(super) enum Range {
    Any,
    NotNegative,
    Positive,
    /// Positive, or `inf`.
    Unbounded,
    Fraction,
}
use Range::*;

pub(super) fn check(key: &str, value: impl Into<Option<f64>>, range: Range) -> Result<()> {
    let Some(value) = value.into() else { return Ok(()) };
    let (fits, wanted) = match range {
        Any => (value.is_finite(), "a finite number"),
        NotNegative => (value >= 0.0 && value.is_finite(), "finite, and zero or positive"),
        Positive => (value > 0.0 && value.is_finite(), "finite and positive"),
        Unbounded => (value > 0.0, "positive, or inf"),
        Fraction => (value > 0.0 && value < 1.0, "between 0 and 1"),
    };
    let may_vanish = matches!(range, Any | NotNegative);
    if !fits {
        refuse!("{key}: must be {wanted}, not {value}");
    } else if value.is_finite() && (value.abs() > HUGE || !may_vanish && value < 1.0 / HUGE) {
        refuse!("{key}: {value:e} is outside the limits of 1e-30 to 1e30");
    }
    Ok(())
}
