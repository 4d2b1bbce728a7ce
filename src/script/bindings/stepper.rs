//! Steppers and the time loop.

use std::rc::Rc;
use std::time::Instant;

use anyhow::Result;
use rhai::Dynamic;

use super::warnings;
use crate::field::Field;
use crate::operator::Operator;
use crate::output::console::Progress;
use crate::script::api::convert::{map, plain};
use crate::script::api::{Api, Call, Session};
use crate::script::report::{breakdown_of_tag, from_script_error};
use crate::stepper::{Schedule, Stepper};

/// The velocity box is checked every so many steps.
const BOX_CHECK_INTERVAL: u64 = 16;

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

fn step(call: &Call, f: &mut Field, stepper: Stepper, dt: f64) -> Result<()> {
    call.session.start_simulation()?;
    let (start, dofs) = (Instant::now(), f.grid().dofs());
    call.session.interruption.remember(f);
    if let Some(stop) = call.session.interruption.pending() {
        return Err(from_script_error(stop.into()));
    }
    warnings::check_stability(call, f, &stepper, dt);
    *f = stepper.step(f, dt).map_err(|error| warnings::blame_instability(call, error))?;
    call.session.interruption.remember(f);
    if f.steps % BOX_CHECK_INTERVAL == 1 {
        warnings::check_velocity_box(call, f);
    }
    call.session.console().dofs.set(dofs);
    call.session.update_statistics(|statistics| {
        statistics.steps += 1;
        statistics.dof_steps += dofs as u64;
        statistics.peak_dofs = statistics.peak_dofs.max(dofs);
        statistics.stepping += start.elapsed();
    });
    Ok(())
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
         `setup_seconds` (in `project`) and `ns_per_dof` (per DoF and step).",
        |call: &Call| {
            let statistics = call.session.statistics.get();
            Ok(map! {
                steps: statistics.steps as usize,
                dof_steps: statistics.dof_steps as usize,
                peak_dofs: statistics.peak_dofs,
                seconds: statistics.stepping.as_secs_f64(),
                setup_seconds: statistics.projecting.as_secs_f64(),
                ns_per_dof: statistics.ns_per_dof(),
            })
        },
    );
}
