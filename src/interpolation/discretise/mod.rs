//! Turns a formula into coefficients on a grid, each of its terms by the most accurate method that its form allows.
//!
//! Start at [`discretiser`], which takes a formula through these steps:
//!
//! 1. [`sorted_terms`] sorts its terms by their form, and by whether they change with time.
//! 2. [`setting`] supplies the grid, the field, and the variables at the position nodes.
//! 3. [`add_terms`] hands each term to its method: [`separable`] projects exactly, `velocity_integrals` does hybrid
//!    interpolation, [`weighted`] multiplies the field by a function of position, and [`phase_space`] evaluates all
//!    other terms at every node.
//!
//! Three files turn a formula into something other than coefficients. [`surplus`] gives the surpluses that mark
//! elements for refinement, [`sample`] gives values at arbitrary points, and [`integral`] gives the integral over the
//! box. [`roles`] only tells which method a formula would take.

mod add_terms;
pub(super) mod discretiser;
pub(super) mod integral;
pub(super) mod phase_space;
pub(super) mod roles;
pub(super) mod sample;
pub(super) mod separable;
pub(super) mod setting;
mod sorted_terms;
mod surplus;
pub(super) mod weighted;
