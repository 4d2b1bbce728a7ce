//! Steppers and the time loop.

use std::rc::Rc;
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
use crate::script::api::{Api, Approach, Call, Session};
use crate::script::report::{blaming_long_step, breakdown_of_tag, from_script_error, is_script_error};
use crate::state::{CheckedStep, State};
use crate::steady::{self, Goal, Settled};
use crate::stepper::{Schedule, StepController, Stepper};

plain!(Stepper => "Stepper", TimeSteps => "TimeSteps");

#[derive(Clone)]
pub struct TimeSteps {
    schedule: Schedule,
    session: Rc<Session>,
}

/// A loop over time steps that is under way.
pub struct TimeLoop {
    steps: TimeSteps,
    progress: Progress,
}

impl IntoIterator for TimeSteps {
    type Item = f64;
    type IntoIter = TimeLoop;

    fn into_iter(self) -> TimeLoop {
        TimeLoop { steps: self, progress: Progress::start() }
    }
}

impl Iterator for TimeLoop {
    type Item = f64;

    fn next(&mut self) -> Option<f64> {
        let TimeSteps { schedule, session } = &mut self.steps;
        let (time, remaining) = (schedule.time, schedule.remaining());
        schedule.next().inspect(|_| session.console().show(&mut self.progress, time, remaining))
    }
}

impl Drop for TimeLoop {
    fn drop(&mut self) {
        self.steps.session.console().clear_progress();
    }
}

fn step(call: &Call, state: &mut State, stepper: Stepper, dt: f64) -> Result<()> {
    call.session.start_simulation()?;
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

fn step_towards(call: &Call, state: &mut State, stepper: Stepper, end: f64) -> Result<()> {
    call.session.start_simulation()?;
    if state.time == end {
        return Ok(());
    }
    let start = state.time;
    *state = advance(call, state, &stepper, None, || StepController::of(&stepper).step_towards(state, end))?;

    let mut progress = match call.session.approach.take() {
        Some(approach) if approach.end == end && approach.reached == start => approach.progress,
        _ => Progress::start(),
    };
    let remaining_steps = ((end - state.time) / (state.time - start)).ceil() as u64;
    call.session.console().show(&mut progress, state.time, remaining_steps);
    if state.time == end {
        call.session.console().clear_progress();
    }
    call.session.approach.replace(Some(Approach { end, reached: state.time, progress }));
    Ok(())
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

fn settle(call: &Call, state: &mut State, stepper: Stepper, options: Map) -> Result<Map> {
    call.session.start_simulation()?;
    let SettleOptions { tolerance, max_time, accelerate, .. } = options::parse(&options)?;
    let rule = options::opaque(&options, "rule", call)?;
    let goal = Goal {
        tolerance: tolerance.unwrap_or(1e-7),
        max_time,
        rule: rule.as_ref(),
        accelerates: accelerate != Some(false),
    };

    let mut progress = Progress::start();
    let mut steps = 0.0;
    let mut first_residual = f64::INFINITY;
    let settled = steady::settle(state, &stepper, &goal, |state, dt, residual| {
        steps += 1.0;
        if !first_residual.is_finite() {
            first_residual = residual;
        }
        // The remaining steps are estimated from the mean rate of convergence so far.
        let remaining = steps * (residual / goal.tolerance).ln() / (first_residual / residual).ln().max(0.1);
        call.session.console().show(&mut progress, state.time, remaining.min(100.0 * steps) as u64);
        advance(call, state, &stepper, None, || stepper.step(state, dt))
    });
    call.session.console().clear_progress();

    let Settled { state: steady, steps, residual } = settled?;
    checks::check_settled(&steady, &stepper)?;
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
    let mut next = step().map_err(|error| blaming_long_step(error, excess.or(start.history.recent_long_step())))?;
    next.history.note_step(checked);
    call.session.interruption.remember(&next);
    let findings = checks::check_stepped(&next, stepper)?;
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

pub fn register(api: &mut Api) {
    api.opaque::<Stepper>(|stepper| format!("Stepper({})", stepper.name));
    api.opaque::<TimeSteps>(|steps| {
        format!("TimeSteps({} from {} to {})", steps.schedule.remaining(), steps.schedule.time, steps.schedule.end)
    });
    api.engine.register_iterator::<TimeSteps>();
    api.define("f.step(stepper, dt)", step);
    api.define("f.stable_dt(stepper)", |_: &Call, f: State, stepper: Stepper| {
        Ok(StepController::of(&stepper).limit(&f)?.safe)
    });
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
    api.define("time_steps(from, to, dt)", |call: &Call, from: f64, to: f64, dt: f64| {
        Ok(TimeSteps { schedule: Schedule::new(from, to, dt)?, session: call.session.clone() })
    });
    api.define("breakdown(error)", |_: &Call, error: Dynamic| {
        Ok(breakdown_of_tag(error.tag()).map_or(Dynamic::UNIT, |breakdown| breakdown.name().into()))
    });
    api.define("statistics()", |call: &Call| {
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
    });
}
