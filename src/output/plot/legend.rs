//! A series as it is drawn, and the legend that names several.

use super::Style;
use super::canvas::{Anchor, Canvas, Rectangle, Spot, TICK_SIZE, text_width};

const ROW: f64 = 19.0;
const SAMPLE: f64 = 42.0;
const INSET: f64 = 7.0;

pub struct Stroke<'a> {
    /// Shares of the frame. A point that is not finite breaks the line.
    pub points: Vec<Spot>,
    pub label: Option<&'a str>,
    pub style: Style,
    pub colour: &'a str,
}

impl Stroke<'_> {
    pub fn pieces(&self) -> impl Iterator<Item = &[Spot]> {
        self.points.split(|point| !(point[0] + point[1]).is_finite()).filter(|piece| !piece.is_empty())
    }

    pub fn draw(&self, canvas: &mut Canvas, points: &[Spot], radius: f64) {
        match self.style {
            Style::Solid | Style::Marked => canvas.line(points, self.colour, 2.0, "none"),
            Style::Dashed => canvas.line(points, self.colour, 1.7, "7 4"),
            Style::Dotted => canvas.line(points, self.colour, 2.0, "2 3"),
            Style::Points => {}
        }
        if matches!(self.style, Style::Points | Style::Marked) || points.len() == 1 {
            canvas.dots(points, self.colour, radius);
        }
    }

    /// Whether the trace passes through a box, given in shares of the frame.
    fn crosses(&self, corner: Spot, size: Spot) -> bool {
        let is_inside = |point: Spot| {
            (0..2).all(|axis| (corner[axis] - 0.015..corner[axis] + size[axis] + 0.015).contains(&point[axis]))
        };
        let between = |pair: &[Spot]| {
            (0..32).any(|step| {
                is_inside([0, 1].map(|axis| pair[0][axis] + f64::from(step) / 32.0 * (pair[1][axis] - pair[0][axis])))
            })
        };
        self.points.iter().any(|&point| is_inside(point))
            || (self.style != Style::Points && self.points.windows(2).any(between))
    }
}

pub struct Legend {
    /// From the frame's upper left corner.
    pub area: Rectangle,
}

impl Legend {
    /// In a place inside the frame that hides no data, or else `beside` to the right of its left edge.
    pub fn place(traces: &[Stroke], frame: Spot, is_filled: bool, beside: f64) -> Option<Self> {
        let labels: Vec<_> = traces.iter().filter_map(|trace| trace.label).collect();
        let longest = labels.iter().map(|label| text_width(label, TICK_SIZE)).reduce(f64::max)?;
        let size = [SAMPLE + longest + 8.0, ROW * labels.len() as f64 + 8.0];
        let places = [[1.0, 0.0], [0.0, 0.0], [1.0, 1.0], [0.0, 1.0], [1.0, 0.5], [0.0, 0.5], [0.5, 0.0], [0.5, 1.0]];
        let corners =
            places.map(|place| [0, 1].map(|axis| INSET + place[axis] * (frame[axis] - size[axis] - 2.0 * INSET)));
        let is_free = |corner: &Spot| {
            let (lower_left, shares) = (
                [corner[0] / frame[0], 1.0 - (corner[1] + size[1]) / frame[1]],
                [size[0] / frame[0], size[1] / frame[1]],
            );
            !is_filled
                && shares.iter().all(|&share| share < 0.9)
                && !traces.iter().any(|trace| trace.crosses(lower_left, shares))
        };
        Some(Self { area: Rectangle { corner: corners.into_iter().find(is_free).unwrap_or([beside, 0.0]), size } })
    }

    pub fn draw(&self, canvas: &mut Canvas, traces: &[Stroke], origin: Spot) {
        let [left, top] = [0, 1].map(|axis| origin[axis] + self.area.corner[axis]);
        canvas.rectangle(Rectangle { corner: [left, top], ..self.area }, "white", "#ccc");
        for (row, (trace, label)) in traces.iter().filter_map(|trace| Some((trace, trace.label?))).enumerate() {
            let y = top + 4.0 + ROW * (row as f64 + 0.5);
            let sample = [[left + 9.0, y], [left + SAMPLE - 8.0, y], [left + SAMPLE / 2.0, y]];
            trace.draw(canvas, if trace.style == Style::Points { &sample[2..] } else { &sample[..2] }, 3.2);
            canvas.text(label, [left + SAMPLE, y], TICK_SIZE, Anchor::Start);
        }
    }
}
