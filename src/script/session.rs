//! What the bindings of one host share.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::rc::{Rc, Weak};
use std::time::Duration;

use anyhow::{Context, Result};
use rhai::{AST, Dynamic, Engine, EvalAltResult, Position, Scope, Stmt};

use super::api::{self, Entry};
use super::interruption::Interruption;
use super::parameters::{Override, Parameter, Run};
use super::snapshots::Snapshots;
use super::unit::{Unit, Units};
use super::{RhaiResult, Source};
use crate::output::console::Console;
use crate::output::state::Provenance;

/// A reason to end a script that `try` cannot catch.
#[derive(Clone, Debug)]
pub enum Stop {
    /// `--params` has seen all that it needs.
    ParametersListed,
    UnknownParameter(String),
    /// Standard output cannot be written.
    Output(std::io::ErrorKind),
    /// By this signal.
    Interrupted(u8),
    StackExhausted,
    /// The tracer gives up on a formula.
    Untraceable,
}

impl From<Stop> for Box<EvalAltResult> {
    fn from(stop: Stop) -> Self {
        EvalAltResult::ErrorTerminated(Dynamic::from(stop), Position::NONE).into()
    }
}

#[derive(Clone, Copy, Default)]
pub struct Statistics {
    pub steps: u64,
    /// The sum of the DoFs over the steps.
    pub dof_steps: u64,
    pub peak_dofs: usize,
    /// In `step` and `adapt`.
    pub stepping: Duration,
    /// In `project`.
    pub projecting: Duration,
}

impl Statistics {
    pub fn ns_per_dof(&self) -> f64 {
        if self.dof_steps == 0 { 0.0 } else { self.stepping.as_secs_f64() * 1e9 / self.dof_steps as f64 }
    }
}

#[derive(Default)]
pub struct Session {
    engine: OnceCell<Weak<Engine>>,
    pub console: Console,
    pub(super) units: Units,
    pub(super) entries: RefCell<Vec<Entry>>,
    /// The scripts that are running, outermost first.
    pub(super) runs: RefCell<Vec<Run>>,
    pub(super) last_run: RefCell<Option<Rc<Unit>>>,
    /// The parameters of the last run that ended.
    pub parameters: RefCell<Vec<Parameter>>,
    /// Stop where the simulation would start.
    pub only_lists_parameters: Cell<bool>,
    pub statistics: Cell<Statistics>,
    pub assertions: Cell<usize>,
    pub(super) pending_stop: RefCell<Option<Stop>>,
    pub snapshots: Snapshots,
    pub interruption: Interruption,
    /// The last step that was too long, as a cause for a later failure.
    pub(super) instability: RefCell<Option<String>>,
    pub(super) temporary_folders: RefCell<Vec<tempfile::TempDir>>,
    /// The functions and imports of earlier scripts, if they carry over.
    definitions: RefCell<Option<AST>>,
    warned: RefCell<HashSet<String>>,
    /// How often the moments of the formulas on a line could have been measured; `None` once they were warned about.
    pub(super) measurements: RefCell<HashMap<String, Option<u64>>>,
}

impl Session {
    pub(super) fn attach(&self, engine: &Rc<Engine>) {
        self.engine.get_or_init(|| Rc::downgrade(engine));
    }

    pub(super) fn engine(&self) -> Result<Rc<Engine>> {
        self.engine.get().and_then(Weak::upgrade).context("the host that made this formula no longer exists")
    }

    /// A path relative to the unit that Rhai calls `id`.
    pub(super) fn resolve(&self, id: Option<&str>, path: &str) -> PathBuf {
        id.and_then(|id| self.units.by_id(id)).map_or_else(|| path.into(), |unit| unit.source.resolve(path))
    }

    /// Compiles and runs a script with these parameters.
    pub(super) fn run(
        &self,
        engine: &Engine,
        source: Source,
        overrides: Vec<(String, Override)>,
        scope: &mut Scope,
    ) -> RhaiResult<Dynamic> {
        let unit = self.units.add(source);
        self.runs.borrow_mut().push(Run { unit: unit.clone(), overrides, declared: Vec::new() });
        let result =
            self.units.compile(engine, &unit, false).and_then(|ast| self.evaluate(engine, ast, scope)).and_then(
                |value| {
                    self.pending_stop.take().or_else(|| self.interruption.pending()).map_or(Ok(()), Err)?;
                    self.check_parameters().map_err(|error| api::into_script_error(error, ""))?;
                    Ok(value)
                },
            );
        self.parameters.replace(self.runs.borrow_mut().pop().map(|run| run.declared).unwrap_or_default());
        self.last_run.replace(Some(unit.clone()));
        result.map_err(|error| unit.wrap(error, Position::NONE))
    }

    /// From now on, a script sees the functions and imports of those before it.
    pub fn keep_definitions(&self) {
        self.definitions.replace(Some(AST::empty()));
    }

    fn evaluate(&self, engine: &Engine, ast: AST, scope: &mut Scope) -> RhaiResult<Dynamic> {
        let Some(earlier) = self.definitions.borrow().clone().filter(|_| self.runs.borrow().len() == 1) else {
            return engine.eval_ast_with_scope(scope, &ast);
        };
        let mut whole = earlier.merge(&ast);
        whole.set_source(ast.source().unwrap_or_default());
        let value = engine.eval_ast_with_scope(scope, &whole)?;
        let imports = whole.statements().iter().filter(|statement| matches!(statement, Stmt::Import(..))).cloned();
        self.definitions.replace(Some(AST::new(imports, whole.shared_lib().clone())));
        Ok(value)
    }

    fn check_parameters(&self) -> Result<()> {
        let runs = self.runs.borrow();
        match runs.last().map_or(Ok(()), Run::check_overrides) {
            // A wrong command line is not for the script to catch.
            Err(error) if runs.len() == 1 => {
                Err(api::from_script_error(Stop::UnknownParameter(error.to_string()).into()))
            }
            result => result,
        }
    }

    /// Marks the point by which all parameters are declared.
    pub(super) fn start_simulation(&self) -> Result<()> {
        self.check_parameters()?;
        if self.only_lists_parameters.get() {
            return Err(api::from_script_error(Stop::ParametersListed.into()));
        }
        Ok(())
    }

    /// Whether a message on this topic is still due. It is due once.
    pub(super) fn is_first(&self, topic: &str) -> bool {
        !self.warned.borrow().contains(topic) && self.warned.borrow_mut().insert(topic.to_owned())
    }

    pub(super) fn update_statistics(&self, update: impl FnOnce(&mut Statistics)) {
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
