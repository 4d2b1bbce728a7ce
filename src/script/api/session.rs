//! What the bindings of one host share.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

use anyhow::Result;
use rhai::{Dynamic, Engine, Map, NativeCallContext, Position, Scope};
use serde::{Deserialize, Serialize};

use super::interruption::Interruption;
use super::parameters::{Override, Parameter, Run};
use super::snapshots::Snapshots;
use crate::output::console::{Console, Progress};
use crate::output::state::Provenance;
use crate::output::temporary;
use crate::runtime::ranks::Communicator;
use crate::script::report::{Error, Place, Reporter, RhaiResult, Stop, from_script_error, into_script_error};
use crate::script::scope::{Linker, Namespace};
use crate::script::source::Unit;

/// The call of a registered function.
pub struct Call<'a> {
    pub context: &'a NativeCallContext<'a>,
    pub session: &'a Rc<Session>,
}

impl Call<'_> {
    /// Reports a warning with the line of this call, once per topic.
    pub fn warn_once(&self, topic: &str, message: impl FnOnce() -> String) {
        if self.session.reporter.is_first(topic) {
            self.session.console().diagnostic(&Error::new(&message(), self.place().frames).as_warning());
        }
    }

    pub fn communicator(&self) -> &Communicator {
        self.session.communicator()
    }

    pub fn place(&self) -> Place {
        let reporter = self.session.reporter.clone();
        Place { frames: reporter.frame(self.context).into_iter().collect(), reporter }
    }

    /// The unit in which the call is written.
    pub fn unit(&self) -> Option<Rc<Unit>> {
        self.session.reporter.units.by_id(self.context.call_source()?)
    }
}

/// The top-level variables of a script that has run.
pub fn variables(scope: Scope) -> Map {
    scope.into_iter().map(|(name, value, _)| (name.into(), value.flatten())).collect()
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Statistics {
    pub steps: u64,
    /// The sum of the DoFs over the steps.
    pub dof_steps: u64,
    pub peak_dofs: usize,
    /// The sum over the steps of the heaviest rank's DoFs over the mean.
    pub imbalances: f64,
    /// In `step` and `adapt`.
    pub stepping: Duration,
    /// In `project`.
    pub projecting: Duration,
}

impl Statistics {
    pub fn imbalance(&self) -> f64 {
        if self.steps == 0 { 1.0 } else { self.imbalances / self.steps as f64 }
    }

    pub fn ns_per_dof(&self) -> f64 {
        if self.dof_steps == 0 { 0.0 } else { self.stepping.as_secs_f64() * 1e9 / self.dof_steps as f64 }
    }
}

/// The progress of a loop of `step_towards`, which lasts from one call to the next.
pub struct Approach {
    /// The time that the last call was to step towards.
    pub end: f64,
    /// The time that it reached.
    pub reached: f64,
    pub progress: Progress,
}

pub struct Session {
    pub(in crate::script) reporter: Rc<Reporter>,
    pub(in crate::script) linker: Rc<Linker>,
    /// The scripts that are running, outermost first.
    pub(in crate::script) runs: RefCell<Vec<Run>>,
    pub(in crate::script) last_run: RefCell<Option<Rc<Unit>>>,
    /// The parameters of the last run that ended.
    pub parameters: RefCell<Vec<Parameter>>,
    /// Stop where the simulation would start.
    pub only_lists_parameters: Cell<bool>,
    pub statistics: Cell<Statistics>,
    /// What the outermost script has given to `exit`.
    pub exit_status: Cell<u8>,
    pub assertions: Cell<usize>,
    pub(in crate::script) pending_stop: RefCell<Option<Stop>>,
    pub snapshots: Snapshots,
    pub interruption: Interruption,
    pub(in crate::script) approach: RefCell<Option<Approach>>,
    /// Whether the script has made a rule, and so may adapt its states.
    pub(in crate::script) has_made_rule: Cell<bool>,
    pub(in crate::script) temporary_folders: RefCell<Vec<temporary::Folder>>,
    /// The functions and imports of earlier scripts, if they carry over.
    definitions: RefCell<Option<Rc<Namespace>>>,
}

impl Session {
    pub fn new(communicator: Communicator) -> Self {
        Self {
            interruption: Interruption::new(communicator.clone()),
            reporter: Rc::new(Reporter::new(communicator)),
            linker: Rc::default(),
            runs: RefCell::default(),
            last_run: RefCell::default(),
            parameters: RefCell::default(),
            only_lists_parameters: Cell::default(),
            statistics: Cell::default(),
            exit_status: Cell::default(),
            assertions: Cell::default(),
            pending_stop: RefCell::default(),
            snapshots: Snapshots::default(),
            approach: RefCell::default(),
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

    /// Compiles and runs a script with these parameters.
    pub(in crate::script) fn run(
        &self,
        engine: &Engine,
        unit: &Rc<Unit>,
        overrides: Vec<(String, Override)>,
        scope: &mut Scope,
    ) -> RhaiResult<Dynamic> {
        let namespace = self.definitions.borrow().clone().filter(|_| self.runs.borrow().is_empty());
        self.runs.borrow_mut().push(Run { unit: unit.clone(), overrides, declared: Vec::new() });
        let result = self.linker.run(engine, unit, namespace.unwrap_or_default(), scope).and_then(|value| {
            self.pending_stop.take().or_else(|| self.interruption.pending()).map_or(Ok(()), Err)?;
            self.check_parameters().map_err(|error| into_script_error(error, ""))?;
            Ok(value)
        });
        self.parameters.replace(self.runs.borrow_mut().pop().map(|run| run.declared).unwrap_or_default());
        self.last_run.replace(Some(unit.clone()));
        if self.runs.borrow().is_empty() {
            self.reporter.tell_remaining();
        }
        result.map_err(|error| unit.wrap(error, Position::NONE))
    }

    /// From now on, a script sees the functions and imports of those before it.
    pub fn keep_definitions(&self) {
        self.definitions.replace(Some(Rc::default()));
    }

    fn check_parameters(&self) -> Result<()> {
        let runs = self.runs.borrow();
        match runs.last().map_or(Ok(()), Run::check_overrides) {
            // A wrong command line is not for the script to catch.
            Err(error) if runs.len() == 1 => Err(from_script_error(Stop::UnknownParameter(error.to_string()).into())),
            result => result,
        }
    }

    /// Marks the point by which all parameters are declared.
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

    /// Of the running script, or else of the last one.
    pub fn provenance(&self) -> Provenance {
        let (unit, declared) = match self.runs.borrow().last() {
            Some(run) => (Some(run.unit.clone()), run.declared.clone()),
            None => (self.last_run.borrow().clone(), self.parameters.borrow().clone()),
        };
        Provenance {
            program_version: env!("CARGO_PKG_VERSION").to_owned(),
            script: unit.map(|unit| unit.source.text.clone()).unwrap_or_default(),
            parameters: declared
                .iter()
                .map(|parameter| format!("{} = {}\n", parameter.name, parameter.value.replace('\n', " ")))
                .collect(),
        }
    }
}
