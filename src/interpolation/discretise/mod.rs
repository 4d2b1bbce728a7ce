//! Turns a formula into coefficients on a grid, each of its terms by the cheapest method that suits it.

mod add_terms;
pub(super) mod discretiser;
pub(super) mod integral;
pub(super) mod phase_space;
pub(super) mod plan;
pub(super) mod sample;
pub(super) mod separable;
pub(super) mod setting;
pub(super) mod surplus;
pub(super) mod weighted;
