//! Draws one series as a line, as dots, or as both.

use super::canvas::{Canvas, Pen, Rectangle, Vec2};
use super::colours::PALETTE;
use super::content::{Series, Style};
use super::scale::Scale;

/// The widths of lines in pixels.
const LINE_WIDTH: f64 = 2.0;
const DASHED_LINE_WIDTH: f64 = 1.7;

/// The dots of a series of n points have this radius divided by √n, so that they cover a constant area in all.
/// The radius is kept between the two limits. All three are in pixels.
const COMBINED_DOT_RADIUS: f64 = 32.0;
const SMALLEST_DOT_RADIUS: f64 = 0.7;
const LARGEST_DOT_RADIUS: f64 = 3.4;

/// A point is drawn at most this many frame sizes away, which keeps the coordinates in the SVG moderate.
const FARTHEST_FRACTION: f64 = 1e3;

/// The fraction of the frame by which a series must miss a box to count as clear of it.
const CLEARANCE: f64 = 0.015;

/// The number of points at which a line segment is tested against a box.
const SAMPLES_PER_SEGMENT: u32 = 32;

/// A series that is ready to be drawn: its points are scaled, and its style and colour are chosen.
pub struct Stroke<'a> {
    /// The points as fractions of the frame. A point that is not finite leaves a gap in the line.
    points: Vec<Vec2>,
    pub label: Option<&'a str>,
    pub style: Style,
    colour: &'a str,
}

impl<'a> Stroke<'a> {
    /// Prepares the series that has this `index` in its panel.
    ///
    /// A series without a colour of its own gets `default_colour` if that is given, and else the palette's entry at
    /// `index`.
    pub fn new(series: &'a Series, index: usize, scales: &[Scale; 2], default_colour: Option<&'a str>) -> Self {
        let [x_scale, y_scale] = scales;
        let points = series.x.iter().zip(&series.y).map(|(&x, &y)| [x_scale.fraction(x), y_scale.fraction(y)]);
        let colour = match series.colour {
            Some(chosen) => PALETTE[usize::from(chosen) % PALETTE.len()],
            None => default_colour.unwrap_or(PALETTE[index % PALETTE.len()]),
        };
        Self {
            points: points.collect(),
            label: series.label.as_deref(),
            style: series.style.unwrap_or_else(|| default_style(series, index)),
            colour,
        }
    }

    /// Draws the series into a frame, with dots that are `dot_scale` times their usual size.
    pub fn draw(&self, canvas: &mut Canvas, frame: Rectangle, dot_scale: f64) {
        let radius = COMBINED_DOT_RADIUS / (self.points.len() as f64).sqrt();
        let radius = radius.clamp(SMALLEST_DOT_RADIUS, LARGEST_DOT_RADIUS) * dot_scale;

        let is_gap = |[x, y]: &Vec2| !(x + y).is_finite();
        let limited = |fraction: f64| fraction.clamp(-FARTHEST_FRACTION, FARTHEST_FRACTION);
        for piece in self.points.split(is_gap).filter(|piece| !piece.is_empty()) {
            let pixels: Vec<_> = piece.iter().map(|point| frame.at(point.map(limited))).collect();
            self.draw_through(canvas, &pixels, radius);
        }
    }

    /// Draws other points, given in pixels, in the style and the colour of this series.
    pub fn draw_through(&self, canvas: &mut Canvas, points: &[Vec2], dot_radius: f64) {
        let colour = self.colour;
        match self.style {
            Style::Solid | Style::Marked => canvas.line(points, Pen::solid(colour, LINE_WIDTH)),
            Style::Dashed => canvas.line(points, Pen { colour, width: DASHED_LINE_WIDTH, dashes: "7 4" }),
            Style::Dotted => canvas.line(points, Pen { colour, width: LINE_WIDTH, dashes: "2 3" }),
            Style::Points => {}
        }
        // A line through a single point would be invisible.
        if matches!(self.style, Style::Points | Style::Marked) || points.len() == 1 {
            canvas.dots(points, colour, dot_radius);
        }
    }

    /// Returns whether the series passes through a box or close by it. The box is given in fractions of the frame.
    pub fn crosses(&self, lower_left: Vec2, size: Vec2) -> bool {
        let [x_range, y_range] =
            [0, 1].map(|axis| lower_left[axis] - CLEARANCE..lower_left[axis] + size[axis] + CLEARANCE);
        let is_inside = |[x, y]: Vec2| x_range.contains(&x) && y_range.contains(&y);

        if self.points.iter().copied().any(is_inside) {
            return true;
        }
        let has_line = self.style != Style::Points;
        has_line && self.points.windows(2).flat_map(|ends| samples_between(ends[0], ends[1])).any(is_inside)
    }
}

/// Returns evenly spaced points on the segment from `start` to just before `end`.
fn samples_between(start: Vec2, end: Vec2) -> impl Iterator<Item = Vec2> {
    (0..SAMPLES_PER_SEGMENT).map(move |sample| {
        let t = f64::from(sample) / f64::from(SAMPLES_PER_SEGMENT);
        [start[0] + t * (end[0] - start[0]), start[1] + t * (end[1] - start[1])]
    })
}

/// Returns the style of a series that has none of its own. Lines are solid until the palette repeats, and then dashes
/// keep the entries of the legend apart.
fn default_style(series: &Series, index: usize) -> Style {
    const STYLES: [Style; 3] = [Style::Solid, Style::Dashed, Style::Dotted];
    if series.label.is_none() || series.colour.is_some() {
        return Style::Solid;
    }
    let repetition = index / PALETTE.len();
    STYLES[repetition % STYLES.len()]
}
