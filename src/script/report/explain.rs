//! Puts Rhai's errors into the script's own terms, and finds the chain of calls that led to them.

use std::rc::Rc;

use rhai::{Engine, EvalAltResult, ParseErrorType};

use super::diagnostic::{Error, Frame};
use super::rhai_text::{Missing, plain_message, type_name, with_article};
use super::signature::Signature;
use super::stop::Stop;
use super::unknown_names::KnownNames;
use crate::script::source::{Unit, Units};

/// The line of help for a float that stands where an integer is needed.
const HELP_ON_INTEGERS: &str = "\nhelp: `1/2` and `floor(x)` are floats; `to_int(x)` gives an integer";

/// What it takes to explain one error.
pub struct Explainer<'a> {
    pub units: &'a Units,
    pub signatures: &'a [Signature],
    /// The engine that has raised the error, if it still exists.
    pub engine: Option<Rc<Engine>>,
    /// The unit that the position of the error refers to. It changes as the error is followed into other units.
    pub unit: Option<Rc<Unit>>,
}

impl Explainer<'_> {
    pub fn explain(mut self, error: &EvalAltResult) -> Error {
        // Rhai wraps an error once for each call and each module that it passes, so the cause is the innermost one.
        let mut cause = error;
        let mut frames = Vec::new();
        loop {
            if let Some(unit) = &self.unit {
                frames.extend(Frame::new(&unit.source, cause.position()));
            }
            match cause {
                EvalAltResult::ErrorInFunctionCall(_, _, inner, _) => cause = inner,
                EvalAltResult::ErrorInModule(id, inner, _) => {
                    self.unit = self.units.by_id(id).or(self.unit);
                    cause = inner;
                }
                _ => break,
            }
        }
        frames.reverse();

        let stop = Stop::of(cause);
        if matches!(stop, Some(Stop::UnknownParameter(_) | Stop::Output(_))) {
            // No line of the script is to blame for these.
            frames.clear();
        }
        let message = match &stop {
            Some(stop) => stop.message(),
            None => self.describe(cause),
        };

        let mut explained = Error::new(&message, frames);
        explained.stop = stop;
        explained
    }

    fn known_names(&self) -> KnownNames<'_> {
        KnownNames {
            units: self.units,
            signatures: self.signatures,
            engine: self.engine.as_deref(),
            unit: self.unit.as_ref(),
        }
    }

    /// Returns the message and the lines of help for an error that wraps no other.
    fn describe(&self, error: &EvalAltResult) -> String {
        if let Some(missing) = Missing::of(error) {
            return self.describe_missing(missing);
        }
        let engine = self.engine.as_deref();
        match error {
            EvalAltResult::ErrorRuntime(value, _) => value.to_string(),
            EvalAltResult::ErrorParsing(ParseErrorType::ExprTooDeep, _) => format!(
                "the expression is nested too deeply: the limit is {} levels\nhelp: split it, or sum in a loop",
                engine.map_or(0, Engine::max_expr_depth)
            ),
            EvalAltResult::ErrorParsing(..) => format!("syntax error: {}", plain_message(error)),
            EvalAltResult::ErrorFunctionNotFound(text, _) => text.clone(),
            EvalAltResult::ErrorDataRace(..) => {
                "a closure captures the variable on which the method is called; Rhai refuses that as a data race\n\
                 help: compute the value first, outside the closure"
                    .to_owned()
            }
            EvalAltResult::ErrorVariableNotFound(name, _) => self.known_names().unknown_variable(name),
            EvalAltResult::ErrorPropertyNotFound(name, _) => self.known_names().unknown_key(name),
            EvalAltResult::ErrorModuleNotFound(name, _) => format!(
                "no module has been imported as `{name}`\n\
                 help: import one first, as in `import \"std/profiles\" as profiles;`"
            ),
            EvalAltResult::ErrorMismatchDataType(expected, found, _)
            | EvalAltResult::ErrorMismatchOutputType(expected, found, _) => describe_mismatch(expected, found),
            EvalAltResult::ErrorStackOverflow(_) => format!(
                "calls are nested over {} deep\nhelp: look for a recursion that never ends",
                engine.map_or(0, Engine::max_call_levels)
            ),
            _ => plain_message(error),
        }
    }

    fn describe_missing(&self, missing: Missing) -> String {
        match missing {
            Missing::Function { path, types } => self.known_names().unknown_call(path, &types),
            Missing::Operator { symbol, types } => {
                let operands: Vec<_> = types.into_iter().map(with_article).collect();
                format!("`{symbol}` is not defined for {}", operands.join(" and "))
            }
            Missing::Range => format!("a range needs integers{HELP_ON_INTEGERS}"),
            Missing::Closure => "a closure is called with the wrong number of arguments\n\
                 help: a formula takes one point, as in `|p| 0.1 * p.M`"
                .to_owned(),
            Missing::Getter { name, owner } => self.known_names().unknown_property(name, owner),
            Missing::Setter { name } => format!("the property `{name}` cannot be assigned"),
            Missing::Indexer { owner } => format!("{} cannot be indexed like this", with_article(owner)),
        }
    }
}

/// Says that a value has the wrong type. Both types are given by Rhai's names for them.
fn describe_mismatch(expected: &str, found: &str) -> String {
    let help = if expected == "i64" && found == "f64" { HELP_ON_INTEGERS } else { "" };
    format!("expected {}, found {}{help}", with_article(type_name(expected)), with_article(type_name(found)))
}
