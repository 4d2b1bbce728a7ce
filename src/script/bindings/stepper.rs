//! Binds the steppers, and the functions that advance a field with them: `step`, `step_towards` and `settle`.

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
use crate::script::api::options::{self, Opaque};
use crate::script::api::{Api, Call, SteppingLoop};
use crate::script::report::{blaming_long_step, breakdown_of_tag, from_script_error, is_script_error};
use crate::state::{CheckedStep, State};
use crate::steady::{self, Goal, Settled};
use crate::stepper::{StepController, Stepper};

/// The residual at which `settle` stops, unless the script gives a tolerance.
const DEFAULT_SETTLE_TOLERANCE: f64 = 1e-7;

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
struct SettleOptions {
    tolerance: Option<f64>,
    max_time: Option<f64>,
    accelerate: Option<bool>,
    #[serde(rename = "rule")]
    _rule: Opaque,
}

/// Estimates for the progress line how many steps `settle` still needs, from its mean rate of convergence so far.
fn estimate_remaining_steps(steps: f64, first_residual: f64, residual: f64, tolerance: f64) -> u64 {
    // These two bounds keep the estimate finite while the residual has hardly fallen.
    const MIN_LOG_REDUCTION: f64 = 0.1;
    const MAX_REMAINING_PER_STEP_TAKEN: f64 = 100.0;

    let log_reduction = (first_residual / residual).ln().max(MIN_LOG_REDUCTION);
    let remaining = steps * (residual / tolerance).ln() / log_reduction;
    remaining.min(MAX_REMAINING_PER_STEP_TAKEN * steps) as u64
}

/// Steps until the state is steady, and returns the number of steps and the last residual.
fn settle(call: &Call, state: &mut State, stepper: Stepper, options: Map) -> Result<Map> {
    call.session.start_simulation()?;
    let SettleOptions { tolerance, max_time, accelerate, .. } = options::parse(&options)?;
    let rule = options::opaque(&options, "rule", call)?;
    let goal = Goal {
        tolerance: tolerance.unwrap_or(DEFAULT_SETTLE_TOLERANCE),
        max_time,
        rule: rule.as_ref(),
        accelerates: accelerate.unwrap_or(true),
    };

    let mut progress = Progress::start();
    let mut steps = 0.0;
    let mut first_residual = f64::INFINITY;
    let mut start = state.clone();
    checks::forget_strength(&mut start);
    let settled = steady::settle(&start, &stepper, &goal, |state, dt, residual| {
        steps += 1.0;
        if !first_residual.is_finite() {
            first_residual = residual;
        }
        let remaining = estimate_remaining_steps(steps, first_residual, residual, goal.tolerance);
        call.session.console().show_progress(&mut progress, state.time, remaining);
        advance(call, state, &stepper, None, || stepper.step(state, dt))
    });
    call.session.console().clear_progress();

    let Settled { state: mut steady, steps, residual } = settled?;
    let findings = checks::check_settled(&mut steady, &stepper, goal.rule)?;
    call.warn_for_certain(&mut steady, findings);
    *state = steady;
    Ok(map! { steps: steps as usize, residual: residual })
}

/// Takes one step from `start` through `step`, with all that goes with it: signals, checks and statistics.
///
/// `checked` is the verdict on the step's length, if the script has chosen that.
fn advance(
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
    api.define("f.settle(stepper, options)", settle);
    api.define("f.settle(stepper)", |call: &Call, f: &mut State, stepper: Stepper| {
        settle(call, f, stepper, Map::new())
    });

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

    api.define("breakdown(error)", breakdown);
    api.define("statistics()", statistics);
}
