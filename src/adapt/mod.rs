//! Decides which elements matter, and builds the grids that hold them.

mod initial;
mod mark_counts;
mod oversample;
mod rule;

pub use initial::{project_formula, project_state};
pub use rule::{Rule, Tolerances};
