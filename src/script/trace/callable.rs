//! Calls a script's closure as a formula, from wherever the core needs its value.

use std::rc::Rc;

use anyhow::{Context, Result};
use fragile::Fragile;
use rhai::{Dynamic, Engine, EvalAltResult, FnPtr, GlobalRuntimeState, NativeCallContext, Position};

use super::tracer::{self, PointHandle};
use crate::script::report::{Place, RhaiResult, type_name, with_article};

/// A closure, with the values that its captured variables had when it was handed to the engine.
pub struct Callable {
    pub function: FnPtr,
    /// The index of the entry that is the formula's value, if the closure gives an array.
    pub component: Option<usize>,
    /// Rhai's state at the call that handed the closure over.
    pub state: GlobalRuntimeState,
    /// The place where the closure is written, followed by the calls that handed it over.
    pub place: Place,
}

impl Callable {
    /// Calls the closure at a point, and returns a number or a symbol. Any other value is an error.
    pub fn call(&self, point: PointHandle) -> RhaiResult<Dynamic> {
        let engine = self.place.reporter.engine().map_err(|error| error.to_string())?;
        let context = NativeCallContext::from((&*engine, self.function.fn_name(), None, &self.state, Position::NONE));
        let mut value = self.function.call_raw(&context, None, [Dynamic::from(point)])?.flatten();

        if let Some(component) = self.component {
            let dv = point.layout().map_err(|error| error.to_string())?.dv;
            value = component_of(value, component, dv)?;
        }
        if !tracer::is_numeric(&value) {
            return Err(not_a_number(&engine, &value).into());
        }
        Ok(value)
    }
}

/// Returns one component of a vector, which must be an array with an entry for each of the `dv` velocities.
fn component_of(vector: Dynamic, component: usize, dv: usize) -> RhaiResult<Dynamic> {
    match vector.into_array() {
        Ok(mut entries) if entries.len() == dv => Ok(entries.swap_remove(component).flatten()),
        _ => Err(format!("the closure must give an array of {dv} components").into()),
    }
}

/// Returns the message for a formula that has given this value instead of a number.
fn not_a_number(engine: &Engine, value: &Dynamic) -> String {
    let given = with_article(type_name(engine.map_type_name(value.type_name())));
    let help = if value.is_unit() { "\nhelp: it must end in an expression, and each `if` needs an `else`" } else { "" };
    format!("a formula must give a number, not {given}{help}")
}

/// A [`Callable`] that any thread may hold, but only the script's thread may use.
pub struct ConfinedCallable(Fragile<Rc<Callable>>);

impl ConfinedCallable {
    pub fn new(callable: Rc<Callable>) -> Self {
        Self(Fragile::new(callable))
    }

    /// Returns the callable, or an error on any thread but the script's.
    ///
    /// The core avoids that error by asking beforehand on which threads a formula can be evaluated.
    pub fn get(&self) -> Result<&Rc<Callable>> {
        self.0.try_get().context("a closure can only be called on the script's thread")
    }
}

/// Returns whether an error in a trace would be one with numbers too, so that interpreting the formula cannot help.
pub fn is_mistake(error: &EvalAltResult) -> bool {
    error.is_system_exception()
        || matches!(
            error.unwrap_inner(),
            EvalAltResult::ErrorVariableNotFound(..)
                | EvalAltResult::ErrorDotExpr(..)
                | EvalAltResult::ErrorModuleNotFound(..)
        )
}
