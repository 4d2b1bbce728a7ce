//! Steppers and the time loop.

use std::rc::Rc;
use std::time::Instant;

use anyhow::Result;
use rhai::{Dynamic, Map};
use serde::Deserialize;

use super::force::{check_forces, check_settled};
use super::warnings::{self, CHECK_INTERVAL};
use crate::operator::Operator;
use crate::output::console::Progress;
use crate::patches::PatchedField;
use crate::script::api::convert::{map, plain};
use crate::script::api::options::{self, Opaque};
use crate::script::api::{Api, Call, Session};
use crate::script::report::{breakdown_of_tag, from_script_error};
use crate::steady::{self, Goal, Settled};
use crate::stepper::{Schedule, Stepper};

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

fn step(call: &Call, f: &mut PatchedField, stepper: Stepper, dt: f64) -> Result<()> {
    call.session.start_simulation()?;
    let this = (stepper.name, dt, f.grid().finest_levels(), f.steps);
    let is_routine = call.session.last_step.replace((this.0, this.1, this.2.clone(), f.steps + 1)) == this;
    // Whatever spoils the limit spoils the step too.
    if (!is_routine || f.steps.is_multiple_of(CHECK_INTERVAL))
        && let Ok(limit) = stepper.limit(f)
    {
        warnings::check_stability(call, f, limit, dt);
    }
    *f = advance(call, f, &stepper, || stepper.step(f, dt))?;
    Ok(())
}

fn step_towards(call: &Call, f: &mut PatchedField, stepper: Stepper, end: f64) -> Result<()> {
    call.session.start_simulation()?;
    if f.time == end {
        return Ok(());
    }
    let start = f.time;
    *f = advance(call, f, &stepper, || stepper.step_towards(f, end))?;
    let last = call.session.approach.take().filter(|(goal, reached, _)| (*goal, *reached) == (end, start));
    let mut progress = last.map_or_else(Progress::start, |(.., progress)| progress);
    call.session.console().show(&mut progress, f.time, ((end - f.time) / (f.time - start)).ceil() as u64);
    if f.time == end {
        call.session.console().clear_progress();
    }
    call.session.approach.replace(Some((end, f.time, progress)));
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

fn settle(call: &Call, f: &mut PatchedField, stepper: Stepper, options: Map) -> Result<Map> {
    call.session.start_simulation()?;
    let SettleOptions { tolerance, max_time, accelerate, .. } = options::parse(&options)?;
    let rule = options::opaque(&options, "rule", call)?;
    let goal = Goal {
        tolerance: tolerance.unwrap_or(1e-7),
        max_time,
        rule: rule.as_ref(),
        accelerates: accelerate != Some(false),
    };
    let (mut progress, mut steps, mut first) = (Progress::start(), 0.0, f64::INFINITY);
    let settled = steady::settle(f, &stepper, &goal, |f, dt, residual| {
        // The rest is estimated from the mean rate of convergence.
        (steps, first) = (steps + 1.0, if first.is_finite() { first } else { residual });
        let remaining = steps * (residual / goal.tolerance).ln() / (first / residual).ln().max(0.1);
        call.session.console().show(&mut progress, f.time, remaining.min(100.0 * steps) as u64);
        if rule.is_some() {
            call.session.steps_since_adapting.set(Some(0));
        }
        advance(call, f, &stepper, || stepper.step(f, dt))
    });
    call.session.console().clear_progress();
    let Settled { field, steps, residual } = settled?;
    check_settled(&stepper, &field)?;
    *f = field;
    Ok(map! { steps: steps as usize, residual: residual })
}

/// One step, with the bookkeeping.
fn advance(
    call: &Call,
    f: &PatchedField,
    stepper: &Stepper,
    step: impl FnOnce() -> Result<PatchedField>,
) -> Result<PatchedField> {
    let (start, dofs, imbalance) = (Instant::now(), f.grid().dofs(), f.grid().imbalance());
    call.session.interruption.remember(f);
    if let Some(stop) = call.session.interruption.pending() {
        return Err(from_script_error(stop.into()));
    }
    let f = step().map_err(|error| warnings::blame_instability(call, error))?;
    call.session.interruption.remember(&f);
    if f.steps % CHECK_INTERVAL == 1 {
        warnings::check_velocity_box(call, &f);
    }
    check_forces(call, stepper, &f)?;
    call.session.console().dofs.set(dofs);
    call.session.update_statistics(|statistics| {
        statistics.steps += 1;
        statistics.imbalances += imbalance;
        statistics.dof_steps += dofs as u64;
        statistics.peak_dofs = statistics.peak_dofs.max(dofs);
        statistics.stepping += start.elapsed();
    });
    Ok(f)
}

pub fn register(api: &mut Api) {
    api.section("Time stepping");
    api.opaque::<Stepper>(|stepper| format!("Stepper({})", stepper.name));
    api.opaque::<TimeSteps>(|steps| {
        format!("TimeSteps({} from {} to {})", steps.schedule.remaining(), steps.schedule.time, steps.schedule.end)
    });
    api.engine.register_iterator::<TimeSteps>();
    api.define(
        "f.step(stepper, dt)",
        "Advances the field by one step. If the step fails, the field stays as it was.",
        step,
    );
    api.define(
        "f.stable_dt(stepper)",
        "The safe step on the levels that the field uses now. It counts advection, forces, explicit collisions and sources that read `p.f`, and is infinite without them.",
        |_: &Call, f: PatchedField, stepper: Stepper| Ok(stepper.limit(&f)?.safe),
    );
    api.define(
        "f.step_towards(stepper, time)",
        "One safe step, shortened to land on `time` exactly and never a sliver. If the step fills the finest level in use, as when a jump starts to move, it is as short as the caps ask; it also follows a force that changes with the time. It shows the progress of a loop such as \
         `while f.time < end { f.step_towards(stepper, end); f.adapt(rule); }`.",
        step_towards,
    );
    api.define(
        "f.settle(stepper, options)",
        "Steps until ‖∂f/∂t‖/‖f‖ is below `tolerance` (1e-7), and returns `#{ steps, residual }`. It fails after stepping for `max_time`, or without that \
         after 10⁶ steps. With a `rule` it adapts now and then. The states on the way are mixed to converge sooner, unless `accelerate` is false.",
        settle,
    );
    api.define(
        "f.settle(stepper)",
        "The same with the defaults.",
        |call: &Call, f: &mut PatchedField, stepper: Stepper| settle(call, f, stepper, Map::new()),
    );
    api.define(
        "ars222(explicit, implicit)",
        "Ascher, Ruuth and Spiteri's scheme of second order, in the collisions too. It has two transports and two solves.",
        |_: &Call, explicit: Operator, implicit: Operator| Stepper::ars222(explicit, &implicit),
    );
    api.define(
        "ars443(explicit, implicit)",
        "Their scheme of third order, with four transports and four solves.",
        |_: &Call, explicit: Operator, implicit: Operator| Stepper::ars443(explicit, &implicit),
    );
    api.define(
        "imex2(explicit, implicit)",
        "SSP-RK2 with an exact collision solve after each stage: second order in the explicit part, first order in the collisions.",
        |_: &Call, explicit: Operator, implicit: Operator| Stepper::imex2(explicit, &implicit),
    );
    api.define(
        "imex1(explicit, implicit)",
        "Forward Euler, then an exact collision solve.",
        |_: &Call, explicit: Operator, implicit: Operator| Stepper::imex1(explicit, &implicit),
    );
    api.define("backward_euler(implicit)", "One exact collision solve.", |_: &Call, implicit: Operator| {
        Stepper::backward_euler(&implicit)
    });
    api.define("forward_euler(operator)", "The explicit first-order step.", |_: &Call, operator: Operator| {
        Ok(Stepper::forward_euler(operator))
    });
    api.define("ssp_rk2(operator)", "Heun's second-order step.", |_: &Call, operator: Operator| {
        Ok(Stepper::ssp_rk2(operator))
    });
    api.define("ssp_rk3(operator)", "Shu and Osher's third-order step.", |_: &Call, operator: Operator| {
        Ok(Stepper::ssp_rk3(operator))
    });
    api.define(
        "time_steps(from, to, dt)",
        "For a `for` loop: yields `dt` again and again, then a last step that lands on `to` exactly. It shows the progress.",
        |call: &Call, from: f64, to: f64, dt: f64| Ok(TimeSteps { schedule: Schedule::new(from, to, dt)?, session: call.session.clone() }),
    );
    api.define(
        "breakdown(error)",
        "For the error of a `catch`: how the solution broke down, as in \"non-positive density\", or `()` if the error is another.",
        |_: &Call, error: Dynamic| Ok(breakdown_of_tag(error.tag()).map_or(Dynamic::UNIT, |breakdown| breakdown.name().into())),
    );
    api.define(
        "statistics()",
        "The work so far: `steps`, `dof_steps` (the DoFs summed over the steps), `peak_dofs`, `seconds` (in `step` and `adapt`), \
         `setup_seconds` (in `project`), `ns_per_dof` (per DoF and step), `skipped_nodes` (the largest share of the position nodes that a collision skipped), \
         and for several ranks `imbalance` (the DoFs of the heaviest over the mean, averaged over the steps) and `bytes_sent` (by all, in traces and patches).",
        |call: &Call| {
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
        },
    );
}
