//! Collects shapes and text as an SVG document, and renders that to pixels.
//!
//! All lengths are in the pixels of the SVG. The font is built into the program, so the result does not depend on the
//! fonts that are installed.

use std::sync::LazyLock;

use anyhow::{Context, Result};
use base64::prelude::*;
use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg;

use crate::output::text::xml_text;

pub const TICK_FONT_SIZE: f64 = 13.0;
pub const LABEL_FONT_SIZE: f64 = 15.0;
pub const TITLE_FONT_SIZE: f64 = 16.0;

/// The colour of text, frames and tick marks.
pub const INK: &str = "#222";

/// The number of pixels that a PNG has for each pixel of the SVG, along each side.
pub const PNG_RESOLUTION: f32 = 1.5;

/// The distance from the middle of a line of text down to its baseline, relative to the font size.
const BASELINE_OFFSET: f64 = 0.35;

/// The width that is assumed for a character that the font lacks, relative to the font size.
const UNKNOWN_CHARACTER_WIDTH: f64 = 0.6;

/// A point or a size in the plane, indexed by the axis: x comes first, and then y.
pub type Vec2 = [f64; 2];

#[derive(Clone, Copy)]
pub struct Rectangle {
    /// The upper left corner.
    pub corner: Vec2,
    pub size: Vec2,
}

impl Rectangle {
    /// Returns the point at these fractions of the width and the height, counted from the lower left corner.
    pub fn at(&self, [x, y]: Vec2) -> Vec2 {
        [self.corner[0] + x * self.size[0], self.corner[1] + (1.0 - y) * self.size[1]]
    }

    fn svg_attributes(&self) -> String {
        let [x, y] = self.corner;
        let [width, height] = self.size;
        format!(r#"x="{x:.2}" y="{y:.2}" width="{width:.2}" height="{height:.2}""#)
    }
}

/// The part of a text that is put at the given point.
#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
    /// The middle of a text that is turned to read upwards.
    Upright,
}

/// The look of a line.
#[derive(Clone, Copy)]
pub struct Pen<'a> {
    pub colour: &'a str,
    pub width: f64,
    /// The lengths of the dashes and the gaps, as SVG's `stroke-dasharray` takes them.
    pub dashes: &'a str,
}

impl<'a> Pen<'a> {
    pub const fn solid(colour: &'a str, width: f64) -> Self {
        Self { colour, width, dashes: "none" }
    }
}

/// Returns the width of one line of text, ignoring kerning.
pub fn text_width(text: &str, font_size: f64) -> f64 {
    let widths = text.chars().map(|character| character_width(character).unwrap_or(UNKNOWN_CHARACTER_WIDTH));
    font_size * widths.sum::<f64>()
}

/// Returns the width of a character relative to the font size, if the font has that character.
fn character_width(character: char) -> Option<f64> {
    static FONT: LazyLock<Option<ttf_parser::Face>> =
        LazyLock::new(|| ttf_parser::Face::parse(dejavu::sans::regular(), 0).ok());
    let font = FONT.as_ref()?;
    let advance = font.glyph_hor_advance(font.glyph_index(character)?)?;
    Some(f64::from(advance) / f64::from(font.units_per_em()))
}

/// An SVG document that is being drawn. Later shapes cover earlier ones.
#[derive(Default)]
pub struct Canvas {
    /// The size of the document, which may be set after drawing.
    pub size: Vec2,
    /// The SVG elements that have been drawn so far.
    body: String,
}

impl Canvas {
    /// Draws one line of text. The given point lies halfway up the text, and not on its baseline.
    pub fn text(&mut self, text: &str, [x, y]: Vec2, font_size: f64, anchor: Anchor) {
        let alignment = match anchor {
            Anchor::Start => "start",
            Anchor::Middle | Anchor::Upright => "middle",
            Anchor::End => "end",
        };
        let rotation = match anchor {
            Anchor::Upright => format!(r#" transform="rotate(-90 {x:.2} {y:.2})""#),
            _ => String::new(),
        };
        let baseline = y + BASELINE_OFFSET * font_size;
        self.body += &format!(
            "<text x=\"{x:.2}\" y=\"{baseline:.2}\" font-size=\"{font_size:.2}\" \
             text-anchor=\"{alignment}\"{rotation}>{}</text>\n",
            xml_text(text)
        );
    }

    /// Draws one line of text, in a smaller font if it would be longer than `max_length`. Empty text draws nothing.
    pub fn text_within(&mut self, text: &str, at: Vec2, font_size: f64, anchor: Anchor, max_length: f64) {
        if text.is_empty() {
            return;
        }
        let shrinkage = (max_length / text_width(text, font_size)).min(1.0);
        self.text(text, at, font_size * shrinkage, anchor);
    }

    /// Joins the points by straight lines.
    pub fn line(&mut self, points: &[Vec2], pen: Pen) {
        let Pen { colour, width, dashes } = pen;
        let points: Vec<_> = points.iter().map(|[x, y]| format!("{x:.2},{y:.2}")).collect();
        self.body += &format!(
            "<polyline points=\"{}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\" \
             stroke-dasharray=\"{dashes}\" stroke-linejoin=\"round\"/>\n",
            points.join(" ")
        );
    }

    /// Draws a filled circle around each point.
    pub fn dots(&mut self, points: &[Vec2], colour: &str, radius: f64) {
        self.body += &format!("<g fill=\"{colour}\">");
        for [x, y] in points {
            self.body += &format!(r#"<circle cx="{x:.2}" cy="{y:.2}" r="{radius:.2}"/>"#);
        }
        self.body += "</g>\n";
    }

    /// Draws a rectangle. Either colour may be `"none"`.
    pub fn rectangle(&mut self, area: Rectangle, fill: &str, outline: &str) {
        self.body += &format!("<rect {} fill=\"{fill}\" stroke=\"{outline}\"/>\n", area.svg_attributes());
    }

    /// Fills an area with an embedded image of `columns` × `rows` pixels.
    ///
    /// `colour_at` gets the centre of each pixel as fractions of the area, counted from the lower left corner, and
    /// returns its colour in RGB.
    pub fn image(
        &mut self,
        area: Rectangle,
        [columns, rows]: [u32; 2],
        colour_at: impl Fn(Vec2) -> [u8; 3],
    ) -> Result<()> {
        let mut image = Pixmap::new(columns, rows).context("an image is empty")?;
        for (rgba, index) in image.data_mut().chunks_exact_mut(4).zip(0..) {
            let x = (f64::from(index % columns) + 0.5) / f64::from(columns);
            let y = 1.0 - (f64::from(index / columns) + 0.5) / f64::from(rows);
            let [red, green, blue] = colour_at([x, y]);
            rgba.copy_from_slice(&[red, green, blue, u8::MAX]);
        }

        let data = BASE64_STANDARD.encode(image.encode_png()?);
        self.body += &format!(
            "<image {} preserveAspectRatio=\"none\" xlink:href=\"data:image/png;base64,{data}\"/>\n",
            area.svg_attributes()
        );
        Ok(())
    }

    /// Runs `draw`, and hides whatever it draws outside `area`.
    pub fn clipped(&mut self, area: Rectangle, draw: impl FnOnce(&mut Self)) {
        // The body only grows, so its length gives each clipping path a name of its own.
        let id = self.body.len();
        let attributes = area.svg_attributes();
        self.body += &format!("<clipPath id=\"c{id}\"><rect {attributes}/></clipPath><g clip-path=\"url(#c{id})\">\n");
        draw(self);
        self.body += "</g>\n";
    }

    /// Returns the whole document, with a white background.
    pub fn svg(&self) -> String {
        let [width, height] = self.size;
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
             width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
             font-family=\"DejaVu Sans, Verdana, sans-serif\" fill=\"{INK}\">\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n{}</svg>\n",
            self.body
        )
    }

    /// Returns the contents of a PNG file that shows the document.
    pub fn png(&self) -> Result<Vec<u8>> {
        Ok(self.pixels(PNG_RESOLUTION)?.encode_png()?)
    }

    /// Renders the document, magnified by the factor `resolution`.
    pub fn pixels(&self, resolution: f32) -> Result<Pixmap> {
        let mut options = usvg::Options::default();
        options.fontdb_mut().load_font_data(dejavu::sans::regular().to_vec());
        let tree = usvg::Tree::from_str(&self.svg(), &options)?;

        let [width, height] = self.size.map(|length| (length as f32 * resolution) as u32);
        let mut pixels = Pixmap::new(width, height).context("the figure is too large")?;
        resvg::render(&tree, Transform::from_scale(resolution, resolution), &mut pixels.as_mut());
        Ok(pixels)
    }
}
