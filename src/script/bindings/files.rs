//! Saving and loading fields.

use std::path::PathBuf;
use std::rc::Rc;

use anyhow::{Context, Result};
use rhai::{Dynamic, FnPtr, Map};

use crate::field::Field;
use crate::output::{Table, state, temporary};
use crate::script::api::{Api, Call};
use crate::script::report::from_script_error;
use crate::script::scope::Closure;

/// From lines of `name = value`.
fn parameter_map(text: &str) -> Map {
    text.lines().filter_map(|line| line.split_once(" = ")).map(|(name, value)| (name.into(), value.into())).collect()
}

/// What the text of the fields and tables in a value leaves out.
fn contents(value: &Dynamic, seen: &mut Vec<Rc<Closure>>, emit: &mut dyn FnMut(&[u8])) {
    let mut parts = Vec::new();
    if value.is_locked() {
        return;
    } else if let Some(field) = value.read_lock::<Field>() {
        emit(bytemuck::cast_slice(field.coefficients()));
    } else if let Some(table) = value.read_lock::<Table>() {
        emit(format!("{:?}", table.rows()).as_bytes());
    } else if let Some(pointer) = value.read_lock::<FnPtr>() {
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
    parts.iter().for_each(|part| contents(part, seen, emit));
}

fn fingerprint(call: &Call, value: Dynamic) -> Result<String> {
    let text: String = call.context.call_native_fn("to_debug", (value.clone(),)).map_err(from_script_error)?;
    // FNV-1a, which unlike the standard hasher is the same in every build.
    let mut hash = 0xcbf2_9ce4_8422_2325_u64;
    let mut emit =
        |bytes: &[u8]| bytes.iter().for_each(|&byte| hash = (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
    emit(text.as_bytes());
    emit(env!("CARGO_PKG_VERSION").as_bytes());
    contents(&value, &mut Vec::new(), &mut emit);
    Ok(format!("{hash:016x}"))
}

pub fn register(api: &mut Api) {
    api.section("Files");
    api.define(
        "f.save(path)",
        "Writes the field to an HDF5 file, with the script and its parameters. Folders are created, and an earlier file is replaced only by a complete one.",
        |call: &Call, f: Field, path: PathBuf| state::save(&f, &path, &call.session.provenance()),
    );
    api.define(
        "load(path)",
        "Reads a field that `save` wrote. Going on from it gives the same bits as never stopping.",
        |call: &Call, path: PathBuf| {
            call.session.start_simulation()?;
            state::load(&path)
        },
    );
    api.define("file_exists(path)", "Whether there is a file at the path.", |_: &Call, path: PathBuf| {
        Ok(path.is_file())
    });
    api.define(
        "remove_file(path)",
        "Removes a file, if there is one, and says whether there was.",
        |_: &Call, path: PathBuf| match std::fs::remove_file(&path) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(false),
            result => result.map(|()| true).with_context(|| format!("cannot remove {}", path.display())),
        },
    );
    api.define(
        "is_from_this_script(path)",
        "Whether the script that saved a field had the text of the running one.",
        |call: &Call, path: PathBuf| Ok(state::load_provenance(&path)?.script == call.session.provenance().script),
    );
    api.define("parameters()", "The values of the running script's parameters, as text.", |call: &Call| {
        Ok(parameter_map(&call.session.provenance().parameters))
    });
    api.define("saved_parameters(path)", "The same for the script that saved a field.", |_: &Call, path: PathBuf| {
        Ok(parameter_map(&state::load_provenance(&path)?.parameters))
    });
    api.define("temp_dir()", "A new empty folder, which is removed when the script ends.", |call: &Call| {
        let folder = temporary::Folder::new()?;
        let path = folder.path().display().to_string();
        call.session.temporary_folders.borrow_mut().push(folder);
        Ok(path)
    });
    api.define(
        "fingerprint(value)",
        "Sixteen hex digits to name a cache file. They depend on how the value prints, on the numbers in its fields and tables, and on the \
         program's version. An operator, a stepper or a rule does not print its formulas, so pass those.",
        fingerprint,
    );
}
