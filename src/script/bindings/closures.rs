//! Prints closures as they are written. Rhai would print a generated name, which differs from process to process.
//!
//! Every function pointer of a script points to a [`Closure`], which it carries as its first curried argument. That is
//! so even for a pointer to a named function, which must still print as it does in plain Rhai.

use std::cell::RefCell;
use std::rc::Rc;

use rhai::{Dynamic, FnPtr, NativeCallContext};

use crate::script::api::Api;
use crate::script::scope::Closure;

thread_local! {
    /// The closures whose captures are being printed, from the outermost to the innermost. One may capture itself.
    static BEING_SHOWN: RefCell<Vec<Rc<Closure>>> = const { RefCell::new(Vec::new()) };
}

/// What a function pointer is to the author of the script.
enum Pointee {
    /// A function with a name. This holds the pointer as plain Rhai would have made it.
    Named(FnPtr),
    /// A closure that is written as `|x| ..`.
    Anonymous(Rc<Closure>),
}

impl Pointee {
    fn of(pointer: &FnPtr) -> Self {
        let Some(closure) = Closure::of(pointer) else { return Self::Named(pointer.clone()) };
        let Some(mut named) = closure.named.clone() else { return Self::Anonymous(closure) };
        named.set_curry(curried_by_script(pointer).cloned());
        Self::Named(named)
    }
}

/// Returns the arguments that the script has curried a pointer with, which follow the closure itself.
fn curried_by_script(pointer: &FnPtr) -> impl Iterator<Item = &Dynamic> {
    pointer.iter_curry().skip(1)
}

fn is_anonymous(pointer: &FnPtr) -> bool {
    matches!(Pointee::of(pointer), Pointee::Anonymous(_))
}

/// Tells whether a value is or contains a closure, so that a script could not write it as it prints.
pub fn holds_closure(value: &Dynamic) -> bool {
    value.read_lock::<FnPtr>().is_some_and(|pointer| is_anonymous(&pointer))
        || value.as_array_ref().is_ok_and(|array| array.iter().any(holds_closure))
        || value.as_map_ref().is_ok_and(|map| map.values().any(holds_closure))
}

fn name(pointer: &mut FnPtr) -> String {
    match Pointee::of(pointer) {
        Pointee::Named(named) => named.fn_name().to_owned(),
        Pointee::Anonymous(_) => pointer.fn_name().to_owned(),
    }
}

fn to_string(pointer: &mut FnPtr) -> String {
    match Pointee::of(pointer) {
        Pointee::Named(named) => named.to_string(),
        Pointee::Anonymous(closure) => closure.text(),
    }
}

/// Returns the text of a pointer, with the values that it has captured or been curried with.
fn to_debug(context: NativeCallContext, pointer: &mut FnPtr) -> String {
    match Pointee::of(pointer) {
        Pointee::Named(named) if named.is_curried() => format!("{named:?}"),
        Pointee::Named(named) => named.to_string(),
        Pointee::Anonymous(closure) => show_with_values(&context, pointer, &closure),
    }
}

fn show_with_values(context: &NativeCallContext, pointer: &FnPtr, closure: &Rc<Closure>) -> String {
    if BEING_SHOWN.with_borrow(|closures| closures.iter().any(|outer| Rc::ptr_eq(outer, closure))) {
        return "itself".to_owned();
    }

    BEING_SHOWN.with_borrow_mut(|closures| closures.push(closure.clone()));
    let mut values = Vec::new();
    for variable in closure.captures() {
        values.push(format!("{} = {}", variable.name, show_value(context, variable.value)));
    }
    for constant in closure.constants() {
        values.push(format!("{} = {}", constant.name, show_value(context, &constant.value)));
    }
    for value in curried_by_script(pointer) {
        values.push(show_value(context, value));
    }
    BEING_SHOWN.with_borrow_mut(Vec::pop);

    if values.is_empty() { closure.text() } else { format!("{} with ({})", closure.text(), values.join(", ")) }
}

/// Returns the text of a captured value, or ".." if it cannot be read now.
fn show_value(context: &NativeCallContext, value: &Dynamic) -> String {
    if !value.is_locked()
        && let Ok(text) = context.call_native_fn("to_debug", (value.flatten_clone(),))
    {
        return text;
    }
    "..".to_owned()
}

pub fn register(api: &mut Api) {
    for function in ["to_debug", "debug"] {
        api.engine.register_fn(function, to_debug);
    }
    for function in ["to_string", "print"] {
        api.engine.register_fn(function, to_string);
    }
    // Rhai offers these two both as methods and as properties.
    for prefix in ["", "get$"] {
        api.engine.register_fn(format!("{prefix}name"), name);
        api.engine.register_fn(format!("{prefix}is_anonymous"), |pointer: &mut FnPtr| is_anonymous(pointer));
    }
}
