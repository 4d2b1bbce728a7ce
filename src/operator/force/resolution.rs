//! Measures how well the position grid holds a formula that drives a force.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::field::Field;
use crate::finding::Finding;
use crate::formula::Formula;
use crate::interpolation::variables_at;
use crate::operator::term::{Operand, Patch};

/// The number of points in each patch at which the formula is compared with its form on the grid.
const PROBES: usize = 64;

/// A relative error above this is reported.
const NOTICEABLE_ERROR: f64 = 0.2;

/// This share of a formula's mean counts towards its size, so that the rounding of a constant is no misfit.
const SHARE_OF_MEAN: f64 = 1e-3;

/// Sums of squares over the probed points of one patch.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Misfit {
    /// The sum for the difference between the formula and its form on the grid.
    squared_error: f64,
    /// The sum for the formula's deviation from its mean.
    squared_size: f64,
}

impl Misfit {
    /// Compares a formula with `on_grid`, a field over position. Only its deviation from `mean` counts as its size.
    pub fn measure(patch: Patch, formula: &Formula, on_grid: &Field, mean: f64) -> Result<Self> {
        // Multiples of irrational strides scatter evenly over the patch, and miss the nodes of every level.
        let strides = [2f64, 3.0, 5.0].map(f64::sqrt);
        let mut points: Vec<Vec<f64>> = Vec::new();
        for index in 1..=PROBES {
            let axes = patch.f.space().positions().iter().zip(strides);
            points.push(axes.map(|(axis, stride)| axis.at((index as f64 * stride).fract())).collect());
        }

        let exact_values = variables_at(patch.f, patch.time, formula.dependencies(), &points)?.values_of(formula)?;
        let mut misfit = Self::default();
        for (exact, held) in exact_values.into_iter().zip(on_grid.at_each(&points)?) {
            misfit.squared_error += (exact - held).powi(2);
            misfit.squared_size += (exact - mean).powi(2) + (SHARE_OF_MEAN * mean).powi(2);
        }
        Ok(misfit)
    }

    /// Sums the misfits of all patches, given those of this rank's, and returns a finding if the error is noticeable.
    pub fn findings(
        operand: Operand,
        own: Vec<Self>,
        datum: &'static str,
        location: Option<String>,
    ) -> Result<Vec<Finding>> {
        let all = operand.field().layout().joined(own)?;
        let squared_error: f64 = all.iter().map(|misfit| misfit.squared_error).sum();
        let squared_size: f64 = all.iter().map(|misfit| misfit.squared_size).sum();
        let error = (squared_error / squared_size).sqrt();
        if squared_size > 0.0 && error > NOTICEABLE_ERROR {
            return Ok(vec![Finding::UnresolvedDatum { datum, location, error, time: operand.time() }]);
        }
        Ok(Vec::new())
    }
}
