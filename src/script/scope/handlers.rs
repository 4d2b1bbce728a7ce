//! Evaluates the hooks that tie a unit's code to its namespace.
//!
//! [`Hook`] says where each kind stands, and what its inputs and its state are. The handlers of `Hook::Switch` and
//! `Hook::Attempt` belong to the tracing of formulas, and are in `trace/guards.rs`.

use std::rc::Rc;

use rhai::{Dynamic, Engine, EvalContext, Expression, FnPtr, ImmutableString, Module};

use super::closure::Closure;
use super::code::{Code, Import, Namespace};
use super::hook::Hook;
use super::linker::{Linker, MAX_PARAMETERS, TRAMPOLINE_PREFIX};
use crate::script::report::RhaiResult;

/// The names of some variables, as the state of a hook.
type VariableNames = Rc<[ImmutableString]>;

impl Linker {
    /// Registers the handlers of the hooks, and the trampolines.
    pub fn register(self: &Rc<Self>, engine: &mut Engine) {
        let linker = self.clone();
        Hook::Start.register(engine, move |context, _, state| {
            let namespace = state.clone_cast::<Rc<Namespace>>();
            namespace.install(context.global_runtime_state_mut(), linker.script_namespace().as_deref());
            Ok(Dynamic::UNIT)
        });

        Hook::Imported.register(engine, |context, _, state| {
            record_newest_import(context, &state.clone_cast::<Rc<Namespace>>());
            Ok(Dynamic::UNIT)
        });

        let linker = self.clone();
        Hook::Function.register(engine, move |context, _, state| {
            let code = state.clone_cast::<Rc<Code>>();
            code.run(context, linker.script_namespace().as_deref(), &[])
        });

        let linker = self.clone();
        Hook::Closure
            .register(engine, move |context, inputs, state| linker.make_closure(context, state.clone_cast(), inputs));

        let linker = self.clone();
        Hook::Pointer.register(engine, move |context, inputs, _| linker.make_pointer(context, &inputs[0]));

        Hook::Iteration
            .register(engine, |context, inputs, state| run_iteration(context, &inputs[0], &state.clone_cast()));

        let linker = self.clone();
        Hook::Trampoline.register(engine, move |context, _, state| linker.run_trampoline(context, &state.clone_cast()));
        self.register_trampolines(engine);
    }

    /// Makes a closure of its code and the `variables` that it captures.
    fn make_closure(&self, context: &mut EvalContext, code: Rc<Code>, variables: &[Expression]) -> RhaiResult<Dynamic> {
        let mut captures = Vec::with_capacity(variables.len());
        for variable in variables {
            captures.push(context.eval_expression_tree(variable)?);
        }
        let closure = Closure::new(code, captures, None, context.global_runtime_state());
        Ok(self.pointer_to(closure)?.into())
    }

    /// Evaluates a call of `Fn(name)`. If the unit has a function of that name, the pointer is bound to it.
    fn make_pointer(&self, context: &mut EvalContext, call: &Expression) -> RhaiResult<Dynamic> {
        let value = context.eval_expression_tree(call)?;
        if let Some(pointer) = value.read_lock::<FnPtr>()
            && let Some(bound) = self.named_pointer(context.global_runtime_state(), pointer.fn_name())
        {
            return Ok(bound);
        }
        Ok(value)
    }

    /// Calls the closure that a trampoline has received as its first parameter, with the others as its arguments.
    fn run_trampoline(&self, context: &mut EvalContext, parameters: &VariableNames) -> RhaiResult<Dynamic> {
        // The parameters leave the scope, so that the closure's body finds only its own variables there.
        let scope = context.scope_mut();
        let closure = scope.remove::<Rc<Closure>>(&parameters[0]).ok_or("a closure has lost its code")?;
        let arguments = parameters[1..].iter().filter_map(|name| scope.remove(name)).collect();
        closure.call(context, self.script_namespace().as_deref(), arguments)
    }

    /// Defines a trampoline for each number of parameters, in a module that all units see.
    fn register_trampolines(&self, engine: &mut Engine) {
        let mut module = Module::new();
        for count in 0..=MAX_PARAMETERS {
            // The parameter "0" takes the closure, and "1", "2" and so on take its arguments.
            let parameters: VariableNames = (0..=count).map(|index| index.to_string().into()).collect();
            let mut function = Hook::Trampoline.function(Dynamic::from(parameters.clone()));
            function.name = format!("{TRAMPOLINE_PREFIX}{count}").into();
            function.params = parameters.iter().cloned().collect();

            let function = Rc::new(function);
            module.set_script_fn(function.clone());
            self.trampolines.borrow_mut().push(function.into());
        }
        engine.register_global_module(module.into());
    }
}

/// Adds the module that has just been imported to the namespace, so that the unit's functions see it from anywhere.
fn record_newest_import(context: &EvalContext, namespace: &Namespace) {
    // Rhai lists the newest import first.
    if let Some((alias, module)) = context.global_runtime_state().iter_imports_raw().next() {
        namespace.imports.borrow_mut().push(Import::new(alias, module));
    }
}

/// Runs one turn of a `for` loop whose variables are captured by closures.
fn run_iteration(context: &mut EvalContext, body: &Expression, variables: &VariableNames) -> RhaiResult<Dynamic> {
    let result = context.eval_expression_tree(body);
    // A captured variable is a cell that the scope shares with the closures. Taking it out of the scope leaves this
    // turn's value to the closures, and the next turn gets a new cell.
    for name in variables.iter() {
        if let Some(variable) = context.scope_mut().get_mut(name) {
            *variable = Dynamic::UNIT;
        }
    }
    result
}
