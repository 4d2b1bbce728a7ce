//! Assertions, for tests that are written as scripts.

use anyhow::{Context, Result, bail, ensure};
use rhai::{Dynamic, FnPtr};

use crate::script::api::{Api, Call};
use crate::script::report::from_script_error;
use crate::script::trace::tracer::{self, number};

fn count(call: &Call) {
    call.session.assertions.set(call.session.assertions.get() + 1);
}

fn show(call: &Call, value: &Dynamic) -> String {
    call.context.call_native_fn("to_debug", (value.clone(),)).unwrap_or_else(|_| format!("{value:?}"))
}

/// |actual − expected| ≤ relative·|expected| + absolute.
#[derive(Clone, Copy)]
struct Tolerance {
    relative: f64,
    absolute: f64,
}

impl Tolerance {
    fn new(relative: f64, absolute: f64) -> Result<Self> {
        let is_valid = |tolerance: f64| tolerance >= 0.0 && tolerance.is_finite();
        ensure!(
            is_valid(relative) && is_valid(absolute),
            "tolerances must be finite and not negative, but are {relative} and {absolute}"
        );
        Ok(Self { relative, absolute })
    }
}

/// The first difference, through arrays and maps. Without a tolerance, numbers must be equal.
fn difference(
    call: &Call,
    actual: &Dynamic,
    expected: &Dynamic,
    tolerance: Option<Tolerance>,
    path: &str,
) -> Option<String> {
    let report = |detail: &str| {
        let place = if path.is_empty() { String::new() } else { format!(" at `{path}`") };
        Some(format!("{place}\nexpected: {}\n  actual: {}{detail}", show(call, expected), show(call, actual)))
    };
    if let (Some(a), Some(b), Some(Tolerance { relative, absolute })) = (number(actual), number(expected), tolerance) {
        let (error, allowed) = ((a - b).abs(), relative * b.abs() + absolute);
        if a == b || (error <= allowed && b.is_finite()) {
            return None;
        }
        return report(&format!("\n   error: {error:.3e} (relative {:.3e}), allowed {allowed:.3e}", error / b.abs()));
    }
    if let (Ok(a), Ok(b)) = (actual.as_array_ref(), expected.as_array_ref()) {
        if a.len() != b.len() {
            return report(&format!("\nthe array has {} entries instead of {}", a.len(), b.len()));
        }
        return a
            .iter()
            .zip(b.iter())
            .enumerate()
            .find_map(|(index, (a, b))| difference(call, a, b, tolerance, &format!("{path}[{index}]")));
    }
    if let (Ok(a), Ok(b)) = (actual.as_map_ref(), expected.as_map_ref()) {
        if !a.keys().eq(b.keys()) {
            return report("\nthe maps have different keys");
        }
        return a
            .iter()
            .zip(b.values())
            .find_map(|((key, a), b)| difference(call, a, b, tolerance, &format!("{path}.{key}")));
    }
    match call.context.call_native_fn::<bool>("==", (actual.clone(), expected.clone())) {
        Ok(true) => None,
        Ok(false) => report(""),
        Err(_) => report("\nsuch values cannot be compared; for fields, check `(f - g).norm()`"),
    }
}

fn compare(call: &Call, name: &str, actual: &Dynamic, expected: &Dynamic, tolerance: Option<Tolerance>) -> Result<()> {
    count(call);
    difference(call, actual, expected, tolerance, "")
        .map_or(Ok(()), |difference| bail!("assertion failed: {name}{difference}"))
}

fn assert_throws(call: &Call, closure: FnPtr, text: String) -> Result<()> {
    count(call);
    let error = match tracer::attempt(|| closure.call_raw(call.context, None, [])) {
        Ok(_) => bail!("assertion failed: expected an error with \"{text}\", but the closure succeeded"),
        Err(error) if matches!(*error, rhai::EvalAltResult::ErrorTerminated(..)) => {
            return Err(from_script_error(error));
        }
        Err(error) => call.session.reporter.explain(&error, call.unit()).full_text(),
    };
    ensure!(
        error.contains(&text),
        "assertion failed: the error has another message\nexpected: {text}\n  actual: {}",
        error.replace('\n', " / ")
    );
    Ok(())
}

fn snapshot(call: &Call, name: String, value: Dynamic, tolerance: Tolerance) -> Result<()> {
    let test = call.session.runs.borrow().first().and_then(|run| run.unit.source.path.clone());
    let stored = call.session.snapshots.exchange(
        &test.context("a snapshot is stored beside its test, which must be a file")?,
        &name,
        &value,
        call.communicator(),
    )?;
    compare(call, &format!("snapshot \"{name}\""), &value, stored.as_ref().unwrap_or(&value), Some(tolerance))
}

pub fn register(api: &mut Api) {
    api.define("assert(condition)", |call: &Call, condition: bool| {
        count(call);
        ensure!(condition, "assertion failed");
        Ok(())
    });
    api.define("assert(condition, message)", |call: &Call, condition: bool, message: String| {
        count(call);
        ensure!(condition, "assertion failed: {message}");
        Ok(())
    });
    api.define("assert_eq(actual, expected)", |call: &Call, actual: Dynamic, expected: Dynamic| {
        compare(call, "assert_eq", &actual, &expected, None)
    });
    api.define("assert_close(actual, expected, rel)", |call: &Call, actual: Dynamic, expected: Dynamic, rel: f64| {
        compare(call, "assert_close", &actual, &expected, Some(Tolerance::new(rel, 0.0)?))
    });
    api.define(
        "assert_close(actual, expected, rel, abs)",
        |call: &Call, actual: Dynamic, expected: Dynamic, rel: f64, abs: f64| {
            compare(call, "assert_close", &actual, &expected, Some(Tolerance::new(rel, abs)?))
        },
    );
    api.define("assert_throws(closure, text)", assert_throws);
    api.define("snapshot(name, value, rel)", |call: &Call, name: String, value: Dynamic, rel: f64| {
        snapshot(call, name, value, Tolerance::new(rel, 0.0)?)
    });
    api.define("snapshot(name, value, rel, abs)", |call: &Call, name: String, value: Dynamic, rel: f64, abs: f64| {
        snapshot(call, name, value, Tolerance::new(rel, abs)?)
    });
}
