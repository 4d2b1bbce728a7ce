//! The state that all registered functions of one host share, and the running of a script within it.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use anyhow::Result;
use rhai::{Dynamic, Engine, Map, Position, Scope};

use super::interruption::Interruption;
use super::parameters::{Override, Parameter, RunningScript};
use super::snapshots::Snapshots;
use super::statistics::Statistics;
use crate::output::console::{Console, Progress};
use crate::output::state::Provenance;
use crate::output::temporary;
use crate::runtime::ranks::Communicator;
use crate::script::report::{Reporter, RhaiResult, Stop, from_script_error, into_script_error};
use crate::script::scope::{Linker, Namespace};
use crate::script::source::Unit;

/// Returns the top-level variables of a script that has run.
pub fn variables(scope: Scope) -> Map {
    scope.into_iter().map(|(name, value, _)| (name.into(), value.flatten())).collect()
}

/// The progress of a script's loop over `step_towards`, which lasts from one call to the next.
pub struct SteppingLoop {
    /// The time that the last call was to step towards.
    pub end: f64,
    /// The time that the last call has reached.
    pub reached: f64,
    pub progress: Progress,
}

/// The state of one host, which outlasts the scripts that it runs.
pub struct Session {
    pub(in crate::script) reporter: Rc<Reporter>,
    pub(in crate::script) linker: Rc<Linker>,
    /// The scripts that are running, from the outermost to the innermost. `run_script` adds one.
    pub(in crate::script) running_scripts: RefCell<Vec<RunningScript>>,
    /// The script that has ended last.
    pub(in crate::script) last_script: RefCell<Option<Rc<Unit>>>,
    /// The parameters of the script that has ended last.
    pub parameters: RefCell<Vec<Parameter>>,
    /// Whether a script is stopped where its simulation would start, as `--params` asks.
    pub only_lists_parameters: Cell<bool>,
    pub statistics: Cell<Statistics>,
    /// The status that the outermost script has given to `exit`.
    pub exit_status: Cell<u8>,
    /// The number of assertions that have been checked.
    pub assertions: Cell<usize>,
    /// A stop that arose where no error can be returned, such as in `print`. The next operation raises it.
    pub(in crate::script) pending_stop: RefCell<Option<Stop>>,
    pub snapshots: Snapshots,
    pub interruption: Interruption,
    pub(in crate::script) stepping_loop: RefCell<Option<SteppingLoop>>,
    /// Whether the script has made a rule, and so may adapt its states.
    pub(in crate::script) has_made_rule: Cell<bool>,
    /// The folders that are removed when the session ends.
    pub(in crate::script) temporary_folders: RefCell<Vec<temporary::TemporaryFolder>>,
    /// The functions and imports of earlier scripts, if they carry over as in the REPL.
    definitions: RefCell<Option<Rc<Namespace>>>,
}

impl Session {
    pub fn new(communicator: Communicator) -> Self {
        Self {
            interruption: Interruption::new(communicator.clone()),
            reporter: Rc::new(Reporter::new(communicator)),
            linker: Rc::default(),
            running_scripts: RefCell::default(),
            last_script: RefCell::default(),
            parameters: RefCell::default(),
            only_lists_parameters: Cell::default(),
            statistics: Cell::default(),
            exit_status: Cell::default(),
            assertions: Cell::default(),
            pending_stop: RefCell::default(),
            snapshots: Snapshots::default(),
            stepping_loop: RefCell::default(),
            has_made_rule: Cell::default(),
            temporary_folders: RefCell::default(),
            definitions: RefCell::default(),
        }
    }

    pub fn communicator(&self) -> &Communicator {
        &self.reporter.communicator
    }

    pub fn console(&self) -> &Console {
        &self.reporter.console
    }

    /// Compiles and runs a script, whose parameters take the values of `overrides`.
    pub(in crate::script) fn run(
        &self,
        engine: &Engine,
        unit: &Rc<Unit>,
        overrides: Vec<Override>,
        scope: &mut Scope,
    ) -> RhaiResult<Dynamic> {
        let is_outermost = self.running_scripts.borrow().is_empty();
        let namespace = match &*self.definitions.borrow() {
            Some(definitions) if is_outermost => definitions.clone(),
            _ => Rc::default(),
        };

        self.running_scripts.borrow_mut().push(RunningScript { unit: unit.clone(), overrides, declared: Vec::new() });
        let result = self.run_to_end(engine, unit, namespace, scope);
        let ended = self.running_scripts.borrow_mut().pop();

        self.parameters.replace(ended.map(|script| script.declared).unwrap_or_default());
        self.last_script.replace(Some(unit.clone()));
        if is_outermost {
            self.reporter.tell_remaining();
        }
        result.map_err(|error| unit.wrap(error, Position::NONE))
    }

    /// Runs a script, and then raises what it has not noticed: a stop, or an override of a parameter that it lacks.
    fn run_to_end(
        &self,
        engine: &Engine,
        unit: &Rc<Unit>,
        namespace: Rc<Namespace>,
        scope: &mut Scope,
    ) -> RhaiResult<Dynamic> {
        let value = self.linker.run(engine, unit, namespace, scope)?;
        if let Some(stop) = self.pending_stop.take().or_else(|| self.interruption.pending()) {
            return Err(stop.into());
        }
        self.check_parameters().map_err(|error| into_script_error(error, ""))?;
        Ok(value)
    }

    /// Lets each script from now on see the functions and imports of those before it.
    pub fn keep_definitions(&self) {
        self.definitions.replace(Some(Rc::default()));
    }

    /// Refuses an override of a parameter that the innermost script has not declared by now.
    fn check_parameters(&self) -> Result<()> {
        let scripts = self.running_scripts.borrow();
        let Some(innermost) = scripts.last() else { return Ok(()) };
        match innermost.check_overrides() {
            // The overrides of the outermost script come from the command line, whose mistakes no script may catch.
            Err(error) if scripts.len() == 1 => {
                Err(from_script_error(Stop::UnknownParameter(error.to_string()).into()))
            }
            result => result,
        }
    }

    /// Marks the point by which a script must have declared all its parameters. Every costly function calls this first.
    pub(in crate::script) fn start_simulation(&self) -> Result<()> {
        self.check_parameters()?;
        if self.only_lists_parameters.get() {
            return Err(from_script_error(Stop::ParametersListed.into()));
        }
        Ok(())
    }

    pub(in crate::script) fn update_statistics(&self, update: impl FnOnce(&mut Statistics)) {
        let mut statistics = self.statistics.get();
        update(&mut statistics);
        self.statistics.set(statistics);
    }

    /// Returns what a saved file records about the running script, or about the last one if none is running.
    pub fn provenance(&self) -> Provenance {
        match self.running_scripts.borrow().last() {
            Some(script) => provenance_of(Some(&script.unit), &script.declared),
            None => provenance_of(self.last_script.borrow().as_deref(), &self.parameters.borrow()),
        }
    }
}

fn provenance_of(script: Option<&Unit>, parameters: &[Parameter]) -> Provenance {
    let line = |parameter: &Parameter| format!("{} = {}\n", parameter.name, parameter.value.replace('\n', " "));
    Provenance {
        program_version: env!("CARGO_PKG_VERSION").to_owned(),
        script: script.map(|unit| unit.source.text.clone()).unwrap_or_default(),
        parameters: parameters.iter().map(line).collect(),
    }
}
