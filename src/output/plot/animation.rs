//! Saves a sequence of figures as the frames of an animated GIF.

use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::canvas::Canvas;
use super::content::Extremes;
use super::figure::Figure;
use crate::output::atomic;
use crate::runtime::timings::{self, Phase};

/// The speed at which a frame's 256 colours are chosen, from 1 for the best choice to 30 for the fastest.
const QUANTISER_SPEED: i32 = 5;

/// A GIF counts time in hundredths of a second.
const DELAY_UNITS_PER_SECOND: f64 = 100.0;

/// Writes a GIF that repeats for ever. Each panel keeps the same axes and colours through all frames.
pub fn save_animation(mut frames: Vec<Figure>, path: &Path, seconds_per_frame: f64) -> Result<()> {
    let _timer = timings::enter(Phase::Output);
    let is_gif = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gif"));
    ensure!(is_gif, "the name of an animation must end in .gif, unlike {}", path.display());
    ensure!(
        (0.02..=600.0).contains(&seconds_per_frame),
        "`seconds_per_frame` must be from 0.02 to 600, not {seconds_per_frame}"
    );
    let panel_count = frames.first().context("the animation has no frames")?.panels.len();
    ensure!(
        frames.iter().all(|frame| frame.panels.len() == panel_count),
        "the frames differ in their number of panels"
    );

    for panel_index in 0..panel_count {
        share_scales(&mut frames, panel_index);
    }
    let canvases = frames.iter().map(Figure::draw).collect::<Result<Vec<_>>>()?;
    atomic::write(path, &encode_gif(canvases, seconds_per_frame)?)
}

/// Makes the scales of one panel wide enough for the data of that panel in all frames.
fn share_scales(frames: &mut [Figure], panel_index: usize) {
    let mut extremes = Extremes::default();
    for frame in frames.iter() {
        let panel = &frame.panels[panel_index];
        let x: Vec<_> = panel.series.iter().flat_map(|series| &series.x).copied().collect();
        let y: Vec<_> = panel.series.iter().flat_map(|series| &series.y).copied().collect();
        extremes.x.extend(extremes_of(&x));
        extremes.y.extend(extremes_of(&y));
        if let Some(heat_map) = &panel.heat_map {
            extremes.colour.extend(extremes_of(heat_map.mesh.values()));
        }
    }
    for frame in frames {
        frame.panels[panel_index].extremes.clone_from(&extremes);
    }
}

/// Returns the finite values that can end a scale: the least, the largest, and for a logarithmic scale the least
/// positive one.
fn extremes_of(values: &[f64]) -> impl Iterator<Item = f64> {
    let finite = || values.iter().copied().filter(|value| value.is_finite());
    let least = finite().reduce(f64::min);
    let least_positive = finite().filter(|&value| value > 0.0).reduce(f64::min);
    let largest = finite().reduce(f64::max);
    [least, least_positive, largest].into_iter().flatten()
}

/// Returns the contents of the GIF. All frames get the size of the largest one.
fn encode_gif(canvases: Vec<Canvas>, seconds_per_frame: f64) -> Result<Vec<u8>> {
    let longest_side = |axis: usize| canvases.iter().map(|canvas| canvas.size[axis]).fold(0.0, f64::max);
    let size = [longest_side(0), longest_side(1)];
    ensure!(size.iter().all(|&side| side <= f64::from(u16::MAX)), "the figures are too large for a GIF");
    let [width, height] = size.map(|side| side as u16);

    // There is no global palette, since each frame has its own.
    let mut encoder = gif::Encoder::new(Vec::new(), width, height, &[])?;
    encoder.set_repeat(gif::Repeat::Infinite)?;
    for mut canvas in canvases {
        canvas.size = size;
        let mut pixels = canvas.pixels(1.0)?;
        let mut frame = gif::Frame::from_rgba_speed(width, height, pixels.data_mut(), QUANTISER_SPEED);
        frame.delay = (DELAY_UNITS_PER_SECOND * seconds_per_frame).round() as u16;
        encoder.write_frame(&frame)?;
    }
    Ok(encoder.into_inner()?)
}
