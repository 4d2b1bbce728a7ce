//! Describes what a panel shows, independently of how it is drawn.

use serde::Deserialize;

use super::heat_map::HeatMap;

/// The way in which a series is drawn.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
pub enum Style {
    Solid,
    Dashed,
    Dotted,
    /// A dot on each value, without a line.
    Points,
    /// A solid line with a dot on each value.
    Marked,
}

/// A sequence of points (x, y) that is drawn as one curve.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Series {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    /// The name in the legend. A series without a label is left out of the legend.
    pub label: Option<String>,
    pub style: Option<Style>,
    /// An index into the palette. It defaults to the index of the series in its panel.
    pub colour: Option<u8>,
}

/// The labels and ranges of a panel's axes, and the shape of its frame.
///
/// At most one of `square`, `aspect` and `size` may be set.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Axes {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    pub x_range: Option<[f64; 2]>,
    pub y_range: Option<[f64; 2]>,
    pub x_log: bool,
    pub y_log: bool,
    /// Whether the frame is a square.
    pub square: bool,
    /// The width of the frame divided by its height.
    pub aspect: Option<f64>,
    /// The width and the height of the frame, in pixels.
    pub size: Option<[f64; 2]>,
}

/// One plot with its own axes. The series are drawn on top of the heat map, if there is one.
#[derive(Clone, Debug)]
pub struct Panel {
    pub axes: Axes,
    pub series: Vec<Series>,
    pub heat_map: Option<HeatMap>,
    pub(super) extremes: Extremes,
}

impl Panel {
    /// Returns a panel whose scales need cover only its own data.
    pub fn new(axes: Axes, series: Vec<Series>, heat_map: Option<HeatMap>) -> Self {
        Self { axes, series, heat_map, extremes: Extremes::default() }
    }
}

/// Values that the scales of a panel must cover in addition to its own data. An animation uses them to give a panel the
/// same scales in all frames.
#[derive(Clone, Debug, Default)]
pub struct Extremes {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    /// The values for the colour bar of a heat map.
    pub colour: Vec<f64>,
}
