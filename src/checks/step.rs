//! Checks that a step whose length the user has chosen is stable.

use std::sync::Arc;

use anyhow::Result;

use crate::finding::{Limiter, LongStep};
use crate::state::{CheckedStep, State};
use crate::stepper::{StepController, Stepper};

/// Finding the limit costs a noticeable part of a step. So a step that repeats the last one, on the same levels, is
/// checked only once in this many steps.
const INTERVAL: u64 = 16;

/// A step may exceed the stable one by this share, which is more than the rounding of a step that is meant to equal it.
const ROUNDING: f64 = 1e-6;

/// Returns the verdict on taking a step of length `dt` from this state.
pub fn check_step_length(state: &State, stepper: &Stepper, dt: f64) -> Result<Arc<CheckedStep>> {
    let levels: Vec<_> = state.fields().iter().map(|field| field.grid().finest_levels()).collect();
    if let Some(last) = state.history.last_step()
        && !state.steps.is_multiple_of(INTERVAL)
        && last.stepper == stepper.name
        && last.dt == dt
        && last.levels == levels
    {
        return Ok(last.clone());
    }

    let limit = StepController::of(stepper).limit(state)?;
    let mut excess = None;
    let is_too_long = dt.is_finite() && dt > limit.stable * (1.0 + ROUNDING);
    let may_be_excused = limit.limiter == Limiter::Advection && state.history.is_being_adapted();
    if is_too_long && !(may_be_excused && stepper.suits_elements(state, dt)?) {
        let (position_levels, velocity_levels) = levels[0].split_at(state.field().space().dx());
        excess = Some(Arc::new(LongStep {
            dt,
            stable: limit.stable,
            limiter: limit.limiter,
            position_levels: position_levels.to_vec(),
            velocity_levels: velocity_levels.to_vec(),
            time: state.time,
        }));
    }
    Ok(Arc::new(CheckedStep { stepper: stepper.name, dt, levels, excess }))
}
