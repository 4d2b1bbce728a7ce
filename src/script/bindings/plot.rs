//! Binds the figures: charts of lines and points, heat maps, panels and animations.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::rc::Rc;

use anyhow::Result;
use rhai::{Dynamic, Map};
use serde::Deserialize;

use crate::output::mesh::{Mesh, MeshAxis};
use crate::output::plot::{Axes, Figure, HeatMap, Panel, Series, Style, save_animation};
use crate::script::api::convert::{Argument, flexible, plain};
use crate::script::api::options::{self, Count};
use crate::script::api::{Api, Call};

const DEFAULT_SECONDS_PER_FRAME: f64 = 0.1;

/// The ratios of width to height at which a heat map can still be read.
const READABLE_ASPECTS: RangeInclusive<f64> = 0.05..=20.0;

plain!(Figure => "Figure");

/// The series of a chart, which a script gives as one map or as an array of maps.
struct SeriesList(Vec<Series>);

flexible!(SeriesList, "map or [map]", to_series_list);

fn to_series_list(value: Dynamic, call: &Call) -> Result<SeriesList> {
    let maps = if value.is_array() { Vec::<Map>::convert(value, call)? } else { vec![Map::from_dynamic(value, call)?] };
    let series = maps.iter().map(options::parse).collect::<Result<_>>()?;
    Ok(SeriesList(series))
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct HeatMapOptions {
    title: String,
    x_label: Option<String>,
    y_label: Option<String>,
    diverging: Option<bool>,
    range: Option<[f64; 2]>,
    overlay: Vec<Series>,
    aspect: Option<f64>,
    size: Option<[f64; 2]>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct AnimationOptions {
    seconds_per_frame: Option<f64>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct PanelOptions {
    title: String,
    columns: Option<Count>,
}

/// Makes a figure of one chart. The series that have no style of their own take `default_style`.
fn chart(SeriesList(mut series): SeriesList, options: &Map, default_style: Option<Style>) -> Result<Figure> {
    for series in &mut series {
        series.style = series.style.or(default_style);
    }
    Figure::single(Panel::new(options::parse(options)?, series, None))
}

fn heat_map(mesh: &Mesh, options: &Map) -> Result<Figure> {
    let HeatMapOptions { title, x_label, y_label, diverging, range, overlay, aspect, size } = options::parse(options)?;
    let axis_name = |index: usize| mesh.axes().get(index).map(|axis| axis.name.clone()).unwrap_or_default();
    let is_shape_given = aspect.is_some() || size.is_some();
    let axes = Axes {
        title,
        x_label: x_label.unwrap_or_else(|| axis_name(0)),
        y_label: y_label.unwrap_or_else(|| axis_name(1)),
        aspect: if is_shape_given { aspect } else { Some(default_aspect(mesh)) },
        size,
        ..Axes::default()
    };
    let heat_map = Some(HeatMap { mesh: mesh.clone(), diverging, range });
    Figure::single(Panel::new(axes, overlay, heat_map))
}

/// Returns the ratio of width to height for a heat map whose options give none.
///
/// A map of two positions or of two velocities has its true proportions, if it is readable so. Any other is square.
fn default_aspect(mesh: &Mesh) -> f64 {
    let [horizontal, vertical] = mesh.axes() else { return 1.0 };
    let length = |axis: &MeshAxis| axis.points[axis.points.len() - 1] - axis.points[0];
    let true_aspect = length(horizontal) / length(vertical);
    let have_same_unit = horizontal.name.starts_with('v') == vertical.name.starts_with('v');
    if have_same_unit && READABLE_ASPECTS.contains(&true_aspect) { true_aspect } else { 1.0 }
}

fn animate(call: &Call, path: PathBuf, figures: Vec<Figure>, options: Map) -> Result<()> {
    let AnimationOptions { seconds_per_frame } = options::parse(&options)?;
    let seconds_per_frame = seconds_per_frame.unwrap_or(DEFAULT_SECONDS_PER_FRAME);
    call.communicator().run_on_first(|| save_animation(figures, &path, seconds_per_frame))
}

fn panels(figures: Vec<Figure>, options: &Map) -> Result<Figure> {
    let PanelOptions { title, columns } = options::parse(options)?;
    Figure::of_panels(figures, columns.map(|Count(columns)| columns), title)
}

pub fn register(api: &mut Api) {
    api.opaque::<Figure>(|figure| format!("Figure(panels: {})", figure.panels.len()));

    api.define("lines(series, options)", |_: &Call, series: SeriesList, options: Map| chart(series, &options, None));
    api.define("lines(series)", |_: &Call, series: SeriesList| chart(series, &Map::new(), None));
    api.define("points(series, options)", |_: &Call, series: SeriesList, options: Map| {
        chart(series, &options, Some(Style::Points))
    });
    api.define("points(series)", |_: &Call, series: SeriesList| chart(series, &Map::new(), Some(Style::Points)));
    api.define("heat_map(mesh, options)", |_: &Call, mesh: Rc<Mesh>, options: Map| heat_map(&mesh, &options));
    api.define("heat_map(mesh)", |_: &Call, mesh: Rc<Mesh>| heat_map(&mesh, &Map::new()));
    api.define("panels(figures, options)", |_: &Call, figures: Vec<Figure>, options: Map| panels(figures, &options));
    api.define("panels(figures)", |_: &Call, figures: Vec<Figure>| panels(figures, &Map::new()));

    api.define("save_animation(path, figures, options)", animate);
    api.define("save_animation(path, figures)", |call: &Call, path: PathBuf, figures: Vec<Figure>| {
        animate(call, path, figures, Map::new())
    });
    api.define("figure.save(path)", |call: &Call, figure: Figure, path: PathBuf| {
        call.communicator().run_on_first(|| figure.save(&path))
    });
}
