//! Chooses the length of a fully implicit step, from the estimate of its error.

use anyhow::{Result, ensure};

use super::sdirk::{EstimatedStep, Sdirk};
use crate::fault::Fault;
use crate::newton::Scales;
use crate::state::State;
use crate::survey::{GridChoice, Span, shortest_step};

/// The next step aims at this share of the length that the estimate allows.
const MARGIN: f64 = 0.9;
/// A step is at most so many times shorter, or longer, than the one before.
const LARGEST_CHANGE: f64 = 5.0;
/// A step that has failed so often in a row is an error.
const MAX_ATTEMPTS: usize = 20;

/// Returns the state one step closer to `end`. Its data must have been tracked.
pub(super) fn implicit_step_towards(sdirk: &Sdirk, mut start: State, end: f64, choice: GridChoice) -> Result<State> {
    let mut proposed = match start.history.proposed_step {
        Some(proposed) => proposed,
        None => Scales::of(&sdirk.operator, &start)?.fastest.recip(),
    };
    let mut attempts = 0;
    loop {
        let longest = Span::towards(start.time, proposed, end);
        let span = start.with_drivers(|drivers, fields| drivers.followed(longest, end, fields));
        start.with_drivers(|drivers, fields| drivers.survey(span, Some(end), choice, fields))?;
        start = start.refined_for_data()?.unwrap_or(start);

        attempts += 1;
        let may_repeat = attempts < MAX_ATTEMPTS && span.dt > LARGEST_CHANGE * shortest_step(start.time);
        let has_failed = |error| Fault::of(error) == Some(Fault::ImplicitSolve) || Fault::breakdown_of(error).is_some();
        let attempt = sdirk.step(&start, span.dt);
        if may_repeat && attempt.as_ref().is_err_and(has_failed) {
            proposed = span.dt / LARGEST_CHANGE;
            continue;
        }

        // The estimate is that of a first-order step, and so grows with the square of the length.
        let EstimatedStep { mut state, excess } = attempt?;
        let factor = (MARGIN / excess.sqrt()).clamp(1.0 / LARGEST_CHANGE, LARGEST_CHANGE);
        if excess <= 1.0 {
            // A step that was cut short for another reason says nothing against the proposed one.
            let is_cut_short = span.dt < proposed && factor >= 1.0;
            state.history.proposed_step =
                Some(if is_cut_short { proposed.max(factor * span.dt) } else { factor * span.dt });
            return Ok(state.at_time(span.end));
        }
        ensure!(may_repeat, "no step from t = {} reaches the `accuracy` {:e}", start.time, sdirk.accuracy);
        proposed = factor * span.dt;
    }
}
