//! Chooses colours: a palette for series, and a map from values to colours for heat maps.

use anyhow::Result;

use super::heat_map::HeatMap;
use super::scale::Scale;

/// The colours of series. They follow Okabe and Ito, and stay distinct with any common colour blindness.
pub const PALETTE: [&str; 8] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#777777", "#000000"];

/// The grey that fills the solids in a heat map.
pub const SOLID_COLOUR: &str = "#9a9a9a";

/// The light grey, in RGB, that stands for a value that is not finite.
const MISSING_COLOUR: [u8; 3] = [200; 3];

/// Data count as signed if they reach this fraction as far to one side of zero as to the other.
/// So a small undershoot of a positive quantity does not change the colours.
const SIGNED_THRESHOLD: f64 = 0.05;

/// A map from the values of a heat map to colours.
pub struct ColourMap {
    /// The range of values that the colour bar shows.
    pub scale: Scale,
    /// Whether the colours run from blue over white at zero to red. Otherwise they are those of viridis.
    pub is_diverging: bool,
}

impl ColourMap {
    /// Fits the colours to the values of `heat_map` and to `extra_values`, unless the heat map has its own range.
    pub fn new(heat_map: &HeatMap, extra_values: &[f64]) -> Result<Self> {
        let values = heat_map.mesh.values().iter().chain(extra_values).copied().filter(|value| value.is_finite());
        let [low, high] = match heat_map.range {
            Some(range) => range,
            None => [values.clone().fold(f64::INFINITY, f64::min), values.clone().fold(f64::NEG_INFINITY, f64::max)],
        };

        let is_signed = -low > SIGNED_THRESHOLD * high && high > -SIGNED_THRESHOLD * low && high > 0.0;
        let is_diverging = heat_map.diverging.unwrap_or(is_signed);

        let amplitude = low.abs().max(high.abs());
        let is_symmetric = heat_map.range.is_none() && is_diverging && amplitude.is_finite();
        let scale = if is_symmetric {
            Scale::new([-amplitude, amplitude].into_iter(), None, false, 0.0)?
        } else {
            Scale::new(values, heat_map.range, false, 0.0)?
        };
        Ok(Self { scale, is_diverging })
    }

    /// Returns the colour of a value in RGB. A value beyond the range gets the colour at the nearer end.
    pub fn colour(&self, value: f64) -> [u8; 3] {
        if !value.is_finite() {
            return MISSING_COLOUR;
        }
        let colour = if self.is_diverging {
            let amplitude = self.scale.value(0.0).abs().max(self.scale.value(1.0).abs());
            // This gradient starts at red, which is to stand for positive values.
            let fraction = 0.5 - value / (2.0 * amplitude);
            colorous::RED_BLUE.eval_continuous(fraction.clamp(0.0, 1.0))
        } else {
            colorous::VIRIDIS.eval_continuous(self.scale.fraction(value).clamp(0.0, 1.0))
        };
        colour.as_array()
    }
}
