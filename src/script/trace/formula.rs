//! A script's closure as a formula of the core: traced if it can be, else interpreted.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use anyhow::{Context, Result, anyhow};
use rhai::{Dynamic, EvalAltResult, FnPtr, GlobalRuntimeState, NativeCallContext, Position};

use super::tracer::{self, PointHandle, PointLayout, Untraced, number};
use crate::formula::{Deferred, Dependencies, Formula, Graph, Interpreter, NodeId, Point, Site, Traced, Warning};
use crate::grid::Space;
use crate::script::report::{Error, Place, RhaiResult, from_script_error, type_name, with_article};
use crate::script::scope::{Closure, detach};

pub type ScriptFormula = Rc<dyn Deferred>;

pub fn constant(value: f64, place: Place) -> ScriptFormula {
    Rc::new(Constant(value, place))
}

/// The formula of a closure that is handed over at `place`, or of one `component` of the array that it gives.
pub fn of_closure(
    mut function: FnPtr,
    component: Option<usize>,
    context: &NativeCallContext,
    mut place: Place,
) -> ScriptFormula {
    function.iter_curry_mut().for_each(detach);
    place.frames.splice(..0, Closure::of(&function).and_then(|closure| closure.frame()));
    let callable = Rc::new(Callable { function, component, state: context.global_runtime_state().clone(), place });
    Rc::new(ClosureFormula { callable, formulas: RefCell::default() })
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

struct ClosureFormula {
    callable: Rc<Callable>,
    formulas: RefCell<Vec<(PointLayout, Rc<Formula>)>>,
}

/// A closure with the values that its captures had when it was handed over.
struct Callable {
    function: FnPtr,
    /// The entry to take, if it gives an array.
    component: Option<usize>,
    state: GlobalRuntimeState,
    /// Where it is written, then where it was handed over.
    place: Place,
}

impl Callable {
    fn call(&self, point: PointHandle) -> RhaiResult<Dynamic> {
        let engine = self.place.reporter.engine().map_err(|error| error.to_string())?;
        let context = NativeCallContext::from((&*engine, self.function.fn_name(), None, &self.state, Position::NONE));
        let mut value = self.function.call_raw(&context, None, [Dynamic::from(point)])?.flatten();
        if let Some(component) = self.component {
            let dv = point.layout().map_err(|error| error.to_string())?.dv;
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

    fn build(self: &Rc<Self>, layout: PointLayout) -> Result<Formula> {
        let interpreter = |notice| {
            Rc::new(PointByPoint { callable: self.clone(), layout, reads: Cell::default(), notice: Cell::new(notice) })
        };
        let reason = match tracer::trace(layout, None, &Cell::default(), |point| self.call(point)) {
            Ok((graph, root)) => return Ok(Formula::Traced(Traced::new(graph, root, Some(interpreter(None))))),
            Err(Untraced::TooManyPaths) => {
                "it has over 256 paths, or a loop whose length depends on the point".to_owned()
            }
            Err(Untraced::Failed(None, Some(error))) if is_mistake(&error) => return Err(from_script_error(error)),
            Err(Untraced::Failed(obstacle, error)) => {
                let failure = error.map(|error| {
                    format!("a path through it fails: {}", self.place.reporter.explain(&error, None).message())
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
    layout: PointLayout,
    reads: Cell<Dependencies>,
    /// Why it is not traced. That is said once it has given a value, since a mistake fails on numbers too.
    notice: Cell<Option<String>>,
}

impl PointByPoint {
    fn give_notice(&self) {
        let Place { reporter, frames } = &self.callable.place;
        if let Some(reason) = self.notice.take().filter(|_| reporter.is_first(&format!("{:?}", frames.first()))) {
            let text = format!("this formula cannot be traced, and is interpreted point by point, slowly: {reason}");
            reporter.console.note(&Error::new(&text, frames.clone()).as_note());
        }
    }
}

impl Interpreter for PointByPoint {
    fn value(&self, point: &Point) -> Result<f64> {
        let value = tracer::interpret(self.layout, point, &self.reads, |point| self.callable.call(point));
        let value = number(&value.map_err(from_script_error)?);
        self.give_notice();
        value.context("a value of a formula's point is used outside that formula")
    }

    fn trace_at(&self, point: &Point) -> Result<Option<(Graph, NodeId)>> {
        match tracer::trace(self.layout, Some(point), &self.reads, |point| self.callable.call(point)) {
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
        )
}

impl Site for ClosureFormula {
    fn location(&self) -> Option<String> {
        Some(self.callable.place.line())
    }

    fn warn(&self, warning: Warning) {
        self.callable.place.warn(warning);
    }

    fn is_worth_measuring(&self) -> bool {
        self.callable.place.is_worth_measuring()
    }
}

impl Deferred for ClosureFormula {
    fn formula(&self, space: &Space) -> Result<Rc<Formula>> {
        let layout = PointLayout::of(space);
        if let Some((_, formula)) = self.formulas.borrow().iter().find(|(other, _)| *other == layout) {
            return Ok(formula.clone());
        }
        let formula = Rc::new(self.callable.build(layout)?);
        self.formulas.borrow_mut().push((layout, formula.clone()));
        Ok(formula)
    }
}
