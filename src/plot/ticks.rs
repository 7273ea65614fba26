//! Round numbers along an axis.

use super::font::FONT_SIZE;
use crate::mesh::Interval;
use crate::text;

/// The most characters that the margins have room for in a label.
const LONGEST: usize = 7;

/// A step of 1, 2 or 5 times a power of ten that cuts `length` into at most `count` parts.
pub(super) fn round_step(length: f64, count: f64) -> f64 {
    let least = length / count.max(1.0);
    let power = 10_f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0]
        .map(|digit| digit * power)
        .into_iter()
        .find(|&step| step >= 0.999 * least)
        .unwrap_or(10.0 * power)
}

/// The marks of an axis.
pub(super) struct Ticks {
    /// Round values, with their labels.
    pub marks: Vec<(f64, String)>,
    /// The power of ten and the offset that the labels leave out.
    pub factor: String,
    /// A value is its label times 10^`power`, plus `offset`.
    power: i32,
    offset: f64,
}

impl Ticks {
    /// At most about `count` marks, whose labels are short even on the coordinates of a map.
    pub fn new(range: Interval, count: f64) -> Self {
        let step = round_step(range.length(), count);
        let power = |offset: f64| {
            let power = (range.high - offset).max(offset - range.low).log10().floor() as i32;
            if (-2..=3).contains(&power) { 0 } else { power }
        };
        let is_narrow = range.length() < 0.01 * range.low.abs();
        let usual = Self::labelled(range, step, 0.0, power(0.0));
        let plain = Self::labelled(range, step, 0.0, 0);
        if is_narrow && plain.longest() <= LONGEST {
            return plain;
        } else if usual.longest() <= LONGEST {
            return usual;
        }
        let unit = 10_f64.powf(range.length().log10().ceil());
        let offset = (range.low / unit).round() * unit;
        Self::labelled(range, step, offset, power(offset))
    }

    /// As many marks as have room for their labels side by side in `width`.
    pub fn across(range: Interval, width: f64) -> Self {
        let mut count = width / 48.0;
        loop {
            let ticks = Self::new(range, count);
            let pitch = width * round_step(range.length(), count) / range.length();
            if count > 1.0 && pitch < 0.64 * FONT_SIZE * (ticks.longest() + 1) as f64 {
                count *= 0.8;
            } else {
                return ticks;
            }
        }
    }

    /// Any value to three digits, on the scale of the labels and with their factor.
    pub fn spell(&self, value: f64) -> String {
        let label = text::rounded((value - self.offset) / 10_f64.powi(self.power), 3);
        label.replace('-', "−") + &self.factor
    }

    fn longest(&self) -> usize {
        self.marks.iter().map(|mark| mark.1.chars().count()).max().unwrap_or(0)
    }

    fn labelled(range: Interval, step: f64, offset: f64, power: i32) -> Self {
        let decimals =
            power.saturating_sub((step.log10() + 1e-9).floor() as i32).clamp(0, 20) as usize;
        let [low, high] = [range.low, range.high].map(|end| (end - offset) / step);
        let (first, last) = ((low - 1e-6).ceil(), (high + 1e-6).floor());
        let marks = (0..=(last - first).min(50.0) as i32).map(|index| {
            let value = (first + f64::from(index)) * step + 0.0;
            (offset + value, format!("{:.decimals$}", value / 10_f64.powi(power)).replace('-', "−"))
        });
        let raised = |digit: char| {
            digit.to_digit(10).and_then(|d| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(d as usize)).unwrap_or('⁻')
        };
        let mut factor = match power {
            0 => String::new(),
            _ => format!("×10{}", power.to_string().chars().map(raised).collect::<String>()),
        };
        if offset != 0.0 {
            let sign = if offset < 0.0 { '−' } else { '+' };
            factor += &format!(" {sign}{}", text::rounded(offset.abs(), 13));
        }
        Self { marks: marks.collect(), factor, power, offset }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_stay_short_and_apart_far_from_the_origin() {
        let labels = |ticks: &Ticks| ticks.marks.iter().map(|m| m.1.clone()).collect::<Vec<_>>();
        let easting = Ticks::across(Interval { low: 500_000.0, high: 500_013.0 }, 340.0);
        assert_eq!(labels(&easting), ["500000", "500005", "500010"]);
        let northing = Ticks::new(Interval { low: 5_400_000.0, high: 5_400_000.5 }, 2.0);
        assert_eq!(labels(&northing), ["0.0", "0.5"]);
        assert_eq!((northing.marks[1].0, northing.factor.trim()), (5_400_000.5, "+5.4e6"));
        let small = Ticks::new(Interval { low: 0.0, high: 4e-4 }, 2.0);
        assert_eq!((labels(&small).join(" "), small.factor.as_str()), ("0 2 4".into(), "×10⁻⁴"));
        assert_eq!([4.567e-4, -2e-5].map(|value| small.spell(value)), ["4.57×10⁻⁴", "−0.2×10⁻⁴"]);
    }
}
