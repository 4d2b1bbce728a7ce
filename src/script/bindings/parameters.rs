//! Binds `param`, which declares a parameter of a script, and `run_script`, which runs another with other values.

use anyhow::{Result, bail, ensure};
use rhai::{Dynamic, EvalAltResult, Map, Position, Scope, Token};

use super::closures::holds_closure;
use crate::script::api::parameters::{Override, OverrideValue, Parameter};
use crate::script::api::{Api, Call, Session, variables};
use crate::script::report::{RhaiResult, from_script_error};
use crate::script::source::{Identifier, Source, Unit};

/// The deepest nesting of `run_script`. A script that goes deeper most likely runs itself.
const MAX_NESTED_RUNS: usize = 32;

/// The text that stands for a value which cannot be written out.
const CLOSURE_TEXT: &str = "<closure>";

/// Declares a parameter of the running script, and returns its value: the override if there is one, or the default.
fn param(call: &Call, name: String, default: Dynamic, help: String) -> Result<Dynamic> {
    call.session.linker.note_parameter();
    let given = override_of(call.session, &name);
    let default_text =
        literal(call, &default).or_else(|| default_as_written(call)).unwrap_or_else(|| CLOSURE_TEXT.to_owned());
    let text_of = |value: &Dynamic| literal(call, value).unwrap_or_else(|| CLOSURE_TEXT.to_owned());

    let value;
    let value_text;
    match given {
        None => {
            value = default;
            value_text = default_text.clone();
        }
        Some(OverrideValue::Value(given)) => {
            value = given;
            value_text = text_of(&value);
        }
        // A string needs no quotes on the command line.
        Some(OverrideValue::Text(text)) if default.is_string() => {
            value = text.into();
            value_text = text_of(&value);
        }
        Some(OverrideValue::Text(text)) => {
            value = evaluate_override(call, &name, &text)?;
            value_text = text;
        }
    }

    if let Some(script) = call.session.running_scripts.borrow_mut().last_mut() {
        script.declared.retain(|parameter| parameter.name != name);
        script.declared.push(Parameter { name, help, default: default_text, value: value_text });
    }
    Ok(value)
}

/// Returns the override that the innermost running script has for a parameter.
fn override_of(session: &Session, name: &str) -> Option<OverrideValue> {
    let scripts = session.running_scripts.borrow();
    let given = scripts.last()?.overrides.iter().find(|given| given.name == name)?;
    Some(given.value.clone())
}

/// Returns a value as a script would write it, or `None` if it holds a closure.
fn literal(call: &Call, value: &Dynamic) -> Option<String> {
    let text = call.context.call_native_fn("to_debug", (value.clone(),)).ok()?;
    if holds_closure(value) { None } else { Some(text) }
}

/// Returns the source text of the default, which is the second argument in the call of `param`.
fn default_as_written(call: &Call) -> Option<String> {
    let unit = call.unit()?;
    let function_name = unit.tokens.index_at(call.context.call_position());
    let default = unit.tokens.arguments(function_name).nth(1)?;
    Some(unit.tokens.text_of(default))
}

/// Evaluates the text of a `--set` value, which sees the functions and imports of the calling script.
fn evaluate_override(call: &Call, name: &str, text: &str) -> Result<Dynamic> {
    ensure!(!text.trim().is_empty(), "the value for `{name}` is empty");
    let source = Source::snippet(&format!("--set {name}"), text);
    let unit = call.session.reporter.units.add(call.context.engine(), source);
    if is_formula_without_closure(&unit) {
        bail!("the value for `{name}` uses `p`, but is no closure\nhelp: write `--set '{name}=|p| {}'`", text.trim());
    }

    let result = call.session.linker.evaluate_at(call.context, &unit);
    result.map_err(|error| from_script_error(unit.wrap(error, Position::NONE)))
}

/// Tells whether a text reads a property of a point, as in `2 * p.x`, although it has no `|p|` and declares no `p`.
fn is_formula_without_closure(unit: &Unit) -> bool {
    let tokens = &unit.tokens;
    let mut variables = tokens.names_after(|before| !matches!(before, Token::Period | Token::DoubleColon));
    let reads_point =
        variables.any(|Identifier { index, name }| name == "p" && *tokens.get(index + 1) == Token::Period);
    let has_closure = tokens.indices().any(|index| *tokens.get(index) == Token::Pipe);
    reads_point && !has_closure && !unit.declares("p")
}

/// Runs another script with these values of its parameters, and returns its top-level variables.
fn run_script(call: &Call, path: String, parameters: Map) -> Result<Map> {
    let session = call.session;
    session.start_simulation()?;
    ensure!(
        session.running_scripts.borrow().len() < MAX_NESTED_RUNS,
        "`run_script` is nested {MAX_NESTED_RUNS} deep\nhelp: look for a script that runs itself"
    );

    let engine = call.context.engine();
    let units = &session.reporter.units;
    let file = units.resolve(call.context.call_source(), &path);
    let unit = units.add(engine, Source::read(&file, call.communicator())?);

    let mut overrides = Vec::new();
    for (name, value) in parameters {
        overrides.push(Override { name: name.to_string(), value: OverrideValue::Value(value) });
    }
    let mut scope = Scope::new();
    let _last_value = session.run(engine, &unit, overrides, &mut scope).map_err(from_script_error)?;
    Ok(variables(scope))
}

/// Ends the running script. The status becomes that of the process only if this is the outermost script.
fn exit(session: &Session, status: i64) -> RhaiResult<()> {
    if session.running_scripts.borrow().len() == 1 {
        session.exit_status.set(u8::try_from(status).unwrap_or(1));
    }
    Err(EvalAltResult::Exit(status.into(), Position::NONE).into())
}

pub fn register(api: &mut Api) {
    api.define("param(name, default, help)", param);
    api.define("run_script(path, parameters)", run_script);
    api.define("run_script(path)", |call: &Call, path: String| run_script(call, path, Map::new()));

    let session = api.session.clone();
    api.describe("exit(status)", &["integer"], "");
    api.engine.register_fn("exit", move |status: i64| exit(&session, status));
}
