//! Panels in rows and columns.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use super::canvas::{Anchor, Canvas, TITLE_SIZE};
use super::content::{Panel, Series};
use super::panel;
use crate::output::atomic;
use crate::runtime::timings::{self, Phase};

#[derive(Clone, Debug)]
pub struct Figure {
    title: String,
    columns: usize,
    pub panels: Vec<Panel>,
}

impl Figure {
    pub fn single(panel: Panel) -> Result<Self> {
        for Series { x, y, .. } in &panel.series {
            ensure!(x.len() == y.len(), "a series has {} values of x and {} of y", x.len(), y.len());
        }
        let axes = panel.heat_map.as_ref().map_or(2, |heat_map| heat_map.mesh.axes().len());
        ensure!(axes == 2, "a heat map needs a mesh with two axes, not {axes}");
        panel::Placement::new(&panel)?;
        Ok(Self { title: String::new(), columns: 1, panels: vec![panel] })
    }

    pub fn of_panels(figures: Vec<Self>, columns: Option<usize>, title: String) -> Result<Self> {
        let panels: Vec<_> = figures.into_iter().flat_map(|figure| figure.panels).collect();
        ensure!((1..=100).contains(&panels.len()), "a figure needs from 1 to 100 panels, not {}", panels.len());
        ensure!(columns != Some(0), "a figure needs at least one column");
        let columns = columns.unwrap_or(if panels.len() == 4 { 2 } else { 3 }).min(panels.len());
        Ok(Self { title, columns, panels })
    }

    pub(super) fn draw(&self) -> Result<Canvas> {
        let layouts = self.panels.iter().map(panel::Placement::new).collect::<Result<Vec<_>>>()?;
        // Frames line up in their rows and columns.
        let widest = |column: usize, side: fn(&panel::Placement) -> f64| {
            layouts.iter().skip(column).step_by(self.columns).map(side).fold(0.0, f64::max)
        };
        let extents: Vec<_> = (0..self.columns)
            .map(|column| (widest(column, |layout| layout.left), widest(column, |layout| layout.right)))
            .collect();
        let width: f64 = extents.iter().map(|(left, right)| left + right).sum();
        let (mut canvas, mut top) = (Canvas::default(), 0.0);
        if !self.title.is_empty() {
            canvas.text_within(&self.title, [width / 2.0, 22.0], TITLE_SIZE + 2.0, Anchor::Middle, width - 16.0);
            top = 34.0;
        }
        for row in layouts.chunks(self.columns) {
            let (above, mut start) = (row.iter().map(|layout| layout.above).fold(0.0, f64::max), 0.0);
            for (layout, (left, right)) in row.iter().zip(&extents) {
                layout.draw(&mut canvas, [start + left, top + above])?;
                start += left + right;
            }
            top += above + row.iter().map(|layout| layout.below).fold(0.0, f64::max);
        }
        canvas.size = [width.ceil(), top.ceil()];
        Ok(canvas)
    }

    /// PNG or SVG, by the extension.
    pub fn save(&self, path: &Path) -> Result<()> {
        let _timer = timings::enter(Phase::Output);
        let bytes = match path.extension().map(|extension| extension.to_string_lossy().to_lowercase()).as_deref() {
            Some("svg") => self.draw()?.svg().into_bytes(),
            Some("png") => self.draw()?.png().with_context(|| format!("cannot draw {}", path.display()))?,
            _ => bail!("the name of a figure must end in .png or .svg, unlike {}", path.display()),
        };
        atomic::write(path, &bytes)
    }
}
