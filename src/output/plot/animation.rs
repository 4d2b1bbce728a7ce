//! Figures as the frames of a GIF.

use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::content::Panel;
use super::figure::Figure;
use crate::output::atomic;
use crate::runtime::timings::{self, Phase};

/// Of the colour quantiser, from 1 to 30.
const SPEED: i32 = 5;

/// The least, the least positive and the largest of a panel's x, y or colours.
fn extremes(panel: &Panel, which: usize) -> Vec<f64> {
    let of_series = panel.series.iter().filter_map(|series| [&series.x, &series.y].get(which).copied()).flatten();
    let of_map = panel.heat_map.iter().filter(|_| which == 2).flat_map(|heat_map| heat_map.mesh.values());
    let values = of_series.chain(of_map).copied().filter(|value| value.is_finite());
    let least_positive = values.clone().filter(|&value| value > 0.0).reduce(f64::min);
    [values.clone().reduce(f64::min), least_positive, values.reduce(f64::max)].into_iter().flatten().collect()
}

/// Each panel keeps its axes and its colours through all frames.
pub fn save_animation(mut frames: Vec<Figure>, path: &Path, seconds_per_frame: f64) -> Result<()> {
    let _timer = timings::enter(Phase::Output);
    let is_gif = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gif"));
    ensure!(is_gif, "the name of an animation must end in .gif, unlike {}", path.display());
    ensure!(
        (0.02..=600.0).contains(&seconds_per_frame),
        "`seconds_per_frame` must be from 0.02 to 600, not {seconds_per_frame}"
    );
    let panels = frames.first().context("the animation has no frames")?.panels.len();
    ensure!(frames.iter().all(|frame| frame.panels.len() == panels), "the frames differ in their number of panels");
    for panel in 0..panels {
        let all = [0, 1, 2]
            .map(|which| frames.iter().flat_map(|frame| extremes(&frame.panels[panel], which)).collect::<Vec<_>>());
        frames.iter_mut().for_each(|frame| frame.panels[panel].extremes.clone_from(&all));
    }
    let canvases = frames.iter().map(Figure::draw).collect::<Result<Vec<_>>>()?;
    let size = [0, 1].map(|side| canvases.iter().map(|canvas| canvas.size[side]).fold(0.0, f64::max));
    ensure!(size.iter().all(|&side| side <= f64::from(u16::MAX)), "the figures are too large for a GIF");
    let [width, height] = size.map(|side| side as u16);
    let mut encoder = gif::Encoder::new(Vec::new(), width, height, &[])?;
    encoder.set_repeat(gif::Repeat::Infinite)?;
    for mut canvas in canvases {
        canvas.size = size;
        let mut frame = gif::Frame::from_rgba_speed(width, height, canvas.pixels(1.0)?.data_mut(), SPEED);
        frame.delay = (100.0 * seconds_per_frame).round() as u16;
        encoder.write_frame(&frame)?;
    }
    atomic::write(path, &encoder.into_inner()?)
}
