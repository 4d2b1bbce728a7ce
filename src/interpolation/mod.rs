//! From formulas to coefficients: separable projection, and hybrid and phase-space interpolation.

mod discretise;
mod gaussian;
mod hybrid;
mod nodes;
mod phase_space;
mod sample;
mod separable;
mod sweep;
mod tiles;
mod univariate;

pub use discretise::{Interpolation, Setting};
pub use hybrid::{Maxwellians, Product};
pub use nodes::PositionNodes;
pub use sample::sample;
pub use separable::SeparableSum;
pub use univariate::project_univariate;
