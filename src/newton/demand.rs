//! Turns the precision of a solve into limits on the error of one iterate, and reports the result in the same terms.

use anyhow::Result;

use super::problem::{Evaluated, sum};
use super::task::{Precision, SolveTask};
use crate::state::State;

/// Near the fluid limit, the error of a flux may be this many times the accuracy.
const FLUX_ALLOWANCE: f64 = 10.0;
/// An error below this share of the norm is rounding error.
const ROUNDING: f64 = 2e-14;
/// The error is reported against this share of the norm if the signal is less.
const LEAST_SIGNAL: f64 = 1e-9;
/// An error above this share of the norm, and so many times the accuracy, is worth a warning.
const NOTABLE_ERROR: f64 = 1e-10;
const NOTABLE_EXCESS: f64 = 3.0;
/// An error that no longer falls is put down to rounding too, up to this share of the norm times the stiffness.
const NOISE: f64 = 1e-14;

/// The end of a solve.
pub struct Solution {
    pub state: State,
    /// Whether the precision has been reached. If not, `state` is the last iterate.
    pub has_converged: bool,
    /// The estimate of the error, as a share of the signal.
    pub error: f64,
    /// Whether the error is notably above the accuracy, as rounding may leave it.
    pub misses_accuracy: bool,
    /// The last ‖operator(f)‖/‖f‖.
    pub residual: f64,
    /// The name of a total that keeps changing whatever the field is, so that there is no steady state.
    pub drifting: Option<&'static str>,
}

/// What the precision asks of one iterate.
pub(super) struct Demand {
    precision: Precision,
    /// The norm against which rounding is judged. A field that drains away keeps that of its start.
    pub size: f64,
    /// The signal, against which the error is reported.
    scale: f64,
    /// The norm of the largest error that is tolerated.
    pub tolerated: f64,
    /// The norm of the largest correction that rounding may cause.
    pub noise: f64,
    residual: f64,
}

impl Demand {
    pub fn at(at: &Evaluated, task: &SolveTask) -> Result<Self> {
        let norm = at.field().norm()?;
        let size = norm.max(task.first_norm);
        let mut scale = at.field().signal()?;
        if let Some(stage) = task.stage {
            // A gas that is the same everywhere may still change within a stage.
            scale = scale.max(sum(at.field(), -1.0, stage.base)?.norm()?);
        }
        let slowest = task.scales.slowest.max(task.shift());
        let rate = at.rate.norm()?;
        // Stresses and heat fluxes come from a part of the signal that is as small as the Knudsen number.
        let is_final = task.stage.is_none() && !task.precision.is_rough;
        let accuracy =
            task.precision.accuracy * if is_final { (FLUX_ALLOWANCE * task.scales.knudsen()).min(1.0) } else { 1.0 };
        Ok(Self {
            precision: task.precision,
            size,
            scale: scale.max(LEAST_SIGNAL * size),
            tolerated: (accuracy * scale).max(ROUNDING * size),
            noise: NOISE * size * (task.scales.fastest / slowest).max(1.0),
            residual: if rate == 0.0 { 0.0 } else { rate / size },
        })
    }

    /// Returns whether an error is no more than rounding, with the residual as small as asked for.
    pub fn is_met_by_rounding(&self, error: f64) -> bool {
        error == 0.0 || (error <= ROUNDING * self.size && self.is_within_tolerance())
    }

    pub fn is_within_tolerance(&self) -> bool {
        self.precision.tolerance.is_none_or(|tolerance| self.residual < tolerance)
    }

    /// Returns the factor by which an error must still fall, with a margin.
    pub fn needed_reduction(&self, error: f64) -> f64 {
        let for_tolerance = self.precision.tolerance.map_or(1.0, |tolerance| 0.2 * tolerance / self.residual);
        (0.5 * self.tolerated / error).min(for_tolerance)
    }

    /// Returns an error as a share of the signal.
    pub fn relative(&self, error: f64) -> f64 {
        if error == 0.0 { 0.0 } else { error / self.scale }
    }

    pub fn solution(&self, last: Evaluated, error: f64, has_converged: bool) -> Solution {
        Solution {
            state: last.state,
            has_converged,
            error: self.relative(error),
            misses_accuracy: error
                > (NOTABLE_EXCESS * self.precision.accuracy * self.scale).max(NOTABLE_ERROR * self.size),
            residual: self.residual,
            drifting: None,
        }
    }
}
