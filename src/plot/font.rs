//! The size of the lettering, which both the drawing and the spacing of labels depend on.

pub(super) const FONT_SIZE: f64 = 13.0;

/// About how wide a line of words is.
pub(super) fn width(words: &str) -> f64 {
    0.58 * FONT_SIZE * words.chars().count() as f64
}
