//! Saving and loading fields.

use std::path::PathBuf;

use rhai::{Dynamic, Map};

use crate::field::Field;
use crate::output::state;
use crate::script::api::{Api, Call};
use crate::script::report::from_script_error;

/// From lines of `name = value`.
fn parameter_map(text: &str) -> Map {
    text.lines().filter_map(|line| line.split_once(" = ")).map(|(name, value)| (name.into(), value.into())).collect()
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
    api.define("parameters()", "The values of the running script's parameters, as text.", |call: &Call| {
        Ok(parameter_map(&call.session.provenance().parameters))
    });
    api.define("saved_parameters(path)", "The same for the script that saved a field.", |_: &Call, path: PathBuf| {
        Ok(parameter_map(&state::load_provenance(&path)?.parameters))
    });
    api.define("temp_dir()", "A new empty folder, which is removed when the script ends.", |call: &Call| {
        let folder = tempfile::Builder::new().prefix("asg-script-").tempdir()?;
        let path = folder.path().display().to_string();
        call.session.temporary_folders.borrow_mut().push(folder);
        Ok(path)
    });
    api.define(
        "fingerprint(value)",
        "Sixteen hex digits that depend on how the value prints and on the program's version, to name a cache file.",
        |call: &Call, value: Dynamic| {
            let text: String = call.context.call_native_fn("to_debug", (value,)).map_err(from_script_error)?;
            // FNV-1a, which unlike the standard hasher is the same in every build.
            let bytes = text.bytes().chain(env!("CARGO_PKG_VERSION").bytes());
            Ok(format!(
                "{:016x}",
                bytes.fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| (hash ^ u64::from(byte))
                    .wrapping_mul(0x100_0000_01b3))
            ))
        },
    );
}
