//! Adaptivity: which elements matter, and the grids that follow.

mod initial;
mod oversample;
mod rule;

pub use initial::{project, project_oversampled};
pub use rule::Rule;
