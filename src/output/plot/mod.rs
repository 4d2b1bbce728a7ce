//! Figures. They are laid out as SVG, which resvg turns into PNG, so both formats look the same.

mod animation;
mod canvas;
mod colours;
mod content;
mod figure;
mod legend;
mod panel;
mod scale;

pub use animation::save_animation;
pub use content::{Axes, HeatMap, Panel, Series, Style};
pub use figure::Figure;
