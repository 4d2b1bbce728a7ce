//! Implements hybrid interpolation: a function is integrated against the velocity basis at each position node, and only
//! the positions are interpolated. Unlike interpolation in velocity, this keeps the moments on any grid.
//!
//! The function must be a sum of products of functions of one velocity each, so that all integrals are one-dimensional.
//! They are stored in a table, which [`table_layout`] describes. [`nodal_products`] owns the table, multiplies it out
//! and interpolates the result. There are two ways to fill it:
//!
//! | The function | The table is filled by | The integrals come from |
//! | --- | --- | --- |
//! | a polynomial times a Maxwellian, as [`maxwellians`] holds it | [`maxwellian_table`] | [`gaussian`], exactly |
//! | any other product | [`quadrature_table`] | [`projection`], by [`adaptive_quadrature`] |
//!
//! [`projection`] works along any axis, so it also serves the separable terms.

mod adaptive_quadrature;
mod gaussian;
mod maxwellian_table;
pub(super) mod maxwellians;
pub(super) mod nodal_products;
pub(super) mod projection;
pub(super) mod quadrature_table;
mod table_layout;
