//! The palette of series, and the colour maps of heat maps.

use anyhow::Result;

use super::HeatMap;
use super::scale::Scale;

/// After Okabe and Ito: distinct with any common colour blindness.
pub const PALETTE: [&str; 8] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#777777", "#000000"];

pub const SOLID: &str = "#9a9a9a";

pub struct ColourMap {
    pub scale: Scale,
    pub is_diverging: bool,
}

impl ColourMap {
    pub fn new(heat_map: &HeatMap, extremes: &[f64]) -> Result<Self> {
        let values = || heat_map.mesh.values().iter().chain(extremes).copied().filter(|value| value.is_finite());
        let [low, high] = heat_map
            .range
            .unwrap_or_else(|| [values().fold(f64::INFINITY, f64::min), values().fold(f64::NEG_INFINITY, f64::max)]);
        // A small undershoot does not make data signed.
        let is_diverging = heat_map.diverging.unwrap_or(-low > 0.05 * high && high > -0.05 * low && high > 0.0);
        let size = low.abs().max(high.abs());
        let scale = match heat_map.range {
            None if is_diverging && size.is_finite() => Scale::new([-size, size].into_iter(), None, false, 0.0),
            range => Scale::new(values(), range, false, 0.0),
        };
        Ok(Self { scale: scale?, is_diverging })
    }

    /// Viridis, or blue to red with white at zero.
    pub fn colour(&self, value: f64) -> [u8; 3] {
        if !value.is_finite() {
            return [200; 3];
        }
        let size = self.scale.value(0.0).abs().max(self.scale.value(1.0).abs());
        let (gradient, share) = if self.is_diverging {
            (colorous::RED_BLUE, 0.5 - value / (2.0 * size))
        } else {
            (colorous::VIRIDIS, self.scale.share(value))
        };
        gradient.eval_continuous(share.clamp(0.0, 1.0)).as_array()
    }
}

impl HeatMap {
    /// Bilinear between the points of the mesh.
    pub(super) fn value_at(&self, point: [f64; 2]) -> f64 {
        let axes = self.mesh.axes();
        let [(i, s), (j, t)] = [0, 1].map(|axis| {
            let points = &axes[axis].points;
            let index = points.partition_point(|&other| other <= point[axis]).clamp(1, points.len() - 1) - 1;
            (index, (point[axis] - points[index]) / (points[index + 1] - points[index]))
        });
        if ![s, t].iter().all(|share| (0.0..=1.0).contains(share)) {
            return f64::NAN;
        }
        let corners = [
            (i, j, (1.0 - s) * (1.0 - t)),
            (i + 1, j, s * (1.0 - t)),
            (i, j + 1, (1.0 - s) * t),
            (i + 1, j + 1, s * t),
        ];
        let corners = corners.map(|(i, j, weight)| (self.mesh.values()[j * axes[0].points.len() + i], weight));
        // The solids are drawn over the image, so the gas reaches up to them.
        let known = corners.into_iter().filter(|(value, _)| self.mesh.solids.is_empty() || !value.is_nan());
        let (sum, weights) =
            known.fold((0.0, 0.0), |(sum, weights), (value, weight)| (sum + weight * value, weights + weight));
        sum / weights
    }
}
