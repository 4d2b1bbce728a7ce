//! Carries errors between Rhai and the core.

use std::cell::RefCell;
use std::fmt;

use rhai::{Dynamic, EvalAltResult, Position};

use super::advice::{describe, tag_of};
use crate::fault::Fault;
use crate::formula;

pub type RhaiResult<T> = Result<T, Box<EvalAltResult>>;

thread_local!(static IN_FLIGHT: RefCell<Option<Box<EvalAltResult>>> = const { RefCell::new(None) });

/// Stands for a script's error, which is not `Send`, while that passes through the core.
#[derive(Debug)]
struct ScriptFailure;

impl fmt::Display for ScriptFailure {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("the script failed")
    }
}

pub fn from_script_error(error: Box<EvalAltResult>) -> anyhow::Error {
    IN_FLIGHT.set(Some(error));
    anyhow::Error::msg(ScriptFailure)
}

pub fn is_script_error(error: &anyhow::Error) -> bool {
    error.is::<ScriptFailure>()
}

/// An error as text for other ranks, which lack a script's own error. The advice for a fault is theirs to add.
pub fn wording(error: anyhow::Error, explain: impl FnOnce(&EvalAltResult) -> String) -> String {
    let error = formula::explained(error);
    match IN_FLIGHT.take().filter(|_| is_script_error(&error)) {
        Some(inner) => explain(&inner),
        None if Fault::of(&error).is_some() => format!("{error:#}"),
        None => describe(&error),
    }
}

/// The error to raise from the registered function `name`.
pub fn into_script_error(error: anyhow::Error, name: &str) -> Box<EvalAltResult> {
    let error = formula::explained(error);
    match IN_FLIGHT.take().filter(|_| is_script_error(&error)) {
        Some(inner) if inner.is_system_exception() => inner,
        Some(inner) => EvalAltResult::ErrorInFunctionCall(name.to_owned(), String::new(), inner, Position::NONE).into(),
        None => {
            let mut value = Dynamic::from(describe(&error));
            value.set_tag(tag_of(&error));
            EvalAltResult::ErrorRuntime(value, Position::NONE).into()
        }
    }
}
