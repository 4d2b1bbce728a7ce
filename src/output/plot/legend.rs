//! Finds a place for a panel's legend where it hides no data, and draws it.
//!
//! The legend has a row for each series with a label. A row shows a short sample of the series, and then its label.

use super::canvas::{Anchor, Canvas, Rectangle, TICK_FONT_SIZE, Vec2, text_width};
use super::content::Style;
use super::stroke::Stroke;

// These lengths are in pixels.
const ROW_HEIGHT: f64 = 19.0;
/// The width of the column of samples, which is where the labels start.
const SAMPLE_WIDTH: f64 = 42.0;
const SAMPLE_DOT_RADIUS: f64 = 3.2;
const LEFT_PADDING: f64 = 9.0;
/// The space to the right of a sample, and to the right of the longest label.
const RIGHT_PADDING: f64 = 8.0;
const VERTICAL_PADDING: f64 = 4.0;
/// The distance between the legend and the frame around it.
const INSET: f64 = 7.0;

const BORDER_COLOUR: &str = "#ccc";

/// A legend that would take this fraction of the frame's width or height goes beside the frame.
const LARGEST_FRACTION: f64 = 0.9;

/// The places to try, in order: the corners, and then the middles of the sides. `[0, 0]` is the upper left corner of
/// the frame, and `[1, 1]` the lower right.
const PLACES: [Vec2; 8] =
    [[1.0, 0.0], [0.0, 0.0], [1.0, 1.0], [0.0, 1.0], [1.0, 0.5], [0.0, 0.5], [0.5, 0.0], [0.5, 1.0]];

pub struct Legend {
    /// The legend's box, in pixels from the upper left corner of the frame.
    area: Rectangle,
}

impl Legend {
    /// Places the legend of these strokes, or returns `None` if none of them has a label.
    ///
    /// The legend goes to the first place in the frame that hides no data. If there is none, or if a heat map fills the
    /// frame, it starts `outside_x` pixels to the right of the frame's left edge.
    pub fn place(strokes: &[Stroke], frame_size: Vec2, is_frame_filled: bool, outside_x: f64) -> Option<Self> {
        let labels: Vec<_> = strokes.iter().filter_map(|stroke| stroke.label).collect();
        let widest_label = labels.iter().map(|label| text_width(label, TICK_FONT_SIZE)).reduce(f64::max)?;
        let width = SAMPLE_WIDTH + widest_label + RIGHT_PADDING;
        let height = ROW_HEIGHT * labels.len() as f64 + 2.0 * VERTICAL_PADDING;
        let size = [width, height];

        let inside = if is_frame_filled { None } else { free_place(strokes, frame_size, size) };
        let corner = inside.unwrap_or([outside_x, 0.0]);
        Some(Self { area: Rectangle { corner, size } })
    }

    /// Returns the legend's lower right corner, in pixels from the upper left corner of the frame.
    pub fn lower_right(&self) -> Vec2 {
        self.area.at([1.0, 0.0])
    }

    /// Draws the legend for a frame whose upper left corner is at `frame_corner`.
    pub fn draw(&self, canvas: &mut Canvas, strokes: &[Stroke], frame_corner: Vec2) {
        let left = frame_corner[0] + self.area.corner[0];
        let top = frame_corner[1] + self.area.corner[1];
        canvas.rectangle(Rectangle { corner: [left, top], size: self.area.size }, "white", BORDER_COLOUR);

        let mut row = 0;
        for stroke in strokes {
            let Some(label) = stroke.label else { continue };
            let y = top + VERTICAL_PADDING + ROW_HEIGHT * (f64::from(row) + 0.5);
            let sample: &[Vec2] = match stroke.style {
                Style::Points => &[[left + SAMPLE_WIDTH / 2.0, y]],
                _ => &[[left + LEFT_PADDING, y], [left + SAMPLE_WIDTH - RIGHT_PADDING, y]],
            };
            stroke.draw_through(canvas, sample, SAMPLE_DOT_RADIUS);
            canvas.text(label, [left + SAMPLE_WIDTH, y], TICK_FONT_SIZE, Anchor::Start);
            row += 1;
        }
    }
}

/// Returns the upper left corner of the first place in the frame where a box of this `size` hides no stroke.
fn free_place(strokes: &[Stroke], frame_size: Vec2, size: Vec2) -> Option<Vec2> {
    let relative_size = [size[0] / frame_size[0], size[1] / frame_size[1]];
    if relative_size.iter().any(|&fraction| fraction >= LARGEST_FRACTION) {
        return None;
    }

    for place in PLACES {
        let corner = [0, 1].map(|axis| INSET + place[axis] * (frame_size[axis] - size[axis] - 2.0 * INSET));
        let lower_left = [corner[0] / frame_size[0], 1.0 - (corner[1] + size[1]) / frame_size[1]];
        if !strokes.iter().any(|stroke| stroke.crosses(lower_left, relative_size)) {
            return Some(corner);
        }
    }
    None
}
