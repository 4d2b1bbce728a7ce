//! Describes one solve: its equation, and the precision at which it ends.

use anyhow::Result;

use super::invariants::Invariants;
use super::preconditioner::Scales;
use super::problem::{Evaluated, sum};
use crate::patches::PatchedField;

/// When a solve is done.
#[derive(Clone, Copy)]
pub struct Precision {
    /// The largest error, as a share of the signal.
    pub accuracy: f64,
    /// The largest ‖operator(f)‖/‖f‖ of a steady state, if there is such a limit.
    pub tolerance: Option<f64>,
    /// Whether the result only serves to adapt the grid. A few corrections then do, and the last one is the estimate.
    pub is_rough: bool,
}

/// The right-hand side shift·(f − base) of an implicit stage.
#[derive(Clone, Copy)]
pub struct ImplicitStage<'a> {
    pub shift: f64,
    pub base: &'a PatchedField,
}

/// What stays the same within one solve.
pub(super) struct SolveTask<'a> {
    pub stage: Option<ImplicitStage<'a>>,
    pub invariants: Invariants,
    pub scales: Scales,
    pub precision: Precision,
    /// The norm of the field at the start.
    pub first_norm: f64,
}

impl SolveTask<'_> {
    pub fn shift(&self) -> f64 {
        self.stage.map_or(0.0, |stage| stage.shift)
    }

    /// Returns operator(f) − shift·(f − base).
    pub fn defect(&self, at: &Evaluated) -> Result<PatchedField> {
        match self.stage {
            Some(ImplicitStage { shift, base }) => sum(&at.rate, -shift, &sum(at.field(), -1.0, base)?),
            None => Ok(at.rate.clone()),
        }
    }
}
