//! Saving and loading fields.

use std::path::PathBuf;

use rhai::Map;

use crate::field::Field;
use crate::output::state;
use crate::script::api::{Api, Call};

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
}
