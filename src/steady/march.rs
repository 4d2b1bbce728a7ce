//! Marches towards a steady state in rounds of equal steps.
//!
//! A round is a map x ↦ G(x) whose fixed points are the steady states. Anderson's method mixes the results of the last
//! rounds into the start of the next. The residual is ‖∂f/∂t‖/‖f‖ in the last step of a round.

use anyhow::{Result, ensure};

use super::anderson::Anderson;
use super::goal::{Goal, Settled, Watcher};
use super::regridding::Regridding;
use crate::fault::Fault;
use crate::field::Field;
use crate::interpolation::PositionNodes;
use crate::newton::Scales;
use crate::operator::Operator;
use crate::state::State;
use crate::stepper::{StepController, Stepper};

const STEPS_PER_ROUND: u64 = 100;
/// The length of a round while the grid changes much, and is adapted after each.
const STEPS_PER_SHORT_ROUND: u64 = 10;
/// The search is given up after this many steps, unless it has a `max_time`.
const MAX_STEPS: u64 = 1_000_000;
/// As the last resort, it is given up when so many steps have not halved the residual.
const PATIENCE: u64 = 20_000;
/// The residual at which a plain march stops, unless a tolerance is given.
const DEFAULT_TOLERANCE: f64 = 1e-7;
/// A step that changes the field by less than this share of its norm does so by rounding.
const ROUNDING: f64 = 4e-15;
/// A mixed state is discarded if it leads to a residual that is this many times the last one.
const SETBACK: f64 = 1e3;

/// The end of one round.
struct Round {
    state: State,
    residual: f64,
}

/// Marches until the residual is below the tolerance.
///
/// With `failed`, Newton's method has been tried on that operator in vain. The march is then given up much sooner, and
/// the residual times the time of the slowest mode, which estimates the error, must also be within the accuracy.
pub(super) fn march_until_steady(
    start: &State,
    stepper: &Stepper,
    goal: &Goal,
    failed: Option<&Operator>,
    watcher: &mut dyn Watcher,
) -> Result<Settled> {
    let stepper = &stepper.for_marching();
    let end_time = start.time + goal.max_time.unwrap_or(f64::INFINITY);
    let mut max_steps = MAX_STEPS;
    let mut last_halved = f64::INFINITY;
    let slowest = failed.map(|operator| Scales::of(operator, start)).transpose()?.map(|scales| scales.slowest);
    let mut tolerance = goal.tolerance.unwrap_or(DEFAULT_TOLERANCE);

    let mut regridding = goal.rule.map(|rule| Regridding::new(rule, start));
    let mut reached = Settled {
        state: start.clone(),
        steps: 0,
        evaluations: 0,
        residual: f64::INFINITY,
        error: None,
        shortfall: None,
    };
    let mut anderson = Anderson::default();
    let mut mixed: Option<State> = None;
    let mut dt = f64::INFINITY;
    loop {
        // Rounds can be mixed only if their steps are the same.
        let next_dt = StepController::of(stepper).lasting_step(&reached.state, dt)?;
        if next_dt != dt {
            dt = next_dt;
            anderson = Anderson::default();
        }
        ensure!(
            tolerance * dt > f64::EPSILON / 4.0,
            "the `tolerance` {tolerance:e} is below rounding, which is about {:.0e} with this step",
            f64::EPSILON / dt
        );

        let is_mixed = mixed.is_some();
        let round_start = mixed.take().unwrap_or_else(|| reached.state.clone());
        let is_short = regridding.as_ref().is_some_and(Regridding::is_changing);
        let full_length = if is_short { STEPS_PER_SHORT_ROUND } else { STEPS_PER_ROUND };
        let length = full_length.min(((end_time - round_start.time) / dt).ceil() as u64);
        let round = march(round_start.clone(), length, dt, |state| {
            reached.steps += 1;
            reached.evaluations += stepper.stage_count();
            // The grid is adapted as often as it needs to be, however many steps lie between.
            if regridding.is_some() {
                state.history.note_adaptation();
            }
            watcher.step(state, dt, reached.residual, tolerance)
        });
        if is_mixed && is_setback(&round, reached.residual) {
            anderson = Anderson::default();
            continue;
        }
        Round { state: reached.state, residual: reached.residual } = round?;

        if let Some(slowest) = slowest {
            if reached.residual < last_halved / 2.0 {
                last_halved = reached.residual;
                max_steps = MAX_STEPS.min(reached.steps + PATIENCE);
            }
            let signal = reached.state.field().signal()? / reached.state.norm()?;
            let rounding = ROUNDING / dt;
            let for_accuracy = (goal.accuracy * signal * slowest).max(rounding);
            tolerance = goal.tolerance.map_or(for_accuracy, |given| given.min(for_accuracy));
            reached.error = Some(goal.accuracy * reached.residual / for_accuracy);
        }
        let is_steady = reached.residual < tolerance;
        let mut adapted = None;
        if let Some(regridding) = &mut regridding
            && (is_steady || regridding.is_due(reached.residual, reached.steps))
        {
            adapted = regridding.adapt(&reached.state, reached.residual, reached.steps)?;
        }
        if is_steady && adapted.is_none() {
            return Ok(reached);
        }
        if reached.state.time >= end_time || (goal.max_time.is_none() && reached.steps >= max_steps) {
            return Err(not_steady(&reached, tolerance, failed.is_some()));
        }

        if let Some(adapted) = adapted {
            reached.state = adapted;
            anderson = Anderson::default();
        } else if goal.accelerates
            && !is_short
            && let Some(candidate) = anderson.mix(round_start, &reached.state)?
            && is_as_physical(&candidate, &reached.state)?
        {
            mixed = Some(candidate);
        }
    }
}

/// Takes a round of `length` steps, or at least one.
fn march(mut state: State, length: u64, dt: f64, mut step: impl FnMut(&mut State) -> Result<State>) -> Result<Round> {
    for _ in 1..length {
        state = step(&mut state)?;
    }
    let last = step(&mut state)?;
    let change = state.plus(-1.0, last.clone())?.norm()?;
    let residual = if change == 0.0 { 0.0 } else { change / (dt * last.norm()?) };
    Ok(Round { state: last, residual })
}

fn is_setback(round: &Result<Round>, last_residual: f64) -> bool {
    match round {
        Ok(round) => round.residual > SETBACK * last_residual,
        Err(error) => Fault::breakdown_of(error).is_some(),
    }
}

/// Returns whether a mixed state is finite, and has no more nodes with n ≤ 0 or θ ≤ 0 than the one that it replaces.
fn is_as_physical(mixed: &State, unmixed: &State) -> Result<bool> {
    Ok(mixed.norm()?.is_finite() && unphysical_nodes(mixed)? <= unphysical_nodes(unmixed)?)
}

fn unphysical_nodes(state: &State) -> Result<f64> {
    let time = state.time;
    let in_patch = |_, part: &Field| {
        let nodes = PositionNodes::with_fluid(part, time, Some(Default::default()))?;
        Ok(nodes.unphysical(None)?.len() as f64)
    };
    state.sum(|field| field.sum(in_patch))
}

fn not_steady(
    Settled { state, steps, residual, .. }: &Settled,
    tolerance: f64,
    has_newton_failed: bool,
) -> anyhow::Error {
    let shortfall = if *residual < tolerance {
        "but the grid still changes".to_owned()
    } else if has_newton_failed {
        format!("and must fall to {tolerance:.1e}; Newton's method has not found one either")
    } else {
        format!("and the tolerance {tolerance:e}")
    };
    Fault::NotSteady.error(format!(
        "no steady state by t = {:.6}, after {steps} steps: the residual is {residual:.3e}, {shortfall}",
        state.time
    ))
}
