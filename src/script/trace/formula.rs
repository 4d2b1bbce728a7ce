//! A script's closure as a formula of the core: traced if it can be, else interpreted.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result, anyhow};
use fragile::Fragile;
use rhai::{Dynamic, EvalAltResult, FnPtr, GlobalRuntimeState, NativeCallContext, Position};

use super::tracer::{self, PointHandle, PointLayout, Untraced, number};
use crate::formula::{Deferred, Dependencies, Formula, Graph, Interpreter, NodeId, Point, Site, Traced, Warning};
use crate::grid::Space;
use crate::patches::PatchedField;
use crate::runtime::lock::locked;
use crate::script::report::{
    Error, Notice, Place, RhaiResult, SharedPlace, from_script_error, type_name, with_article,
};
use crate::script::scope::{Closure, detach, for_each_part};
use crate::state::State;

pub type ScriptFormula = Arc<dyn Deferred>;

pub fn constant(value: f64, place: Place) -> ScriptFormula {
    Arc::new(Constant(value, place.into()))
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
    let site = place.clone().into();
    let callable = Rc::new(Callable { function, component, state: context.global_runtime_state().clone(), place });
    Arc::new(ClosureFormula { callable: Fragile::new(callable), site, formulas: Mutex::default() })
}

/// Fails on any other thread. The core avoids that, by asking beforehand on which threads a formula can be evaluated.
fn on_script_thread<T>(value: &Fragile<T>) -> Result<&T> {
    value.try_get().context("a closure can only be called on the script's thread")
}

struct Constant(f64, SharedPlace);

impl Site for Constant {
    fn warn(&self, warning: Warning) {
        self.1.warn(warning);
    }
}

impl Deferred for Constant {
    fn formula(&self, space: &Space) -> Result<Arc<Formula>> {
        Ok(Arc::new(Formula::build(space.dv(), |graph| graph.constant(self.0))))
    }

    fn constant(&self) -> Option<f64> {
        Some(self.0)
    }
}

struct ClosureFormula {
    callable: Fragile<Rc<Callable>>,
    site: SharedPlace,
    formulas: Mutex<Vec<(PointLayout, Arc<Formula>)>>,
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
            Arc::new(PointByPoint {
                callable: Fragile::new(self.clone()),
                layout,
                reads: Mutex::default(),
                notice: Mutex::new(notice),
            })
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
        if self.place.reporter.communicator.has_several_ranks() {
            for_each_part(&self.function.clone().into(), &mut replicate)?;
        }
        Ok(Formula::Interpreted(interpreter(Some(reason))))
    }
}

/// Each rank will call the closure at points of its own, so it needs all of any field that the closure holds.
fn replicate(value: &Dynamic) -> Result<()> {
    let Some(state) = value.read_lock::<State>() else { return Ok(()) };
    for field in state.fields() {
        let moments = field.space().has_moments().then(|| field.moments()).transpose()?;
        moments.iter().flatten().chain([field]).try_for_each(PatchedField::replicate)?;
    }
    Ok(())
}

/// A closure that is called for each point, or for each position.
struct PointByPoint {
    callable: Fragile<Rc<Callable>>,
    layout: PointLayout,
    reads: Mutex<Dependencies>,
    /// Why it is not traced. That is said once it has given a value, since a mistake fails on numbers too.
    notice: Mutex<Option<String>>,
}

impl PointByPoint {
    /// Runs a task that calls the closure, and notes what that reads.
    fn calling<T>(&self, task: impl FnOnce(&Callable, &Cell<Dependencies>) -> T) -> Result<T> {
        let reads = Cell::new(self.reads());
        let output = task(on_script_thread(&self.callable)?, &reads);
        *locked(&self.reads) = reads.get();
        Ok(output)
    }

    fn give_notice(&self) {
        let Place { reporter, frames } = &self.callable.get().place;
        if let Some(reason) = locked(&self.notice).take() {
            let text = format!("this formula cannot be traced, and is interpreted point by point, slowly: {reason}");
            let (topic, text) = (format!("{:?}", frames.first()), Error::new(&text, frames.clone()).as_note());
            reporter.tell(Notice { topic, settles: None, is_warning: false, text });
        }
    }
}

impl Interpreter for PointByPoint {
    fn value(&self, point: &Point) -> Result<f64> {
        let value =
            self.calling(|callable, reads| tracer::interpret(self.layout, point, reads, |point| callable.call(point)))?;
        let value = number(&value.map_err(from_script_error)?);
        self.give_notice();
        value.context("a value of a formula's point is used outside that formula")
    }

    fn trace_at(&self, point: &Point) -> Result<Option<(Graph, NodeId)>> {
        match self
            .calling(|callable, reads| tracer::trace(self.layout, Some(point), reads, |point| callable.call(point)))?
        {
            Err(Untraced::Failed(None, Some(error))) if is_mistake(&error) => Err(from_script_error(error)),
            traced => Ok(traced.ok().inspect(|_| self.give_notice())),
        }
    }

    fn reads(&self) -> Dependencies {
        *locked(&self.reads)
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
        self.site.location()
    }

    fn warn(&self, warning: Warning) {
        self.site.warn(warning);
    }

    fn is_worth_measuring(&self, space: &Space) -> bool {
        self.site.is_worth_measuring(space)
    }
}

impl Deferred for ClosureFormula {
    fn formula(&self, space: &Space) -> Result<Arc<Formula>> {
        let layout = PointLayout::of(space);
        if let Some((_, formula)) = locked(&self.formulas).iter().find(|(other, _)| *other == layout) {
            return Ok(formula.clone());
        }
        let formula = Arc::new(on_script_thread(&self.callable)?.build(layout)?);
        locked(&self.formulas).push((layout, formula.clone()));
        Ok(formula)
    }
}
