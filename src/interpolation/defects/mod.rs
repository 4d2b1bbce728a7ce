//! Measures what a discretisation loses, so that the user can be warned. Nothing here changes a result.
//!
//! - Phase-space interpolation does not keep the moments of a term. [`inexact_moments`] compares those of the
//!   interpolant with those that [`midpoint_rule`] computes.
//! - The velocity box cuts off the tails of a gas. [`formula_tails`] estimates them for the terms of a formula, by
//!   quadrature. [`field_tails`] computes them for the Maxwellian of a field, in closed form.

pub(super) mod field_tails;
pub(super) mod formula_tails;
pub(super) mod inexact_moments;
pub(super) mod midpoint_rule;
pub(super) mod too_cold;
