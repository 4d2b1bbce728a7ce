//! `param` and `run_script`.

use anyhow::{Result, ensure};
use rhai::{Dynamic, EvalAltResult, Map, Position, Scope, Token};

use super::closures::holds_closure;
use crate::script::api::parameters::{Override, Parameter};
use crate::script::api::{Api, Call, variables};
use crate::script::report::{RhaiResult, from_script_error};
use crate::script::source::Source;

const MAX_NESTED_RUNS: usize = 32;

/// Evaluates a `--set` value, which sees the functions and imports of the calling script.
fn evaluate(call: &Call, name: &str, text: &str) -> Result<Dynamic> {
    ensure!(!text.trim().is_empty(), "the value for `{name}` is empty");
    let unit = call.session.reporter.units.add(call.context.engine(), Source::snippet(&format!("--set {name}"), text));
    let reads_point = unit
        .tokens
        .names_after(|before| !matches!(before, Token::Period | Token::DoubleColon))
        .any(|(index, name)| name == "p" && *unit.tokens.get(index + 1) == Token::Period)
        && !unit.tokens.indices().any(|index| *unit.tokens.get(index) == Token::Pipe);
    ensure!(
        !reads_point || unit.declares("p"),
        "the value for `{name}` uses `p`, but is no closure\nhelp: write `--set '{name}=|p| {}'`",
        text.trim()
    );
    call.session
        .linker
        .evaluate_at(call.context, &unit)
        .map_err(|error| from_script_error(unit.wrap(error, Position::NONE)))
}

/// A value as a script would write it; `None` if it holds a closure.
fn literal(call: &Call, value: &Dynamic) -> Option<String> {
    call.context.call_native_fn("to_debug", (value.clone(),)).ok().filter(|_| !holds_closure(value))
}

fn param(call: &Call, name: String, default: Dynamic, help: String) -> Result<Dynamic> {
    call.session.linker.note_parameter();
    let runs = &call.session.runs;
    let given = runs.borrow().last().and_then(|run| run.overrides.iter().find(|(other, _)| *other == name).cloned());
    let written = || {
        let tokens = &call.unit()?.tokens;
        Some(tokens.text_of(tokens.arguments(tokens.index_at(call.context.call_position())).nth(1)?))
    };
    let default_text = literal(call, &default).or_else(written).unwrap_or_else(|| "<closure>".to_owned());
    let (value, text) = match given {
        None => (default, Some(default_text.clone())),
        Some((_, Override::Value(value))) => (value, None),
        Some((_, Override::Text(text))) if default.is_string() => (text.into(), None),
        Some((_, Override::Text(text))) => (evaluate(call, &name, &text)?, Some(text)),
    };
    let text = text.or_else(|| literal(call, &value)).unwrap_or_else(|| "<closure>".to_owned());
    if let Some(run) = runs.borrow_mut().last_mut() {
        run.declared.retain(|parameter| parameter.name != name);
        run.declared.push(Parameter { name, help, default: default_text, value: text });
    }
    Ok(value)
}

fn run_script(call: &Call, path: String, parameters: Map) -> Result<Map> {
    let session = call.session;
    session.start_simulation()?;
    ensure!(
        session.runs.borrow().len() < MAX_NESTED_RUNS,
        "`run_script` is nested {MAX_NESTED_RUNS} deep\nhelp: look for a script that runs itself"
    );
    let (engine, units) = (call.context.engine(), &session.reporter.units);
    let unit = units.add(engine, Source::read(&units.resolve(call.context.call_source(), &path), call.communicator())?);
    let overrides = parameters.into_iter().map(|(name, value)| (name.to_string(), Override::Value(value))).collect();
    let mut scope = Scope::new();
    session.run(engine, &unit, overrides, &mut scope).map(|_| variables(scope)).map_err(from_script_error)
}

pub fn register(api: &mut Api) {
    api.define("param(name, default, help)", param);
    api.define("run_script(path, parameters)", run_script);
    api.describe("exit(status)", &["integer"], "");
    let session = api.session.clone();
    api.engine.register_fn("exit", move |status: i64| -> RhaiResult<()> {
        if session.runs.borrow().len() == 1 {
            session.exit_status.set(u8::try_from(status).unwrap_or(1));
        }
        Err(EvalAltResult::Exit(status.into(), Position::NONE).into())
    });
    api.define("run_script(path)", |call: &Call, path: String| run_script(call, path, Map::new()));
}
