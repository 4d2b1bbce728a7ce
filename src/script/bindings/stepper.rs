//! Binds the steppers, and the functions that advance a field with them: `step` and `step_towards`.

use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use rhai::{Dynamic, Map};
use serde::Deserialize;

use crate::checks;
use crate::finding::Finding;
use crate::operator::Operator;
use crate::output::console::Progress;
use crate::script::api::convert::{map, plain};
use crate::script::api::options;
use crate::script::api::{Api, Call, SteppingLoop};
use crate::script::report::{blaming_long_step, breakdown_of_tag, from_script_error, is_script_error};
use crate::state::{CheckedStep, State};
use crate::stepper::{StepController, Stepper};

/// The error of a step that `sdirk2` chooses, as a share of the signal, unless the script gives an accuracy.
const DEFAULT_STEP_ACCURACY: f64 = 1e-3;

plain!(Stepper => "Stepper");

/// Takes one step of the length that the script has chosen, and warns if that is unstable.
fn step(call: &Call, state: &mut State, stepper: Stepper, dt: f64) -> Result<()> {
    call.session.start_simulation()?;
    checks::check_data_of_chosen_step(state, &stepper, dt)?;
    let checked = match checks::check_step_length(state, &stepper, dt) {
        Ok(checked) => Some(checked),
        // The step would call the closure that has thrown once more.
        Err(error) if is_script_error(&error) => return Err(error),
        // Whatever else spoils the check spoils the step too, whose error is the clearer one.
        Err(_) => None,
    };
    if let Some(excess) = checked.as_ref().and_then(|checked| checked.excess.as_deref()) {
        call.warn_about(state, [Finding::LongStep(excess.clone())]);
    }
    *state = advance(call, state, &stepper, checked, || stepper.step(state, dt))?;
    Ok(())
}

/// Takes one stable step that does not pass the time `end`.
fn step_towards(call: &Call, state: &mut State, stepper: Stepper, end: f64) -> Result<()> {
    call.session.start_simulation()?;
    if state.time == end {
        return Ok(());
    }
    let start = state.time;
    let choice = state.history.grid_choice(call.session.has_made_rule.get());
    *state = advance(call, state, &stepper, None, || StepController::of(&stepper).step_towards(state, end, choice))?;
    show_progress_towards(call, start, state.time, end);
    Ok(())
}

/// Shows the progress of a loop over `step_towards`, whose latest step went from `start` to `reached`.
fn show_progress_towards(call: &Call, start: f64, reached: f64, end: f64) {
    // A call continues the loop of the one before it if it has the same goal, and starts where that has ended.
    let mut progress = match call.session.stepping_loop.take() {
        Some(earlier) if earlier.end == end && earlier.reached == start => earlier.progress,
        _ => Progress::start(),
    };

    let remaining_steps = ((end - reached) / (reached - start)).ceil() as u64;
    call.session.console().show_progress(&mut progress, reached, remaining_steps);
    if reached == end {
        call.session.console().clear_progress();
    }
    call.session.stepping_loop.replace(Some(SteppingLoop { end, reached, progress }));
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SdirkOptions {
    accuracy: Option<f64>,
}

fn sdirk2(_: &Call, operator: Operator, options: Map) -> Result<Stepper> {
    let SdirkOptions { accuracy } = options::parse(&options)?;
    Stepper::sdirk2(operator, accuracy.unwrap_or(DEFAULT_STEP_ACCURACY))
}

/// Takes one step from `start` through `step`, with all that goes with it: signals, checks and statistics.
///
/// `checked` is the verdict on the step's length, if the script has chosen that.
pub(super) fn advance(
    call: &Call,
    start: &State,
    stepper: &Stepper,
    checked: Option<Arc<CheckedStep>>,
    step: impl FnOnce() -> Result<State>,
) -> Result<State> {
    let clock = Instant::now();
    call.session.interruption.remember(start);
    if let Some(stop) = call.session.interruption.pending() {
        return Err(from_script_error(stop.into()));
    }

    let excess = checked.as_ref().and_then(|checked| checked.excess.as_deref());
    let long_step = excess.or(start.history.recent_long_step());
    let mut next = step().map_err(|error| blaming_long_step(error, long_step))?;
    next.history.note_step(checked);
    call.session.interruption.remember(&next);

    checks::check_data_of_last_step(&mut next)?;
    let findings = checks::check_stepped(&mut next, stepper)?;
    call.warn_about(&mut next, findings);

    let dofs = start.dofs();
    call.session.console().dofs.set(dofs);
    call.session.update_statistics(|statistics| {
        statistics.steps += 1;
        statistics.imbalances += start.field().grid().imbalance();
        statistics.dof_steps += dofs as u64;
        statistics.peak_dofs = statistics.peak_dofs.max(dofs);
        statistics.stepping += clock.elapsed();
    });
    Ok(next)
}

fn stable_dt(_: &Call, f: State, stepper: Stepper) -> Result<f64> {
    Ok(StepController::of(&stepper).limit(&f)?.safe)
}

/// Returns the name of the breakdown that a caught error reports, or `()` if it is another error.
fn breakdown(_: &Call, error: Dynamic) -> Result<Dynamic> {
    Ok(breakdown_of_tag(error.tag()).map_or(Dynamic::UNIT, |breakdown| breakdown.name().into()))
}

fn statistics(call: &Call) -> Result<Map> {
    // The ranks measure different times, but a script must see the same values on all of them.
    let statistics = call.communicator().run_on_first(|| Ok(call.session.statistics.get()))?;
    Ok(map! {
        steps: statistics.steps as usize,
        dof_steps: statistics.dof_steps as usize,
        peak_dofs: statistics.peak_dofs,
        seconds: statistics.stepping.as_secs_f64(),
        setup_seconds: statistics.projecting.as_secs_f64(),
        ns_per_dof: statistics.ns_per_dof(),
        imbalance: statistics.imbalance(),
        bytes_sent: call.communicator().bytes_sent()? as usize,
        skipped_nodes: call.session.reporter.skipped_share.get(),
    })
}

pub fn register(api: &mut Api) {
    api.opaque::<Stepper>(|stepper| format!("Stepper({})", stepper.name));

    api.define("f.step(stepper, dt)", step);
    api.define("f.stable_dt(stepper)", stable_dt);
    api.define("f.step_towards(stepper, time)", step_towards);

    api.define("ars222(explicit, implicit)", |_: &Call, explicit: Operator, implicit: Operator| {
        Stepper::ars222(explicit, &implicit)
    });
    api.define("ars443(explicit, implicit)", |_: &Call, explicit: Operator, implicit: Operator| {
        Stepper::ars443(explicit, &implicit)
    });
    api.define("imex2(explicit, implicit)", |_: &Call, explicit: Operator, implicit: Operator| {
        Stepper::imex2(explicit, &implicit)
    });
    api.define("imex1(explicit, implicit)", |_: &Call, explicit: Operator, implicit: Operator| {
        Stepper::imex1(explicit, &implicit)
    });
    api.define("backward_euler(implicit)", |_: &Call, implicit: Operator| Stepper::backward_euler(&implicit));
    api.define("forward_euler(operator)", |_: &Call, operator: Operator| Ok(Stepper::forward_euler(operator)));
    api.define("ssp_rk2(operator)", |_: &Call, operator: Operator| Ok(Stepper::ssp_rk2(operator)));
    api.define("ssp_rk3(operator)", |_: &Call, operator: Operator| Ok(Stepper::ssp_rk3(operator)));

    api.define("sdirk2(operator, options)", sdirk2);
    api.define("sdirk2(operator)", |call: &Call, operator: Operator| sdirk2(call, operator, Map::new()));

    api.define("breakdown(error)", breakdown);
    api.define("statistics()", statistics);
}
