//! Adaptivity: which elements matter, and the grids that follow.

mod initial;
mod mark_counts;
mod oversample;
mod rule;

pub use initial::{project_formula, project_state};
pub use rule::Rule;
