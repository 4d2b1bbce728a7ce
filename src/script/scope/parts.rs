//! The values within a value.

use std::rc::Rc;

use anyhow::Result;
use rhai::{Dynamic, FnPtr};

use super::closure::Closure;

/// Visits a value, and then the entries of an array or a map, or what a closure has captured, and so on.
pub fn for_each_part(value: &Dynamic, visit: &mut dyn FnMut(&Dynamic) -> Result<()>) -> Result<()> {
    walk(value, &mut Vec::new(), visit)
}

fn walk(value: &Dynamic, seen: &mut Vec<Rc<Closure>>, visit: &mut dyn FnMut(&Dynamic) -> Result<()>) -> Result<()> {
    if value.is_locked() {
        return Ok(());
    }
    visit(value)?;
    let mut parts = Vec::new();
    if let Some(pointer) = value.read_lock::<FnPtr>() {
        if let Some(closure) =
            Closure::of(&pointer).filter(|closure| !seen.iter().any(|other| Rc::ptr_eq(other, closure)))
        {
            parts.extend(
                closure.captures().map(|(_, value)| value.clone()).chain(closure.constants().map(|(_, value)| value)),
            );
            seen.push(closure);
        }
        parts.extend(pointer.iter_curry().cloned());
    } else if let Ok(array) = value.as_array_ref() {
        parts.clone_from(&array);
    } else if let Ok(map) = value.as_map_ref() {
        parts.extend(map.values().cloned());
    }
    parts.iter().try_for_each(|part| walk(part, seen, visit))
}
