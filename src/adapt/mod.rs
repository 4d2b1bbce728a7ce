//! Adaptivity: which elements matter, and the grids that follow.

mod initial;
mod oversample;
mod rule;

pub use initial::{project_formula, project_state};
pub use rule::Rule;
