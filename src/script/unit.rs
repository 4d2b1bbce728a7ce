//! Units: the scripts, modules and `--set` values that have been compiled.
//!
//! Rhai finds a closure's code by a name that is a hash of its text and position, and only in the
//! unit that is running. The registry here finds it from anywhere.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeSet, HashMap};
use std::path::PathBuf;
use std::rc::Rc;

use rhai::{AST, Dynamic, Engine, EvalAltResult, GlobalRuntimeState, Module, NativeCallContext, Position, Token};

use super::RhaiResult;
use super::diagnostic::Frame;
use super::lint::Parsed;
use super::source::{Source, text_from};

/// An operator that `switch` statements are rewritten to pass their value through, since Rhai
/// would silently take the default case for a symbolic one.
pub const SWITCH_GUARD: &str = "switch_on";

pub struct Unit {
    /// The source name that Rhai reports in errors.
    pub id: String,
    pub source: Source,
    /// The lines that were put before the text.
    line_offset: Cell<usize>,
    pub identifiers: RefCell<BTreeSet<String>>,
    pub variables: RefCell<Vec<String>>,
    pub self_capture: RefCell<Option<(String, Frame)>>,
    /// The name and parameters of each function.
    pub functions: RefCell<Vec<(String, Vec<String>)>>,
    /// The functions, imports and constants that its closures see.
    pub environment: RefCell<Option<GlobalRuntimeState>>,
}

impl Unit {
    /// A position's line and column in the source.
    pub fn locate(&self, position: Position) -> Option<(usize, usize)> {
        Some((
            position.line()?.checked_sub(self.line_offset.get()).filter(|&line| line > 0)?,
            position.position().unwrap_or(1),
        ))
    }

    pub fn text_at(&self, position: Position) -> &str {
        self.locate(position).map_or("", |(line, column)| text_from(&self.source.text, line, column))
    }

    /// Wraps an error whose position refers to this unit.
    pub fn wrap(&self, error: Box<EvalAltResult>, position: Position) -> Box<EvalAltResult> {
        if error.is_system_exception() && !matches!(*error, EvalAltResult::ErrorParsing(..)) {
            return error;
        }
        EvalAltResult::ErrorInModule(self.id.clone(), error, position).into()
    }
}

/// The unit, the number of parameters and the start of a closure.
type Definition = (Rc<Unit>, usize, Position);

#[derive(Default)]
pub struct Units {
    all: RefCell<Vec<Rc<Unit>>>,
    closures: RefCell<HashMap<String, Definition>>,
    collisions: Cell<usize>,
    /// The tokens of the text that is being compiled.
    pub tokens: RefCell<Vec<(Token, Position)>>,
    pub modules: RefCell<HashMap<PathBuf, Rc<Module>>>,
    /// The modules that are being imported, outermost first.
    pub importing: RefCell<Vec<(PathBuf, String)>>,
}

impl Units {
    pub fn clear(&self) {
        self.all.take().iter().for_each(|unit| drop(unit.environment.take()));
        self.closures.take();
        self.modules.take();
    }

    pub fn all(&self) -> Vec<Rc<Unit>> {
        self.all.borrow().clone()
    }

    pub fn by_id(&self, id: &str) -> Option<Rc<Unit>> {
        self.all.borrow().get(id.strip_prefix("unit ")?.parse::<usize>().ok()?).cloned()
    }

    pub fn of_closure(&self, name: &str) -> Option<Rc<Unit>> {
        self.closures.borrow().get(name).map(|(unit, ..)| unit.clone())
    }

    /// Where a closure is written.
    pub fn frame_of_closure(&self, name: &str) -> Option<Frame> {
        self.closures.borrow().get(name).and_then(|(unit, _, position)| Frame::new(unit, *position))
    }

    pub fn add(&self, source: Source) -> Rc<Unit> {
        let id = format!("unit {}", self.all.borrow().len());
        let unit = Rc::new(Unit {
            id,
            source,
            line_offset: Cell::new(0),
            identifiers: RefCell::default(),
            functions: RefCell::default(),
            variables: RefCell::default(),
            self_capture: RefCell::default(),
            environment: RefCell::new(None),
        });
        self.all.borrow_mut().push(unit.clone());
        unit
    }

    /// Checks and compiles a unit's text, or with `as_closure` a closure that has it for its body.
    pub fn compile(&self, engine: &Engine, unit: &Rc<Unit>, as_closure: bool) -> RhaiResult<AST> {
        let mut text = if as_closure { format!("|| {{\n{}\n}}", unit.source.text) } else { unit.source.text.clone() };
        unit.line_offset.set(usize::from(as_closure));
        if text.lines().count() > 50_000 {
            return Err("the script has over 50,000 lines\nhelp: split it into modules".into());
        }
        self.tokens.take();
        let (compiled, tokens) = (engine.compile(&text), self.tokens.take());
        let parsed = Parsed {
            text: &text,
            tokens: &tokens,
            ast: compiled.as_ref().ok(),
            has_unknown_encoding: unit.source.has_unknown_encoding,
        };
        if let Some(lint) = parsed.first_lint() {
            return Err(EvalAltResult::ErrorRuntime(lint.message.into(), lint.position).into());
        }
        unit.variables.replace(parsed.variables());
        unit.self_capture
            .replace(parsed.self_capture().and_then(|(name, position)| Some((name, Frame::new(unit, position)?))));
        let mut ast = compiled?;
        unit.identifiers.replace(
            tokens
                .iter()
                .filter_map(
                    |(token, _)| if let Token::Identifier(name) = token { Some(name.to_string()) } else { None },
                )
                .collect(),
        );

        for (_, position) in tokens.iter().rev().filter(|(token, _)| *token == Token::Switch) {
            let offset =
                text.len() - text_from(&text, position.line().unwrap_or(1), position.position().unwrap_or(1)).len();
            text.insert_str(offset + "switch".len(), &format!(" () {SWITCH_GUARD} "));
        }
        if text.contains(SWITCH_GUARD) {
            ast = engine.compile(&text)?;
        }
        // Equal closures of two units may call different helpers. Moving the text down renames them.
        while closures(&ast).any(|(name, ..)| self.closures.borrow().contains_key(name))
            && self.collisions.get() < 15_000
        {
            self.collisions.set(self.collisions.get() + 1);
            unit.line_offset.set(usize::from(as_closure) + self.collisions.get());
            ast = engine.compile("\n".repeat(self.collisions.get()) + text.as_str())?;
        }
        self.tokens.take();

        ast.set_source(unit.id.as_str());
        self.closures.borrow_mut().extend(
            closures(&ast).map(|(name, parameters, start)| (name.to_owned(), (unit.clone(), parameters, start))),
        );
        let signature = |function: rhai::ScriptFnMetadata| {
            (function.name.to_owned(), function.params.iter().map(|&name| name.to_owned()).collect())
        };
        unit.functions.replace(ast.iter_functions().map(signature).collect());
        let mut environment = engine.new_global_runtime_state();
        environment.lib.push(ast.shared_lib().clone());
        unit.environment.replace(Some(environment));
        Ok(ast)
    }

    /// Remembers the imports and constants of the unit whose top level is running.
    pub fn record_environment(&self, state: &GlobalRuntimeState) {
        if let Some(unit) = state.source().and_then(|id| self.by_id(id)) {
            unit.environment.replace(Some(state.clone()));
        }
    }

    /// Calls a closure that Rhai did not find, in its own unit. `None` if there is no such closure.
    pub fn call_foreign(
        &self,
        engine: &Engine,
        name: &str,
        arguments: &mut [&mut Dynamic],
        is_method: bool,
        level: usize,
    ) -> RhaiResult<Option<Dynamic>> {
        let found = self
            .closures
            .borrow()
            .get(name)
            .cloned()
            .filter(|&(_, parameters, _)| parameters + usize::from(is_method) == arguments.len());
        let Some(mut state) = found.and_then(|(unit, ..)| unit.environment.borrow().clone()) else { return Ok(None) };
        state.level = level;
        // Rhai lends the caller's own variable as the first argument, and the call would consume it.
        let mut copy = arguments.first().filter(|_| !is_method).map(|first| first.flatten_clone());
        let skipped = usize::from(copy.is_some());
        let arguments = &mut copy
            .iter_mut()
            .chain(arguments.iter_mut().skip(skipped).map(|argument| &mut **argument))
            .collect::<Vec<_>>();
        NativeCallContext::from((engine, name, None, &state, Position::NONE))
            .call_fn_raw(name, is_method, is_method, arguments)
            .map(Some)
    }
}

fn closures(ast: &AST) -> impl Iterator<Item = (&str, usize, Position)> {
    ast.iter_fn_def()
        .filter(|function| is_closure(&function.name))
        .map(|function| (function.name.as_str(), function.params.len(), function.body.start_position()))
}

pub fn is_closure(name: &str) -> bool {
    name.starts_with("anon$")
}
