//! Finds a steady state: by Newton's method where that can be trusted, and otherwise by marching.

use anyhow::{Result, bail, ensure};

use super::goal::{Goal, Settled, Shortfall, Watcher};
use super::march::march_until_steady;
use super::regridding::Regridding;
use crate::fault::Fault;
use crate::grid::Axis;
use crate::newton::{NewtonSolver, Precision, Scales, Solution};
use crate::operator::Operator;
use crate::operator::advection::{Advection, FaceModel};
use crate::state::State;
use crate::stepper::Stepper;
use crate::survey::{GridChoice, Span};

/// While the grid still changes, a solve needs no more than this accuracy.
const ROUGH_ACCURACY: f64 = 0.03;
/// Once an adaptation changes the number of elements by less than this share, the grid is taken as final.
const SETTLED_GRID: f64 = 0.02;
/// A difference of the operator has a rounding error of about 1e-10/Kn² times the rate of the slowest mode. Below this
/// Knudsen number that spoils the corrections, and the estimate of the error with them.
const LEAST_KNUDSEN: f64 = 3e-5;

/// Finds a steady state of the stepper's equation.
pub fn settle(start: &State, stepper: &Stepper, goal: &Goal, watcher: &mut dyn Watcher) -> Result<Settled> {
    goal.check()?;
    let start = prepared_for_data(start, stepper, goal.rule.is_some())?;
    let operator = stepper.operator()?;
    if !goal.accelerates || !suits_newton(&start, &operator, goal)? {
        return march_until_steady(&start, stepper, goal, None, watcher);
    }

    let mut observer = |monitor| watcher.evaluating(monitor);
    let mut solver = NewtonSolver::new(&operator, &mut observer);
    let solution = match solve_and_adapt(&mut solver, start.clone(), goal) {
        // A new grid may make the last iterate unphysical, where small steps would keep it a gas.
        Err(error) if Fault::breakdown_of(&error).is_some() => None,
        other => Some(other?),
    };
    let steps = solver.iterations;
    let evaluations = solver.evaluations();
    drop(solver);

    if let Some(total) = solution.as_ref().and_then(|solution| solution.drifting) {
        bail!(Fault::NotSteady.error(format!(
            "there is no steady state: the total {total} keeps changing, and nothing in the operator can balance that"
        )));
    }
    let settled = match solution.filter(|solution| solution.has_converged) {
        Some(Solution { mut state, error, misses_accuracy, residual, .. }) => {
            state.steps += steps.max(1);
            let shortfall = misses_accuracy.then_some(Shortfall::Stagnation { error });
            Settled { state, steps, evaluations, residual, error: Some(error), shortfall }
        }
        None => {
            let marched = march_until_steady(&start, stepper, goal, Some(&operator), watcher)?;
            Settled { evaluations: evaluations + marched.evaluations, ..marched }
        }
    };

    let knudsen = Scales::of(&operator, &start)?.knudsen();
    if knudsen < LEAST_KNUDSEN {
        return Ok(Settled { error: None, shortfall: Some(Shortfall::DenseGas { knudsen }), ..settled });
    }
    Ok(settled)
}

/// Surveys the stepper's data. With a rule, the grid is refined for them, and adapting then keeps what they need.
fn prepared_for_data(start: &State, stepper: &Stepper, has_rule: bool) -> Result<State> {
    let mut start = start.clone();
    stepper.track_data(&mut start)?;
    if let Some(datum) = start.drivers.unsteady_datum(start.time) {
        bail!(Fault::NotSteady.error(format!("there is no steady state, since the {datum} depends on the time")));
    }
    let now = Span::new(start.time, 0.0);
    let choice = if has_rule { GridChoice::Engine } else { GridChoice::User };
    start.with_drivers(|drivers, fields| drivers.survey(now, None, choice, fields))?;
    Ok(start.refined_for_data()?.unwrap_or(start))
}

/// Returns whether the totals alone single out the steady state that marching would reach.
///
/// Without transport each position keeps its own moments. Without damping or a boundary that forgets, each velocity
/// does.
fn suits_newton(state: &State, operator: &Operator, goal: &Goal) -> Result<bool> {
    let field = state.field();
    let Some(advection) = operator.terms_of_type::<Advection>().next() else { return Ok(false) };
    if state.fields().len() > 1 || field.space().require_phase_space().is_err() {
        return Ok(false);
    }
    let scales = match Scales::of(operator, state) {
        // The first stage of a step may make the gas physical.
        Err(error) if Fault::breakdown_of(&error).is_some() => return Ok(false),
        other => other?,
    };
    let forgets = |face: &FaceModel| !matches!(face, FaceModel::Gas | FaceModel::Wall { accommodation: 0.0, .. });
    let is_unique = scales.damping > 0.0 || advection.value.face_models(field.layout())?.iter().flatten().any(forgets);

    // A limit on the time is one on marching. If no particle can cross the box within it, that is what it must mean.
    let space = field.space();
    let flight = |(position, velocity): (&Axis, &Axis)| position.length() / velocity.max_speed();
    let shortest_flight = space.positions().iter().zip(space.velocities()).map(flight).fold(f64::INFINITY, f64::min);
    if let Some(tolerance) = goal.tolerance {
        let rounding = f64::EPSILON * scales.fastest;
        ensure!(
            tolerance > rounding / 4.0,
            "the `tolerance` {tolerance:e} is below rounding, which is about {rounding:.0e} here"
        );
    }
    Ok(is_unique && goal.max_time.is_none_or(|limit| limit > shortest_flight))
}

/// Solves roughly on each grid that the rule leads to, and then fully on the last.
fn solve_and_adapt(solver: &mut NewtonSolver, mut state: State, goal: &Goal) -> Result<Solution> {
    let precision = Precision { accuracy: goal.accuracy, tolerance: goal.tolerance, is_rough: false };
    let Some(rule) = goal.rule else { return solver.solve(state, None, precision) };

    let mut regridding = Regridding::new(rule, &state);
    let mut is_rough = true;
    loop {
        let rough = Precision { accuracy: goal.accuracy.max(ROUGH_ACCURACY), tolerance: None, is_rough: true };
        let mut solution = solver.solve(state, None, if is_rough { rough } else { precision })?;
        if solution.drifting.is_some() {
            return Ok(solution);
        }
        // A grid that is far too coarse may have no steady state, but the last iterate still shows where to refine.
        solution.state.history.note_adaptation();
        let elements = solution.state.elements() as f64;
        let adapted = regridding.adapt(&solution.state, solution.residual, 0)?;
        let has_settled =
            adapted.as_ref().is_none_or(|adapted| (adapted.elements() as f64 / elements - 1.0).abs() < SETTLED_GRID);
        if has_settled && !is_rough {
            return Ok(solution);
        }
        is_rough = !has_settled;
        state = adapted.unwrap_or(solution.state);
    }
}
