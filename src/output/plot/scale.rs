//! The range of an axis, and round ticks on it.

use anyhow::{Result, ensure};

pub struct Scale {
    /// Logarithms to base 10 on a logarithmic axis.
    ends: [f64; 2],
    is_log: bool,
}

pub struct Tick {
    /// The place along the axis, from 0 to 1.
    pub share: f64,
    pub label: String,
}

impl Scale {
    /// The given range, or that of the values that can be shown, widened by a share `margin`.
    pub fn new(values: impl Iterator<Item = f64>, range: Option<[f64; 2]>, is_log: bool, margin: f64) -> Result<Self> {
        let warp = |value: f64| if is_log { value.log10() } else { value };
        if let Some([low, high]) = range {
            let is_valid = low < high && (warp(high) - warp(low)).is_normal();
            ensure!(is_valid, "the range [{low}, {high}] must rise, and on a logarithmic axis be positive");
            return Ok(Self { ends: [warp(low), warp(high)], is_log });
        }
        let shown = values.map(warp).filter(|value| value.abs() < 1e300);
        let (low, high) =
            shown.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
        let (low, high) = if low > high { (0.0, 0.0) } else { (low, high) };
        let is_flat = high - low <= 1e-12 * high.abs() + 1e-300;
        let padding = match (is_flat, is_log || high.abs() < 1e-290) {
            (false, _) => margin * (high - low),
            (true, true) => 1.0,
            (true, false) => 0.1 * high.abs(),
        };
        Ok(Self { ends: [low - padding, high + padding], is_log })
    }

    /// Not finite for a value that cannot be shown.
    pub fn share(&self, value: f64) -> f64 {
        (if self.is_log { value.log10() } else { value } - self.ends[0]) / (self.ends[1] - self.ends[0])
    }

    pub fn value(&self, share: f64) -> f64 {
        let warped = self.ends[0] + share * (self.ends[1] - self.ends[0]);
        if self.is_log { 10f64.powf(warped) } else { warped }
    }

    /// About `count` ticks at most.
    pub fn ticks(&self, count: usize) -> Vec<Tick> {
        let ticks =
            if self.is_log && self.ends[1] - self.ends[0] > 0.8 { self.decades(count) } else { self.multiples(count) };
        let tick = |(value, label)| Tick { share: self.share(value), label };
        ticks.into_iter().map(tick).filter(|tick| (-1e-9..=1.0 + 1e-9).contains(&tick.share)).collect()
    }

    fn decades(&self, count: usize) -> Vec<(f64, String)> {
        let span = self.ends[1] - self.ends[0];
        let (stride, digits) =
            ((span / count as f64).ceil().max(1.0) as i32, if span < 2.0 { &[1, 2, 5][..] } else { &[1] });
        let exponents =
            (self.ends[0].floor() as i32..=self.ends[1].ceil() as i32).filter(|exponent| exponent % stride == 0);
        let is_plain = self.ends[0] > -3.0 && self.ends[1] < 4.0;
        let tick = |digit: i32, exponent: i32| {
            let value = f64::from(digit) * 10f64.powi(exponent);
            (value, if is_plain { decimal(value, -exponent) } else { scientific(&digit.to_string(), exponent) })
        };
        exponents.flat_map(|exponent| digits.iter().map(move |&digit| tick(digit, exponent))).collect()
    }

    /// Multiples of 1, 2 or 5 times a power of ten.
    fn multiples(&self, count: usize) -> Vec<(f64, String)> {
        let (low, high) = (self.value(0.0), self.value(1.0));
        let least = (high - low) / count as f64;
        let mut steps = (least.log10().floor() as i32..)
            .flat_map(|exponent| [1.0, 2.0, 5.0].map(|digit| (digit * 10f64.powi(exponent), exponent)));
        let (step, exponent) = steps.find(|&(step, _)| step >= least * (1.0 - 1e-9)).unwrap_or((least, 0));
        let values: Vec<_> = ((low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64)
            .map(|index| index as f64 * step)
            .collect();
        let magnitude = (values.iter().fold(step, |size, value| size.max(value.abs())).log10() + 1e-12).floor() as i32;
        let label = |value: f64| match magnitude {
            -3..=4 => decimal(value, -exponent),
            _ if value == 0.0 => "0".to_owned(),
            _ => {
                format!("{}×10{}", decimal(value / 10f64.powi(magnitude), magnitude - exponent), superscript(magnitude))
            }
        };
        values.iter().map(|&value| (value, label(value))).collect()
    }
}

fn decimal(value: f64, places: i32) -> String {
    format!("{:.*}", places.max(0) as usize, value + 0.0).replace('-', "−")
}

fn scientific(mantissa: &str, exponent: i32) -> String {
    if mantissa == "1" {
        format!("10{}", superscript(exponent))
    } else {
        format!("{mantissa}×10{}", superscript(exponent))
    }
}

fn superscript(exponent: i32) -> String {
    exponent
        .to_string()
        .chars()
        .map(|character| {
            character.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻')
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::Scale;

    fn labels(range: [f64; 2], is_log: bool) -> String {
        let ticks = Scale::new(std::iter::empty(), Some(range), is_log, 0.0).unwrap().ticks(6);
        ticks.into_iter().map(|tick| tick.label).collect::<Vec<_>>().join(" ")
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
