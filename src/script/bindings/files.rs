//! Binds saving and loading fields, and the questions about files that a script needs in order to restart.
//!
//! Only the first rank touches a file here, and all ranks get its answer.

use std::io::ErrorKind;
use std::path::PathBuf;

use anyhow::{Context, Result};
use rhai::Map;

use super::layout::cut_for_ranks;
use crate::checks;
use crate::output::{state, temporary};
use crate::patches::PatchedField;
use crate::script::api::{Api, Call};
use crate::state::State;

fn save(call: &Call, f: State, path: PathBuf) -> Result<()> {
    state::save(&f, &path, &call.session.provenance())
}

fn load(call: &Call, path: PathBuf) -> Result<State> {
    call.session.start_simulation()?;
    let saved = state::load(&path, call.communicator())?;
    let mut loaded = saved.map_fields(|_, field| spread_over_ranks(call, field))?;
    loaded.history.is_loaded = true;
    if let Some(finding) = checks::check_ranks(loaded.field().layout()) {
        call.warn(&finding);
    }
    Ok(loaded)
}

/// Halves the patches of a loaded field if there are fewer of them than ranks.
fn spread_over_ranks(call: &Call, field: PatchedField) -> Result<PatchedField> {
    if field.layout().has_patch_for_each_rank() {
        return Ok(field);
    }
    let cutting = cut_for_ranks(call, field.space(), field.cutting())?;
    field.halved(&cutting)
}

fn file_exists(call: &Call, path: PathBuf) -> Result<bool> {
    call.communicator().run_on_first(|| Ok(path.is_file()))
}

/// Removes a file, and tells whether there was one.
fn remove_file(call: &Call, path: PathBuf) -> Result<bool> {
    call.communicator().run_on_first(|| match std::fs::remove_file(&path) {
        Ok(()) => Ok(true),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
        Err(error) => Err(error).with_context(|| format!("cannot remove {}", path.display())),
    })
}

/// Makes a folder that lasts as long as the host, and returns its path.
fn temp_dir(call: &Call) -> Result<String> {
    call.communicator().run_on_first(|| {
        let folder = temporary::TemporaryFolder::new()?;
        let path = folder.path().display().to_string();
        call.session.temporary_folders.borrow_mut().push(folder);
        Ok(path)
    })
}

fn is_from_this_script(call: &Call, path: PathBuf) -> Result<bool> {
    let saved = state::load_provenance(&path, call.communicator())?;
    Ok(saved.script == call.session.provenance().script)
}

fn parameters(call: &Call) -> Result<Map> {
    Ok(parameter_map(&call.session.provenance().parameters))
}

fn saved_parameters(call: &Call, path: PathBuf) -> Result<Map> {
    let saved = state::load_provenance(&path, call.communicator())?;
    Ok(parameter_map(&saved.parameters))
}

/// Reads lines of the form `name = value` into a map of strings.
fn parameter_map(text: &str) -> Map {
    let mut parameters = Map::new();
    for line in text.lines() {
        if let Some((name, value)) = line.split_once(" = ") {
            parameters.insert(name.into(), value.into());
        }
    }
    parameters
}

pub fn register(api: &mut Api) {
    api.define("f.save(path)", save);
    api.define("load(path)", load);
    api.define("file_exists(path)", file_exists);
    api.define("remove_file(path)", remove_file);
    api.define("is_from_this_script(path)", is_from_this_script);
    api.define("parameters()", parameters);
    api.define("saved_parameters(path)", saved_parameters);
    api.define("temp_dir()", temp_dir);
}
