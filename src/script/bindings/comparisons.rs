//! Binds the comparisons of integers, floats and symbols, and refuses comparisons that cannot be meant.

use std::any::TypeId;
use std::sync::Arc;

use anyhow::Result;
use rhai::{Dynamic, NativeCallContext};

use super::arithmetic::{binary, numeric_types, register_numeric};
use crate::formula::Binary;
use crate::patches::PatchedGrid;
use crate::script::api::Api;
use crate::script::report::{RhaiResult, misused_cell, type_name, with_article};
use crate::script::trace::tracer::{self, number};
use crate::state::State;

/// Tells whether a comparison holds. If that depends on a symbol, the tracer decides which path the closure takes.
fn holds(comparison: Binary, left: &Dynamic, right: &Dynamic) -> Result<bool> {
    let outcome = binary(comparison, left, right)?;
    match number(&outcome) {
        Some(outcome) => Ok(outcome != 0.0),
        None => tracer::decide(&outcome),
    }
}

fn is_test_of_equality(symbol: &str) -> bool {
    matches!(symbol, "==" | "!=")
}

/// Fails a comparison of values of different types, unless it only asks whether a value is `()`.
fn refuse_comparison(context: NativeCallContext, arguments: &mut [&mut Dynamic]) -> RhaiResult<bool> {
    if is_test_of_equality(context.fn_name()) && arguments.iter().any(|argument| argument.is_unit()) {
        return Ok(context.fn_name() == "!=");
    }
    if let Some(message) = arguments.iter().find_map(|argument| misused_cell(argument)) {
        return Err(message.into());
    }

    let describe = |value: &Dynamic| with_article(type_name(context.engine().map_type_name(value.type_name())));
    let message = format!(
        "cannot compare {} with {}\nhelp: compare numbers, such as `f.norm()`, `f.totals().mass` or `grid.dofs`",
        describe(arguments[0]),
        describe(arguments[1])
    );
    Err(message.into())
}

/// Refuses to compare a field or a grid with anything else, and to order a number and a value that is none.
///
/// Rhai would answer `false` whenever the types differ, so a mistake such as `f < 1e-6` would go unnoticed.
fn refuse_mixed_comparisons(api: &mut Api) {
    let any = TypeId::of::<Dynamic>();
    for symbol in ["<", "<=", ">", ">=", "==", "!="] {
        let mut guarded_types = vec![TypeId::of::<State>(), TypeId::of::<Arc<PatchedGrid>>()];
        if !is_test_of_equality(symbol) {
            guarded_types.extend(numeric_types());
        }
        for guarded in guarded_types {
            api.engine.register_raw_fn(symbol, [guarded, any], refuse_comparison);
            api.engine.register_raw_fn(symbol, [any, guarded], refuse_comparison);
        }
    }
}

pub fn register(api: &mut Api) {
    register_numeric(api, "<", |[a, b]| holds(Binary::Less, a, b).map(Dynamic::from));
    register_numeric(api, "<=", |[a, b]| holds(Binary::LessOrEqual, a, b).map(Dynamic::from));
    register_numeric(api, ">", |[a, b]| holds(Binary::Less, b, a).map(Dynamic::from));
    register_numeric(api, ">=", |[a, b]| holds(Binary::LessOrEqual, b, a).map(Dynamic::from));
    register_numeric(api, "==", |[a, b]| holds(Binary::Equal, a, b).map(Dynamic::from));
    register_numeric(api, "!=", |[a, b]| holds(Binary::Equal, a, b).map(|equal| Dynamic::from(!equal)));
    refuse_mixed_comparisons(api);
}
