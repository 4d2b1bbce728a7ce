//! Operators that can be solved implicitly: given f, they find the g with g = f + dt·operator(g).

use std::any::Any;
use std::sync::Arc;

use anyhow::{Result, ensure};

use crate::fault::Fault;
use crate::runtime::weighted::Weighted;
use crate::state::State;

/// A term that can be solved implicitly.
pub trait ImplicitTerm: Any + Send + Sync {
    /// Returns the g with g = f + dt·term(g), for all fields f of the state and at its time.
    fn solve(&self, state: State, dt: f64) -> Result<State>;

    /// Returns one term that solves the sum of this term and another, or fails if there is none.
    fn plus(&self, other: &dyn ImplicitTerm) -> Result<Arc<dyn ImplicitTerm>>;
}

/// An operator whose terms have been merged into one that can be solved.
#[derive(Clone)]
pub struct ImplicitOperator(pub(super) Weighted<Arc<dyn ImplicitTerm>>);

impl ImplicitOperator {
    /// Returns the g with g = f + dt·operator(g). The time does not advance.
    pub fn solve(&self, state: State, dt: f64) -> Result<State> {
        let Weighted { weight, value: term } = &self.0;
        check_step(dt)?;
        term.solve(state, weight * dt)
    }

    pub(super) fn plus(&self, other: &Self) -> Result<Self> {
        ensure!(self.0.weight == other.0.weight, "a sum of terms with different weights cannot be solved implicitly");
        Ok(Self(Weighted { weight: self.0.weight, value: self.0.value.plus(&*other.0.value)? }))
    }
}

/// Fails unless `dt` can be the length of a step.
pub fn check_step(dt: f64) -> Result<()> {
    ensure!(
        dt > 0.0 && dt.is_finite(),
        Fault::InvalidStep.error(format!("the time step dt must be positive and finite, not {dt}"))
    );
    Ok(())
}
