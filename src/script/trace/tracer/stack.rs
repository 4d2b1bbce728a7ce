//! Keeps the state of the calls of formulas that are under way on this thread.
//!
//! The calls form a stack, because a formula may project or sample another one. Each has an id that is never used
//! again, so a symbol or a point that a script keeps beyond its call is recognised, and refused.

use std::cell::{Cell, RefCell};

use anyhow::{Result, bail};

use crate::formula::{Dependencies, FluidVariable, Graph, NodeId, Point, Variable};
use crate::grid::{Coordinate, Space};

/// The error for a symbol that is used when its call is not the innermost one.
pub const ESCAPED_SYMBOL: &str = "a value of a formula's point is used outside that formula";

thread_local! {
    /// The calls that are under way, outermost first.
    static CALLS: RefCell<Vec<FormulaCall>> = const { RefCell::new(Vec::new()) };
    static LAST_ID: Cell<u64> = const { Cell::new(0) };
}

/// The coordinates that a formula's point has.
#[derive(Clone, Copy, PartialEq)]
pub struct PointLayout {
    has_coordinate: [bool; Coordinate::COUNT],
    /// The number of velocities of a Maxwellian, or 0 if the space has no moments.
    pub dv: usize,
}

impl PointLayout {
    pub fn of(space: &Space) -> Self {
        let mut has_coordinate = [false; Coordinate::COUNT];
        for axis in space.axes() {
            has_coordinate[axis.coordinate.index()] = true;
        }
        let dv = if space.has_moments() { space.dv() } else { 0 };
        Self { has_coordinate, dv }
    }

    pub fn coordinates(self) -> impl Iterator<Item = Coordinate> {
        Coordinate::all().filter(move |coordinate| self.has_coordinate[coordinate.index()])
    }

    /// Returns whether a variable exists in a space with these coordinates.
    pub(super) fn has(self, variable: Variable) -> bool {
        match variable {
            Variable::Coordinate(coordinate) => self.has_coordinate[coordinate.index()],
            Variable::Fluid(fluid) | Variable::Gradient { variable: fluid, .. } => {
                self.dv > 0 && FluidVariable::all(self.dv).any(|other| other == fluid)
            }
            Variable::Stress { j: highest_component, .. } | Variable::HeatFlux(highest_component) => {
                highest_component < self.dv
            }
            Variable::Time | Variable::Distribution | Variable::PositionNode => true,
        }
    }
}

/// A symbolic condition, and the outcome that the script is told.
#[derive(Clone, Copy)]
pub struct Decision {
    pub condition: NodeId,
    pub outcome: bool,
}

/// What has been recorded of a closure that is being traced.
pub struct TraceState {
    pub graph: Graph,
    /// The decisions on the present path through the closure, in the order in which it meets them.
    pub path: Vec<Decision>,
    /// The first reason why the trace cannot be used. It stays, even if the script catches the error that came with it.
    pub obstacle: Option<String>,
    /// Whether an operation on symbols within the innermost `try` could have failed on numbers.
    pub has_risk: bool,
}

impl TraceState {
    pub fn new(dv: usize) -> Self {
        Self { graph: Graph::new(dv), path: Vec::new(), obstacle: None, has_risk: false }
    }
}

/// One call of a formula. If the formula is traced, this spans the runs of all its paths.
pub struct FormulaCall {
    pub id: u64,
    pub layout: PointLayout,
    /// The numbers for the variables. If there is a trace too, the velocity and `p.f` are symbols all the same.
    pub point: Option<Point>,
    pub trace: Option<TraceState>,
    /// The variables that the formula has asked for.
    pub reads: Dependencies,
    /// Whether the formula has been given a symbol.
    pub has_symbols: bool,
}

impl FormulaCall {
    /// Prepares a call with a new id. `reads` are the variables that the formula has asked for in earlier calls.
    pub fn new(layout: PointLayout, point: Option<&Point>, trace: Option<TraceState>, reads: Dependencies) -> Self {
        let id = LAST_ID.get() + 1;
        LAST_ID.set(id);
        Self { id, layout, point: point.copied(), trace, reads, has_symbols: false }
    }

    /// Makes this the innermost call while `task` runs.
    pub fn run<T>(self, task: impl FnOnce() -> T) -> FinishedCall<T> {
        CALLS.with_borrow_mut(|calls| calls.push(self));
        let result = task();
        let call = CALLS.with_borrow_mut(Vec::pop).expect("each call takes only itself off the stack");
        FinishedCall { result, call }
    }
}

/// The result of [`FormulaCall::run`].
pub struct FinishedCall<T> {
    pub result: T,
    /// The call as the task has left it.
    pub call: FormulaCall,
}

/// Runs a task on the calls that are under way, outermost first. The task must not run any code of the script.
pub fn with_calls<T>(task: impl FnOnce(&mut [FormulaCall]) -> T) -> T {
    CALLS.with_borrow_mut(|calls| task(calls))
}

/// Runs a task on the id and the trace of the innermost call. It is an error if that call is not being traced.
pub fn with_trace<T>(task: impl FnOnce(u64, &mut TraceState) -> Result<T>) -> Result<T> {
    with_calls(|calls| match calls.last_mut() {
        Some(FormulaCall { id, trace: Some(trace), .. }) => task(*id, trace),
        _ => bail!(ESCAPED_SYMBOL),
    })
}
