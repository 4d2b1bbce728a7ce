//! Gives a formula its `p`, whose properties are numbers or symbols according to how the formula is called.

use std::cell::Cell;

use anyhow::{Result, bail};
use rhai::Dynamic;

use super::stack::{FinishedCall, FormulaCall, PointLayout, with_calls};
use super::symbol::Symbol;
use crate::formula::{Dependencies, Point, Variable};
use crate::grid::Coordinate;

/// The `p` of a formula. It holds no values, but refers to the call that has them.
#[derive(Clone, Copy)]
pub struct PointHandle {
    pub(super) call_id: u64,
}

impl PointHandle {
    /// Returns the point of the innermost formula that is being called, if there is one.
    pub fn current() -> Option<Self> {
        with_calls(|calls| calls.last().map(|call| Self { call_id: call.id }))
    }

    /// Runs a task on the call that the point belongs to. It is an error if that call has ended.
    fn with_call<T>(self, task: impl FnOnce(&mut FormulaCall) -> Result<T>) -> Result<T> {
        with_calls(|calls| match calls.iter_mut().rfind(|call| call.id == self.call_id) {
            Some(call) => task(call),
            None => bail!("a formula's point is used outside that formula"),
        })
    }

    pub fn layout(self) -> Result<PointLayout> {
        self.with_call(|call| Ok(call.layout))
    }

    /// Returns the value of a variable, which is a symbol if the variable is being traced, and otherwise a number.
    pub fn get(self, variable: Variable) -> Result<Dynamic> {
        self.with_call(|call| read_variable(call, variable))
    }
}

fn read_variable(call: &mut FormulaCall, variable: Variable) -> Result<Dynamic> {
    if !call.layout.has(variable) {
        let names: Vec<_> = call.layout.coordinates().map(Coordinate::name).collect();
        bail!("there is no `{variable}` on a grid with the coordinates {}", names.join(", "));
    }
    call.reads |= Dependencies::of(variable);

    // A trace at a given position has symbols only for the velocity and `p.f`.
    let is_given = call.point.is_some() && variable.is_positional();
    if !is_given && let Some(trace) = &mut call.trace {
        call.has_symbols = true;
        let node = trace.graph.variable(variable);
        return Ok(Dynamic::from(Symbol { call_id: call.id, node }));
    }
    match &call.point {
        Some(point) => point.get(variable).map(Dynamic::from),
        None => Err(variable.unavailable()),
    }
}

/// Calls a formula with the numbers of one point, and adds the variables that it asks for to `reads`.
pub fn interpret<T>(
    layout: PointLayout,
    point: &Point,
    reads: &Cell<Dependencies>,
    formula: impl FnOnce(PointHandle) -> T,
) -> T {
    let call = FormulaCall::new(layout, Some(point), None, reads.get());
    let handle = PointHandle { call_id: call.id };
    let FinishedCall { result: value, call: finished } = call.run(|| formula(handle));
    reads.set(finished.reads);
    value
}
