//! What a panel shows.

use serde::Deserialize;

use crate::output::mesh::Mesh;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
pub enum Style {
    Solid,
    Dashed,
    Dotted,
    Points,
    /// A line with a point on each value.
    Marked,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Series {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    pub label: Option<String>,
    pub style: Option<Style>,
    /// An index into the palette; by default the series' own.
    pub colour: Option<u8>,
}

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
    /// A square frame.
    pub square: bool,
    /// The frame's width over its height.
    pub aspect: Option<f64>,
    /// The frame's width and height, in the pixels of an SVG.
    pub size: Option<[f64; 2]>,
}

#[derive(Clone, Debug)]
pub struct HeatMap {
    pub mesh: Mesh,
    /// By default, whether the values have both signs.
    pub diverging: Option<bool>,
    pub range: Option<[f64; 2]>,
}

#[derive(Clone, Debug)]
pub struct Panel {
    pub axes: Axes,
    pub series: Vec<Series>,
    pub heat_map: Option<HeatMap>,
    /// Further values that the scales of x, y and the colours must hold.
    pub extremes: [Vec<f64>; 3],
}
