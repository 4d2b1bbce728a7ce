//! One panel: its frame, and margins that are measured from the text in them.

use anyhow::{Result, ensure};

use super::canvas::{Anchor, Canvas, INK, LABEL_SIZE, Rectangle, Spot, TICK_SIZE, TITLE_SIZE, text_width};
use super::colours::{ColourMap, PALETTE, SOLID};
use super::legend::{Legend, Stroke};
use super::scale::{Scale, Tick};
use super::{Axes, Panel, Series, Style};

const WIDE: Spot = [420.0, 300.0];
const SQUARE: Spot = [300.0, 300.0];
const GAP: f64 = 12.0;
const BAR: f64 = 14.0;
const PLATE: f64 = 3.0;

pub struct Placement<'a> {
    panel: &'a Panel,
    frame: Spot,
    scales: [Scale; 2],
    ticks: [Vec<Tick>; 2],
    colour_map: Option<ColourMap>,
    traces: Vec<Stroke<'a>>,
    legend: Option<Legend>,
    /// How far the panel reaches from the frame's upper left corner.
    pub left: f64,
    pub right: f64,
    pub above: f64,
    pub below: f64,
}

fn widest(ticks: &[Tick]) -> f64 {
    ticks.iter().map(|tick| text_width(&tick.label, TICK_SIZE)).fold(0.0, f64::max)
}

fn frame_size(Axes { square, aspect, size, .. }: &Axes) -> Result<Spot> {
    ensure!(
        usize::from(*square) + aspect.iter().len() + size.iter().len() <= 1,
        "give only one of `square`, `aspect` and `size`"
    );
    ensure!(aspect.is_none_or(|aspect| (0.05..=20.0).contains(&aspect)), "`aspect` must be from 0.05 to 20");
    ensure!(
        size.iter().flatten().all(|side| (50.0..=3000.0).contains(side)),
        "each side of `size` must be from 50 to 3000"
    );
    let of_aspect = aspect.map(|aspect| [SQUARE[0] * aspect.sqrt(), SQUARE[1] / aspect.sqrt()]);
    Ok(size.or(of_aspect).unwrap_or(if *square { SQUARE } else { WIDE }))
}

fn vertical_ticks(height: f64) -> usize {
    ((height / 35.0) as usize).clamp(2, 7)
}

/// As many ticks as fit side by side.
fn horizontal_ticks(scale: &Scale, width: f64) -> Vec<Tick> {
    let fit =
        |ticks: &Vec<Tick>| ticks.windows(2).all(|pair| (pair[1].share - pair[0].share) * width > widest(pair) + 10.0);
    (2..=7).rev().map(|count| scale.ticks(count)).find(fit).unwrap_or_else(|| scale.ticks(1))
}

impl<'a> Placement<'a> {
    pub fn new(panel: &'a Panel) -> Result<Self> {
        let Panel { axes, series, heat_map, extremes } = panel;
        let frame = frame_size(axes)?;
        let scale = |axis: usize, range, is_log| match heat_map {
            Some(heat_map) => Scale::new(heat_map.mesh.axes()[axis].points.iter().copied(), range, is_log, 0.0),
            None => Scale::new(
                series.iter().flat_map(|series| [&series.x, &series.y][axis]).chain(&extremes[axis]).copied(),
                range,
                is_log,
                [0.02, 0.05][axis],
            ),
        };
        let scales = [scale(0, axes.x_range, axes.x_log)?, scale(1, axes.y_range, axes.y_log)?];
        let ticks = [horizontal_ticks(&scales[0], frame[0]), scales[1].ticks(vertical_ticks(frame[1]))];
        let colour_map = heat_map.as_ref().map(|heat_map| ColourMap::new(heat_map, &extremes[2])).transpose()?;

        let overlay_colour = colour_map.as_ref().map(|map| if map.is_diverging { INK } else { "white" });
        let trace = |(index, series): (usize, &'a Series)| Stroke {
            points: series.x.iter().zip(&series.y).map(|(&x, &y)| [scales[0].share(x), scales[1].share(y)]).collect(),
            label: series.label.as_deref(),
            style: series.style.unwrap_or_else(|| default_style(series, index)),
            colour: overlay_colour
                .filter(|_| series.colour.is_none())
                .unwrap_or(PALETTE[series.colour.map_or(index, usize::from) % PALETTE.len()]),
        };
        let traces: Vec<_> = series.iter().enumerate().map(trace).collect();

        let overhang = widest(&ticks[0]) / 2.0;
        let beside = frame[0]
            + colour_map
                .as_ref()
                .map_or(0.0, |map| GAP + BAR + 8.0 + widest(&map.scale.ticks(vertical_ticks(frame[1]))));
        let legend = Legend::place(&traces, frame, heat_map.is_some(), beside + GAP);
        let legend_end =
            |axis: usize| legend.as_ref().map_or(0.0, |legend| legend.area.corner[axis] + legend.area.size[axis]);
        let room = |text: &str| if text.is_empty() { 0.0 } else { 24.0 };
        let left = GAP + (room(&axes.y_label) + widest(&ticks[1]) + 8.0).max(overhang);
        let right = beside.max(frame[0] + overhang).max(legend_end(0)) + GAP;
        let (above, below) =
            (GAP + room(&axes.title), (frame[1] + 24.0 + room(&axes.x_label)).max(legend_end(1)) + GAP / 2.0);
        Ok(Self { panel, frame, scales, ticks, colour_map, traces, legend, left, right, above, below })
    }

    pub fn draw(&self, canvas: &mut Canvas, corner: Spot) -> Result<()> {
        let (frame, axes) = (Rectangle { corner, size: self.frame }, &self.panel.axes);
        if let (Some(heat_map), Some(map)) = (&self.panel.heat_map, &self.colour_map) {
            canvas.image(frame, self.frame.map(|side| (1.5 * side) as _), |[x, y]| {
                map.colour(heat_map.value_at([self.scales[0].value(x), self.scales[1].value(y)]))
            })?;
            draw_colour_bar(canvas, map, frame)?;
        }
        self.draw_ticks(canvas, frame);
        canvas.clipped(frame, |canvas| {
            for trace in &self.traces {
                let radius = (32.0 / (trace.points.len() as f64).sqrt()).clamp(0.7, 3.4)
                    * if self.colour_map.is_some() { 0.6 } else { 1.0 };
                for piece in trace.pieces() {
                    let points: Vec<_> =
                        piece.iter().map(|point| frame.at(point.map(|share| share.clamp(-1e3, 1e3)))).collect();
                    trace.draw(canvas, &points, radius);
                }
            }
            for sides in self.panel.heat_map.iter().flat_map(|heat_map| &heat_map.mesh.solids) {
                canvas.rectangle(self.area_of(sides, frame), SOLID, "none");
            }
        });
        canvas.rectangle(frame, "none", INK);
        if let Some(legend) = &self.legend {
            legend.draw(canvas, &self.traces, corner);
        }
        let ([middle, bottom], [_, centre], [width, height]) = (frame.at([0.5, 0.0]), frame.at([0.0, 0.5]), self.frame);
        canvas.text_within(&axes.title, [middle, corner[1] - 17.0], TITLE_SIZE, Anchor::Middle, width + GAP);
        canvas.text_within(&axes.x_label, [middle, bottom + 36.0], LABEL_SIZE, Anchor::Middle, width);
        canvas.text_within(
            &axes.y_label,
            [corner[0] - widest(&self.ticks[1]) - 22.0, centre],
            LABEL_SIZE,
            Anchor::Upright,
            height,
        );
        Ok(())
    }

    /// Of a solid's box. A thin plate gets a width that can be seen.
    fn area_of(&self, sides: &[[f64; 2]], frame: Rectangle) -> Rectangle {
        let shares = |end: usize| [0, 1].map(|axis| self.scales[axis].share(sides[axis][end]));
        // A logarithmic scale has no place for a side below 0.
        let shares = |end| shares(end).map(|share| if share.is_nan() { -1.0 } else { share.clamp(-1.0, 2.0) });
        let (first, second) = (frame.at(shares(0)), frame.at(shares(1)));
        let size = [0, 1].map(|axis| (second[axis] - first[axis]).abs().max(PLATE));
        Rectangle { corner: [0, 1].map(|axis| (first[axis] + second[axis] - size[axis]) / 2.0), size }
    }

    fn draw_ticks(&self, canvas: &mut Canvas, frame: Rectangle) {
        for (axis, ticks) in self.ticks.iter().enumerate() {
            for tick in ticks {
                let across = |share: f64| frame.at(if axis == 0 { [tick.share, share] } else { [share, tick.share] });
                let outside = |distance: f64| {
                    if axis == 0 {
                        [across(0.0)[0], across(0.0)[1] + distance]
                    } else {
                        [across(0.0)[0] - distance, across(0.0)[1]]
                    }
                };
                if self.colour_map.is_none() {
                    canvas.line(&[across(0.0), across(1.0)], "#e6e6e6", 1.0, "none");
                }
                canvas.line(&[outside(0.0), outside(4.0)], INK, 1.0, "none");
                canvas.text(&tick.label, outside([15.0, 8.0][axis]), TICK_SIZE, [Anchor::Middle, Anchor::End][axis]);
            }
        }
    }
}

/// Once the palette repeats, dashes keep the entries of the legend apart.
fn default_style(series: &Series, index: usize) -> Style {
    let round = if series.label.is_some() && series.colour.is_none() { index / PALETTE.len() } else { 0 };
    [Style::Solid, Style::Dashed, Style::Dotted][round % 3]
}

fn draw_colour_bar(canvas: &mut Canvas, map: &ColourMap, frame: Rectangle) -> Result<()> {
    let bar =
        Rectangle { corner: [frame.corner[0] + frame.size[0] + GAP, frame.corner[1]], size: [BAR, frame.size[1]] };
    canvas.image(bar, [8, 256], |[_, share]| map.colour(map.scale.value(share)))?;
    canvas.rectangle(bar, "none", INK);
    for tick in map.scale.ticks(vertical_ticks(frame.size[1])) {
        let [x, y] = bar.at([1.0, tick.share]);
        canvas.line(&[[x, y], [x + 4.0, y]], INK, 1.0, "none");
        canvas.text(&tick.label, [x + 8.0, y], TICK_SIZE, Anchor::Start);
    }
    Ok(())
}
