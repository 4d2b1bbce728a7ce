//! Marches towards a steady state in rounds of equal steps.
//!
//! A round is a map x ↦ G(x) whose fixed points are the steady states. Anderson's method mixes the results of the last
//! rounds into the start of the next. The residual is ‖∂f/∂t‖/‖f‖ in the last step of a round.

use anyhow::{Result, ensure};

use super::anderson::Anderson;
use super::regridding::Regridding;
use crate::adapt::Rule;
use crate::fault::Fault;
use crate::field::Field;
use crate::interpolation::PositionNodes;
use crate::state::State;
use crate::stepper::{StepController, Stepper};
use crate::survey::{GridChoice, Span};

const STEPS_PER_ROUND: u64 = 100;
/// The length of a round while the grid changes much, and is adapted after each.
const STEPS_PER_SHORT_ROUND: u64 = 10;
/// The search is given up after this many steps, unless it has a `max_time`.
const MAX_STEPS: u64 = 1_000_000;
/// A mixed state is discarded if it leads to a residual that is this many times the last one.
const SETBACK: f64 = 1e3;

pub struct Goal<'a> {
    /// The residual below which a state counts as steady.
    pub tolerance: f64,
    /// The longest time to march for.
    pub max_time: Option<f64>,
    pub rule: Option<&'a Rule>,
    /// Whether the results of the rounds are mixed.
    pub accelerates: bool,
}

/// The state that the search has reached.
pub struct Settled {
    pub state: State,
    /// The steps that the search has taken, those of discarded rounds included.
    pub steps: u64,
    pub residual: f64,
}

/// The end of one round.
struct Round {
    state: State,
    residual: f64,
}

/// Finds a steady state of the stepper's equation.
///
/// `step(state, dt, residual)` must take one step of the stepper. It gets the last residual, to show the progress.
pub fn settle(
    start: &State,
    stepper: &Stepper,
    goal: &Goal,
    mut step: impl FnMut(&State, f64, f64) -> Result<State>,
) -> Result<Settled> {
    let tolerance = goal.tolerance;
    let end_time = start.time + goal.max_time.unwrap_or(f64::INFINITY);
    ensure!(tolerance > 0.0 && tolerance.is_finite(), "the `tolerance` must be positive and finite, not {tolerance}");
    ensure!(end_time > start.time, "`max_time` must be positive, not {}", end_time - start.time);

    let start = &prepared_for_data(start, stepper, goal.rule.is_some())?;
    let mut regridding = goal.rule.map(|rule| Regridding::new(rule, start));
    let mut reached = Settled { state: start.clone(), steps: 0, residual: f64::INFINITY };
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
            // The grid is adapted as often as it needs to be, however many steps lie between.
            if regridding.is_some() {
                state.history.note_adaptation();
            }
            step(state, dt, reached.residual)
        });
        if is_mixed && is_setback(&round, reached.residual) {
            anderson = Anderson::default();
            continue;
        }
        Round { state: reached.state, residual: reached.residual } = round?;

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
        if reached.state.time >= end_time || (goal.max_time.is_none() && reached.steps >= MAX_STEPS) {
            return Err(not_steady(&reached, tolerance));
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

/// Surveys the stepper's data. With a rule, the grid is refined for them, and adapting then keeps what they need.
fn prepared_for_data(start: &State, stepper: &Stepper, has_rule: bool) -> Result<State> {
    let mut start = start.clone();
    stepper.track_data(&mut start)?;
    let now = Span::new(start.time, 0.0);
    let choice = if has_rule { GridChoice::Engine } else { GridChoice::User };
    start.with_drivers(|drivers, fields| drivers.survey(now, None, choice, fields))?;
    Ok(start.refined_for_data()?.unwrap_or(start))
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

fn not_steady(Settled { state, steps, residual }: &Settled, tolerance: f64) -> anyhow::Error {
    let shortfall = if *residual < tolerance {
        "but the grid still changes".to_owned()
    } else {
        format!("and the tolerance {tolerance:e}")
    };
    Fault::NotSteady.error(format!(
        "no steady state by t = {:.6}, after {steps} steps: the residual is {residual:.3e}, {shortfall}",
        state.time
    ))
}
