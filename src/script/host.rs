//! The engine's settings and hooks, and a run.

use std::path::Path;
use std::rc::Rc;
use std::sync::LazyLock;
use std::sync::atomic::Ordering::Relaxed;

use rhai::{Dynamic, Engine, Map, OptimizationLevel, Scope};

use super::api::parameters::Override;
use super::api::{Api, Manual, Session, frontend, variables};
use super::bindings;
use super::report::{Error, Stop, misused_cell};
use super::scope::{Linker, Resolver};
use super::source::{Source, Tokens};
use super::trace::{guards, tracer};
use crate::runtime::ranks::Communicator;

/// SIGPIPE.
const CLOSED_PIPE: usize = 13;
const MAX_CALL_DEPTH: usize = 2_000;
/// The stack that holds an expression of `MAX_EXPRESSION_DEPTH`. A sum of n terms has the depth n.
const FULL_STACK: usize = 512 << 20;
const MAX_EXPRESSION_DEPTH: usize = 12_000;

/// Scripts run on a stack of this size, of which only the part in use takes memory. Where the address space is
/// limited, it takes at most a quarter of that.
static STACK: LazyLock<usize> = LazyLock::new(|| {
    let has_room = |size: &usize| memmap2::MmapOptions::new().len(4 * size).no_reserve_swap().map_anon().is_ok();
    (0..9).map(|halvings| FULL_STACK >> halvings).find(has_room).unwrap_or(1 << 20)
});

/// A Rhai engine with the solver registered in it.
///
/// The kernels run on rayon's current thread pool.
pub struct Host {
    engine: Rc<Engine>,
    session: Rc<Session>,
    overrides: Vec<(String, Override)>,
}

impl Host {
    /// A host with the functions that the `asg-script` binary has.
    pub fn new() -> Self {
        Self::with_engine(|_| {})
    }

    /// A host whose engine `configure` has extended, for instance with functions of your own.
    pub fn with_engine(configure: impl FnOnce(&mut Engine)) -> Self {
        Self::build(Communicator::alone(), configure)
    }

    /// Returns a host that runs its scripts together with the other ranks of the communicator.
    pub(crate) fn on_ranks(communicator: &Communicator) -> Self {
        Self::build(communicator.clone(), |_| {})
    }

    fn build(communicator: Communicator, configure: impl FnOnce(&mut Engine)) -> Self {
        let session = Rc::new(Session::new(communicator.clone()));
        let mut engine = build_engine(&session);
        if communicator.has_several_ranks() {
            communicator.set_frontend(Rc::<Session>::downgrade(&session));
            frontend::share_clock(&mut engine, &communicator);
        }
        configure(&mut engine);
        bindings::accept_integers_for_floats(&mut engine);
        let engine = Rc::new(engine);
        session.reporter.attach(&engine);
        Self { engine, session, overrides: Vec::new() }
    }

    /// Overrides a `param` in the runs that follow, as `--set name=value` does.
    pub fn set(&mut self, name: &str, value: &str) {
        self.overrides.retain(|(other, _)| other != name);
        self.overrides.push((name.to_owned(), Override::Text(value.to_owned())));
    }

    /// Runs a script, and returns its top-level variables.
    pub fn run(&mut self, code: &str) -> Result<Map, Error> {
        self.run_source(Source::snippet("<script>", code))
    }

    /// Runs a script file, and returns its top-level variables.
    pub fn run_file(&mut self, path: impl AsRef<Path>) -> Result<Map, Error> {
        self.run_source(Source::read(path.as_ref(), self.session.communicator()).map_err(|error| Error::of(&error))?)
    }

    fn run_source(&mut self, source: Source) -> Result<Map, Error> {
        let mut scope = Scope::new();
        self.evaluate(source, &mut scope).map(|_| variables(scope))
    }

    /// Runs a script in `scope`, and returns the value of its last expression.
    pub(crate) fn evaluate(&mut self, source: Source, scope: &mut Scope) -> Result<Dynamic, Error> {
        let (reporter, overrides) = (&self.session.reporter, self.overrides.clone());
        let unit = reporter.units.add(&self.engine, source);
        let result = stacker::grow(*STACK, || self.session.run(&self.engine, &unit, overrides, scope));
        reporter.console.clear_progress();
        result.map_err(|error| reporter.explain(&error, Some(unit)))
    }

    /// A value as `print` shows it.
    pub(crate) fn show(&self, value: Dynamic) -> String {
        let state = self.engine.new_global_runtime_state();
        let context = rhai::NativeCallContext::from((&*self.engine, "", None, &state, rhai::Position::NONE));
        stacker::grow(*STACK, || {
            context.call_native_fn("to_debug", (value.clone(),)).unwrap_or_else(|_| value.to_string())
        })
    }

    /// A test of whether more lines must follow a text to make it a script.
    pub(crate) fn incompleteness(&self) -> impl Fn(&str) -> bool + 'static {
        let engine = self.engine.clone();
        move |text| Tokens::of(&engine, text).is_incomplete()
    }

    pub(crate) fn manual(&self) -> Manual {
        Manual::of(&self.engine, &self.session.reporter.signatures.borrow())
    }

    pub(crate) fn session(&self) -> &Session {
        &self.session
    }
}

impl Default for Host {
    fn default() -> Self {
        Self::new()
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        // Code that is nested deeply takes as much stack to free as to run.
        stacker::grow(*STACK, || self.session.linker.clear());
        self.session.temporary_folders.take();
    }
}

fn build_engine(session: &Rc<Session>) -> Engine {
    let mut engine = Engine::new();
    // Fast operators and the optimiser would bypass the arithmetic that the bindings define.
    engine.set_fast_operators(false).set_optimization_level(OptimizationLevel::None);
    engine.set_fail_on_invalid_map_property(true);
    engine.set_module_resolver(Resolver { linker: session.linker.clone(), reporter: session.reporter.clone() });
    // Its text would escape the checks for misleading syntax.
    engine.disable_symbol("eval");
    let depth = MAX_EXPRESSION_DEPTH / (FULL_STACK / *STACK);
    engine.set_max_expr_depths(depth, depth).set_max_call_levels(MAX_CALL_DEPTH);
    set_callbacks(&mut engine, session);
    session.linker.register(&mut engine);
    guards::register(&mut engine);
    bindings::register(&mut Api::new(&mut engine, session));
    engine
}

#[allow(deprecated, reason = "Rhai marks its callbacks so to say that they may change; its version is pinned")]
fn set_callbacks(engine: &mut Engine, session: &Rc<Session>) {
    let linker = session.linker.clone();
    engine.on_var(move |name, index, context| {
        Ok(match name {
            _ if index > 0 || context.scope().contains(name) => None,
            "PI" => Some(std::f64::consts::PI.into()),
            _ => linker.named_pointer(context.global_runtime_state(), name),
        })
    });
    // This is called whenever a registered function fails, also if it was found.
    let linker = session.linker.clone();
    engine.on_missing_function(move |name, arguments, is_method, context| {
        let result = linker.call_overload(&context, name, arguments, is_method);
        let result = result.or_else(|| linker.call_in_script(&context, name, arguments, is_method));
        // `map` and its kin try a closure with fewer arguments first.
        if result.is_none() && !Linker::is_trampoline(name) {
            tracer::note_failed_call(name, arguments);
        }
        let is_arithmetic = !name.starts_with(char::is_alphabetic)
            || ["abs", "sqrt", "exp", "ln", "min", "max", "to_float"].contains(&name);
        let cell = || arguments.iter().filter(|_| is_arithmetic).find_map(|argument| misused_cell(argument));
        result.or_else(|| cell().map(|message| Err(message.into()))).transpose()
    });
    // The margin is for the kernels and one more level of the interpreter.
    let (shared, margin) = (session.clone(), *STACK / 16);
    engine.on_progress(move |_| {
        let is_exhausted = stacker::remaining_stack().is_some_and(|remaining| remaining < margin);
        let stop = shared.pending_stop.take().or_else(|| shared.interruption.overdue());
        stop.or(is_exhausted.then_some(Stop::StackExhausted)).map(Dynamic::from)
    });
    let shared = session.clone();
    engine.on_print(move |text| {
        if !shared.only_lists_parameters.get()
            && let Err(error) = shared.reporter.console.print(text)
        {
            // Only the first rank prints, and all must stop.
            if shared.communicator().has_several_ranks() {
                return shared.interruption.signal.store(CLOSED_PIPE, Relaxed);
            }
            shared.pending_stop.replace(Some(Stop::Output(error.kind())));
        }
    });
    let reporter = session.reporter.clone();
    engine.on_debug(move |text, _, _| reporter.console.diagnostic(text));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_registered_function_has_a_signature() {
        let host = Host::new();
        let manual = host.manual();
        for signature in host.session.reporter.signatures.borrow().iter() {
            assert_eq!(
                signature.parameters().len(),
                signature.types.len(),
                "{} misnames its parameters",
                signature.usage
            );
        }
        let names =
            |engine: &Engine| engine.collect_fn_metadata(None, |info| Some(info.metadata.name.to_string()), true);
        let stock = names(&Engine::new());
        for name in names(&host.engine).iter().filter(|name| !stock.contains(name)) {
            let name = name.trim_start_matches("get$").trim_start_matches("set$");
            let is_internal = !name.starts_with(char::is_alphabetic) || name.contains('$');
            assert!(is_internal || manual.names().any(|other| other == name), "{name} is not in the reference");
        }
    }
}
