//! Completes the calls for which Rhai has found no function, but the linker knows one.
//!
//! The host tries these whenever a call has failed. Each returns `None` if the call is not of its kind. If `is_method`
//! is set, the first of the `arguments` is the `this` of the call.

use std::rc::Rc;

use rhai::{Dynamic, Engine, EvalContext, FuncInfo, NativeCallContext, Position};

use super::closure::Closure;
use super::linker::{Linker, OVERLOADED};
use crate::script::report::RhaiResult;

impl Linker {
    /// Completes a call through a pointer to a function with several definitions, with the one that fits the arguments.
    pub fn call_overload(
        &self,
        context: &EvalContext,
        name: &str,
        arguments: &mut [&mut Dynamic],
        is_method: bool,
    ) -> Option<RhaiResult<Dynamic>> {
        if name != OVERLOADED {
            return None;
        }
        // The curried closure comes after any `this`, and before the arguments that the script has written.
        let (this, after_this) = arguments.split_at_mut_checked(usize::from(is_method))?;
        let (curried, written) = after_this.split_first_mut()?;
        let closure = curried.read_lock::<Rc<Closure>>()?.overload(written.len())?;
        let pointer = self.pointer_to(closure).ok()?;

        let state = context.global_runtime_state();
        let call = NativeCallContext::from((context.engine(), name, None, state, Position::NONE));
        let this = this.first_mut().map(|this| &mut **this);
        let values: Vec<_> = written.iter().map(|argument| argument.flatten_clone()).collect();
        Some(pointer.call_raw(&call, this, values))
    }

    /// Completes a call in a module with the running script's function of that name, if no registered one has the name.
    pub fn call_in_script(
        &self,
        context: &EvalContext,
        name: &str,
        arguments: &mut [&mut Dynamic],
        is_method: bool,
    ) -> Option<RhaiResult<Dynamic>> {
        let script = self.script_namespace()?;
        let is_defined = script.overloads.borrow().get(name)?.contains_key(&(arguments.len() - usize::from(is_method)));
        let caller = self.namespace_of(context.global_runtime_state())?;
        if !is_defined || !caller.borrows_from_script || is_registered(context.engine(), name, arguments.len()) {
            return None;
        }

        let mut state = context.engine().new_global_runtime_state();
        state.level = context.call_level();
        // With the functions listed twice, `Code::run` takes the call for one from another unit, and so installs the
        // script's imports and constants.
        state.lib.extend(std::iter::repeat_n(script.functions.borrow().clone(), 2));
        let call = NativeCallContext::from((context.engine(), name, None, &state, Position::NONE));
        Some(call.call_fn_raw(name, true, is_method, arguments))
    }
}

/// Returns whether the engine itself has a function with this name and this number of parameters.
fn is_registered(engine: &Engine, name: &str, parameter_count: usize) -> bool {
    let matching =
        |info: FuncInfo| (info.metadata.name == name && info.metadata.num_params == parameter_count).then_some(());
    let include_standard_packages = true;
    !engine.collect_fn_metadata(None, matching, include_standard_packages).is_empty()
}
