//! Checks that a grid or a step of the user's choice resolves the data.
//!
//! These warnings concern one formula each, so they go to the place where it is written.

use anyhow::Result;

use crate::operator::Operator;
use crate::state::State;
use crate::stepper::Stepper;
use crate::survey::{GridChoice, Occasion, Span};

/// Looks at the data for a step whose length the user has chosen, and warns if it does not follow them in time.
pub fn check_data_of_chosen_step(state: &mut State, stepper: &Stepper, dt: f64) -> Result<()> {
    let span = Span::new(state.time, dt);
    if !(dt > 0.0 && span.end.is_finite()) {
        return Ok(());
    }
    stepper.track_data(state)?;
    state.with_drivers(|drivers, fields| {
        drivers.check_chosen_step(span, fields);
        drivers.survey(span, None, GridChoice::User, fields)
    })
}

/// Warns if the grids of the step that has led to this state have not resolved its data.
pub fn check_data_of_last_step(state: &mut State) -> Result<()> {
    let State { steps, time, .. } = *state;
    state.with_drivers(|drivers, fields| drivers.check_resolution(fields, Occasion { steps, time, is_final: false }))
}

/// Checks the data of an operator that is evaluated outside a step, unless the state's steps have checked them.
pub fn check_data_before_stepping(state: &State, operator: &Operator) -> Result<()> {
    let State { steps: 0, time, .. } = *state else { return Ok(()) };
    let data = operator.varying_data(state)?;
    state.clone().with_drivers(|drivers, fields| {
        drivers.track(data, fields, 0)?;
        drivers.survey(Span::new(time, 0.0), None, GridChoice::User, fields)?;
        drivers.check_resolution(fields, Occasion { steps: 0, time, is_final: true })
    })
}
