//! From formulas to coefficients: separable projection, and hybrid and phase-space interpolation.

mod defects;
mod discretise;
mod transform;
mod velocity_integrals;

pub use defects::cut_off::{CutOff, largest_cut_off};
pub use defects::tails::{TAIL_CHECK_INTERVAL, Tails, tails_of};
pub use discretise::discretiser::Discretiser;
pub use discretise::integral::integral;
pub use discretise::sample::{sample, variables_at};
pub use discretise::separable::SeparableSum;
pub use discretise::setting::{Interpolation, Remedies, Setting};
pub use discretise::weighted::{NodalWeights, add_weighted, form_products};
pub use transform::arrays::{interpolant, values_at_nodes};
pub use transform::nodes::PositionNodes;
#[cfg(test)]
pub use transform::{arrays::transform, sweep::Sweep};
pub use velocity_integrals::factor::Projections;
pub use velocity_integrals::hybrid::NodalProducts;
pub use velocity_integrals::maxwellians::Maxwellians;
