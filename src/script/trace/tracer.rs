//! Calls a closure with symbolic values, and so finds the expression that it computes.
//!
//! A comparison of symbolic values must give the script a real `bool`. The closure is therefore run
//! once for each sequence of outcomes, and the paths are joined with selects.

use std::cell::{Cell, RefCell};

use anyhow::{Result, bail, ensure};
use rhai::Dynamic;

use crate::formula::{Dependencies, Graph, NodeId, Point, Variable};
use crate::grid::{Coordinate, Space};
use crate::script::report::{RhaiResult, Stop, from_script_error};

const MAX_PATHS: usize = 256;

/// A value of the formula that is being traced.
#[derive(Clone, Copy)]
pub struct Symbol {
    evaluation: u64,
    node: NodeId,
}

/// The `p` of a formula.
#[derive(Clone, Copy)]
pub struct PointHandle {
    evaluation: u64,
}

/// The coordinates that a formula's point has.
#[derive(Clone, Copy, PartialEq)]
pub struct PointLayout {
    has: [bool; Coordinate::COUNT],
    /// The velocities of a Maxwellian; 0 if there are no moments.
    pub dv: usize,
}

impl PointLayout {
    pub fn of(space: &Space) -> Self {
        let mut has = [false; Coordinate::COUNT];
        space.axes().iter().for_each(|axis| has[axis.coordinate.index()] = true);
        Self { has, dv: if space.has_moments() { space.dv() } else { 0 } }
    }

    pub fn coordinates(self) -> impl Iterator<Item = Coordinate> {
        Coordinate::all().filter(move |coordinate| self.has[coordinate.index()])
    }
}

struct Trace {
    graph: Graph,
    /// The conditions on the present path, with their outcomes.
    path: Vec<(NodeId, bool)>,
    /// A function that failed on a symbolic value, which the script may have caught.
    obstacle: Option<String>,
    /// Inside the present `try`, a symbolic operation could have failed on numbers.
    has_risk: bool,
}

/// One call of a formula. They nest if a formula projects or samples another.
struct Evaluation {
    id: u64,
    layout: PointLayout,
    /// The numbers of the variables. While there is a trace, the velocity and `p.f` are symbols all the same.
    point: Option<Point>,
    trace: Option<Trace>,
    /// The variables that have been asked for.
    reads: Dependencies,
    has_symbols: bool,
}

thread_local! {
    static EVALUATIONS: RefCell<Vec<Evaluation>> = const { RefCell::new(Vec::new()) };
    static LAST_ID: Cell<u64> = const { Cell::new(0) };
}

/// Returns the trace as it has become, and adds to `reads` what was asked for.
fn within<T>(
    (layout, point): (PointLayout, Option<&Point>),
    trace: Option<Trace>,
    reads: &Cell<Dependencies>,
    run: impl FnOnce(PointHandle) -> T,
) -> (T, Option<Trace>) {
    LAST_ID.set(LAST_ID.get() + 1);
    let evaluation =
        Evaluation { id: LAST_ID.get(), layout, point: point.copied(), trace, reads: reads.get(), has_symbols: false };
    EVALUATIONS.with_borrow_mut(|stack| stack.push(evaluation));
    let result = run(PointHandle { evaluation: LAST_ID.get() });
    let evaluation = EVALUATIONS.with_borrow_mut(Vec::pop).inspect(|evaluation| reads.set(evaluation.reads));
    (result, evaluation.and_then(|evaluation| evaluation.trace))
}

fn with_trace<T>(task: impl FnOnce(u64, &mut Trace) -> Result<T>) -> Result<T> {
    EVALUATIONS.with_borrow_mut(|stack| match stack.last_mut() {
        Some(Evaluation { id, trace: Some(trace), .. }) => task(*id, trace),
        _ => bail!("a value of a formula's point is used outside that formula"),
    })
}

impl Trace {
    fn node(&mut self, id: u64, value: &Dynamic) -> Result<NodeId> {
        match (number(value), value.read_lock::<Symbol>()) {
            (Some(number), _) => Ok(self.graph.constant(number)),
            (_, Some(symbol)) if symbol.evaluation == id => Ok(symbol.node),
            _ => bail!("a value of a formula's point is used outside that formula"),
        }
    }
}

pub fn number(value: &Dynamic) -> Option<f64> {
    value.as_float().ok().or_else(|| value.as_int().ok().map(|integer| integer as f64))
}

pub fn is_numeric(value: &Dynamic) -> bool {
    value.is_float() || value.is_int() || value.is::<Symbol>()
}

/// The symbol for the node that `build` makes from numeric operands.
pub fn symbolic(operands: &[&Dynamic], build: impl FnOnce(&mut Graph, &[NodeId]) -> NodeId) -> Result<Dynamic> {
    with_trace(|id, trace| {
        let operands = operands.iter().map(|operand| trace.node(id, operand)).collect::<Result<Vec<_>>>()?;
        Ok(Dynamic::from(Symbol { evaluation: id, node: build(&mut trace.graph, &operands) }))
    })
}

/// The outcome of a symbolic condition on the present path.
pub fn decide(condition: &Dynamic) -> Result<bool> {
    let outcome = with_trace(|id, trace| {
        let node = trace.node(id, condition)?;
        if let Some(value) = trace.graph.as_constant(node) {
            return Ok(Some(value != 0.0));
        }
        if let Some(&(_, outcome)) = trace.path.iter().find(|&&(decided, _)| decided == node) {
            return Ok(Some(outcome));
        }
        trace.path.push((node, true));
        Ok((trace.path.len() < MAX_PATHS).then_some(true))
    })?;
    outcome.ok_or_else(|| from_script_error(Stop::Untraceable.into()))
}

pub fn is_symbolic(value: &Dynamic) -> bool {
    value.is::<Symbol>()
        || value.as_array_ref().is_ok_and(|array| array.iter().any(is_symbolic))
        || value.as_map_ref().is_ok_and(|map| map.values().any(is_symbolic))
}

pub fn note_failed_call(name: &str, arguments: &[&mut Dynamic]) {
    if arguments.iter().any(|argument| argument.is::<Symbol>()) {
        obstruct(&format!("`{name}` needs a plain number"));
    }
}

/// Spoils any trace that is under way, whatever the script does next.
pub fn obstruct(reason: &str) {
    // A symbol may have come from an outer formula.
    EVALUATIONS.with_borrow_mut(|stack| {
        for trace in stack.iter_mut().filter_map(|evaluation| evaluation.trace.as_mut()) {
            trace.obstacle.get_or_insert_with(|| reason.to_owned());
        }
    });
}

/// Notes an operation on symbols that raises an error for some numbers.
pub fn note_risk() {
    with_trace(|_, trace| Ok(std::mem::replace(&mut trace.has_risk, true))).ok();
}

/// Runs code whose errors are caught. With symbols about, numbers might fail where they do not, or the reverse.
pub fn attempt<T>(run: impl FnOnce() -> RhaiResult<T>) -> RhaiResult<T> {
    let Ok(had_risk) = with_trace(|_, trace| Ok(std::mem::take(&mut trace.has_risk))) else { return run() };
    let result = run();
    let has_risk = with_trace(|_, trace| Ok(std::mem::replace(&mut trace.has_risk, had_risk))).unwrap_or(true);
    let has_symbols = EVALUATIONS.with_borrow(|stack| stack.last().is_some_and(|evaluation| evaluation.has_symbols));
    if has_risk {
        obstruct("`try` guards something that fails for some values of the point");
    } else if has_symbols && result.as_ref().is_err_and(|error| error.is_catchable()) {
        obstruct("`try` catches an error, which plain numbers might not raise");
    }
    result
}

impl PointHandle {
    /// The point of the formula that is being evaluated.
    pub fn current() -> Option<Self> {
        EVALUATIONS.with_borrow(|stack| stack.last().map(|evaluation| Self { evaluation: evaluation.id }))
    }

    fn with<T>(self, task: impl FnOnce(&mut Evaluation) -> Result<T>) -> Result<T> {
        EVALUATIONS.with_borrow_mut(|stack| {
            match stack.iter_mut().rfind(|evaluation| evaluation.id == self.evaluation) {
                Some(evaluation) => task(evaluation),
                None => bail!("a formula's point is used outside that formula"),
            }
        })
    }

    pub fn layout(self) -> Result<PointLayout> {
        self.with(|evaluation| Ok(evaluation.layout))
    }

    /// A symbol while tracing, and otherwise a number.
    pub fn get(self, variable: Variable) -> Result<Dynamic> {
        self.with(|Evaluation { id, layout, point, trace, reads, has_symbols }| {
            let exists = match variable {
                Variable::Coordinate(coordinate) => layout.has[coordinate.index()],
                Variable::Fluid(which) | Variable::Gradient(which, _) => {
                    layout.dv > 0 && crate::formula::FluidVariable::all(layout.dv).any(|other| other == which)
                }
                Variable::Stress(_, last) | Variable::HeatFlux(last) => last < layout.dv,
                Variable::Time | Variable::Distribution | Variable::Node => true,
            };
            let names = || layout.coordinates().map(Coordinate::name).collect::<Vec<_>>().join(", ");
            ensure!(exists, "there is no `{variable}` on a grid with the coordinates {}", names());
            *reads = *reads | Dependencies::of(variable);
            match trace.as_mut().filter(|_| point.is_none() || !variable.is_positional()) {
                Some(trace) => {
                    *has_symbols = true;
                    Ok(Dynamic::from(Symbol { evaluation: *id, node: trace.graph.variable(variable) }))
                }
                None => point.ok_or_else(|| variable.unavailable())?.get(variable).map(Dynamic::from),
            }
        })
    }
}

/// Calls a formula at one point.
pub fn interpret<T>(
    layout: PointLayout,
    point: &Point,
    reads: &Cell<Dependencies>,
    call: impl FnOnce(PointHandle) -> T,
) -> T {
    within((layout, Some(point)), None, reads, call).0
}

/// Why a formula has no expression.
pub enum Untraced {
    TooManyPaths,
    /// It failed on symbolic values, and may or may not on numbers.
    Failed(Option<String>, Option<Box<rhai::EvalAltResult>>),
}

/// The expression of a formula, with the numbers of any `point` for what is free of the velocity.
/// `call` must return a number or a symbol.
pub fn trace(
    layout: PointLayout,
    point: Option<&Point>,
    reads: &Cell<Dependencies>,
    call: impl Fn(PointHandle) -> RhaiResult<Dynamic>,
) -> Result<(Graph, NodeId), Untraced> {
    let trace = Trace { graph: Graph::new(layout.dv), path: Vec::new(), obstacle: None, has_risk: false };
    let (root, trace) = within((layout, point), Some(trace), reads, |point| explore(&|| call(point), 0, &mut 0));
    let Some(Trace { graph, obstacle, path, .. }) = trace else { return Err(Untraced::Failed(None, None)) };
    match (root, obstacle) {
        _ if path.len() >= MAX_PATHS => Err(Untraced::TooManyPaths),
        (Ok(root), None) => Ok((graph, root)),
        (Err(Untraced::Failed(_, error)), obstacle) => Err(Untraced::Failed(obstacle, error)),
        (_, Some(obstacle)) => Err(Untraced::Failed(Some(obstacle), None)),
        (Err(reason), None) => Err(reason),
    }
}

/// The value on all paths that start with the first `fixed` outcomes of the present one.
fn explore(call: &dyn Fn() -> RhaiResult<Dynamic>, fixed: usize, paths: &mut usize) -> Result<NodeId, Untraced> {
    *paths += 1;
    if *paths > MAX_PATHS {
        return Err(Untraced::TooManyPaths);
    }
    let value = call().map_err(|error| match Stop::of(&error) {
        Some(Stop::Untraceable) => Untraced::TooManyPaths,
        _ => Untraced::Failed(None, Some(error)),
    })?;
    let failed = |_| Untraced::Failed(None, None);
    let (mut node, path) = with_trace(|id, trace| Ok((trace.node(id, &value)?, trace.path.clone()))).map_err(failed)?;
    // Each new condition came out true. Take the other branches, the innermost first.
    for (depth, &(condition, _)) in path.iter().enumerate().skip(fixed).rev() {
        with_trace(|_, trace| Ok(std::mem::replace(&mut trace.path, [&path[..depth], &[(condition, false)]].concat())))
            .map_err(failed)?;
        let otherwise = explore(call, depth + 1, paths)?;
        let join = |_, Trace { graph, .. }: &mut Trace| {
            let joined = graph.select(condition, node, otherwise);
            Ok(graph.guarded(condition, joined))
        };
        node = with_trace(join).map_err(failed)?;
    }
    Ok(node)
}
