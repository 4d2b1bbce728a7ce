//! SVG shapes and text, and their rendering. The font is built in.

use std::sync::LazyLock;

use anyhow::{Context, Result};
use base64::prelude::*;
use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg;

use crate::output::xml_text;

pub const TICK_SIZE: f64 = 13.0;
pub const LABEL_SIZE: f64 = 15.0;
pub const TITLE_SIZE: f64 = 16.0;
pub const INK: &str = "#222";
/// Pixels of a PNG per unit of length.
const RESOLUTION: f32 = 1.5;

pub type Spot = [f64; 2];

#[derive(Clone, Copy)]
pub struct Rectangle {
    pub corner: Spot,
    pub size: Spot,
}

impl Rectangle {
    /// The point at these shares of the width and of the height, from the lower left.
    pub fn at(&self, [x, y]: Spot) -> Spot {
        [self.corner[0] + x * self.size[0], self.corner[1] + (1.0 - y) * self.size[1]]
    }

    fn attributes(&self) -> String {
        format!(
            r#"x="{:.2}" y="{:.2}" width="{:.2}" height="{:.2}""#,
            self.corner[0], self.corner[1], self.size[0], self.size[1]
        )
    }
}

#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
    /// Centred, and read upwards.
    Upright,
}

pub fn text_width(text: &str, size: f64) -> f64 {
    static FACE: LazyLock<Option<ttf_parser::Face>> =
        LazyLock::new(|| ttf_parser::Face::parse(dejavu::sans::regular(), 0).ok());
    let advance = |character| {
        let face = FACE.as_ref()?;
        Some(f64::from(face.glyph_hor_advance(face.glyph_index(character)?)?) / f64::from(face.units_per_em()))
    };
    size * text.chars().map(|character| advance(character).unwrap_or(0.6)).sum::<f64>()
}

#[derive(Default)]
pub struct Canvas {
    pub size: Spot,
    body: String,
}

impl Canvas {
    /// `at` is on the middle line of the text.
    pub fn text(&mut self, text: &str, [x, y]: Spot, size: f64, anchor: Anchor) {
        let name = ["start", "middle", "end", "middle"][anchor as usize];
        let turn = if let Anchor::Upright = anchor {
            format!(r#" transform="rotate(-90 {x:.2} {y:.2})""#)
        } else {
            String::new()
        };
        let baseline = y + 0.35 * size;
        self.body += &format!(
            "<text x=\"{x:.2}\" y=\"{baseline:.2}\" font-size=\"{size:.2}\" text-anchor=\"{name}\"{turn}>{}</text>\n",
            xml_text(text)
        );
    }

    /// Text that shrinks if it is longer than `room`.
    pub fn text_within(&mut self, text: &str, at: Spot, size: f64, anchor: Anchor, room: f64) {
        if !text.is_empty() {
            self.text(text, at, size * (room / text_width(text, size)).min(1.0), anchor);
        }
    }

    pub fn line(&mut self, points: &[Spot], colour: &str, width: f64, dashes: &str) {
        let points: Vec<_> = points.iter().map(|[x, y]| format!("{x:.2},{y:.2}")).collect();
        self.body += &format!(
            "<polyline points=\"{}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\" stroke-dasharray=\"{dashes}\" stroke-linejoin=\"round\"/>\n",
            points.join(" ")
        );
    }

    pub fn dots(&mut self, points: &[Spot], colour: &str, radius: f64) {
        let circles: String =
            points.iter().map(|[x, y]| format!(r#"<circle cx="{x:.2}" cy="{y:.2}" r="{radius:.2}"/>"#)).collect();
        self.body += &format!("<g fill=\"{colour}\">{circles}</g>\n");
    }

    pub fn rectangle(&mut self, area: Rectangle, fill: &str, stroke: &str) {
        self.body += &format!("<rect {} fill=\"{fill}\" stroke=\"{stroke}\"/>\n", area.attributes());
    }

    /// Fills an area with `colour(share of the width, share of the height)` at so many pixels.
    pub fn image(
        &mut self,
        area: Rectangle,
        [columns, rows]: [u32; 2],
        colour: impl Fn(Spot) -> [u8; 3],
    ) -> Result<()> {
        let mut pixels = Pixmap::new(columns, rows).context("an image is empty")?;
        for (pixel, index) in pixels.data_mut().chunks_exact_mut(4).zip(0..) {
            let [red, green, blue] = colour([
                (f64::from(index % columns) + 0.5) / f64::from(columns),
                1.0 - (f64::from(index / columns) + 0.5) / f64::from(rows),
            ]);
            pixel.copy_from_slice(&[red, green, blue, 255]);
        }
        let data = BASE64_STANDARD.encode(pixels.encode_png()?);
        self.body += &format!(
            "<image {} preserveAspectRatio=\"none\" xlink:href=\"data:image/png;base64,{data}\"/>\n",
            area.attributes()
        );
        Ok(())
    }

    pub fn clipped(&mut self, area: Rectangle, draw: impl FnOnce(&mut Self)) {
        let id = self.body.len();
        self.body +=
            &format!("<clipPath id=\"c{id}\"><rect {}/></clipPath><g clip-path=\"url(#c{id})\">\n", area.attributes());
        draw(self);
        self.body += "</g>\n";
    }

    pub fn svg(&self) -> String {
        let [width, height] = self.size;
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\" font-family=\"DejaVu Sans, Verdana, sans-serif\" fill=\"{INK}\">\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n{}</svg>\n",
            self.body
        )
    }

    pub fn png(&self) -> Result<Vec<u8>> {
        Ok(self.pixels(RESOLUTION)?.encode_png()?)
    }

    pub fn pixels(&self, resolution: f32) -> Result<Pixmap> {
        let font = usvg::FontdbResolver::new(|| {
            let mut fonts = usvg::fontdb::Database::new();
            fonts.load_font_data(dejavu::sans::regular().to_vec());
            fonts
        });
        let tree = usvg::Tree::from_str(
            &self.svg(),
            &usvg::Options::default(),
            &usvg::Resolvers { font: &font, ..Default::default() },
        )?;
        let [width, height] = self.size.map(|length| (length as f32 * resolution) as u32);
        let mut pixels = Pixmap::new(width, height).context("the figure is too large")?;
        resvg::render(&tree, Transform::from_scale(resolution, resolution), &mut pixels.as_mut());
        Ok(pixels)
    }
}
