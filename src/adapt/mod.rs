//! Adaptivity: which elements matter, and the grids that follow.

mod initial;
mod oversample;
mod rule;

pub use initial::{project_field, project_formula};
pub use rule::Rule;
