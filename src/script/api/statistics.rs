//! Counts the work of a run, for `statistics()` and for the summary at its end.

use std::time::Duration;

use serde::{Deserialize, Serialize};

/// The work that the scripts of one host have done so far.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Statistics {
    pub steps: u64,
    /// The sum of the DoFs over the steps.
    pub dof_steps: u64,
    /// The largest number of DoFs in any step.
    pub peak_dofs: usize,
    /// The sum of the imbalance over the steps. That is the ratio of the most DoFs on any rank to the mean.
    pub imbalances: f64,
    /// The time spent in `step` and `adapt`.
    pub stepping: Duration,
    /// The time spent in `project`.
    pub projecting: Duration,
}

impl Statistics {
    /// Returns the mean imbalance of the steps, which is 1 if all ranks had equally many DoFs.
    pub fn imbalance(&self) -> f64 {
        if self.steps == 0 { 1.0 } else { self.imbalances / self.steps as f64 }
    }

    /// Returns the mean time of a step, in nanoseconds per DoF.
    pub fn ns_per_dof(&self) -> f64 {
        if self.dof_steps == 0 { 0.0 } else { self.stepping.as_secs_f64() * 1e9 / self.dof_steps as f64 }
    }
}
