//! Visits all the values that a script's value holds, however deeply they are nested.

use std::rc::Rc;

use anyhow::Result;
use rhai::{Dynamic, FnPtr};

use super::closure::Closure;

/// Visits a value and then, recursively, its parts. It stops at the first error.
///
/// The parts of an array or a map are its entries. Those of a closure are the variables and the constants that it
/// reads, and its curried arguments. A variable that is locked, because one of its methods is running, is left out.
pub fn for_each_part(value: &Dynamic, visit: &mut dyn FnMut(&Dynamic) -> Result<()>) -> Result<()> {
    walk(value, &mut Vec::new(), visit)
}

fn walk(value: &Dynamic, seen: &mut Vec<Rc<Closure>>, visit: &mut dyn FnMut(&Dynamic) -> Result<()>) -> Result<()> {
    if value.is_locked() {
        return Ok(());
    }
    visit(value)?;
    for part in &direct_parts(value, seen) {
        walk(part, seen, visit)?;
    }
    Ok(())
}

/// Returns the values one level below `value`. A closure may capture itself, so each is opened only once, and is then
/// added to `seen`.
fn direct_parts(value: &Dynamic, seen: &mut Vec<Rc<Closure>>) -> Vec<Dynamic> {
    let mut parts = Vec::new();
    if let Some(pointer) = value.read_lock::<FnPtr>() {
        if let Some(closure) = Closure::of(&pointer)
            && !seen.iter().any(|other| Rc::ptr_eq(other, &closure))
        {
            parts.extend(closure.captures().map(|variable| variable.value.clone()));
            parts.extend(closure.constants().map(|constant| constant.value));
            seen.push(closure);
        }
        parts.extend(pointer.iter_curry().cloned());
    } else if let Ok(array) = value.as_array_ref() {
        parts.extend(array.iter().cloned());
    } else if let Ok(map) = value.as_map_ref() {
        parts.extend(map.values().cloned());
    }
    parts
}
