//! Traces every path through a closure, and joins the paths into one expression.
//!
//! A comparison of symbols must give the script a real `bool`. The closure is therefore run once for each sequence of
//! outcomes, depth first. A condition that is met for the first time comes out true. Afterwards the closure is run
//! again with that condition false, and the two values are joined as select(condition, first value, second value).

use std::cell::Cell;

use anyhow::Result;
use rhai::{Dynamic, EvalAltResult};

use super::point::PointHandle;
use super::stack::{Decision, FinishedCall, FormulaCall, PointLayout, TraceState, with_trace};
use super::symbol::node_of;
use crate::formula::{Dependencies, NodeId, Point, RootedGraph};
use crate::script::report::{RhaiResult, Stop, from_script_error};

/// The most paths that are traced. It also limits the decisions on one path, which ends a loop on a symbolic condition.
pub const MAX_PATHS: usize = 256;

/// The reason why a formula has no expression.
pub enum Untraced {
    /// It has too many paths, or a loop whose length depends on the point.
    TooManyPaths,
    /// It has failed on symbols, and may or may not fail on numbers.
    Failed {
        /// The first use of a symbol that needed a number, in words for the user.
        obstacle: Option<String>,
        /// The error that ended the closure, unless the script has caught it.
        error: Option<Box<EvalAltResult>>,
    },
}

impl Untraced {
    /// The failure of a formula that returns a symbol of another call.
    const ESCAPED_SYMBOL: Self = Self::Failed { obstacle: None, error: None };
}

/// Returns the outcome of a symbolic condition on the present path.
pub fn decide(condition: &Dynamic) -> Result<bool> {
    let outcome = with_trace(|call_id, trace| {
        let condition = node_of(condition, call_id, &mut trace.graph)?;
        Ok(outcome_on_path(trace, condition))
    })?;
    outcome.ok_or_else(|| from_script_error(Stop::Untraceable.into()))
}

/// Returns the outcome of a condition, and adds it to the path if it is new. Returns `None` if the path gets too long.
fn outcome_on_path(trace: &mut TraceState, condition: NodeId) -> Option<bool> {
    if let Some(value) = trace.graph.as_constant(condition) {
        return Some(value != 0.0);
    }
    if let Some(earlier) = trace.path.iter().find(|decision| decision.condition == condition) {
        return Some(earlier.outcome);
    }
    trace.path.push(Decision { condition, outcome: true });
    if trace.path.len() < MAX_PATHS { Some(true) } else { None }
}

/// Returns the expression of a formula, and adds the variables that it asks for to `reads`.
///
/// If a `point` is given, only the velocity and `p.f` are symbols, and the other variables have the point's numbers.
/// `formula` must return a number or a symbol.
pub fn trace(
    layout: PointLayout,
    point: Option<&Point>,
    reads: &Cell<Dependencies>,
    formula: impl Fn(PointHandle) -> RhaiResult<Dynamic>,
) -> Result<RootedGraph, Untraced> {
    let call = FormulaCall::new(layout, point, Some(TraceState::new(layout.dv)), reads.get());
    let handle = PointHandle { call_id: call.id };
    let mut path_count = 0;
    let FinishedCall { result: explored, call: finished } =
        call.run(|| explore(&|| formula(handle), 0, &mut path_count));
    reads.set(finished.reads);

    let TraceState { graph, path, obstacle, .. } = finished.trace.expect("a call keeps its trace");
    // The script may have caught the error with which `decide` ends a path that is too long.
    if path.len() >= MAX_PATHS {
        return Err(Untraced::TooManyPaths);
    }
    match explored {
        Err(Untraced::Failed { error, .. }) => Err(Untraced::Failed { obstacle, error }),
        _ if obstacle.is_some() => Err(Untraced::Failed { obstacle, error: None }),
        Err(Untraced::TooManyPaths) => Err(Untraced::TooManyPaths),
        Ok(root) => Ok(RootedGraph { graph, root }),
    }
}

/// Returns the formula's value on all the paths that start with the first `fixed` decisions of the present path.
///
/// `path_count` counts the runs of the formula.
fn explore(
    formula: &dyn Fn() -> RhaiResult<Dynamic>,
    fixed: usize,
    path_count: &mut usize,
) -> Result<NodeId, Untraced> {
    *path_count += 1;
    if *path_count > MAX_PATHS {
        return Err(Untraced::TooManyPaths);
    }
    let value = formula().map_err(|error| match Stop::of(&error) {
        Some(Stop::Untraceable) => Untraced::TooManyPaths,
        _ => Untraced::Failed { obstacle: None, error: Some(error) },
    })?;
    let mut joined = with_own_trace(|call_id, trace| node_of(&value, call_id, &mut trace.graph))?;
    let path = with_own_trace(|_, trace| Ok(trace.path.clone()))?;

    // Each condition after the fixed ones has come out true. Take the other branch of each, the innermost first.
    for depth in (fixed..path.len()).rev() {
        let condition = path[depth].condition;
        let mut other_path = path[..depth].to_vec();
        other_path.push(Decision { condition, outcome: false });
        with_own_trace(|_, trace| {
            trace.path = other_path;
            Ok(())
        })?;

        let otherwise = explore(formula, depth + 1, path_count)?;
        joined = with_own_trace(|_, trace| {
            let selected = trace.graph.select(condition, joined, otherwise);
            Ok(trace.graph.guarded(condition, selected))
        })?;
    }
    Ok(joined)
}

/// Runs a task on the trace that is being explored. A task can only fail on a symbol of another call.
fn with_own_trace<T>(task: impl FnOnce(u64, &mut TraceState) -> Result<T>) -> Result<T, Untraced> {
    with_trace(task).map_err(|_| Untraced::ESCAPED_SYMBOL)
}
