//! Binds `time_steps`, over which a script's `for` loop runs, and shows the progress of that loop.

use std::rc::Rc;

use anyhow::Result;

use crate::output::console::Progress;
use crate::script::api::convert::plain;
use crate::script::api::{Api, Call, Session};
use crate::stepper::Schedule;

plain!(TimeSteps => "TimeSteps");

/// The lengths of the steps from one time to another.
#[derive(Clone)]
pub struct TimeSteps {
    schedule: Schedule,
    /// The session on whose console a loop over the steps shows its progress.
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
        let time = schedule.time;
        let remaining = schedule.remaining();

        let dt = schedule.next()?;
        session.console().show_progress(&mut self.progress, time, remaining);
        Some(dt)
    }
}

impl Drop for TimeLoop {
    fn drop(&mut self) {
        self.steps.session.console().clear_progress();
    }
}

fn time_steps(call: &Call, from: f64, to: f64, dt: f64) -> Result<TimeSteps> {
    Ok(TimeSteps { schedule: Schedule::new(from, to, dt)?, session: call.session.clone() })
}

fn show_time_steps(TimeSteps { schedule, .. }: &TimeSteps) -> String {
    format!("TimeSteps({} from {} to {})", schedule.remaining(), schedule.time, schedule.end)
}

pub fn register(api: &mut Api) {
    api.opaque::<TimeSteps>(show_time_steps);
    api.engine.register_iterator::<TimeSteps>();
    api.define("time_steps(from, to, dt)", time_steps);
}
