//! Chooses round values on an axis, and writes their labels.
//!
//! A linear axis gets the multiples of a step of 1, 2 or 5 times a power of ten. A logarithmic axis gets powers of ten,
//! unless it is too short to hold several.

use std::ops::RangeInclusive;

use super::canvas::{TICK_FONT_SIZE, text_width};
use super::scale::Scale;

/// The leading digits of round numbers.
const ROUND_DIGITS: [i32; 3] = [1, 2, 5];

/// The relative slack that keeps rounding errors from dropping a tick at the end of an axis, or rejecting a step.
const SLACK: f64 = 1e-9;

/// A logarithmic axis of at most this many decades gets the evenly spaced values of a linear axis.
const NEARLY_LINEAR_DECADES: f64 = 0.8;

/// A logarithmic axis of fewer decades than this also gets ticks at 2 and 5 times each power of ten.
const SUBDIVIDED_DECADES: f64 = 2.0;

/// The orders of magnitude whose labels are written without a power of ten.
const PLAIN_EXPONENTS: RangeInclusive<i32> = -3..=4;

/// The limits of the number of ticks that an axis aims for.
const FEWEST_TICKS: usize = 2;
const MOST_TICKS: usize = 7;

/// The height in pixels that a vertical axis allows for each tick.
const VERTICAL_SPACING: f64 = 35.0;

/// The least gap in pixels between two labels on a horizontal axis.
const HORIZONTAL_GAP: f64 = 10.0;

/// A labelled mark on an axis.
pub struct Tick {
    /// The place along the axis, from 0 to 1.
    pub fraction: f64,
    pub label: String,
}

/// Returns the ticks for a vertical axis that is `height` pixels long.
pub fn vertical(scale: &Scale, height: f64) -> Vec<Tick> {
    let count = (height / VERTICAL_SPACING) as usize;
    round_ticks(scale, count.clamp(FEWEST_TICKS, MOST_TICKS))
}

/// Returns as many ticks as have room for their labels on a horizontal axis that is `width` pixels long.
pub fn horizontal(scale: &Scale, width: f64) -> Vec<Tick> {
    let has_room = |pair: &[Tick]| (pair[1].fraction - pair[0].fraction) * width > widest_label(pair) + HORIZONTAL_GAP;
    for count in (FEWEST_TICKS..=MOST_TICKS).rev() {
        let ticks = round_ticks(scale, count);
        if ticks.windows(2).all(has_room) {
            return ticks;
        }
    }
    round_ticks(scale, 1)
}

/// Returns the width of the widest label in pixels, or zero if there are no ticks.
pub fn widest_label(ticks: &[Tick]) -> f64 {
    ticks.iter().map(|tick| text_width(&tick.label, TICK_FONT_SIZE)).fold(0.0, f64::max)
}

/// Returns ticks at round values that divide the axis into at most about `count` intervals.
fn round_ticks(scale: &Scale, count: usize) -> Vec<Tick> {
    let mut ticks = if scale.is_log && scale.span() > NEARLY_LINEAR_DECADES {
        logarithmic_ticks(scale, count)
    } else {
        linear_ticks(scale, count)
    };
    ticks.retain(|tick| (-SLACK..=1.0 + SLACK).contains(&tick.fraction));
    ticks
}

/// Returns ticks at powers of ten. The outermost ones may lie beyond the axis.
fn logarithmic_ticks(scale: &Scale, count: usize) -> Vec<Tick> {
    let decades_per_tick = (scale.span() / count as f64).ceil().max(1.0) as i32;
    let digits: &[i32] = if scale.span() < SUBDIVIDED_DECADES { &ROUND_DIGITS } else { &[1] };
    let is_plain = scale.low > f64::from(*PLAIN_EXPONENTS.start()) && scale.high < f64::from(*PLAIN_EXPONENTS.end());

    let mut ticks = Vec::new();
    for exponent in scale.low.floor() as i32..=scale.high.ceil() as i32 {
        if exponent % decades_per_tick != 0 {
            continue;
        }
        for &digit in digits {
            let value = f64::from(digit) * 10f64.powi(exponent);
            let label = if is_plain {
                decimal(value, -exponent)
            } else if digit == 1 {
                power_of_ten(exponent)
            } else {
                format!("{digit}×{}", power_of_ten(exponent))
            };
            ticks.push(Tick { fraction: scale.fraction(value), label });
        }
    }
    ticks
}

/// A distance between ticks that is 1, 2 or 5 times 10^`exponent`.
struct RoundStep {
    size: f64,
    exponent: i32,
}

impl RoundStep {
    /// Returns the smallest round step that is not shorter than `least`.
    fn at_least(least: f64) -> Self {
        let mut exponent = least.log10().floor() as i32;
        loop {
            for digit in ROUND_DIGITS {
                let size = f64::from(digit) * 10f64.powi(exponent);
                if size >= least * (1.0 - SLACK) {
                    return Self { size, exponent };
                }
            }
            exponent += 1;
        }
    }
}

/// Returns ticks at the multiples of a round step.
fn linear_ticks(scale: &Scale, count: usize) -> Vec<Tick> {
    let low = scale.value(0.0);
    let high = scale.value(1.0);
    let step = RoundStep::at_least((high - low) / count as f64);
    let first = (low / step.size - SLACK).ceil() as i64;
    let last = (high / step.size + SLACK).floor() as i64;
    let values: Vec<_> = (first..=last).map(|index| index as f64 * step.size).collect();

    // All labels share the power of ten of the largest value. The small addition keeps a power of ten that has been
    // rounded down from falling into the decade below.
    let largest = values.iter().fold(step.size, |largest, value| largest.max(value.abs()));
    let magnitude = (largest.log10() + 1e-12).floor() as i32;

    let mut ticks = Vec::new();
    for value in values {
        let label = if PLAIN_EXPONENTS.contains(&magnitude) {
            decimal(value, -step.exponent)
        } else if value == 0.0 {
            "0".to_owned()
        } else {
            let mantissa = decimal(value / 10f64.powi(magnitude), magnitude - step.exponent);
            format!("{mantissa}×{}", power_of_ten(magnitude))
        };
        ticks.push(Tick { fraction: scale.fraction(value), label });
    }
    ticks
}

/// Writes a value with a typographic minus sign and `places` decimals, or with none if `places` is negative.
fn decimal(value: f64, places: i32) -> String {
    // Adding zero turns −0 into 0.
    format!("{:.*}", places.max(0) as usize, value + 0.0).replace('-', "−")
}

/// Writes 10^`exponent` with superscript characters, as in 10⁻⁵.
fn power_of_ten(exponent: i32) -> String {
    const SUPERSCRIPT_DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let mut text = "10".to_owned();
    for character in exponent.to_string().chars() {
        text.push(match character.to_digit(10) {
            Some(digit) => SUPERSCRIPT_DIGITS[digit as usize],
            None => '⁻',
        });
    }
    text
}

#[cfg(test)]
mod tests {
    use super::{Scale, round_ticks};

    fn labels(range: [f64; 2], is_log: bool) -> String {
        let scale = Scale::new(std::iter::empty(), Some(range), is_log, 0.0).unwrap();
        round_ticks(&scale, 6).into_iter().map(|tick| tick.label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round() {
        assert_eq!(labels([0.0, 0.5], false), "0.0 0.1 0.2 0.3 0.4 0.5");
        assert_eq!(labels([-6.0, 6.0], false), "−6 −4 −2 0 2 4 6");
        assert_eq!(labels([-1.2e-5, 1.2e-5], false), "−1.0×10⁻⁵ −0.5×10⁻⁵ 0 0.5×10⁻⁵ 1.0×10⁻⁵");
        assert_eq!(labels([1e-6, 1e-3], true), "10⁻⁶ 10⁻⁵ 10⁻⁴ 10⁻³");
        assert_eq!(labels([0.1, 3.0], true), "0.1 0.2 0.5 1 2");
    }
}
