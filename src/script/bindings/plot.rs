//! Figures.

use std::path::PathBuf;
use std::rc::Rc;

use anyhow::Result;
use rhai::Map;
use serde::Deserialize;

use crate::output::mesh::{Mesh, MeshAxis};
use crate::output::plot::{Axes, Figure, HeatMap, Panel, Series, Style, save_animation};
use crate::script::api::convert::{flexible, plain};
use crate::script::api::options::{self, Count};
use crate::script::api::{Api, Call};

plain!(Figure => "Figure");

struct SeriesList(Vec<Series>);

flexible!(SeriesList, "map or [map]", |value, call| {
    let maps = if value.is_array() { Vec::<Map>::convert(value, call)? } else { vec![Map::from_dynamic(value, call)?] };
    maps.iter().map(options::parse).collect::<Result<_>>().map(SeriesList)
});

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

fn chart(SeriesList(mut series): SeriesList, options: &Map, style: Option<Style>) -> Result<Figure> {
    series.iter_mut().for_each(|series| series.style = series.style.or(style));
    Figure::single(Panel { axes: options::parse(options)?, series, heat_map: None, extremes: Default::default() })
}

fn heat_map(mesh: &Mesh, options: &Map) -> Result<Figure> {
    let HeatMapOptions { title, x_label, y_label, diverging, range, overlay, aspect, size } = options::parse(options)?;
    let name = |axis: usize| mesh.axes().get(axis).map(|axis| axis.name.clone()).unwrap_or_default();
    let axes = Axes {
        title,
        x_label: x_label.unwrap_or(name(0)),
        y_label: y_label.unwrap_or(name(1)),
        aspect: aspect.or(size.is_none().then(|| proportions(mesh))),
        size,
        ..Axes::default()
    };
    let heat_map = Some(HeatMap { mesh: mesh.clone(), diverging, range });
    Figure::single(Panel { axes, series: overlay, heat_map, extremes: Default::default() })
}

/// The true ones for two positions or two velocities, unless the map would be a sliver. Otherwise it is square.
fn proportions(mesh: &Mesh) -> f64 {
    let [across, up] = mesh.axes() else { return 1.0 };
    let length = |axis: &MeshAxis| axis.points[axis.points.len() - 1] - axis.points[0];
    let is_alike = across.name.starts_with('v') == up.name.starts_with('v');
    Some(length(across) / length(up)).filter(|ratio| is_alike && (0.05..=20.0).contains(ratio)).unwrap_or(1.0)
}

fn animate(call: &Call, path: PathBuf, figures: Vec<Figure>, options: Map) -> Result<()> {
    let AnimationOptions { seconds_per_frame } = options::parse(&options)?;
    call.communicator().run_on_first(|| save_animation(figures, &path, seconds_per_frame.unwrap_or(0.1)))
}

fn panels(figures: Vec<Figure>, options: &Map) -> Result<Figure> {
    let PanelOptions { title, columns } = options::parse(options)?;
    Figure::of_panels(figures, columns.map(|columns| columns.0), title)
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
