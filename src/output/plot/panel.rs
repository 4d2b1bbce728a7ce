//! Lays out one panel, and draws it.
//!
//! The frame around the data has a fixed size. The margins around the frame are measured from the text in them, before
//! anything is drawn, so that a figure can line up the frames of its panels. Lengths are in pixels.

use anyhow::Result;

use super::canvas::{Anchor, Canvas, INK, LABEL_FONT_SIZE, PNG_RESOLUTION, Rectangle, TITLE_FONT_SIZE, Vec2};
use super::colours::{ColourMap, SOLID_COLOUR};
use super::content::Panel;
use super::frame::{self, GAP, Y_TICK_LABEL_OFFSET};
use super::legend::Legend;
use super::scale::Scale;
use super::stroke::Stroke;
use super::ticks::{self, Tick, widest_label};

/// The room for a title, for the name of an axis, or for the row of tick labels below the frame.
const TEXT_LINE_HEIGHT: f64 = 24.0;

/// The distance from the top of the frame up to the middle of the title.
const TITLE_OFFSET: f64 = 17.0;

/// The distance from the bottom of the frame down to the middle of the name of the x axis.
const X_LABEL_OFFSET: f64 = 36.0;

/// The distance from the frame to the middle of the name of the y axis, not counting the width of the tick labels.
const Y_LABEL_OFFSET: f64 = 22.0;

/// The fractions of the spread of the series that stay free at each end of the x axis and of the y axis.
const X_MARGIN: f64 = 0.02;
const Y_MARGIN: f64 = 0.05;

/// Dots on a heat map shrink by this factor, so that they hide less of it.
const OVERLAY_DOT_SCALE: f64 = 0.6;

/// The least thickness with which a solid is drawn, so that a thin plate can be seen.
const THINNEST_SOLID: f64 = 3.0;

/// The distances that a panel with all its labels reaches from the upper left corner of its frame.
#[derive(Clone, Copy, Default)]
pub struct Reach {
    pub left: f64,
    pub right: f64,
    pub above: f64,
    pub below: f64,
}

impl Reach {
    /// Grows this reach to cover that of another panel too.
    pub fn include(&mut self, other: Self) {
        self.left = self.left.max(other.left);
        self.right = self.right.max(other.right);
        self.above = self.above.max(other.above);
        self.below = self.below.max(other.below);
    }

    pub fn width(&self) -> f64 {
        self.left + self.right
    }

    pub fn height(&self) -> f64 {
        self.above + self.below
    }
}

/// A panel together with the scales, ticks and legend that have been chosen for it.
pub struct Placement<'a> {
    panel: &'a Panel,
    frame_size: Vec2,
    /// The scale of each axis.
    scales: [Scale; 2],
    x_ticks: Vec<Tick>,
    y_ticks: Vec<Tick>,
    /// The colours of the heat map, if the panel has one.
    colour_map: Option<ColourMap>,
    strokes: Vec<Stroke<'a>>,
    legend: Option<Legend>,
    pub reach: Reach,
}

impl<'a> Placement<'a> {
    /// Lays out a panel. This fails if the size of its frame or one of its ranges is invalid.
    pub fn new(panel: &'a Panel) -> Result<Self> {
        let axes = &panel.axes;
        let frame_size = frame::size(axes)?;
        let [width, height] = frame_size;

        let scales = fit_scales(panel)?;
        let x_ticks = ticks::horizontal(&scales[0], width);
        let y_ticks = ticks::vertical(&scales[1], height);
        let colour_map = match &panel.heat_map {
            Some(heat_map) => Some(ColourMap::new(heat_map, &panel.extremes.colour)?),
            None => None,
        };

        // Series on a heat map need a colour that stands out from it.
        let overlay_colour = colour_map.as_ref().map(|map| if map.is_diverging { INK } else { "white" });
        let mut strokes = Vec::new();
        for (index, series) in panel.series.iter().enumerate() {
            strokes.push(Stroke::new(series, index, &scales, overlay_colour));
        }

        let colour_bar_end = width + colour_map.as_ref().map_or(0.0, |map| frame::colour_bar_extent(map, height));
        let legend = Legend::place(&strokes, frame_size, panel.heat_map.is_some(), colour_bar_end + GAP);
        let [legend_right, legend_bottom] = legend.as_ref().map_or([0.0; 2], Legend::lower_right);

        // A tick label at an end of the x axis reaches beyond the frame by half its width.
        let overhang = widest_label(&x_ticks) / 2.0;
        let left = GAP + (room_for(&axes.y_label) + widest_label(&y_ticks) + Y_TICK_LABEL_OFFSET).max(overhang);
        let right = colour_bar_end.max(width + overhang).max(legend_right) + GAP;
        let above = GAP + room_for(&axes.title);
        let below = (height + TEXT_LINE_HEIGHT + room_for(&axes.x_label)).max(legend_bottom) + GAP / 2.0;
        let reach = Reach { left, right, above, below };
        Ok(Self { panel, frame_size, scales, x_ticks, y_ticks, colour_map, strokes, legend, reach })
    }

    /// Draws the panel with the upper left corner of its frame at `corner`.
    pub fn draw(&self, canvas: &mut Canvas, corner: Vec2) -> Result<()> {
        let frame = Rectangle { corner, size: self.frame_size };
        let has_heat_map = self.panel.heat_map.is_some();

        self.draw_heat_map(canvas, frame)?;
        frame::draw_x_ticks(canvas, frame, &self.x_ticks, !has_heat_map);
        frame::draw_y_ticks(canvas, frame, &self.y_ticks, !has_heat_map);

        let dot_scale = if has_heat_map { OVERLAY_DOT_SCALE } else { 1.0 };
        canvas.clipped(frame, |canvas| {
            for stroke in &self.strokes {
                stroke.draw(canvas, frame, dot_scale);
            }
            self.draw_solids(canvas, frame);
        });

        canvas.rectangle(frame, "none", INK);
        if let Some(legend) = &self.legend {
            legend.draw(canvas, &self.strokes, corner);
        }
        self.draw_labels(canvas, frame);
        Ok(())
    }

    /// Draws the image of the heat map and its colour bar, if the panel has a heat map.
    fn draw_heat_map(&self, canvas: &mut Canvas, frame: Rectangle) -> Result<()> {
        let Some(heat_map) = &self.panel.heat_map else { return Ok(()) };
        let Some(colour_map) = &self.colour_map else { return Ok(()) };

        let [x_scale, y_scale] = &self.scales;
        let resolution = frame.size.map(|side| (f64::from(PNG_RESOLUTION) * side) as u32);
        canvas.image(frame, resolution, |[x, y]| {
            let value = heat_map.value_at([x_scale.value(x), y_scale.value(y)]);
            colour_map.colour(value)
        })?;
        frame::draw_colour_bar(canvas, frame, colour_map)
    }

    /// Draws the boxes of the heat map's solids, if the panel has a heat map.
    fn draw_solids(&self, canvas: &mut Canvas, frame: Rectangle) {
        let Some(heat_map) = &self.panel.heat_map else { return };
        let [x_scale, y_scale] = &self.scales;
        for sides in &heat_map.mesh.solids {
            let [x_low, x_high] = sides[0].map(|x| fraction_near_frame(x_scale, x));
            let [y_low, y_high] = sides[1].map(|y| fraction_near_frame(y_scale, y));
            let lower_left = frame.at([x_low, y_low]);
            let upper_right = frame.at([x_high, y_high]);

            // A box that is too thin grows about its centre.
            let size = [0, 1].map(|axis| (upper_right[axis] - lower_left[axis]).abs().max(THINNEST_SOLID));
            let corner = [0, 1].map(|axis| (lower_left[axis] + upper_right[axis] - size[axis]) / 2.0);
            canvas.rectangle(Rectangle { corner, size }, SOLID_COLOUR, "none");
        }
    }

    /// Draws the title and the names of the axes.
    fn draw_labels(&self, canvas: &mut Canvas, frame: Rectangle) {
        let axes = &self.panel.axes;
        let [width, height] = frame.size;
        let [left, top] = frame.corner;
        let [_, bottom] = frame.at([0.0, 0.0]);
        let [centre_x, centre_y] = frame.at([0.5, 0.5]);

        canvas.text_within(&axes.title, [centre_x, top - TITLE_OFFSET], TITLE_FONT_SIZE, Anchor::Middle, width + GAP);
        canvas.text_within(&axes.x_label, [centre_x, bottom + X_LABEL_OFFSET], LABEL_FONT_SIZE, Anchor::Middle, width);
        let y_label_x = left - widest_label(&self.y_ticks) - Y_LABEL_OFFSET;
        canvas.text_within(&axes.y_label, [y_label_x, centre_y], LABEL_FONT_SIZE, Anchor::Upright, height);
    }
}

/// Returns the scale of each axis. Unless a range is given, it covers the mesh of the heat map exactly, or else all
/// series with a margin.
fn fit_scales(panel: &Panel) -> Result<[Scale; 2]> {
    let axes = &panel.axes;
    if let Some(heat_map) = &panel.heat_map {
        let points = |axis: usize| heat_map.mesh.axes()[axis].points.iter().copied();
        let x_scale = Scale::new(points(0), axes.x_range, axes.x_log, 0.0)?;
        let y_scale = Scale::new(points(1), axes.y_range, axes.y_log, 0.0)?;
        return Ok([x_scale, y_scale]);
    }

    let x_values = panel.series.iter().flat_map(|series| &series.x).chain(&panel.extremes.x);
    let y_values = panel.series.iter().flat_map(|series| &series.y).chain(&panel.extremes.y);
    let x_scale = Scale::new(x_values.copied(), axes.x_range, axes.x_log, X_MARGIN)?;
    let y_scale = Scale::new(y_values.copied(), axes.y_range, axes.y_log, Y_MARGIN)?;
    Ok([x_scale, y_scale])
}

/// Returns the fraction of the axis at which a value lies, limited to one frame's length beyond each end.
fn fraction_near_frame(scale: &Scale, value: f64) -> f64 {
    let fraction = scale.fraction(value);
    // A negative value has no place on a logarithmic scale, and counts as lying before its start.
    if fraction.is_nan() { -1.0 } else { fraction.clamp(-1.0, 2.0) }
}

/// Returns the room that a title or the name of an axis takes across its line.
fn room_for(text: &str) -> f64 {
    if text.is_empty() { 0.0 } else { TEXT_LINE_HEIGHT }
}
