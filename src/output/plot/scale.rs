//! Maps the values on an axis to fractions of its length, and back.
//!
//! On an axis from a to b, the value x lies at the fraction (g(x) − g(a)) / (g(b) − g(a)). The transform g is the
//! identity on a linear axis, and log₁₀ on a logarithmic one.

use anyhow::{Result, ensure};

/// Values of this size or more are not fitted into an axis, since its length could overflow.
const LARGEST_VALUE: f64 = 1e300;

/// Data count as constant if their spread is within these two tolerances, since it is then only rounding error.
const FLAT_RELATIVE_TOLERANCE: f64 = 1e-12;
const FLAT_ABSOLUTE_TOLERANCE: f64 = 1e-300;

/// A constant gets an axis that reaches this fraction of its size to each side.
const FLAT_PADDING: f64 = 0.1;

/// A constant below this size counts as zero, and gets the axis from −1 to 1.
const NEARLY_ZERO: f64 = 1e-290;

/// The range of a linear or logarithmic axis.
pub struct Scale {
    /// The transformed value g(a) at the start of the axis.
    pub low: f64,
    /// The transformed value g(b) at the end of the axis.
    pub high: f64,
    pub is_log: bool,
}

/// Applies the transform g of an axis.
fn transform(value: f64, is_log: bool) -> f64 {
    if is_log { value.log10() } else { value }
}

impl Scale {
    /// Returns a scale over `range` if that is given. Otherwise the scale covers those `values` that it can show, and
    /// is widened at each end by `margin` times their spread.
    pub fn new(values: impl Iterator<Item = f64>, range: Option<[f64; 2]>, is_log: bool, margin: f64) -> Result<Self> {
        match range {
            Some(range) => Self::over_range(range, is_log),
            None => Ok(Self::around_values(values, is_log, margin)),
        }
    }

    fn over_range([low, high]: [f64; 2], is_log: bool) -> Result<Self> {
        let scale = Self { low: transform(low, is_log), high: transform(high, is_log), is_log };
        ensure!(
            low < high && scale.span().is_normal(),
            "the range [{low}, {high}] must rise, and on a logarithmic axis be positive"
        );
        Ok(scale)
    }

    fn around_values(values: impl Iterator<Item = f64>, is_log: bool, margin: f64) -> Self {
        let mut low = f64::INFINITY;
        let mut high = f64::NEG_INFINITY;
        for value in values {
            let transformed = transform(value, is_log);
            if transformed.abs() < LARGEST_VALUE {
                low = low.min(transformed);
                high = high.max(transformed);
            }
        }
        let has_no_values = low > high;
        if has_no_values {
            low = 0.0;
            high = 0.0;
        }

        let is_flat = high - low <= FLAT_RELATIVE_TOLERANCE * high.abs() + FLAT_ABSOLUTE_TOLERANCE;
        let padding = if !is_flat {
            margin * (high - low)
        } else if is_log || high.abs() < NEARLY_ZERO {
            1.0
        } else {
            FLAT_PADDING * high.abs()
        };
        Self { low: low - padding, high: high + padding, is_log }
    }

    /// Returns g(b) − g(a), which on a logarithmic axis is the number of decades.
    pub fn span(&self) -> f64 {
        self.high - self.low
    }

    /// Returns the fraction of the axis at which `value` lies. The result is not finite if the axis has no place for
    /// the value, as for a negative one on a logarithmic axis.
    pub fn fraction(&self, value: f64) -> f64 {
        (transform(value, self.is_log) - self.low) / self.span()
    }

    /// Returns the value that lies at a fraction of the axis.
    pub fn value(&self, fraction: f64) -> f64 {
        let transformed = self.low + fraction * self.span();
        if self.is_log { 10f64.powf(transformed) } else { transformed }
    }
}
