//! Binds `settle`, and shows the progress of its search for a steady state.

use std::time::Instant;

use anyhow::Result;
use rhai::{Dynamic, Map};
use serde::Deserialize;

use super::stepper::advance;
use crate::checks;
use crate::newton::Monitor;
use crate::output::console::Progress;
use crate::script::api::convert::map;
use crate::script::api::options::{self, Opaque};
use crate::script::api::{Api, Call};
use crate::script::report::from_script_error;
use crate::state::State;
use crate::steady::{self, Goal, Settled, Shortfall, Watcher};
use crate::stepper::Stepper;

/// The error at which `settle` stops, as a share of the signal, unless the script gives an accuracy.
const DEFAULT_ACCURACY: f64 = 1e-4;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SettleOptions {
    accuracy: Option<f64>,
    tolerance: Option<f64>,
    max_time: Option<f64>,
    accelerate: Option<bool>,
    #[serde(rename = "rule")]
    _rule: Opaque,
}

/// Follows a search on behalf of the script.
struct SettleWatcher<'a> {
    call: &'a Call<'a>,
    stepper: Stepper,
    accuracy: f64,
    /// The progress of Newton's method, and that of a march.
    solving: Progress,
    marching: Option<Progress>,
    last_evaluation: Instant,
    steps: f64,
    first_residual: f64,
}

impl Watcher for SettleWatcher<'_> {
    fn evaluating(&mut self, Monitor { evaluations, error, dofs, needs_full_grid }: Monitor) -> Result<()> {
        let session = self.call.session;
        if let Some(stop) = session.interruption.pending() {
            return Err(from_script_error(stop.into()));
        }
        if needs_full_grid {
            self.call.warn_once("slow search", || {
                "`settle` converges slowly, since the gas is dense and the position grid is sparse\n\
                 a full grid without a rule is far quicker for such a flow"
                    .to_owned()
            });
        }
        session.console().dofs.set(dofs);
        let remaining = estimate_remaining(evaluations as f64, 1.0, error.min(1.0), self.accuracy);
        session.console().show_solving(&mut self.solving, error, remaining);

        let elapsed = std::mem::replace(&mut self.last_evaluation, Instant::now()).elapsed();
        session.update_statistics(|statistics| {
            statistics.dof_steps += dofs as u64;
            statistics.peak_dofs = statistics.peak_dofs.max(dofs);
            statistics.stepping += elapsed;
        });
        Ok(())
    }

    fn step(&mut self, state: &State, dt: f64, residual: f64, tolerance: f64) -> Result<State> {
        self.steps += 1.0;
        if !self.first_residual.is_finite() {
            self.first_residual = residual;
        }
        let remaining = estimate_remaining(self.steps, self.first_residual, residual, tolerance);
        self.call.session.console().show_progress(
            self.marching.get_or_insert_with(Progress::start),
            state.time,
            remaining,
        );
        advance(self.call, state, &self.stepper, None, || self.stepper.step(state, dt))
    }
}

/// Estimates for the progress line how much work is left, from the mean rate of convergence in the work `done` so far.
fn estimate_remaining(done: f64, first: f64, latest: f64, wanted: f64) -> u64 {
    // These two bounds keep the estimate finite while the error has hardly fallen.
    const MIN_LOG_REDUCTION: f64 = 0.1;
    const MAX_REMAINING_PER_DONE: f64 = 100.0;

    let log_reduction = (first / latest).ln().max(MIN_LOG_REDUCTION);
    (done * (latest / wanted).ln() / log_reduction).min(MAX_REMAINING_PER_DONE * done) as u64
}

/// Replaces the state by a steady one, and returns what that has taken and how accurate it is.
fn settle(call: &Call, state: &mut State, stepper: Stepper, options: Map) -> Result<Map> {
    call.session.start_simulation()?;
    let SettleOptions { accuracy, tolerance, max_time, accelerate, .. } = options::parse(&options)?;
    let rule = options::opaque(&options, "rule", call)?;
    let accelerates = accelerate.unwrap_or(true);
    anyhow::ensure!(
        accelerates || accuracy.is_none(),
        "plain time steps give no estimate of the error, so with `accelerate: false` give a `tolerance`, not an `accuracy`"
    );
    let accuracy = accuracy.unwrap_or(DEFAULT_ACCURACY);
    let goal = Goal { accuracy, tolerance, max_time, rule: rule.as_ref(), accelerates };

    let mut start = state.clone();
    call.session.interruption.remember(&start);
    checks::forget_strength(&mut start);
    let mut watcher = SettleWatcher {
        call,
        stepper: stepper.for_marching(),
        accuracy,
        solving: Progress::start(),
        marching: None,
        last_evaluation: Instant::now(),
        steps: 0.0,
        first_residual: f64::INFINITY,
    };
    let settled = steady::settle(&start, &stepper, &goal, &mut watcher);
    call.session.console().clear_progress();

    let Settled { state: mut steady, steps, evaluations, residual, error, shortfall } = settled?;
    if watcher.marching.is_none() {
        call.session.update_statistics(|statistics| {
            statistics.steps += steps;
            statistics.imbalances += steps as f64 * steady.field().grid().imbalance();
        });
    }
    let findings = checks::check_settled(&start, &mut steady, &stepper, goal.rule)?;
    call.warn_for_certain(&mut steady, findings);
    match shortfall {
        Some(Shortfall::Stagnation { error }) => call.warn_once("stagnation", || {
            format!(
                "rounding has stopped `settle` at an error of {error:.1e} of the signal, above the `accuracy` {accuracy:e}\n\
                 a flow this weak is lost in rounding; make its cause stronger, and scale the result"
            )
        }),
        Some(Shortfall::DenseGas { knudsen }) => call.warn_once("dense gas", || {
            format!(
                "at a Knudsen number of {knudsen:.1e}, rounding hides the viscosity and the conduction of heat from \
                 `settle`; the steady state may be far off, and its error is unknown\n\
                 take a Knudsen number of 1e-4 or more, at which the gas is a continuum already"
            )
        }),
        None => {}
    }
    call.session.interruption.remember(&steady);
    *state = steady;
    let error = error.map_or(Dynamic::UNIT, Dynamic::from);
    Ok(map! { steps: steps as usize, evaluations: evaluations as usize, residual: residual, error: error })
}

pub fn register(api: &mut Api) {
    api.define("f.settle(stepper, options)", settle);
    api.define("f.settle(stepper)", |call: &Call, f: &mut State, stepper: Stepper| {
        settle(call, f, stepper, Map::new())
    });
}
