//! Puts Rhai's errors into the script's own terms.

use std::rc::Rc;

use rhai::{Engine, EvalAltResult, ParseErrorType};

use super::diagnostic::{Error, Frame};
use super::rhai_text::{Missing, plain_message, type_name, with_article};
use super::signature::Signature;
use super::stop::Stop;
use super::suggest::{self, did_you_mean};
use crate::script::source::{Unit, Units};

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
    "skipped_nodes",
    "residual",
];

/// What other texts call the properties of a point.
const USUAL_NAMES: &[(&[&str], &str)] = &[
    (&["T", "temp", "temperature", "θ"], "theta"),
    (&["rho", "ρ", "density"], "n"),
    (&["p", "P"], "pressure"),
    (&["q"], "heat_flux"),
    (&["v"], "velocity"),
    (&["time"], "t"),
];

const TO_INT: &str = "\nhelp: `1/2` and `floor(x)` are floats; `to_int(x)` gives an integer";

pub struct Explainer<'a> {
    pub units: &'a Units,
    pub signatures: &'a [Signature],
    pub engine: Option<Rc<Engine>>,
    /// The unit that the position of the error refers to.
    pub unit: Option<Rc<Unit>>,
}

impl Explainer<'_> {
    pub fn explain(mut self, mut error: &EvalAltResult) -> Error {
        let mut frames = Vec::new();
        loop {
            frames.extend(self.unit.as_ref().and_then(|unit| Frame::new(&unit.source, error.position())));
            error = match error {
                EvalAltResult::ErrorInFunctionCall(_, _, inner, _) => inner,
                EvalAltResult::ErrorInModule(id, inner, _) => {
                    self.unit = self.units.by_id(id).or(self.unit);
                    inner
                }
                _ => break,
            };
        }
        frames.reverse();
        let stop = Stop::of(error);
        if matches!(stop, Some(Stop::UnknownParameter(_) | Stop::Output(_))) {
            frames.clear();
        }
        let mut explained = Error::new(&stop.as_ref().map_or_else(|| self.message(error), Stop::message), frames);
        explained.stop = stop;
        explained
    }

    fn missing(&self, missing: Missing) -> String {
        match missing {
            Missing::Function { path, types } => self.unknown_call(path, &types),
            Missing::Operator { symbol, types } => {
                format!("`{symbol}` is not defined for {}", types.into_iter().map(with_article).collect::<Vec<_>>().join(" and "))
            }
            Missing::Range => format!("a range needs integers{TO_INT}"),
            Missing::Closure => {
                "a closure is called with the wrong number of arguments\nhelp: a formula takes one point, as in `|p| 0.1 * p.M`".to_owned()
            }
            Missing::Getter { name, owner } => self.unknown_property(name, owner),
            Missing::Setter { name } => format!("the property `{name}` cannot be assigned"),
            Missing::Indexer { owner } => format!("{} cannot be indexed like this", with_article(owner)),
        }
    }

    fn message(&self, error: &EvalAltResult) -> String {
        if let Some(missing) = Missing::of(error) {
            return self.missing(missing);
        }
        let limit = |limit: fn(&Engine) -> usize| self.engine.as_deref().map_or(0, limit);
        match error {
            EvalAltResult::ErrorRuntime(value, _) => value.to_string(),
            EvalAltResult::ErrorParsing(ParseErrorType::ExprTooDeep, _) => format!(
                "the expression is nested too deeply: the limit is {} levels\nhelp: split it, or sum in a loop",
                limit(Engine::max_expr_depth)
            ),
            EvalAltResult::ErrorParsing(..) => format!("syntax error: {}", plain_message(error)),
            EvalAltResult::ErrorFunctionNotFound(text, _) => text.clone(),
            EvalAltResult::ErrorDataRace(..) => {
                "a closure captures the variable on which the method is called; Rhai refuses that as a data race\n\
                 help: compute the value first, outside the closure"
                    .to_owned()
            }
            EvalAltResult::ErrorVariableNotFound(name, _) => self.unknown_variable(name),
            EvalAltResult::ErrorPropertyNotFound(name, _) => {
                let units = self.units.all();
                let identifiers = units.iter().flat_map(|unit| unit.identifiers());
                let nearest = suggest::nearest(name, RESULT_KEYS.iter().copied().chain(identifiers));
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
            EvalAltResult::ErrorMismatchDataType(expected, found, _)
            | EvalAltResult::ErrorMismatchOutputType(expected, found, _) => {
                let help = if (expected.as_str(), found.as_str()) == ("i64", "f64") { TO_INT } else { "" };
                format!(
                    "expected {}, found {}{help}",
                    with_article(type_name(expected)),
                    with_article(type_name(found))
                )
            }
            EvalAltResult::ErrorStackOverflow(_) => format!(
                "calls are nested over {} deep\nhelp: look for a recursion that never ends",
                limit(Engine::max_call_levels)
            ),
            _ => plain_message(error),
        }
    }

    fn is_declared(&self, name: &str) -> bool {
        self.unit.as_ref().is_some_and(|unit| unit.declares(name))
    }

    fn unknown_variable(&self, name: &str) -> String {
        let help = if let Some((_, bare)) = name.rsplit_once("::").filter(|(alias, _)| *alias != "global") {
            if self.script_functions().iter().any(|(other, _)| other == bare) {
                format!("\nhelp: a module's function is passed on in a closure, as in `|x| {name}(x)`")
            } else {
                "\nhelp: a module shares a variable only with `export`".to_owned()
            }
        } else if self.is_declared(name) {
            "\nhelp: it is declared elsewhere; a `fn` sees only its parameters, so pass it in or use a closure"
                .to_owned()
        } else {
            did_you_mean(name, self.unit.iter().flat_map(|unit| unit.identifiers()).chain(["PI"]))
        };
        format!("unknown variable `{name}`{help}")
    }

    fn unknown_property(&self, name: &str, kind: &str) -> String {
        let members: Vec<_> = self
            .signatures
            .iter()
            .filter(|signature| {
                signature.receiver().is_some() && signature.types.first().is_some_and(|first| first == kind)
            })
            .collect();
        let help = match members.iter().find(|signature| signature.name() == name) {
            Some(method) => format!("\nhelp: it is a method: `{method}`"),
            None if kind == "Point"
                && let Some((_, ours)) = USUAL_NAMES.iter().find(|(usual, _)| usual.contains(&name)) =>
            {
                format!("\nhelp: did you mean `{ours}`?")
            }
            None => did_you_mean(name, members.iter().map(|signature| signature.name())),
        };
        format!("{} has no property `{name}`{help}", with_article(kind))
    }

    fn unknown_call(&self, path: &str, types: &[&str]) -> String {
        let name = path.rsplit("::").next().unwrap_or(path);
        let mut known: Vec<_> = self
            .signatures
            .iter()
            .filter(|_| name == path)
            .map(|signature| (signature.name().to_owned(), signature.to_string()))
            .collect();
        known.extend(self.script_functions());
        let mut usages: Vec<_> = known
            .iter()
            .filter(|(other, _)| other == name)
            .map(|(_, usage)| format!("\nhelp: the call is `{usage}`"))
            .collect();
        usages.sort_by_key(|usage| !usage.contains(path));
        usages.dedup();
        let is_private =
            |unit: &Rc<Unit>| unit.functions().any(|(index, other, _)| other == name && unit.is_private(index));
        if name != path && !usages.iter().any(|usage| usage.contains(path)) && self.units.all().iter().any(is_private) {
            return format!("unknown function `{path}`\nhelp: a `private fn` can be called only in its own file");
        }
        let built_in = self
            .engine
            .as_ref()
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
        for unit in self.units.all() {
            let is_here = self.unit.as_ref().is_some_and(|here| Rc::ptr_eq(here, &unit));
            let stem = std::path::Path::new(&unit.source.name)
                .file_stem()
                .filter(|_| !is_here && !unit.source.name.starts_with('<'));
            let module = stem.map_or_else(String::new, |stem| format!("{}::", stem.display()));
            functions.extend(
                unit.functions()
                    .filter(|(index, ..)| is_here || !unit.is_private(*index))
                    .map(|(_, name, head)| (name.to_owned(), format!("{module}{head}"))),
            );
        }
        functions
    }
}
