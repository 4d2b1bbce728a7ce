//! Defines the public entry point: a host that runs scripts.

use std::path::Path;
use std::rc::Rc;

use rhai::{Dynamic, Engine, Map, NativeCallContext, Position, Scope};

use super::api::parameters::{Override, OverrideValue};
use super::api::{Manual, Session, frontend, variables};
use super::bindings;
use super::engine::{build_engine, on_script_stack};
use super::report::Error;
use super::source::{Source, Tokens};
use crate::runtime::ranks::Communicator;

/// A Rhai engine with the solver registered in it.
///
/// The kernels run on rayon's current thread pool.
pub struct Host {
    engine: Rc<Engine>,
    session: Rc<Session>,
    /// The values that replace the defaults of parameters in every run.
    overrides: Vec<Override>,
}

impl Host {
    /// Returns a host with the functions that the `asg-script` binary has.
    pub fn new() -> Self {
        Self::with_engine(|_| {})
    }

    /// Returns a host whose engine `configure` has extended, for instance with functions of your own.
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

        // The functions that `configure` adds are to accept integers too, so it comes first.
        configure(&mut engine);
        bindings::accept_integers_for_floats(&mut engine);

        let engine = Rc::new(engine);
        session.reporter.attach(&engine);
        Self { engine, session, overrides: Vec::new() }
    }

    /// Overrides a `param` in the runs that follow, as `--set name=value` does.
    pub fn set(&mut self, name: &str, value: &str) {
        self.overrides.retain(|earlier| earlier.name != name);
        self.overrides.push(Override { name: name.to_owned(), value: OverrideValue::Text(value.to_owned()) });
    }

    /// Runs a script, and returns its top-level variables.
    pub fn run(&mut self, code: &str) -> Result<Map, Error> {
        self.run_source(Source::snippet("<script>", code))
    }

    /// Runs a script file, and returns its top-level variables.
    pub fn run_file(&mut self, path: impl AsRef<Path>) -> Result<Map, Error> {
        let source = Source::read(path.as_ref(), self.session.communicator()).map_err(|error| Error::of(&error))?;
        self.run_source(source)
    }

    fn run_source(&mut self, source: Source) -> Result<Map, Error> {
        let mut scope = Scope::new();
        let _last_value = self.evaluate(source, &mut scope)?;
        Ok(variables(scope))
    }

    /// Runs a script in `scope`, and returns the value of its last expression.
    pub(crate) fn evaluate(&mut self, source: Source, scope: &mut Scope) -> Result<Dynamic, Error> {
        let reporter = &self.session.reporter;
        let unit = reporter.units.add(&self.engine, source);
        let result = on_script_stack(|| self.session.run(&self.engine, &unit, self.overrides.clone(), scope));
        reporter.console.clear_progress();
        result.map_err(|error| reporter.explain(&error, Some(unit)))
    }

    /// Returns the text with which the REPL shows a value.
    pub(crate) fn show(&self, value: Dynamic) -> String {
        let state = self.engine.new_global_runtime_state();
        let context = NativeCallContext::from((&*self.engine, "", None, &state, Position::NONE));
        on_script_stack(|| context.call_native_fn("to_debug", (value.clone(),)).unwrap_or_else(|_| value.to_string()))
    }

    /// Returns a function that tells whether more lines must follow a text to make it a script.
    pub(crate) fn incomplete_text_test(&self) -> impl Fn(&str) -> bool + 'static {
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
        on_script_stack(|| self.session.linker.clear());
        self.session.temporary_folders.take();
    }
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
        let built_in = names(&Engine::new());
        for name in names(&host.engine).iter().filter(|name| !built_in.contains(name)) {
            let name = name.trim_start_matches("get$").trim_start_matches("set$");
            let is_internal = !name.starts_with(char::is_alphabetic) || name.contains('$');
            assert!(is_internal || manual.names().any(|other| other == name), "{name} is not in the reference");
        }
    }
}
