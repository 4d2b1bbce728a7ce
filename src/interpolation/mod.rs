//! Turns formulas into coefficients on a sparse grid, and coefficients into values at its nodes.
//!
//! A term is discretised in one of three ways. A *separable* term is projected exactly. A *hybrid* term is integrated
//! in velocity at each position node, and interpolated in position. Any other term is interpolated in *phase space*,
//! which is the only way that does not keep its moments. `docs/method.md` gives the mathematics.
//!
//! | Folder | Job |
//! | --- | --- |
//! | [`transform`](mod@transform) | converts between values at the nodes, surpluses and coefficients |
//! | [`velocity_integrals`] | integrates in velocity at each position node, for hybrid interpolation |
//! | [`discretise`] | sorts the terms of a formula, and discretises each in its own way |
//! | [`defects`] | measures inexact moments, tails outside the velocity box, and Maxwellians too narrow for it |

mod defects;
mod discretise;
mod transform;
mod velocity_integrals;

pub use defects::field_tails::{CutOff, largest_cut_off};
pub use defects::formula_tails::{TAIL_CHECK_INTERVAL, Tails, tails_of};
pub use defects::too_cold::TooCold;
pub use discretise::discretiser::Discretiser;
pub use discretise::integral::integral;
pub use discretise::roles::KindsByRole;
pub use discretise::sample::sample;
pub use discretise::separable::{SeparableSum, SeparableTerm};
pub use discretise::setting::{Interpolation, Remedies, Setting};
pub use discretise::weighted::{NodalWeights, add_weighted, form_products};
pub use transform::arrays::{phase_space_surpluses, position_interpolant, values_at_nodes};
pub use transform::position_nodes::PositionNodes;
#[cfg(test)]
pub use transform::{arrays::transform, sweep::Sweep};
pub use velocity_integrals::maxwellians::{DerivativeWeights, Maxwellians};
pub use velocity_integrals::nodal_products::NodalProducts;
pub use velocity_integrals::projection::Projections;
