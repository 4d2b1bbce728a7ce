//! Presents a script's number or closure to the core as a formula.
//!
//! A closure is handed over before the grid that it will be used on is known. So it becomes a [`Deferred`] formula,
//! which is built at its first use with each set of coordinates: traced if it can be, and otherwise interpreted.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use anyhow::{Result, bail};
use rhai::{Dynamic, FnPtr, NativeCallContext};

use super::callable::{Callable, ConfinedCallable, is_mistake};
use super::interpreter::ClosureInterpreter;
use super::tracer::{self, ESCAPED_SYMBOL, MAX_PATHS, PointLayout, Untraced};
use crate::finding::Doubt;
use crate::formula::{Deferred, Formula, RootedGraph, Site, Traced, Warning};
use crate::grid::Space;
use crate::runtime::lock::locked;
use crate::script::report::{Place, SharedPlace, from_script_error};
use crate::script::scope::{Closure, detach, for_each_part};
use crate::state::State;

/// A formula as a script has given it.
pub type ScriptFormula = Arc<dyn Deferred>;

/// Returns the formula for a number that is handed over at `place`.
pub fn constant(value: f64, place: Place) -> ScriptFormula {
    Arc::new(ConstantFormula { value, site: place.into() })
}

/// Returns the formula for a closure that is handed over at `place`, or for one `component` of the array that it gives.
///
/// The variables that the closure captures are read now, so that later assignments do not change the formula.
pub fn of_closure(
    mut function: FnPtr,
    component: Option<usize>,
    context: &NativeCallContext,
    mut place: Place,
) -> ScriptFormula {
    for argument in function.iter_curry_mut() {
        detach(argument);
    }
    // A message about the formula first shows where the closure is written.
    if let Some(frame) = Closure::of(&function).and_then(|closure| closure.frame()) {
        place.frames.insert(0, frame);
    }

    let site = place.clone().into();
    let callable = Callable { function, component, state: context.global_runtime_state().clone(), place };
    Arc::new(ClosureFormula { callable: ConfinedCallable::new(Rc::new(callable)), site, built: Mutex::default() })
}

/// A formula that is a plain number.
struct ConstantFormula {
    value: f64,
    site: SharedPlace,
}

impl Site for ConstantFormula {
    fn warn(&self, warning: Warning) {
        self.site.warn(warning);
    }
}

impl Deferred for ConstantFormula {
    fn formula(&self, space: &Space) -> Result<Arc<Formula>> {
        Ok(Arc::new(Formula::build(space.dv(), |graph| graph.constant(self.value))))
    }

    fn constant(&self) -> Option<f64> {
        Some(self.value)
    }
}

/// A formula that is a closure.
struct ClosureFormula {
    callable: ConfinedCallable,
    site: SharedPlace,
    /// The formula for each set of coordinates that the closure has been used with. Any thread can read these.
    built: Mutex<Vec<BuiltFormula>>,
}

struct BuiltFormula {
    layout: PointLayout,
    formula: Arc<Formula>,
}

impl Site for ClosureFormula {
    fn location(&self) -> Option<String> {
        self.site.location()
    }

    fn warn(&self, warning: Warning) {
        self.site.warn(warning);
    }

    fn warn_unless_dismissed(&self, warning: Warning, doubt: &Doubt) {
        self.site.warn_unless_dismissed(warning, doubt);
    }

    fn confirm(&self, doubt: &Doubt) {
        self.site.confirm(doubt);
    }

    fn is_worth_measuring(&self, space: &Space) -> bool {
        self.site.is_worth_measuring(space)
    }
}

impl Deferred for ClosureFormula {
    fn formula(&self, space: &Space) -> Result<Arc<Formula>> {
        let layout = PointLayout::of(space);
        if let Some(built) = locked(&self.built).iter().find(|built| built.layout == layout) {
            return Ok(built.formula.clone());
        }
        let formula = Arc::new(build(self.callable.get()?, layout)?);
        locked(&self.built).push(BuiltFormula { layout, formula: formula.clone() });
        Ok(formula)
    }
}

/// Traces a closure for points with these coordinates. If that is not possible, the formula is an interpreted one.
fn build(callable: &Rc<Callable>, layout: PointLayout) -> Result<Formula> {
    match tracer::trace(layout, None, &Cell::default(), |point| callable.call(point)) {
        Ok(RootedGraph { graph, root }) => {
            let original = ClosureInterpreter::new(callable.clone(), layout, None);
            Ok(Formula::Traced(Traced::new(graph, root, Some(Arc::new(original)))))
        }
        Err(untraced) => {
            let reason = reason_to_interpret(untraced, &callable.place)?;
            if callable.place.reporter.communicator.has_several_ranks() {
                for_each_part(&callable.function.clone().into(), &mut replicate)?;
            }
            let interpreter = ClosureInterpreter::new(callable.clone(), layout, Some(reason));
            Ok(Formula::Interpreted(Arc::new(interpreter)))
        }
    }
}

/// Words for the user why a closure was not traced. Returns an error instead if numbers would fare no better.
fn reason_to_interpret(untraced: Untraced, place: &Place) -> Result<String> {
    match untraced {
        Untraced::TooManyPaths => {
            Ok(format!("it has over {MAX_PATHS} paths, or a loop whose length depends on the point"))
        }
        Untraced::Failed { obstacle: Some(obstacle), .. } => Ok(obstacle),
        Untraced::Failed { error: Some(error), .. } if is_mistake(&error) => Err(from_script_error(error)),
        Untraced::Failed { error: Some(error), .. } => {
            Ok(format!("a path through it fails: {}", place.reporter.explain(&error, None).message()))
        }
        Untraced::Failed { obstacle: None, error: None } => bail!(ESCAPED_SYMBOL),
    }
}

/// If a value holds fields, gives each rank all of them and of their moments.
///
/// Each rank calls an interpreted closure at points of its own, and cannot ask the others for a value then.
fn replicate(value: &Dynamic) -> Result<()> {
    let Some(state) = value.read_lock::<State>() else { return Ok(()) };
    for field in state.fields() {
        if field.space().has_moments() {
            for moment in field.moments()?.iter() {
                moment.replicate()?;
            }
        }
        field.replicate()?;
    }
    Ok(())
}
