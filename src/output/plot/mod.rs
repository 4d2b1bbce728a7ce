//! Draws line plots and heat maps, and saves them as SVG, PNG or an animated GIF.
//!
//! A [`Figure`] is a table of [`Panel`]s. It is always drawn as SVG first, which resvg renders to pixels for the other
//! formats, so all formats look the same.
//!
//! The code uses three kinds of coordinates:
//!
//! - *Values* are in the units of the data.
//! - *Fractions* run from 0 to 1 across a panel's frame, starting at its lower left corner.
//! - *Pixels* are the units of the SVG. They start at the upper left corner of the figure, and y grows downwards.

mod animation;
mod canvas;
mod colours;
mod content;
mod figure;
mod frame;
mod heat_map;
mod legend;
mod panel;
mod scale;
mod stroke;
mod ticks;

pub use animation::save_animation;
pub use content::{Axes, Panel, Series, Style};
pub use figure::Figure;
pub use heat_map::HeatMap;
