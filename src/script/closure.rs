//! A script's closure as a formula of the core: traced if it can be, else interpreted.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use anyhow::{Context, Result, anyhow};
use rhai::{Dynamic, EvalAltResult, FnPtr, GlobalRuntimeState, NativeCallContext, Position};

use super::api::{Call, from_script_error};
use super::convert::{flexible, mismatch, number, type_name, with_article};
use super::diagnostic::Error;
use super::site::Place;
use super::tracer::{self, PointHandle, Shape, Untraced};
use super::{RhaiResult, explain};
use crate::formula::{Deferred, Dependencies, Formula, Graph, Interpreter, NodeId, Point, Site, Traced, Warning};
use crate::grid::Space;

/// A closure that captures itself would otherwise be copied without end.
const MAX_CAPTURE_DEPTH: usize = 64;

pub type ScriptFormula = Rc<dyn Deferred>;

flexible!(ScriptFormula, "formula", |value, call| {
    if let Some(number) = number(&value) {
        return Ok(Rc::new(Constant(number, Place::of(call))));
    }
    let function = value
        .flatten()
        .try_cast_result::<FnPtr>()
        .map_err(|value| mismatch("closure of one point or a number", &value, call))?;
    Ok(Closure::of(Callable::new(function, None, call)))
});

/// A formula for each entry of the array that a closure gives, which has one per velocity.
pub fn components(function: FnPtr, call: &Call) -> [ScriptFormula; 3] {
    [0, 1, 2].map(|component| Closure::of(Callable::new(function.clone(), Some(component), call)))
}

struct Constant(f64, Place);

impl Site for Constant {
    fn warn(&self, warning: Warning) {
        self.1.warn(warning);
    }
}

impl Deferred for Constant {
    fn formula(&self, space: &Space) -> Result<Rc<Formula>> {
        Ok(Rc::new(Formula::build(space.dv(), |graph| graph.constant(self.0))))
    }

    fn constant(&self) -> Option<f64> {
        Some(self.0)
    }
}

struct Closure {
    callable: Rc<Callable>,
    formulas: RefCell<Vec<(Shape, Rc<Formula>)>>,
}

impl Closure {
    fn of(callable: Callable) -> ScriptFormula {
        Rc::new(Self { callable: Rc::new(callable), formulas: RefCell::default() })
    }
}

/// A closure with its captures, and the functions and imports that it saw when it was handed over.
struct Callable {
    function: FnPtr,
    /// The entry to take, if it gives an array.
    component: Option<usize>,
    state: GlobalRuntimeState,
    /// Where it is written, then where it was handed over.
    place: Place,
}

/// Replaces the variables that closures share with the script by their present values.
fn detach(value: &mut Dynamic, enclosing: &mut Vec<String>) {
    if value.read_lock::<FnPtr>().is_some_and(|function| {
        enclosing.len() > MAX_CAPTURE_DEPTH && enclosing.iter().any(|name| name == function.fn_name())
    }) {
        return;
    }
    *value = value.flatten_clone();
    if let Ok(mut array) = value.as_array_mut() {
        return array.iter_mut().for_each(|entry| detach(entry, enclosing));
    }
    if let Ok(mut map) = value.as_map_mut() {
        return map.values_mut().for_each(|entry| detach(entry, enclosing));
    }
    if let Some(mut function) = value.write_lock::<FnPtr>() {
        enclosing.push(function.fn_name().to_owned());
        function.iter_curry_mut().for_each(|capture| detach(capture, enclosing));
        enclosing.pop();
    }
}

impl Callable {
    fn new(mut function: FnPtr, component: Option<usize>, call: &Call) -> Self {
        function.iter_curry_mut().for_each(|capture| detach(capture, &mut Vec::new()));
        let mut state = call.context.global_runtime_state().clone();
        // Handed over inside a module's function, it must still see the helpers of its own unit first.
        if let Some(unit) =
            call.session.units.of_closure(function.fn_name()).filter(|unit| state.source() != Some(&unit.id))
        {
            state = unit.environment.borrow().clone().unwrap_or(state);
            state.level = call.context.call_level();
        }
        let frames = call.session.units.frame_of_closure(function.fn_name()).into_iter().chain(call.frame()).collect();
        Self { function, component, state, place: Place { session: call.session.clone(), frames } }
    }

    fn call(&self, point: PointHandle) -> RhaiResult<Dynamic> {
        let engine = self.place.session.engine().map_err(|error| error.to_string())?;
        let context = NativeCallContext::from((&*engine, self.function.fn_name(), None, &self.state, Position::NONE));
        let mut value = self.function.call_raw(&context, None, [Dynamic::from(point)])?.flatten();
        if let Some(component) = self.component {
            let dv = point.shape().map_err(|error| error.to_string())?.dv;
            let entries = value.into_array().ok().filter(|entries| entries.len() == dv);
            value = entries
                .ok_or_else(|| format!("the closure must give an array of {dv} components"))?
                .swap_remove(component)
                .flatten();
        }
        if !tracer::is_numeric(&value) {
            let help = if value.is_unit() {
                "\nhelp: it must end in an expression, and each `if` needs an `else`"
            } else {
                ""
            };
            return Err(format!(
                "a formula must give a number, not {}{help}",
                with_article(type_name(engine.map_type_name(value.type_name())))
            )
            .into());
        }
        Ok(value)
    }

    fn build(self: &Rc<Self>, shape: Shape) -> Result<Formula> {
        let interpreter = |notice| {
            Rc::new(PointByPoint { callable: self.clone(), shape, reads: Cell::default(), notice: Cell::new(notice) })
        };
        let reason = match tracer::trace(shape, None, &Cell::default(), |point| self.call(point)) {
            Ok((graph, root)) => return Ok(Formula::Traced(Traced::new(graph, root, Some(interpreter(None))))),
            Err(Untraced::TooManyPaths) => {
                "it has over 256 paths, or a loop whose length depends on the point".to_owned()
            }
            Err(Untraced::Failed(None, Some(error))) if is_mistake(&error) => return Err(from_script_error(error)),
            Err(Untraced::Failed(obstacle, error)) => {
                let failure = error.map(|error| {
                    format!("a path through it fails: {}", explain::explain(&self.place.session, &error).message())
                });
                obstacle
                    .or(failure)
                    .ok_or_else(|| anyhow!("a value of a formula's point is used outside that formula"))?
            }
        };
        Ok(Formula::Interpreted(interpreter(Some(reason))))
    }
}

/// A closure that is called for each point, or for each position.
struct PointByPoint {
    callable: Rc<Callable>,
    shape: Shape,
    reads: Cell<Dependencies>,
    /// Why it is not traced. That is said once it has given a value, since a mistake fails on numbers too.
    notice: Cell<Option<String>>,
}

impl PointByPoint {
    fn give_notice(&self) {
        let Callable { function, place: Place { session, frames }, .. } = &*self.callable;
        if let Some(reason) = self.notice.take().filter(|_| session.is_first(function.fn_name())) {
            let text = format!("this formula cannot be traced, and is interpreted point by point, slowly: {reason}");
            session.console.note(&Error::new(&text, frames.clone()).as_note());
        }
    }
}

impl Interpreter for PointByPoint {
    fn value(&self, point: &Point) -> Result<f64> {
        let value = tracer::interpret(self.shape, point, &self.reads, |point| self.callable.call(point));
        let value = number(&value.map_err(from_script_error)?);
        self.give_notice();
        value.context("a value of a formula's point is used outside that formula")
    }

    fn trace_at(&self, point: &Point) -> Result<Option<(Graph, NodeId)>> {
        match tracer::trace(self.shape, Some(point), &self.reads, |point| self.callable.call(point)) {
            Err(Untraced::Failed(None, Some(error))) if is_mistake(&error) => Err(from_script_error(error)),
            traced => Ok(traced.ok().inspect(|_| self.give_notice())),
        }
    }

    fn reads(&self) -> Dependencies {
        self.reads.get()
    }
}

/// An error that no values could avoid, on whichever path it lies.
fn is_mistake(error: &EvalAltResult) -> bool {
    error.is_system_exception()
        || matches!(
            error.unwrap_inner(),
            EvalAltResult::ErrorVariableNotFound(..)
                | EvalAltResult::ErrorDotExpr(..)
                | EvalAltResult::ErrorModuleNotFound(..)
        ) && !error.to_string().contains("'f64'")
}

impl Site for Closure {
    fn warn(&self, warning: Warning) {
        self.callable.place.warn(warning);
    }

    fn is_worth_measuring(&self) -> bool {
        self.callable.place.is_worth_measuring()
    }
}

impl Deferred for Closure {
    fn formula(&self, space: &Space) -> Result<Rc<Formula>> {
        let shape = Shape::of(space);
        if let Some((_, formula)) = self.formulas.borrow().iter().find(|(other, _)| *other == shape) {
            return Ok(formula.clone());
        }
        let formula = Rc::new(self.callable.build(shape)?);
        self.formulas.borrow_mut().push((shape, formula.clone()));
        Ok(formula)
    }
}
