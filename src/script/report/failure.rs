//! Carries errors between Rhai and the core.
//!
//! A script calls the core, which may call a closure of the script in turn. If that closure fails, its error must pass
//! back through the core, whose errors are `Send`. Rhai's errors are not. So the script's error waits in a variable of
//! its thread, while a placeholder travels through the core.

use std::cell::RefCell;
use std::fmt;

use rhai::{Dynamic, EvalAltResult, Position};

use super::advice::{describe, tag_of};
use crate::fault::Fault;
use crate::formula;

pub type RhaiResult<T> = Result<T, Box<EvalAltResult>>;

thread_local! {
    /// The script's error for which a [`ScriptFailure`] is passing through the core.
    static WAITING_ERROR: RefCell<Option<Box<EvalAltResult>>> = const { RefCell::new(None) };
}

/// The placeholder for a script's error while that passes through the core.
#[derive(Debug)]
struct ScriptFailure;

impl fmt::Display for ScriptFailure {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("the script failed")
    }
}

/// Turns a script's error into one that can pass through the core. [`into_script_error`] recovers the original.
pub fn from_script_error(error: Box<EvalAltResult>) -> anyhow::Error {
    WAITING_ERROR.set(Some(error));
    anyhow::Error::msg(ScriptFailure)
}

/// Tells whether an error was made by [`from_script_error`].
pub fn is_script_error(error: &anyhow::Error) -> bool {
    error.is::<ScriptFailure>()
}

/// Returns the script's error that `error` stands for, if there is one.
///
/// The waiting error is cleared in either case, since the core may have replaced its placeholder by another error.
fn take_script_error(error: &anyhow::Error) -> Option<Box<EvalAltResult>> {
    let waiting = WAITING_ERROR.take();
    if is_script_error(error) { waiting } else { None }
}

/// Returns the text of an error for the other ranks, which do not have the script's own error.
///
/// The text of a fault has no advice, since the fault travels with it and each rank adds the advice itself.
pub fn describe_for_other_ranks(error: anyhow::Error, explain: impl FnOnce(&EvalAltResult) -> String) -> String {
    let error = formula::explained(error);
    match take_script_error(&error) {
        Some(script_error) => explain(&script_error),
        None if Fault::of(&error).is_some() => format!("{error:#}"),
        None => describe(&error),
    }
}

/// Returns the error that the registered function `name` raises in the script when the core has failed.
pub fn into_script_error(error: anyhow::Error, name: &str) -> Box<EvalAltResult> {
    let error = formula::explained(error);
    match take_script_error(&error) {
        Some(script_error) if script_error.is_system_exception() => script_error,
        Some(script_error) => {
            EvalAltResult::ErrorInFunctionCall(name.to_owned(), String::new(), script_error, Position::NONE).into()
        }
        None => {
            let mut message = Dynamic::from(describe(&error));
            message.set_tag(tag_of(&error));
            EvalAltResult::ErrorRuntime(message, Position::NONE).into()
        }
    }
}
