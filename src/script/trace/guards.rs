//! Guards the places where Rhai would silently treat a symbol otherwise than the number that it stands for.
//!
//! These are `switch`, `try`, conversions to text, and the properties of numbers. Each guard obstructs the trace, so
//! that the formula is interpreted instead.

use std::rc::Rc;

use rhai::{Dynamic, Engine, EvalContext, Map};

use super::tracer::{self, Symbol, is_symbolic, number};
use crate::script::report::{RhaiResult, Stop};
use crate::script::scope::{Cases, Hook};

/// Below this magnitude, which is 2⁵³, every integer is exactly a float.
const EXACT_INTEGER_LIMIT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
const TEXT_NEEDS_NUMBER: &str = "text needs a plain number";
/// The text that is shown for a symbol.
const SYMBOL_AS_TEXT: &str = "<symbolic>";

pub fn register(engine: &mut Engine) {
    Hook::Switch.register(engine, |context, inputs, state| {
        let value = context.eval_expression_tree(&inputs[0])?.flatten();
        value_for_switch(context, value, &state.clone_cast::<Rc<Cases>>())
    });
    Hook::Attempt.register(engine, |context, inputs, _| tracer::attempt(|| context.eval_expression_tree(&inputs[0])));

    // A script that asks for the type of a symbol must get the same answer as for a number.
    engine.register_type_with_name::<Symbol>("f64");
    register_conversions_to_text(engine);

    // Rhai tries the indexer for a property that has no getter, such as `p.x.is_nan`.
    engine.register_indexer_get(|_: &mut Symbol, property: &str| -> RhaiResult<Dynamic> {
        tracer::obstruct(&format!("`{property}` needs a plain number"));
        Err(Stop::Untraceable.into())
    });
}

fn register_conversions_to_text(engine: &mut Engine) {
    for name in ["to_string", "to_debug"] {
        engine.register_fn(name, |_: &mut Symbol| {
            tracer::obstruct(TEXT_NEEDS_NUMBER);
            SYMBOL_AS_TEXT
        });
    }
    // What is printed cannot change the value of the formula, so printing does not obstruct the trace.
    for name in ["print", "debug"] {
        engine.register_fn(name, |_: &mut Symbol| SYMBOL_AS_TEXT);
    }
    engine.register_fn("to_json", |map: &mut Map| {
        if map.values().any(is_symbolic) {
            tracer::obstruct(TEXT_NEEDS_NUMBER);
        }
        rhai::format_map_as_json(map)
    });
}

/// Returns the value that a `switch` should look for in place of `value`.
///
/// Rhai's own `switch` would take the default case for a symbol, so that is refused. It also tells 1 from 1.0, so whole
/// numbers are converted to the type in which they match a case.
fn value_for_switch(context: &mut EvalContext, value: Dynamic, cases: &Cases) -> RhaiResult<Dynamic> {
    if is_symbolic(&value) {
        tracer::obstruct("`switch` needs a plain value");
        return Err(Stop::Untraceable.into());
    }
    if value.is_string() || cases.contain(&value, context) {
        return Ok(value);
    }
    for number_type in [NumberType::Integer, NumberType::Float] {
        let converted = with_whole_numbers_as(number_type, &value);
        if cases.contain(&converted, context) {
            return Ok(converted);
        }
    }
    Ok(value)
}

/// The two types in which Rhai can hold a whole number.
#[derive(Clone, Copy)]
enum NumberType {
    Integer,
    Float,
}

/// Returns a copy of a value in which all whole numbers have one type, also those within arrays and maps.
fn with_whole_numbers_as(number_type: NumberType, value: &Dynamic) -> Dynamic {
    let convert = |entry: &Dynamic| with_whole_numbers_as(number_type, entry);
    if let Ok(array) = value.as_array_ref() {
        return Dynamic::from_array(array.iter().map(convert).collect());
    }
    if let Ok(map) = value.as_map_ref() {
        return Dynamic::from_map(map.iter().map(|(key, entry)| (key.clone(), convert(entry))).collect());
    }

    match number(value) {
        Some(whole) if whole.fract() == 0.0 && whole.abs() < EXACT_INTEGER_LIMIT => match number_type {
            NumberType::Integer => (whole as i64).into(),
            // Adding 0 turns −0 into 0, which has another hash.
            NumberType::Float => (whole + 0.0).into(),
        },
        _ => value.flatten_clone(),
    }
}
