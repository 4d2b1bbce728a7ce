//! Sizes the frame around a panel's data, and draws the ticks and the colour bar along it. Lengths are in pixels.

use anyhow::{Result, ensure};

use super::canvas::{Anchor, Canvas, INK, Pen, Rectangle, TICK_FONT_SIZE, Vec2};
use super::colours::ColourMap;
use super::content::Axes;
use super::ticks::{self, Tick};

const DEFAULT_SIZE: Vec2 = [420.0, 300.0];

/// The side of a square frame. A frame with a given aspect ratio has the same area.
const SQUARE_SIDE: f64 = 300.0;

/// The space between the parts of a panel, and around it.
pub const GAP: f64 = 12.0;

const TICK_LENGTH: f64 = 4.0;
const TICK_PEN: Pen = Pen::solid(INK, 1.0);
const GRID_PEN: Pen = Pen::solid("#e6e6e6", 1.0);

/// The distance from the horizontal axis down to the middle of its tick labels.
const X_TICK_LABEL_OFFSET: f64 = 15.0;

/// The distance from a vertical axis to the nearer end of its tick labels.
pub const Y_TICK_LABEL_OFFSET: f64 = 8.0;

const COLOUR_BAR_WIDTH: f64 = 14.0;

/// The numbers of columns and rows in the image of a colour bar.
const COLOUR_BAR_RESOLUTION: [u32; 2] = [8, 256];

/// Returns the size of the frame that `axes` asks for, after checking those options.
pub fn size(axes: &Axes) -> Result<Vec2> {
    let options_given =
        usize::from(axes.square) + usize::from(axes.aspect.is_some()) + usize::from(axes.size.is_some());
    ensure!(options_given <= 1, "give only one of `square`, `aspect` and `size`");

    if let Some(aspect) = axes.aspect {
        ensure!((0.05..=20.0).contains(&aspect), "`aspect` must be from 0.05 to 20");
        return Ok([SQUARE_SIDE * aspect.sqrt(), SQUARE_SIDE / aspect.sqrt()]);
    }
    if let Some(size) = axes.size {
        ensure!(size.iter().all(|side| (50.0..=3000.0).contains(side)), "each side of `size` must be from 50 to 3000");
        return Ok(size);
    }
    Ok(if axes.square { [SQUARE_SIDE; 2] } else { DEFAULT_SIZE })
}

/// Draws the ticks below the frame, and with `has_grid` a line across the frame from each.
pub fn draw_x_ticks(canvas: &mut Canvas, frame: Rectangle, ticks: &[Tick], has_grid: bool) {
    for tick in ticks {
        let [x, y] = frame.at([tick.fraction, 0.0]);
        if has_grid {
            canvas.line(&[[x, y], frame.at([tick.fraction, 1.0])], GRID_PEN);
        }
        canvas.line(&[[x, y], [x, y + TICK_LENGTH]], TICK_PEN);
        canvas.text(&tick.label, [x, y + X_TICK_LABEL_OFFSET], TICK_FONT_SIZE, Anchor::Middle);
    }
}

/// Draws the ticks to the left of the frame, and with `has_grid` a line across the frame from each.
pub fn draw_y_ticks(canvas: &mut Canvas, frame: Rectangle, ticks: &[Tick], has_grid: bool) {
    for tick in ticks {
        let [x, y] = frame.at([0.0, tick.fraction]);
        if has_grid {
            canvas.line(&[[x, y], frame.at([1.0, tick.fraction])], GRID_PEN);
        }
        canvas.line(&[[x, y], [x - TICK_LENGTH, y]], TICK_PEN);
        canvas.text(&tick.label, [x - Y_TICK_LABEL_OFFSET, y], TICK_FONT_SIZE, Anchor::End);
    }
}

/// Returns how far a colour bar and its labels reach beyond the right edge of a frame of this height.
pub fn colour_bar_extent(colour_map: &ColourMap, frame_height: f64) -> f64 {
    let ticks = ticks::vertical(&colour_map.scale, frame_height);
    GAP + COLOUR_BAR_WIDTH + Y_TICK_LABEL_OFFSET + ticks::widest_label(&ticks)
}

/// Draws a colour bar with its ticks to the right of the frame.
pub fn draw_colour_bar(canvas: &mut Canvas, frame: Rectangle, colour_map: &ColourMap) -> Result<()> {
    let [left, top] = frame.corner;
    let [width, height] = frame.size;
    let bar = Rectangle { corner: [left + width + GAP, top], size: [COLOUR_BAR_WIDTH, height] };
    canvas.image(bar, COLOUR_BAR_RESOLUTION, |[_, y]| colour_map.colour(colour_map.scale.value(y)))?;
    canvas.rectangle(bar, "none", INK);

    for tick in ticks::vertical(&colour_map.scale, height) {
        let [x, y] = bar.at([1.0, tick.fraction]);
        canvas.line(&[[x, y], [x + TICK_LENGTH, y]], TICK_PEN);
        canvas.text(&tick.label, [x + Y_TICK_LABEL_OFFSET, y], TICK_FONT_SIZE, Anchor::Start);
    }
    Ok(())
}
