//! The places where Rhai would take a symbol for something else, and say nothing.

use std::rc::Rc;

use rhai::{Dynamic, Engine, Map};

use super::tracer::{self, Symbol, is_symbolic, number};
use crate::script::report::{RhaiResult, Stop};
use crate::script::scope::{Cases, Hook};

/// The value with its whole numbers as integers, or else as floats.
fn retyped(value: &Dynamic, as_integers: bool) -> Dynamic {
    if let Ok(array) = value.as_array_ref() {
        return Dynamic::from_array(array.iter().map(|entry| retyped(entry, as_integers)).collect());
    }
    if let Ok(map) = value.as_map_ref() {
        return Dynamic::from_map(map.iter().map(|(key, entry)| (key.clone(), retyped(entry, as_integers))).collect());
    }
    match number(value).filter(|number| number.fract() == 0.0 && number.abs() < 2f64.powi(53)) {
        Some(whole) if as_integers => (whole as i64).into(),
        // −0 hashes otherwise than 0.
        Some(whole) => (whole + 0.0).into(),
        None => value.flatten_clone(),
    }
}

pub fn register(engine: &mut Engine) {
    // Rhai's own `switch` tells 1 from 1.0, and takes the default for a symbol.
    Hook::Switch.register(engine, |context, inputs, cases| {
        let (value, cases) = (context.eval_expression_tree(&inputs[0])?.flatten(), cases.clone_cast::<Rc<Cases>>());
        if is_symbolic(&value) {
            tracer::obstruct("`switch` needs a plain value");
            return Err(Stop::Untraceable.into());
        }
        if value.is_string() || cases.contain(&value, context) {
            return Ok(value);
        }
        let mut equals = [true, false].into_iter().map(|as_integers| retyped(&value, as_integers));
        Ok(equals.find(|equal| cases.contain(equal, context)).unwrap_or(value))
    });
    Hook::Attempt.register(engine, |context, inputs, _| tracer::attempt(|| context.eval_expression_tree(&inputs[0])));

    const AS_TEXT: &str = "text needs a plain number";
    engine.register_type_with_name::<Symbol>("f64");
    for name in ["to_string", "to_debug"] {
        engine.register_fn(name, |_: &mut Symbol| {
            tracer::obstruct(AS_TEXT);
            "<symbolic>"
        });
    }
    for name in ["print", "debug"] {
        engine.register_fn(name, |_: &mut Symbol| "<symbolic>");
    }
    engine.register_fn("to_json", |map: &mut Map| {
        if map.values().any(is_symbolic) {
            tracer::obstruct(AS_TEXT);
        }
        rhai::format_map_as_json(map)
    });
    // Rhai tries this for a property that has no getter, such as `p.x.is_nan`.
    engine.register_indexer_get(|_: &mut Symbol, property: &str| -> RhaiResult<Dynamic> {
        tracer::obstruct(&format!("`{property}` needs a plain number"));
        Err(Stop::Untraceable.into())
    });
}
