//! Saving and loading fields.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use rhai::{Dynamic, Map};

use super::layout::cut_for_ranks;
use crate::checks;
use crate::output::{Table, state, temporary};
use crate::patches::PatchedGrid;
use crate::script::api::{Api, Call};
use crate::script::report::from_script_error;
use crate::script::scope::for_each_part;
use crate::state::State;

/// From lines of `name = value`.
fn parameter_map(text: &str) -> Map {
    text.lines().filter_map(|line| line.split_once(" = ")).map(|(name, value)| (name.into(), value.into())).collect()
}

/// FNV-1a, which unlike the standard hasher is the same in every build.
fn mix(hash: &mut u64, bytes: &[u8]) {
    bytes.iter().for_each(|&byte| *hash = (*hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
}

/// Mixes in what the text of a grid, a field or a table leaves out.
fn mix_contents(hash: &mut u64, value: &Dynamic) -> Result<()> {
    if let Some(grid) = value.read_lock::<Arc<PatchedGrid>>().filter(|grid| !grid.cutting().is_plain()) {
        mix(hash, format!("{:?} {:?}", grid.cutting().edges(), grid.cutting().solids()).as_bytes());
    } else if let Some(state) = value.read_lock::<State>() {
        for field in state.fields() {
            field.stream(|part| {
                mix(hash, bytemuck::cast_slice(part.coefficients()));
                Ok(())
            })?;
            mix_contents(hash, &Dynamic::from(field.grid().clone()))?;
        }
    } else if let Some(table) = value.read_lock::<Table>() {
        mix(hash, format!("{:?}", table.rows()).as_bytes());
    }
    Ok(())
}

fn load(call: &Call, path: PathBuf) -> Result<State> {
    call.session.start_simulation()?;
    let loaded = state::load(&path, call.communicator())?.map_fields(|_, field| {
        if field.cutting().len() >= call.communicator().rank_count() {
            return Ok(field);
        }
        let cutting = cut_for_ranks(call, field.space(), field.cutting())?;
        field.halved(&cutting)
    })?;
    if let Some(finding) = checks::check_ranks(loaded.field().layout()) {
        call.warn(&finding);
    }
    Ok(loaded)
}

fn remove_file(path: &Path) -> Result<bool> {
    match std::fs::remove_file(path) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(false),
        result => result.map(|()| true).with_context(|| format!("cannot remove {}", path.display())),
    }
}

fn temp_dir(call: &Call) -> Result<String> {
    call.communicator().run_on_first(|| {
        let folder = temporary::Folder::new()?;
        let path = folder.path().display().to_string();
        call.session.temporary_folders.borrow_mut().push(folder);
        Ok(path)
    })
}

fn fingerprint(call: &Call, value: Dynamic) -> Result<String> {
    let text: String = call.context.call_native_fn("to_debug", (value.clone(),)).map_err(from_script_error)?;
    let mut hash = 0xcbf2_9ce4_8422_2325_u64;
    mix(&mut hash, text.as_bytes());
    mix(&mut hash, env!("CARGO_PKG_VERSION").as_bytes());
    for_each_part(&value, &mut |part| mix_contents(&mut hash, part))?;
    call.communicator().run_on_first(|| Ok(format!("{hash:016x}")))
}

pub fn register(api: &mut Api) {
    api.define("f.save(path)", |call: &Call, f: State, path: PathBuf| {
        state::save(&f, &path, &call.session.provenance())
    });
    api.define("load(path)", load);
    api.define("file_exists(path)", |call: &Call, path: PathBuf| {
        call.communicator().run_on_first(|| Ok(path.is_file()))
    });
    api.define("remove_file(path)", |call: &Call, path: PathBuf| {
        call.communicator().run_on_first(|| remove_file(&path))
    });
    api.define("is_from_this_script(path)", |call: &Call, path: PathBuf| {
        Ok(state::load_provenance(&path, call.communicator())?.script == call.session.provenance().script)
    });
    api.define("parameters()", |call: &Call| Ok(parameter_map(&call.session.provenance().parameters)));
    api.define("saved_parameters(path)", |call: &Call, path: PathBuf| {
        Ok(parameter_map(&state::load_provenance(&path, call.communicator())?.parameters))
    });
    api.define("temp_dir()", temp_dir);
    api.define("fingerprint(value)", fingerprint);
}
