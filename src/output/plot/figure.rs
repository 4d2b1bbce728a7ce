//! Arranges panels in rows and columns, and saves them as one image.
//!
//! The frames of the panels line up: those in a column share their left edge, and those in a row their top edge.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use super::canvas::{Anchor, Canvas, TITLE_FONT_SIZE};
use super::content::{Panel, Series};
use super::panel::{Placement, Reach};
use crate::output::atomic;
use crate::runtime::timings::{self, Phase};

const MAX_PANELS: usize = 100;

// These lengths belong to the title of the whole figure, and are in pixels.
const HEADING_FONT_SIZE: f64 = TITLE_FONT_SIZE + 2.0;
/// The distance from the top of the figure to the middle of the title.
const HEADING_OFFSET: f64 = 22.0;
/// The distance from the top of the figure to the first row of panels.
const HEADING_HEIGHT: f64 = 34.0;
/// The least space at each side of the title.
const HEADING_MARGIN: f64 = 8.0;

/// One or more panels under a common title, which may be empty.
#[derive(Clone, Debug)]
pub struct Figure {
    title: String,
    columns: usize,
    /// The panels, row by row.
    pub panels: Vec<Panel>,
}

impl Figure {
    /// Returns a figure with one panel, after checking that the panel can be drawn.
    pub fn single(panel: Panel) -> Result<Self> {
        for Series { x, y, .. } in &panel.series {
            ensure!(x.len() == y.len(), "a series has {} values of x and {} of y", x.len(), y.len());
        }
        if let Some(heat_map) = &panel.heat_map {
            let axes = heat_map.mesh.axes().len();
            ensure!(axes == 2, "a heat map needs a mesh with two axes, not {axes}");
        }
        // Laying the panel out reports invalid options now, and not only when the figure is saved.
        Placement::new(&panel)?;
        Ok(Self { title: String::new(), columns: 1, panels: vec![panel] })
    }

    /// Joins the panels of several figures into one. By default there are three columns, or two for four panels.
    pub fn of_panels(figures: Vec<Self>, columns: Option<usize>, title: String) -> Result<Self> {
        let panels: Vec<_> = figures.into_iter().flat_map(|figure| figure.panels).collect();
        let count = panels.len();
        ensure!((1..=MAX_PANELS).contains(&count), "a figure needs from 1 to {MAX_PANELS} panels, not {count}");
        ensure!(columns != Some(0), "a figure needs at least one column");

        let default_columns = if count == 4 { 2 } else { 3 };
        Ok(Self { title, columns: columns.unwrap_or(default_columns).min(count), panels })
    }

    /// Draws the figure on a canvas that is just large enough.
    pub(super) fn draw(&self) -> Result<Canvas> {
        let placements = self.panels.iter().map(Placement::new).collect::<Result<Vec<_>>>()?;

        let mut column_reaches = vec![Reach::default(); self.columns];
        let mut row_reaches = vec![Reach::default(); placements.len().div_ceil(self.columns)];
        for (index, placement) in placements.iter().enumerate() {
            column_reaches[index % self.columns].include(placement.reach);
            row_reaches[index / self.columns].include(placement.reach);
        }
        let width: f64 = column_reaches.iter().map(Reach::width).sum();

        let mut canvas = Canvas::default();
        let mut top = 0.0;
        if !self.title.is_empty() {
            let centre = [width / 2.0, HEADING_OFFSET];
            canvas.text_within(&self.title, centre, HEADING_FONT_SIZE, Anchor::Middle, width - 2.0 * HEADING_MARGIN);
            top = HEADING_HEIGHT;
        }

        for (row, row_reach) in placements.chunks(self.columns).zip(&row_reaches) {
            let mut left = 0.0;
            for (placement, column_reach) in row.iter().zip(&column_reaches) {
                placement.draw(&mut canvas, [left + column_reach.left, top + row_reach.above])?;
                left += column_reach.width();
            }
            top += row_reach.height();
        }
        canvas.size = [width.ceil(), top.ceil()];
        Ok(canvas)
    }

    /// Writes the figure as PNG or as SVG, depending on the extension of `path`.
    pub fn save(&self, path: &Path) -> Result<()> {
        let _timer = timings::enter(Phase::Output);
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let bytes = match extension.as_str() {
            "svg" => self.draw()?.svg().into_bytes(),
            "png" => self.draw()?.png().with_context(|| format!("cannot draw {}", path.display()))?,
            _ => bail!("the name of a figure must end in .png or .svg, unlike {}", path.display()),
        };
        atomic::write(path, &bytes)
    }
}
