//! The engine's settings and hooks.

use std::rc::Rc;

use rhai::{Dynamic, Engine, OptimizationLevel};

use super::api::Api;
use super::modules::Resolver;
use super::unit::{SWITCH_GUARD, is_closure};
use super::{Session, Stop, bindings, tracer};

/// A sum of n terms is an expression of depth n.
pub const MAX_EXPRESSION_DEPTH: usize = 12_000;
pub const MAX_CALL_DEPTH: usize = 2_000;
/// The stack that the kernels and one more level of the interpreter may need.
const STACK_MARGIN: usize = 32 << 20;

#[allow(deprecated, reason = "Rhai marks its hooks so to say that they may change; its version is pinned")]
pub fn build(session: &Rc<Session>) -> Engine {
    let mut engine = Engine::new();
    // Fast operators and the optimiser would bypass the arithmetic that the bindings define.
    engine.set_fast_operators(false).set_optimization_level(OptimizationLevel::None);
    engine.set_fail_on_invalid_map_property(true).set_module_resolver(Resolver(session.clone()));
    // Its text would escape the checks for misleading syntax.
    engine.disable_symbol("eval");
    engine.set_max_expr_depths(MAX_EXPRESSION_DEPTH, MAX_EXPRESSION_DEPTH).set_max_call_levels(MAX_CALL_DEPTH);

    engine.on_var(|name, index, context| {
        Ok((name == "PI" && index == 0 && !context.scope().contains(name)).then(|| std::f64::consts::PI.into()))
    });
    let shared = session.clone();
    engine.on_parse_token(move |token, position, _| {
        shared.units.tokens.borrow_mut().push((token.clone(), position));
        token
    });
    let shared = session.clone();
    engine.on_def_var(move |is_running, _, context| {
        if is_running && context.call_level() == 0 {
            shared.units.record_environment(context.global_runtime_state());
        }
        Ok(true)
    });
    let shared = session.clone();
    engine.on_missing_function(move |name, arguments, is_method, context| {
        if is_closure(name) {
            return shared.units.call_foreign(context.engine(), name, arguments, is_method, context.call_level());
        }
        tracer::note_failed_call(name, arguments);
        Ok(None)
    });
    let shared = session.clone();
    engine.on_progress(move |_| {
        let is_exhausted = stacker::remaining_stack().is_some_and(|remaining| remaining < STACK_MARGIN);
        shared
            .pending_stop
            .take()
            .or_else(|| shared.interruption.overdue())
            .or(is_exhausted.then_some(Stop::StackExhausted))
            .map(Dynamic::from)
    });
    let shared = session.clone();
    engine.on_print(move |text| {
        if !shared.only_lists_parameters.get()
            && let Err(error) = shared.console.print(text)
        {
            shared.pending_stop.replace(Some(Stop::Output(error.kind())));
        }
    });
    let shared = session.clone();
    engine.on_debug(move |text, _, _| shared.console.diagnostic(text));

    engine.register_custom_operator(SWITCH_GUARD, 2).expect("the name is free");
    engine.register_fn(SWITCH_GUARD, |(): (), value: Dynamic| tracer::require_concrete(value));
    bindings::register(&mut Api::new(&mut engine, session));
    engine
}
