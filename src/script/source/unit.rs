//! Units: the scripts, modules and `--set` values that have been read.

use std::cell::RefCell;
use std::rc::Rc;

use rhai::{Engine, EvalAltResult, ImmutableString, Position, Token};

use super::text::Source;
use super::tokens::Tokens;

pub struct Unit {
    /// The source name that Rhai reports, which is its number.
    pub id: ImmutableString,
    pub source: Source,
    pub tokens: Tokens,
}

impl Unit {
    pub fn identifiers(&self) -> impl Iterator<Item = &str> {
        self.tokens.names_after(|_| true).map(|(_, name)| name)
    }

    pub fn declares(&self, variable: &str) -> bool {
        self.tokens.names_after(|token| matches!(token, Token::Let | Token::Const)).any(|(_, name)| name == variable)
    }

    /// The name of each function, with the index of its token and its head as it is written.
    pub fn functions(&self) -> impl Iterator<Item = (usize, &str, String)> {
        self.tokens.names_after(|token| *token == Token::Fn).map(|(index, name)| {
            (index, name, self.tokens.text_of(index..self.tokens.after_brackets(index + 1).unwrap_or(index + 2)))
        })
    }

    pub fn is_private(&self, function: usize) -> bool {
        *self.tokens.before(function - 1) == Token::Private
    }

    /// Marks an error as one whose position refers to this unit.
    pub fn wrap(&self, error: Box<EvalAltResult>, position: Position) -> Box<EvalAltResult> {
        if error.is_pseudo_error()
            || (error.is_system_exception() && !matches!(*error, EvalAltResult::ErrorParsing(..)))
        {
            return error;
        }
        EvalAltResult::ErrorInModule(self.id.to_string(), error, position).into()
    }
}

#[derive(Default)]
pub struct Units(RefCell<Vec<Rc<Unit>>>);

impl Units {
    pub fn add(&self, engine: &Engine, source: Source) -> Rc<Unit> {
        let id = format!("unit {}", self.0.borrow().len()).into();
        let unit = Rc::new(Unit { id, tokens: Tokens::of(engine, &source.text), source });
        self.0.borrow_mut().push(unit.clone());
        unit
    }

    pub fn all(&self) -> Vec<Rc<Unit>> {
        self.0.borrow().clone()
    }

    pub fn by_id(&self, id: &str) -> Option<Rc<Unit>> {
        self.0.borrow().get(id.strip_prefix("unit ")?.parse::<usize>().ok()?).cloned()
    }

    /// A path relative to the unit that Rhai calls `id`.
    pub fn resolve(&self, id: Option<&str>, path: &str) -> std::path::PathBuf {
        id.and_then(|id| self.by_id(id)).map_or_else(|| path.into(), |unit| unit.source.resolve(path))
    }
}
