//! How closures print: as they are written, so the same in every process.

use std::cell::RefCell;
use std::rc::Rc;

use rhai::{Dynamic, FnPtr, NativeCallContext};

use crate::script::api::Api;
use crate::script::scope::Closure;

thread_local!(static SHOWING: RefCell<Vec<Rc<Closure>>> = const { RefCell::new(Vec::new()) });

/// The pointer as Rhai would have made it, unless it is to a closure.
fn named(pointer: &FnPtr) -> Result<FnPtr, Rc<Closure>> {
    let Some(closure) = Closure::of(pointer) else { return Ok(pointer.clone()) };
    let mut named = closure.named.clone().ok_or(closure)?;
    named.set_curry(pointer.iter_curry().skip(1).cloned());
    Ok(named)
}

/// Whether a script could not write the value as it prints.
pub fn holds_closure(value: &Dynamic) -> bool {
    value.read_lock::<FnPtr>().is_some_and(|pointer| named(&pointer).is_err())
        || value.as_array_ref().is_ok_and(|array| array.iter().any(holds_closure))
        || value.as_map_ref().is_ok_and(|map| map.values().any(holds_closure))
}

/// With the values that it has captured or been curried with.
fn show(context: NativeCallContext, pointer: &mut FnPtr) -> String {
    let closure = match named(pointer) {
        Ok(named) if !named.is_curried() => return named.to_string(),
        Ok(named) => return format!("{named:?}"),
        Err(closure) if SHOWING.with_borrow(|showing| showing.iter().any(|other| Rc::ptr_eq(other, &closure))) => {
            return "itself".to_owned();
        }
        Err(closure) => closure,
    };
    SHOWING.with_borrow_mut(|showing| showing.push(closure.clone()));
    let debug = |value: &Dynamic| {
        let text = (!value.is_locked()).then(|| context.call_native_fn("to_debug", (value.flatten_clone(),)).ok());
        text.flatten().unwrap_or_else(|| "..".to_owned())
    };
    let captures = closure.captures().map(|(name, value)| format!("{name} = {}", debug(value)));
    let constants = closure.constants().map(|(name, value)| format!("{name} = {}", debug(&value)));
    let values: Vec<_> = captures.chain(constants).chain(pointer.iter_curry().skip(1).map(debug)).collect();
    SHOWING.with_borrow_mut(Vec::pop);
    if values.is_empty() { closure.text() } else { format!("{} with ({})", closure.text(), values.join(", ")) }
}

pub fn register(api: &mut Api) {
    for name in ["to_debug", "debug"] {
        api.engine.register_fn(name, show);
    }
    for name in ["to_string", "print"] {
        api.engine.register_fn(name, |pointer: &mut FnPtr| {
            named(pointer).map_or_else(|closure| closure.text(), |named| named.to_string())
        });
    }
    for prefix in ["", "get$"] {
        api.engine.register_fn(format!("{prefix}name"), |pointer: &mut FnPtr| {
            named(pointer).as_ref().unwrap_or(pointer).fn_name().to_owned()
        });
        api.engine.register_fn(format!("{prefix}is_anonymous"), |pointer: &mut FnPtr| named(pointer).is_err());
    }
}
