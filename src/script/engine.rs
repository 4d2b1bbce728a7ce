//! Sets up a Rhai engine: its limits, the stack that it runs on, and the callbacks by which the host follows a run.

use std::rc::Rc;
use std::sync::LazyLock;
use std::sync::atomic::Ordering::Relaxed;

use rhai::{Dynamic, Engine, EvalContext, OptimizationLevel};

use super::api::{Api, Session};
use super::bindings;
use super::report::{RhaiResult, Stop, misused_cell};
use super::scope::{Linker, Resolver};
use super::trace::{guards, tracer};

/// The number of the signal that a process gets when it writes to a closed pipe.
const SIGPIPE: usize = 13;

/// The deepest nesting of calls. A script that goes deeper most likely has a recursion that never ends.
const MAX_CALL_DEPTH: usize = 2_000;

/// The deepest nesting of an expression. A sum of n terms has the depth n, so long formulas need this much.
const MAX_EXPRESSION_DEPTH: usize = 12_000;

/// The size in bytes of a stack that holds an expression of `MAX_EXPRESSION_DEPTH`.
const FULL_STACK_SIZE: usize = 512 << 20;

/// The size in bytes of the stack if the address space has room for no larger one.
const MIN_STACK_SIZE: usize = 1 << 20;

/// The size of the stack that scripts run on. Only the part in use takes memory.
static STACK_SIZE: LazyLock<usize> = LazyLock::new(choose_stack_size);

/// Halves the full size until the stack takes at most a quarter of the address space, which may be limited.
fn choose_stack_size() -> usize {
    let can_reserve = |bytes: usize| memmap2::MmapOptions::new().len(bytes).no_reserve_swap().map_anon().is_ok();
    let mut size = FULL_STACK_SIZE;
    while size > MIN_STACK_SIZE && !can_reserve(4 * size) {
        size /= 2;
    }
    size
}

/// Runs a task on a stack that is large enough for the limits of an engine from [`build_engine`].
pub fn on_script_stack<T>(task: impl FnOnce() -> T) -> T {
    stacker::grow(*STACK_SIZE, task)
}

/// Returns an engine with all functions of the solver, which work on this session.
pub fn build_engine(session: &Rc<Session>) -> Engine {
    let mut engine = Engine::new();

    // Fast operators and the optimiser would bypass the arithmetic that the bindings define.
    engine.set_fast_operators(false).set_optimization_level(OptimizationLevel::None);
    engine.set_fail_on_invalid_map_property(true);
    engine.set_module_resolver(Resolver { linker: session.linker.clone(), reporter: session.reporter.clone() });
    // A text given to `eval` would escape the checks for misleading syntax.
    engine.disable_symbol("eval");

    let expression_depth = MAX_EXPRESSION_DEPTH / (FULL_STACK_SIZE / *STACK_SIZE);
    engine.set_max_expr_depths(expression_depth, expression_depth).set_max_call_levels(MAX_CALL_DEPTH);

    set_callbacks(&mut engine, session);
    session.linker.register(&mut engine);
    guards::register(&mut engine);
    bindings::register(&mut Api::new(&mut engine, session));
    engine
}

#[allow(deprecated, reason = "Rhai marks its callbacks so to say that they may change; its version is pinned")]
fn set_callbacks(engine: &mut Engine, session: &Rc<Session>) {
    let linker = session.linker.clone();
    engine.on_var(move |name, index, context| Ok(resolve_variable(&linker, name, index, &context)));

    let linker = session.linker.clone();
    engine.on_missing_function(move |name, arguments, is_method, context| {
        resolve_call(&linker, name, arguments, is_method, &context)
    });

    // The margin leaves room for the kernels, and for one more level of the interpreter.
    let stack_margin = *STACK_SIZE / 16;
    let shared = session.clone();
    engine.on_progress(move |_| reason_to_stop(&shared, stack_margin).map(Dynamic::from));

    let shared = session.clone();
    engine.on_print(move |text| print(&shared, text));

    let reporter = session.reporter.clone();
    engine.on_debug(move |text, _, _| reporter.console.print_diagnostic(text));
}

/// Returns the value of a name that is no variable of the script: `PI`, or a function that is used as a value.
///
/// Rhai asks this for every variable. `index` is positive if its parser has already found the variable in the scope.
fn resolve_variable(linker: &Linker, name: &str, index: usize, context: &EvalContext) -> Option<Dynamic> {
    if index > 0 || context.scope().contains(name) {
        return None;
    }
    match name {
        "PI" => Some(std::f64::consts::PI.into()),
        _ => linker.named_pointer(context.global_runtime_state(), name),
    }
}

/// Makes a call that Rhai could not make, if the script's own functions allow it. `None` lets Rhai's error stand.
///
/// Rhai asks this whenever a registered function fails, even if it has found that function.
fn resolve_call(
    linker: &Linker,
    name: &str,
    arguments: &mut [&mut Dynamic],
    is_method: bool,
    context: &EvalContext,
) -> RhaiResult<Option<Dynamic>> {
    if let Some(result) = linker.call_overload(context, name, arguments, is_method) {
        return result.map(Some);
    }
    if let Some(result) = linker.call_in_script(context, name, arguments, is_method) {
        return result.map(Some);
    }

    // `map` and its like first try a closure with fewer arguments, so a failed call of a closure means nothing yet.
    if !Linker::is_trampoline(name) {
        tracer::note_failed_call(name, arguments);
    }
    if is_arithmetic(name)
        && let Some(message) = arguments.iter().find_map(|argument| misused_cell(argument))
    {
        return Err(message.into());
    }
    Ok(None)
}

/// Tells whether a name is that of an operator, or of a common function of numbers.
fn is_arithmetic(name: &str) -> bool {
    !name.starts_with(char::is_alphabetic) || ["abs", "sqrt", "exp", "ln", "min", "max", "to_float"].contains(&name)
}

/// Returns the reason to stop the script before its next operation, if there is one.
fn reason_to_stop(session: &Session, stack_margin: usize) -> Option<Stop> {
    if let Some(stop) = session.pending_stop.take().or_else(|| session.interruption.overdue()) {
        return Some(stop);
    }
    let is_stack_exhausted = stacker::remaining_stack().is_some_and(|remaining| remaining < stack_margin);
    is_stack_exhausted.then_some(Stop::StackExhausted)
}

/// Prints a line for the script, and has the script stopped if standard output cannot be written.
fn print(session: &Session, text: &str) {
    if session.only_lists_parameters.get() {
        return;
    }
    let Err(error) = session.console().print(text) else { return };

    if session.communicator().has_several_ranks() {
        // Only the first rank prints, but all must stop. They learn of a signal together.
        session.interruption.signal.store(SIGPIPE, Relaxed);
    } else {
        session.pending_stop.replace(Some(Stop::Output(error.kind())));
    }
}
