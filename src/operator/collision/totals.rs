//! Keeps the total mass, momentum and energy through a conservative collision solve, to the last bits.
//!
//! Hybrid interpolation keeps them to about 1e-15, but its rounding has a bias, which 10⁵ steps would add up. The
//! totals depend on only a few coefficients of the root element, so those are put back.

use crate::grid::Space;

/// The coefficients of the root element that are constant in position, as they were before the solve.
pub struct KeptTotals {
    before: Vec<f64>,
}

impl KeptTotals {
    pub fn of(space: &Space, coefficients: &[f64]) -> Self {
        Self { before: coefficients[..space.velocity_block_size()].to_vec() }
    }

    pub fn restore(&self, space: &Space, coefficients: &mut [f64]) {
        let velocity_dimensions = space.dx()..space.dimensions();

        // The constant mode gives the mass, and with it the linear mode of each velocity gives the momentum.
        coefficients[0] = self.before[0];
        for dimension in velocity_dimensions.clone() {
            let linear = space.stride(dimension);
            coefficients[linear] = self.before[linear];
        }
        if space.degree() < 2 {
            return;
        }

        // The rest of the energy is the sum of the quadratic modes, each weighted by the square of its axis's length.
        let quadratic = |dimension: usize| 2 * space.stride(dimension);
        let weight = |dimension: usize| space.axes()[dimension].length().powi(2);
        let loss = |dimension: usize| self.before[quadratic(dimension)] - coefficients[quadratic(dimension)];
        let defect: f64 = velocity_dimensions.clone().map(|dimension| weight(dimension) * loss(dimension)).sum();
        let total_weight: f64 = velocity_dimensions.clone().map(weight).sum();
        for dimension in velocity_dimensions {
            coefficients[quadratic(dimension)] += defect / total_weight;
        }
    }
}
