//! From formulas to coefficients: separable projection, and hybrid and phase-space interpolation.

mod cut_off;
mod defect;
mod discretiser;
mod factor;
mod factored;
mod gaussian;
mod hybrid;
mod integral;
mod layout;
mod maxwellians;
mod nodes;
mod phase_space;
mod plan;
mod sample;
mod separable;
mod setting;
mod surplus;
mod sweep;
mod tabulate;
mod tails;
mod tiles;
mod univariate;
mod weighted;

pub use cut_off::cut_off_share;
pub use discretiser::Discretiser;
pub use factor::Projections;
pub use hybrid::NodalProducts;
pub use integral::integral;
pub use maxwellians::Maxwellians;
pub use nodes::{PositionNodes, interpolant, values_at_nodes};
pub use sample::{sample, variables_at};
pub use separable::SeparableSum;
pub use setting::{Interpolation, Remedies, Setting};
pub use tails::{TAIL_CHECK_INTERVAL, Tails, tails_of};
pub use weighted::{NodalWeights, add_weighted, form_products};
#[cfg(test)]
pub use {sweep::Sweep, tiles::transform};
