//! From formulas to coefficients: separable projection, and hybrid and phase-space interpolation.

mod cut_off;
mod discretise;
mod gaussian;
mod hybrid;
mod maxwellians;
mod nodes;
mod phase_space;
mod sample;
mod separable;
mod sweep;
mod tabulate;
mod tiles;
mod univariate;
mod weighted;

pub use cut_off::cut_off_share;
pub use discretise::{Interpolation, Setting};
pub use hybrid::Product;
pub use maxwellians::Maxwellians;
pub use nodes::{PositionNodes, values_at_nodes};
pub use sample::sample;
pub use separable::SeparableSum;
pub use univariate::project_univariate;
pub use weighted::{NodalWeights, add_weighted};
#[cfg(test)]
pub use {sweep::Sweep, tiles::transform};
