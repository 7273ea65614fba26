//! The colours of a field, and their bar.

use super::canvas::{Canvas, Frame, INK};
use super::ticks::{Ticks, round_step};
use crate::error::Result;
use crate::mesh::Interval;

const OUTSIDE: [u8; 3] = [132; 3];
/// Values that pass the end of a scale by less than this share of it look no different.
const UNSEEN: f64 = 0.01;
/// Negative amounts below this share of the largest do not get half of a scale.
const UNDERSHOOT: f64 = 0.05;
/// The share of the shades that is so near black that no pattern shows in it.
const BLACK: f64 = 0.2;

/// The colours of a field.
pub(super) struct Scale {
    pub range: Interval,
    title: String,
    /// The colours of values that have one sign.
    shades: colorous::Gradient,
    /// Whether the gradient runs from the low values to the high.
    is_rising: bool,
    /// The share of the gradient that is left out at its start.
    unused: f64,
}

impl Scale {
    /// Leaves the thin extremes out, such as the overshoot at a front or the vorticity at a wall.
    pub fn new(values: &[f64], is_signed: bool, title: String) -> Self {
        let span = Interval::of(values.iter().copied());
        let largest = span.high.max(-span.low);
        let mut sizes: Vec<f64> =
            values.iter().map(|v| v.abs()).filter(|&size| size > 0.01 * largest).collect();
        sizes.sort_by(f64::total_cmp);
        let typical =
            sizes.get(sizes.len() * 97 / 100).copied().filter(|&size| size > 1e-200).unwrap_or(1.0);
        let step = round_step(typical, 10.0);
        Self::up_to((typical / step).round() * step, is_signed || span.low < -0.5 * largest, title)
    }

    /// Covers all of an amount such as a deposit, whose peak is what a reader looks for.
    pub fn whole(values: &[f64], title: String) -> Self {
        let span = Interval::of(values.iter().copied().filter(|value| value.is_finite()));
        let largest = Some(span.high.max(-span.low)).filter(|&size| size > 1e-200).unwrap_or(1.0);
        let (step, is_signed) = (round_step(largest, 20.0), span.low < -UNDERSHOOT * largest);
        let high = (largest / step - 1e-6).ceil() * step;
        Self { unused: if is_signed { 0.0 } else { BLACK }, ..Self::up_to(high, is_signed, title) }
    }

    fn up_to(high: f64, is_signed: bool, title: String) -> Self {
        Self {
            range: Interval { low: if is_signed { -high } else { 0.0 }, high },
            title,
            shades: colorous::MAGMA,
            is_rising: false,
            unused: 0.0,
        }
    }

    /// The same in blues, to stand beside another.
    pub fn in_blue(self) -> Self {
        Self { shades: colorous::BLUES, is_rising: true, ..self }
    }

    pub fn gradient(&self) -> colorous::Gradient {
        if self.range.low < 0.0 { colorous::RED_BLUE } else { self.shades }
    }

    pub fn colour(&self, value: f64) -> [u8; 3] {
        let depth = ((self.range.high - value) / self.range.length()).clamp(0.0, 1.0);
        let depth = if self.is_rising { 1.0 - depth } else { depth };
        let depth = self.unused + (1.0 - self.unused) * depth;
        if value.is_nan() { OUTSIDE } else { self.gradient().eval_continuous(depth).into_array() }
    }

    /// An end that the `shown` values pass is pointed, and says how far they go.
    pub fn draw_bar(
        &self,
        canvas: &mut Canvas,
        corner: [f64; 2],
        height: f64,
        shown: Interval,
    ) -> Result<()> {
        let frame = Frame { corner, size: [13.0, height], ranges: [self.range; 2] };
        let shades = (0..256)
            .map(|k| self.colour(self.range.high - self.range.length() * f64::from(k) / 255.0));
        canvas.image(&frame, 1, &shades.collect::<Vec<_>>())?;
        canvas.outline(&frame);
        let ticks = Ticks::new(self.range, (height / 28.0).clamp(2.0, 8.0));
        for (value, label) in &ticks.marks {
            let [x, y] = frame.place([self.range.high, *value]);
            canvas.line([[x, y], [x + 4.0, y]], INK);
            canvas.text([x + 7.0, y], "start", label);
        }
        let ends =
            [("max", shown.high, self.range.high, 1.0), ("min", shown.low, self.range.low, -1.0)];
        for (word, extreme, end, outwards) in ends {
            if outwards * (extreme - end) > UNSEEN * self.range.length() {
                let [x, y] = frame.place([self.range.low, end]);
                let corners = [[x, y], [x + 13.0, y], [x + 6.5, y - 11.0 * outwards]];
                canvas.triangle(corners, self.colour(end));
                let extreme = ticks.spell(extreme);
                canvas.text([x, y - 21.0 * outwards], "start", &format!("{word} {extreme}"));
            }
        }
        // A short bar has room for the name and the unit only side by side.
        let title = self.title.replace('\n', &format!("\n{} ", ticks.factor));
        for (index, line) in title.lines().enumerate() {
            canvas.upright_text(
                [corner[0] + 66.0 + 16.0 * index as f64, corner[1] + 0.5 * height],
                line,
            );
        }
        Ok(())
    }
}
