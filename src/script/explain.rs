//! Puts Rhai's errors into the script's own terms.

use std::rc::Rc;

use rhai::{EvalAltResult, ParseErrorType};

use super::convert::{type_name, with_article};
use super::diagnostic::{Error, Frame};
use super::engine::{MAX_CALL_DEPTH, MAX_EXPRESSION_DEPTH};
use super::suggest::{self, did_you_mean};
use super::unit::{Unit, is_closure};
use super::{Session, Stop};

/// The keys of the maps that registered functions return.
const RESULT_KEYS: &[&str] = &[
    "n",
    "u",
    "theta",
    "mass",
    "momentum",
    "energy",
    "steps",
    "dof_steps",
    "peak_dofs",
    "seconds",
    "setup_seconds",
    "ns_per_dof",
];

const TO_INT: &str = "\nhelp: `1/2` and `floor(x)` are floats; `to_int(x)` gives an integer";

pub fn explain(session: &Session, mut error: &EvalAltResult) -> Error {
    let units = &session.units;
    let mut unit =
        session.runs.borrow().last().map(|run| run.unit.clone()).or_else(|| session.last_run.borrow().clone());
    let mut frames = Vec::new();
    loop {
        frames.extend(unit.as_ref().and_then(|unit| Frame::new(unit, error.position())));
        let (inner, inner_unit) = match error {
            EvalAltResult::ErrorInFunctionCall(name, source, inner, _) => {
                (inner, units.of_closure(name).or_else(|| units.by_id(source)))
            }
            EvalAltResult::ErrorInModule(source, inner, _) => (inner, units.by_id(source)),
            _ => break,
        };
        (error, unit) = (inner, inner_unit.or(unit));
    }
    frames.reverse();
    if matches!(error, EvalAltResult::ErrorDataRace(..)) {
        let culprit = unit.iter().chain(units.all().iter().rev()).find_map(|unit| unit.self_capture.borrow().clone());
        let name = culprit.as_ref().map_or_else(|| "the variable".to_owned(), |(name, _)| format!("`{name}`"));
        let message = format!(
            "a closure captures {name}, on which the method is called; Rhai refuses that as a data race\n\
             help: compute the value first, outside the closure: `let norm = f.norm(); f.sample(|p| p.f / norm, points)`"
        );
        return Error::new(&message, culprit.map(|(_, frame)| frame).into_iter().chain(frames).collect());
    }
    let stop =
        if let EvalAltResult::ErrorTerminated(value, _) = error { value.clone().try_cast::<Stop>() } else { None };
    if matches!(stop, Some(Stop::UnknownParameter(_) | Stop::Output(_))) {
        frames.clear();
    }
    let message = stop.as_ref().map_or_else(|| Explainer { session, unit }.message(error), stop_message);
    let mut explained = Error::new(&message, frames);
    explained.stop = stop;
    explained
}

fn stop_message(stop: &Stop) -> String {
    match stop {
        Stop::ParametersListed => "the script was stopped before its simulation".to_owned(),
        Stop::UnknownParameter(message) => message.clone(),
        Stop::Output(kind) => format!("cannot write to standard output: {kind}"),
        Stop::Interrupted(signal) => format!("interrupted by signal {signal}"),
        Stop::StackExhausted => {
            "calls and expressions are nested too deeply\nhelp: look for a recursion that never ends".to_owned()
        }
        Stop::Untraceable => "the formula cannot be traced".to_owned(),
    }
}

struct Explainer<'a> {
    session: &'a Session,
    /// Where the error arose.
    unit: Option<Rc<Unit>>,
}

impl Explainer<'_> {
    fn message(&self, error: &EvalAltResult) -> String {
        match error {
            EvalAltResult::ErrorRuntime(value, _) => value.to_string(),
            EvalAltResult::ErrorParsing(ParseErrorType::ExprTooDeep, _) => {
                format!(
                    "the expression is nested too deeply: the limit is {MAX_EXPRESSION_DEPTH} levels\nhelp: split it, or sum in a loop"
                )
            }
            EvalAltResult::ErrorParsing(kind, _) => {
                format!("syntax error: {}", lowercase_first(kind.to_string().trim_start_matches("Syntax error: ")))
            }
            EvalAltResult::ErrorFunctionNotFound(signature, _) => self.unknown_call(signature),
            EvalAltResult::ErrorVariableNotFound(name, _) => self.unknown_variable(name),
            EvalAltResult::ErrorPropertyNotFound(name, _) => {
                let identifiers: Vec<_> =
                    self.session.units.all().iter().flat_map(|unit| unit.identifiers.borrow().clone()).collect();
                let nearest =
                    suggest::nearest(name, RESULT_KEYS.iter().copied().chain(identifiers.iter().map(String::as_str)));
                format!(
                    "the map has no key `{name}`{}\nhelp: for an optional key, write `map.get(\"{name}\") ?? default`",
                    did_you_mean(name, nearest)
                )
            }
            EvalAltResult::ErrorModuleNotFound(name, _) => {
                format!(
                    "no module has been imported as `{name}`\nhelp: import one first, as in `import \"std/profiles\" as profiles;`"
                )
            }
            EvalAltResult::ErrorDotExpr(text, _) if text.starts_with("Unknown property") => self.unknown_property(text),
            EvalAltResult::ErrorDotExpr(text, _) if text.starts_with("No writable property") => {
                format!("the property `{}` cannot be assigned", text.split('\'').nth(1).unwrap_or(""))
            }
            EvalAltResult::ErrorMismatchDataType(expected, found, _)
            | EvalAltResult::ErrorMismatchOutputType(expected, found, _) => {
                let help = if (expected.as_str(), found.as_str()) == ("i64", "f64") { TO_INT } else { "" };
                format!(
                    "expected {}, found {}{help}",
                    with_article(type_name(expected)),
                    with_article(type_name(found))
                )
            }
            EvalAltResult::ErrorIndexingType(types, _) => format!(
                "{} cannot be indexed like this",
                with_article(type_name(types.split(" [").next().unwrap_or(types)))
            ),
            EvalAltResult::ErrorStackOverflow(_) => {
                format!("calls are nested over {MAX_CALL_DEPTH} deep\nhelp: look for a recursion that never ends")
            }
            _ => {
                let text = error.to_string();
                lowercase_first(text.strip_suffix(&format!(" ({})", error.position())).unwrap_or(&text))
            }
        }
    }

    fn is_declared(&self, name: &str) -> bool {
        self.unit.as_ref().is_some_and(|unit| unit.variables.borrow().iter().any(|other| other == name))
    }

    fn unknown_variable(&self, name: &str) -> String {
        let identifiers = self.unit.as_ref().map(|unit| unit.identifiers.borrow().clone()).unwrap_or_default();
        let help = if self.is_declared(name) {
            "\nhelp: it is declared elsewhere; a `fn` sees only its parameters, so pass it in or use a closure"
                .to_owned()
        } else {
            did_you_mean(name, identifiers.iter().map(String::as_str).chain(["PI"]))
        };
        format!("unknown variable `{name}`{help}")
    }

    /// From "Unknown property 'name' - a getter is not registered for type 'Type'".
    fn unknown_property(&self, text: &str) -> String {
        let quoted: Vec<_> = text.split('\'').skip(1).step_by(2).collect();
        let (name, kind) = (quoted.first().copied().unwrap_or(""), type_name(quoted.get(1).copied().unwrap_or("")));
        let entries = self.session.entries.borrow();
        let members: Vec<_> = entries
            .iter()
            .filter(|entry| entry.receiver().is_some() && entry.types.first().is_some_and(|first| first == kind))
            .collect();
        let help = match members.iter().find(|entry| entry.name() == name) {
            Some(method) => format!("\nhelp: it is a method: `{}`", method.signature()),
            None => did_you_mean(name, members.iter().map(|entry| entry.name())),
        };
        format!("{} has no property `{name}`{help}", with_article(kind))
    }

    /// From "name (type, type)".
    fn unknown_call(&self, signature: &str) -> String {
        let (path, types) = signature
            .split_once(" (")
            .map_or((signature, ""), |(path, rest)| (path, rest.strip_suffix(')').unwrap_or(rest)));
        let types: Vec<_> = types.split(", ").filter(|kind| !kind.is_empty()).map(type_name).collect();
        let name = path.rsplit("::").next().unwrap_or(path);
        if is_closure(name) {
            return "a closure is called with the wrong number of arguments\nhelp: a formula takes one point, as in `|p| 0.1 * p.M`".to_owned();
        }
        if name.contains(' ') {
            return signature.to_owned();
        }
        if name.starts_with("..") {
            return format!("a range needs integers{TO_INT}");
        }
        if !name.starts_with(|first: char| first.is_alphabetic() || first == '_') {
            return format!(
                "`{name}` is not defined for {}",
                types.iter().map(|kind| with_article(kind)).collect::<Vec<_>>().join(" and ")
            );
        }
        let entries = self.session.entries.borrow();
        let mut known: Vec<_> =
            entries.iter().filter(|_| name == path).map(|entry| (entry.name().to_owned(), entry.signature())).collect();
        known.extend(self.script_functions());
        let mut usages: Vec<_> = known
            .iter()
            .filter(|(other, _)| other == name)
            .map(|(_, usage)| format!("\nhelp: the call is `{usage}`"))
            .collect();
        usages.dedup();
        let built_in = self
            .session
            .engine()
            .map(|engine| engine.collect_fn_metadata(None, |info| Some(info.metadata.name.to_string()), true))
            .unwrap_or_default();
        if usages.is_empty() && !built_in.iter().any(|other| other == path) {
            if self.is_declared(path) {
                return format!(
                    "`{path}` is a variable, not a function\nhelp: a closure is called as `{path}.call(..)`"
                );
            }
            let names = known
                .iter()
                .map(|(name, _)| name)
                .chain(built_in.iter().filter(|other| name == path && !other.contains('$')));
            return format!("unknown function `{path}`{}", did_you_mean(name, names.map(String::as_str)));
        }
        format!("`{path}` cannot be called with ({}){}", types.join(", "), usages.concat())
    }

    /// The name and usage of the functions that scripts and modules define.
    fn script_functions(&self) -> Vec<(String, String)> {
        let mut functions = Vec::new();
        for unit in self.session.units.all() {
            let is_here = self.unit.as_ref().is_some_and(|here| Rc::ptr_eq(here, &unit));
            let stem = std::path::Path::new(&unit.source.name)
                .file_stem()
                .filter(|_| !is_here && !unit.source.name.starts_with('<'));
            let module = stem.map_or_else(String::new, |stem| format!("{}::", stem.display()));
            for (name, parameters) in unit.functions.borrow().iter().filter(|(name, _)| !is_closure(name)) {
                functions.push((name.clone(), format!("{module}{name}({})", parameters.join(", "))));
            }
        }
        functions
    }
}

fn lowercase_first(text: &str) -> String {
    let mut characters = text.chars();
    characters.next().map_or_else(String::new, |first| first.to_lowercase().chain(characters).collect())
}
