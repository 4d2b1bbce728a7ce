//! Keeps every piece of code that has been read, so that an error can quote it later.
//!
//! A *unit* is what Rhai compiles in one go: a script, a module, a `--set` value or an entry of the REPL.

use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;

use rhai::{Engine, EvalAltResult, ImmutableString, Position, Token};

use super::text::Source;
use super::tokens::{Identifier, Tokens};

/// The id of a unit is this prefix, followed by the unit's index in [`Units`].
const ID_PREFIX: &str = "unit ";

/// A script, a module, a `--set` value or an entry of the REPL.
pub struct Unit {
    /// The name by which Rhai knows the unit and reports it in errors. Unlike a file name, it is unique.
    pub id: ImmutableString,
    pub source: Source,
    pub tokens: Tokens,
}

/// The part of a function's definition that precedes its body.
pub struct FunctionHeader<'a> {
    /// The index of the name among the tokens of the unit.
    pub name_index: usize,
    pub name: &'a str,
    /// The name and the parameters as they are written, as in `bell(mean, sigma, z)`.
    pub signature: String,
    pub is_private: bool,
}

impl Unit {
    /// Returns every identifier in the text, as often as it occurs.
    pub fn identifiers(&self) -> impl Iterator<Item = &str> {
        self.tokens.names_after(|_| true).map(|identifier| identifier.name)
    }

    /// Returns whether a `let` or a `const` anywhere in the text declares this variable.
    pub fn declares(&self, variable: &str) -> bool {
        let mut declared = self.tokens.names_after(|token| matches!(token, Token::Let | Token::Const));
        declared.any(|identifier| identifier.name == variable)
    }

    /// Returns the header of each function that the text defines.
    pub fn functions(&self) -> impl Iterator<Item = FunctionHeader<'_>> {
        let names = self.tokens.names_after(|token| *token == Token::Fn);
        names.map(|Identifier { index, name }| FunctionHeader {
            name_index: index,
            name,
            signature: self.signature(index),
            is_private: self.is_private(index),
        })
    }

    /// Returns the text `name(a, b)` of the function whose name is the token at `name_index`.
    fn signature(&self, name_index: usize) -> String {
        // An empty parameter list is the single token `()`, which is no bracket.
        let end = self.tokens.after_brackets(name_index + 1).unwrap_or(name_index + 2);
        self.tokens.text_of(name_index..end)
    }

    /// Returns whether the function whose name is the token at `name_index` is declared as `private fn`.
    fn is_private(&self, name_index: usize) -> bool {
        let keyword_index = name_index - 1;
        *self.tokens.before(keyword_index) == Token::Private
    }

    /// Marks an error as one whose position refers to this unit.
    ///
    /// Rhai uses errors for `return`, `break` and for stopping a script, too. Those pass unchanged, because it would
    /// not recognise them once they are wrapped.
    pub fn wrap(&self, error: Box<EvalAltResult>, position: Position) -> Box<EvalAltResult> {
        let is_syntax_error = matches!(*error, EvalAltResult::ErrorParsing(..));
        if error.is_pseudo_error() || (error.is_system_exception() && !is_syntax_error) {
            return error;
        }
        EvalAltResult::ErrorInModule(self.id.to_string(), error, position).into()
    }
}

/// All units that have been read, in the order of their reading.
#[derive(Default)]
pub struct Units(RefCell<Vec<Rc<Unit>>>);

impl Units {
    /// Scans a source into tokens, and keeps it as a new unit.
    pub fn add(&self, engine: &Engine, source: Source) -> Rc<Unit> {
        let id = format!("{ID_PREFIX}{}", self.0.borrow().len()).into();
        let tokens = Tokens::of(engine, &source.text);
        let unit = Rc::new(Unit { id, source, tokens });
        self.0.borrow_mut().push(unit.clone());
        unit
    }

    pub fn all(&self) -> Vec<Rc<Unit>> {
        self.0.borrow().clone()
    }

    pub fn by_id(&self, id: &str) -> Option<Rc<Unit>> {
        let index: usize = id.strip_prefix(ID_PREFIX)?.parse().ok()?;
        self.0.borrow().get(index).cloned()
    }

    /// Resolves a path relative to the file of the unit with this `id`. Without such a unit the path stays as it is.
    pub fn resolve(&self, id: Option<&str>, path: &str) -> PathBuf {
        match id.and_then(|id| self.by_id(id)) {
            Some(unit) => unit.source.resolve(path),
            None => path.into(),
        }
    }
}
