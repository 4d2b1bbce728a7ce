//! Saves a state, which is a field with its time and its number of steps, in an HDF5 file, and loads it again.
//! `docs/file-format.md` describes the layout of such a file.
//!
//! All ranks must call these functions together. Only the first rank touches the file, and the patches pass through it
//! one at a time, so it never holds the whole field.

mod cuts;
mod header;
mod patches;
mod solids;

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use hdf5::types::VarLenUnicode;
use serde::{Deserialize, Serialize};

use super::hdf::{self, integer, write_attribute, write_text};
use crate::fault::Fault;
use crate::patches::PatchedField;
use crate::runtime::memory;
use crate::runtime::ranks::Communicator;
use crate::runtime::timings::{self, Phase};
use crate::state::State;
use header::{Header, NEWEST_VERSION, SINGLE_PATCH_VERSION};
use patches::{PatchReader, PatchWriter};

/// The record of what has made a file.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Provenance {
    pub program_version: String,
    /// The text of the script.
    pub script: String,
    /// The parameters of the script, with one `name = value` on each line.
    pub parameters: String,
}

/// Saves a state that has one field. If a value is not finite, this fails and leaves an earlier file as it is.
pub fn save(state: &State, path: &Path, provenance: &Provenance) -> Result<()> {
    let _timer = timings::enter(Phase::Output);
    let [field] = state.fields() else { bail!("the file format holds one field, and this state has several") };
    field.each(|_, part| {
        let is_finite = part.coefficients().iter().all(|value| value.is_finite());
        ensure!(is_finite, "the field holds NaN or infinite values, and is not saved");
        Ok(())
    })?;

    // The ranks meet at three stages: once the file is open, for each patch, and once the file is closed.
    // A failure at any stage reaches all ranks, and they skip the later stages.
    if field.communicator().is_first() { write_file(state, path, provenance) } else { send_patches(field) }
}

/// Does the first rank's part of saving a state.
fn write_file(state: &State, path: &Path, provenance: &Provenance) -> Result<()> {
    let field = state.field();
    let communicator = field.communicator();
    let mut has_failed_on_all_ranks = false;
    let saved = hdf::create(path, |file| {
        write_attribute(file, "format_version", header::version_for(field))?;
        write_text(file, "program_version", &provenance.program_version)?;
        write_text(file, "script", &provenance.script)?;
        write_text(file, "parameters", &provenance.parameters)?;
        header::write(file, state)?;
        let mut writer = PatchWriter::new(file, field.space(), field.grid().element_count())?;

        let streamed = communicator.agree(Ok(())).and_then(|()| field.stream(|part| writer.write(part)));
        has_failed_on_all_ranks = streamed.is_err();
        streamed
    });

    // Otherwise the other ranks are still waiting to hear how opening or closing the file went.
    if has_failed_on_all_ranks { saved } else { communicator.agree(saved) }
}

/// Does the part of every other rank in saving a state.
fn send_patches(field: &PatchedField) -> Result<()> {
    let wait_for_first_rank = || field.communicator().agree(Ok(()));
    wait_for_first_rank()?;
    field.stream(|_| Ok(()))?;
    wait_for_first_rank()
}

/// Loads a state, and distributes the patches of its field over the ranks.
pub fn load(path: &Path, communicator: &Communicator) -> Result<State> {
    let _timer = timings::enter(Phase::Output);
    read_state(path, communicator).with_context(|| format!("cannot load {}", path.display()))
}

fn read_state(path: &Path, communicator: &Communicator) -> Result<State> {
    // Only the first rank gets a reader, but all get the header.
    let mut reader = None;
    let header = communicator.run_on_first(|| {
        let OpenFile { file, version } = open(path)?;
        let header = Header::read(&file, version)?;
        reader = Some(PatchReader::new(&file, &header.space()?, header.cuts.total_elements())?);
        Ok(header)
    })?;

    // A stepper's idle arrays may not suit this grid, and would then add to the peak memory.
    memory::release_spares();

    let saved = header.cuts.layout(header.space()?, communicator)?;
    let field = PatchedField::from_stream(saved.layout, &saved.patch_order, |index, space| {
        let reader = reader.as_mut().context("the file is not open")?;
        reader.read(space, header.cuts.patches[index].elements)
    })?;

    let mut state = State::from(field);
    state.time = header.time;
    state.steps = header.steps;
    Ok(state)
}

/// Reads the record of what has made a file. An entry that the file lacks is empty.
pub fn load_provenance(path: &Path, communicator: &Communicator) -> Result<Provenance> {
    communicator.run_on_first(|| {
        let file = open(path)?.file;
        Ok(Provenance {
            program_version: text_or_empty(&file, "program_version"),
            script: text_or_empty(&file, "script"),
            parameters: text_or_empty(&file, "parameters"),
        })
    })
}

/// Reads an attribute that holds text. A damaged file may hold invalid UTF-8 there, which is replaced.
fn text_or_empty(file: &hdf5::File, name: &str) -> String {
    match file.attr(name).and_then(|attribute| attribute.read_scalar::<VarLenUnicode>()) {
        Ok(text) => String::from_utf8_lossy(text.as_bytes()).into_owned(),
        Err(_) => String::new(),
    }
}

/// Returns the format version of a saved field.
pub fn version_of(path: &Path, communicator: &Communicator) -> Result<i64> {
    communicator.run_on_first(|| Ok(open(path)?.version))
}

/// A saved field whose format version this program can read.
struct OpenFile {
    file: hdf5::File,
    version: i64,
}

fn open(path: &Path) -> Result<OpenFile> {
    let file = hdf::open(path)?;
    let attribute_names = file.attr_names().ok().context("the file is damaged")?;
    ensure!(
        attribute_names.iter().any(|name| name == "format_version"),
        "it is an HDF5 file, but not a field saved by asg-script: it has no `format_version`"
    );

    let version = integer(&file, "format_version")?;
    if version > NEWEST_VERSION {
        let message = format!("its format version {version} is newer than this program's, {NEWEST_VERSION}");
        bail!(Fault::NewerFormat.error(message));
    }
    ensure!(version >= SINGLE_PATCH_VERSION, "there is no format version {version}");
    Ok(OpenFile { file, version })
}
