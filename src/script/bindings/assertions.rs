//! Binds the assertions and snapshots, for tests that are written as scripts.

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use rhai::{Array, Dynamic, EvalAltResult, FnPtr, Map};

use crate::script::api::{Api, Call};
use crate::script::report::from_script_error;
use crate::script::trace::tracer::{self, number};

/// The bound |actual − expected| ≤ relative·|expected| + absolute.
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

    /// Returns a line with the error and its bound, if the bound is exceeded. An infinite value must be met exactly.
    fn describe_excess(self, actual: f64, expected: f64) -> Option<String> {
        let error = (actual - expected).abs();
        let allowed = self.relative * expected.abs() + self.absolute;
        if actual == expected || (error <= allowed && expected.is_finite()) {
            return None;
        }
        let relative_error = error / expected.abs();
        Some(format!("\n   error: {error:.3e} (relative {relative_error:.3e}), allowed {allowed:.3e}"))
    }
}

/// The search for the first difference between two values, through their arrays and maps.
struct DifferenceSearch<'a> {
    call: &'a Call<'a>,
    /// The tolerance for numbers. Without one they must be equal.
    tolerance: Option<Tolerance>,
}

impl DifferenceSearch<'_> {
    /// Describes the first difference, if there is one. `path` leads to these values from the outermost, as `.u[0]`.
    fn in_values(&self, actual: &Dynamic, expected: &Dynamic, path: &str) -> Option<String> {
        let report = |detail: &str| Some(self.describe(actual, expected, path) + detail);

        if let Some(tolerance) = self.tolerance
            && let (Some(actual), Some(expected)) = (number(actual), number(expected))
        {
            return report(&tolerance.describe_excess(actual, expected)?);
        }

        if let (Ok(actual), Ok(expected)) = (actual.as_array_ref(), expected.as_array_ref()) {
            if actual.len() != expected.len() {
                return report(&format!("\nthe array has {} entries instead of {}", actual.len(), expected.len()));
            }
            return self.in_arrays(&actual, &expected, path);
        }

        if let (Ok(actual), Ok(expected)) = (actual.as_map_ref(), expected.as_map_ref()) {
            if !actual.keys().eq(expected.keys()) {
                return report("\nthe maps have different keys");
            }
            return self.in_maps(&actual, &expected, path);
        }

        match self.call.context.call_native_fn::<bool>("==", (actual.clone(), expected.clone())) {
            Ok(true) => None,
            Ok(false) => report(""),
            Err(_) => report("\nsuch values cannot be compared; for fields, check `(f - g).norm()`"),
        }
    }

    /// Searches two arrays of the same length.
    fn in_arrays(&self, actual: &Array, expected: &Array, path: &str) -> Option<String> {
        (0..actual.len())
            .find_map(|index| self.in_values(&actual[index], &expected[index], &format!("{path}[{index}]")))
    }

    /// Searches two maps with the same keys.
    fn in_maps(&self, actual: &Map, expected: &Map, path: &str) -> Option<String> {
        actual.keys().find_map(|key| self.in_values(&actual[key], &expected[key], &format!("{path}.{key}")))
    }

    fn describe(&self, actual: &Dynamic, expected: &Dynamic, path: &str) -> String {
        let place = if path.is_empty() { String::new() } else { format!(" at `{path}`") };
        format!("{place}\nexpected: {}\n  actual: {}", self.show(expected), self.show(actual))
    }

    fn show(&self, value: &Dynamic) -> String {
        self.call.context.call_native_fn("to_debug", (value.clone(),)).unwrap_or_else(|_| format!("{value:?}"))
    }
}

/// Counts an assertion, since a test that makes none fails.
fn count_assertion(call: &Call) {
    call.session.assertions.update(|count| count + 1);
}

/// Asserts that two values agree. `name` says in the error which assertion has failed.
fn compare(call: &Call, name: &str, actual: &Dynamic, expected: &Dynamic, tolerance: Option<Tolerance>) -> Result<()> {
    count_assertion(call);
    let search = DifferenceSearch { call, tolerance };
    match search.in_values(actual, expected, "") {
        Some(difference) => bail!("assertion failed: {name}{difference}"),
        None => Ok(()),
    }
}

fn assert(call: &Call, condition: bool) -> Result<()> {
    count_assertion(call);
    ensure!(condition, "assertion failed");
    Ok(())
}

fn assert_with_message(call: &Call, condition: bool, message: String) -> Result<()> {
    count_assertion(call);
    ensure!(condition, "assertion failed: {message}");
    Ok(())
}

fn assert_eq(call: &Call, actual: Dynamic, expected: Dynamic) -> Result<()> {
    compare(call, "assert_eq", &actual, &expected, None)
}

fn assert_close(call: &Call, actual: Dynamic, expected: Dynamic, relative: f64, absolute: f64) -> Result<()> {
    compare(call, "assert_close", &actual, &expected, Some(Tolerance::new(relative, absolute)?))
}

/// Asserts that a closure fails with an error whose message or advice contains `text`.
fn assert_throws(call: &Call, closure: FnPtr, text: String) -> Result<()> {
    count_assertion(call);
    let Err(error) = tracer::attempt(|| closure.call_raw(call.context, None, [])) else {
        bail!("assertion failed: expected an error with \"{text}\", but the closure succeeded");
    };
    if matches!(*error, EvalAltResult::ErrorTerminated(..)) {
        // The script is being stopped from outside, which nothing may catch.
        return Err(from_script_error(error));
    }

    let message = call.session.reporter.explain(&error, call.unit()).full_text();
    ensure!(
        message.contains(&text),
        "assertion failed: the error has another message\nexpected: {text}\n  actual: {}",
        message.replace('\n', " / ")
    );
    Ok(())
}

/// Returns the file of the test, which is the outermost running script.
fn test_file(call: &Call) -> Option<PathBuf> {
    call.session.running_scripts.borrow().first()?.unit.source.path.clone()
}

/// Asserts that a value agrees with the one that an earlier run has stored under this name.
fn snapshot(call: &Call, name: String, value: Dynamic, relative: f64, absolute: f64) -> Result<()> {
    let tolerance = Tolerance::new(relative, absolute)?;
    let test = test_file(call).context("a snapshot is stored beside its test, which must be a file")?;
    let stored = call.session.snapshots.exchange(&test, &name, &value, call.communicator())?;

    // While the snapshots are being updated, the value is compared with itself.
    let expected = stored.as_ref().unwrap_or(&value);
    compare(call, &format!("snapshot \"{name}\""), &value, expected, Some(tolerance))
}

pub fn register(api: &mut Api) {
    api.define("assert(condition)", assert);
    api.define("assert(condition, message)", assert_with_message);
    api.define("assert_eq(actual, expected)", assert_eq);
    api.define("assert_close(actual, expected, rel)", |call: &Call, actual: Dynamic, expected: Dynamic, rel: f64| {
        assert_close(call, actual, expected, rel, 0.0)
    });
    api.define("assert_close(actual, expected, rel, abs)", assert_close);
    api.define("assert_throws(closure, text)", assert_throws);
    api.define("snapshot(name, value, rel)", |call: &Call, name: String, value: Dynamic, rel: f64| {
        snapshot(call, name, value, rel, 0.0)
    });
    api.define("snapshot(name, value, rel, abs)", snapshot);
}
