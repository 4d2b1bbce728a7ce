//! Fields in HDF5 files. `docs/file-format.md` describes the layout.
//!
//! The first rank alone touches the file, and the patches pass through it one at a time.

mod header;
mod patches;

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
use header::Header;
use patches::{PatchReader, PatchWriter};

/// The newest. A field that is neither cut nor has solids is written in version 1.
const FORMAT_VERSION: i64 = 2;

/// What made a file.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Provenance {
    pub program_version: String,
    pub script: String,
    /// One `name = value` per line.
    pub parameters: String,
}

pub fn save(state: &State, path: &Path, provenance: &Provenance) -> Result<()> {
    let _timer = timings::enter(Phase::Output);
    let [field] = state.fields() else { bail!("the file format holds one field, and this state has several") };
    field.each(|_, part| {
        ensure!(
            part.coefficients().iter().all(|value| value.is_finite()),
            "the field holds NaN or infinite values, and is not saved"
        );
        Ok(())
    })?;
    let communicator = field.communicator();
    if !communicator.is_first() {
        return communicator
            .agree(Ok(()))
            .and_then(|()| field.stream(|_| Ok(())))
            .and_then(|()| communicator.agree(Ok(())));
    }
    // The other ranks wait to hear how opening the file went, and then how closing it did, unless a patch fails.
    let mut has_failed_on_all = false;
    let saved = hdf::create(path, |file| {
        let version = if field.cutting().is_plain() { 1 } else { FORMAT_VERSION };
        write_attribute(file, "format_version", version)?;
        write_text(file, "program_version", &provenance.program_version)?;
        write_text(file, "script", &provenance.script)?;
        write_text(file, "parameters", &provenance.parameters)?;
        header::write(file, state)?;
        let mut writer = PatchWriter::new(file, field.space(), field.grid().len())?;
        let streamed = communicator.agree(Ok(())).and_then(|()| field.stream(|part| writer.write(part)));
        streamed.inspect_err(|_| has_failed_on_all = true)
    });
    if has_failed_on_all { saved } else { communicator.agree(saved) }
}

pub fn load(path: &Path, communicator: &Communicator) -> Result<State> {
    let _timer = timings::enter(Phase::Output);
    read_state(path, communicator).with_context(|| format!("cannot load {}", path.display()))
}

fn read_state(path: &Path, communicator: &Communicator) -> Result<State> {
    let mut reader = None;
    let header = communicator.run_on_first(|| {
        let (file, version) = open(path)?;
        let header = Header::read(&file, version)?;
        reader = Some(PatchReader::new(&file, &header.space()?, header.elements.iter().sum())?);
        Ok(header)
    })?;
    // A stepper's idle arrays may not suit this grid, and would then add to the peak memory.
    memory::release_spares();
    let (layout, order) = header.layout(communicator)?;
    let field = PatchedField::from_stream(layout, &order, |index, space| {
        reader.as_mut().context("the file is not open")?.read(space, header.elements[index])
    })?;
    let mut state = State::from(field);
    state.time = header.time;
    state.steps = header.steps;
    Ok(state)
}

/// Entries that a file lacks are empty.
pub fn load_provenance(path: &Path, communicator: &Communicator) -> Result<Provenance> {
    communicator.run_on_first(|| {
        let (file, _) = open(path)?;
        let text = |name| {
            file.attr(name)
                .and_then(|text| text.read_scalar::<VarLenUnicode>())
                .map(|text| String::from_utf8_lossy(text.as_bytes()).into_owned())
                .unwrap_or_default()
        };
        Ok(Provenance {
            program_version: text("program_version"),
            script: text("script"),
            parameters: text("parameters"),
        })
    })
}

pub fn version_of(path: &Path, communicator: &Communicator) -> Result<i64> {
    communicator.run_on_first(|| Ok(open(path)?.1))
}

/// The file and its format version.
fn open(path: &Path) -> Result<(hdf5::File, i64)> {
    let file = hdf::open(path)?;
    let names = file.attr_names().ok().context("the file is damaged")?;
    ensure!(
        names.iter().any(|name| name == "format_version"),
        "it is an HDF5 file, but not a field saved by asg-script: it has no `format_version`"
    );
    match integer(&file, "format_version")? {
        version @ 1..=FORMAT_VERSION => Ok((file, version)),
        version if version > FORMAT_VERSION => bail!(
            Fault::NewerFormat
                .error(format!("its format version {version} is newer than this program's, {FORMAT_VERSION}"))
        ),
        version => bail!("there is no format version {version}"),
    }
}
