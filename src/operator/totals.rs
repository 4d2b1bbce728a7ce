//! Keeps the totals through a conservative collision solve, to the last bits.
//!
//! Interpolation keeps them to about 1e-15, but its rounding has a bias, which 10⁵ steps would add
//! up. They depend on a few coefficients of the root alone, so those are put back.

use crate::grid::Space;

/// The root's coefficients that are constant in position.
pub struct KeptTotals(Vec<f64>);

impl KeptTotals {
    pub fn of(space: &Space, coefficients: &[f64]) -> Self {
        Self(coefficients[..space.velocity_block()].to_vec())
    }

    pub fn restore(&self, space: &Space, coefficients: &mut [f64]) {
        let axes = || {
            (space.dx()..space.dimensions())
                .map(|dimension| (space.stride(dimension), space.axes()[dimension].length().powi(2)))
        };
        coefficients[0] = self.0[0];
        axes().for_each(|(linear, _)| coefficients[linear] = self.0[linear]);
        if space.degree() >= 2 {
            // What is left of the energy is a sum of the quadratic modes, weighted by length².
            let defect: f64 =
                axes().map(|(linear, weight)| weight * (self.0[2 * linear] - coefficients[2 * linear])).sum();
            let weights: f64 = axes().map(|(_, weight)| weight).sum();
            axes().for_each(|(linear, _)| coefficients[2 * linear] += defect / weights);
        }
    }
}
