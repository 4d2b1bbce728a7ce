//! The Rhai host: the engine's set-up, the tracer, and the bindings.

mod api;
mod bindings;
mod closure;
mod convert;
mod diagnostic;
mod engine;
mod explain;
mod interruption;
mod lint;
mod manual;
mod modules;
mod options;
mod parameters;
mod session;
mod site;
mod snapshots;
mod source;
pub(crate) mod suggest;
mod tracer;
mod unit;

use std::path::Path;
use std::rc::Rc;

use rhai::{Dynamic, Engine, Map, Scope};

pub use diagnostic::Error;
pub(crate) use manual::Manual;
use parameters::Override;
pub(crate) use session::{Session, Stop};
pub(crate) use source::Source;

type RhaiResult<T> = Result<T, Box<rhai::EvalAltResult>>;

/// Scripts run on a stack of this size, of which only the part in use takes memory.
const STACK: usize = 512 << 20;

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
        let session = Rc::new(Session::default());
        let mut engine = engine::build(&session);
        configure(&mut engine);
        let engine = Rc::new(engine);
        session.attach(&engine);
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
        self.run_source(Source::read(path.as_ref()).map_err(|error| Error::plain(&format!("{error:#}")))?)
    }

    fn run_source(&mut self, source: Source) -> Result<Map, Error> {
        let mut scope = Scope::new();
        self.evaluate(source, &mut scope).map(|_| variables(scope))
    }

    /// Runs a script in `scope`, and returns the value of its last expression.
    pub(crate) fn evaluate(&mut self, source: Source, scope: &mut Scope) -> Result<Dynamic, Error> {
        let result = stacker::grow(STACK, || self.session.run(&self.engine, source, self.overrides.clone(), scope));
        self.session.console.clear_progress();
        result.map_err(|error| explain::explain(&self.session, &error))
    }

    /// A value as `print` shows it.
    pub(crate) fn show(&self, value: Dynamic) -> String {
        let state = self.engine.new_global_runtime_state();
        let context = rhai::NativeCallContext::from((&*self.engine, "", None, &state, rhai::Position::NONE));
        stacker::grow(STACK, || {
            context.call_native_fn("to_debug", (value.clone(),)).unwrap_or_else(|_| value.to_string())
        })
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
        // The modules' closures refer back to the session.
        self.session.units.clear();
        self.session.temporary_folders.take();
    }
}

/// Of variables with the same name, the last declared.
fn variables(scope: Scope) -> Map {
    scope.into_iter().map(|(name, value, _)| (name.into(), value.flatten())).collect()
}
