//! Records why a trace cannot be trusted to agree with calls on numbers.
//!
//! An error would not be enough for that, because the script may catch it and go on to compute something else.

use rhai::Dynamic;

use super::stack::{with_calls, with_trace};
use super::symbol::Symbol;
use crate::script::report::RhaiResult;

/// Spoils every trace that is under way, whatever the script does next. The first `reason` is shown to the user.
pub fn obstruct(reason: &str) {
    // The outer traces are spoilt too, because the offending symbol may have come from one of them.
    with_calls(|calls| {
        for call in calls {
            if let Some(trace) = &mut call.trace {
                trace.obstacle.get_or_insert_with(|| reason.to_owned());
            }
        }
    });
}

/// Obstructs the traces if a function that has failed was given a symbol, since it might have accepted a number.
pub fn note_failed_call(name: &str, arguments: &[&mut Dynamic]) {
    if arguments.iter().any(|argument| argument.is::<Symbol>()) {
        obstruct(&format!("`{name}` needs a plain number"));
    }
}

/// Notes an operation on symbols that raises an error for some numbers. Within a `try`, that obstructs the trace.
pub fn note_risk() {
    replace_risk(true);
}

/// Sets whether the innermost call has met a risky operation, and returns the previous setting.
/// Returns `None` if that call is not being traced.
fn replace_risk(has_risk: bool) -> Option<bool> {
    with_trace(|_, trace| Ok(std::mem::replace(&mut trace.has_risk, has_risk))).ok()
}

/// Runs code whose errors the script catches, such as the body of a `try`.
///
/// This obstructs the trace if numbers might fail where the symbols have not, or succeed where they have failed.
pub fn attempt<T>(run: impl FnOnce() -> RhaiResult<T>) -> RhaiResult<T> {
    let Some(outer_risk) = replace_risk(false) else { return run() };
    let result = run();
    let has_risk = replace_risk(outer_risk).unwrap_or(true);

    let has_symbols = with_calls(|calls| calls.last().is_some_and(|call| call.has_symbols));
    if has_risk {
        obstruct("`try` guards something that fails for some values of the point");
    } else if has_symbols && result.as_ref().is_err_and(|error| error.is_catchable()) {
        obstruct("`try` catches an error, which plain numbers might not raise");
    }
    result
}
