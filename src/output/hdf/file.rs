//! Creates and opens HDF5 files, and turns the library's errors into short messages.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, ensure};
use hdf5::MinorErrorCode;

use crate::output::atomic;
use crate::runtime::timings::{self, Phase};

/// Creates an HDF5 file and lets `fill` write its contents.
///
/// An earlier file at `path` is replaced only once the new one has been written and closed without an error.
pub fn create(path: &Path, fill: impl FnOnce(&hdf5::File) -> Result<()>) -> Result<()> {
    let _timer = timings::enter(Phase::Output);
    atomic::replace(path, |temporary| {
        let name = Utf8Name::new(temporary, true)?;
        // The format of HDF5 1.10 has checksums for the structure of the file. Without a chunk cache, a failed write is
        // reported at once, and is not lost when a dataset is dropped.
        let file = hdf5::File::with_options()
            .with_fapl(|access| access.libver_v110().chunk_cache(0, 0, 0.0))
            .create(&name.path)?;

        let filled = fill(&file);
        let closed = file.close().map_err(anyhow::Error::from);
        filled.and(closed).map_err(shorten_system_error)
    })
}

/// Opens an HDF5 file for reading. The caller must add the path to the message of an error.
pub fn open(path: &Path) -> Result<hdf5::File> {
    ensure!(std::fs::metadata(path)?.is_file(), "it is not a regular file");
    let name = Utf8Name::new(path, false)?;
    hdf5::File::open(&name.path).map_err(|error| anyhow!(reason_for_not_opening(&error)))
}

fn reason_for_not_opening(error: &hdf5::Error) -> &'static str {
    if error.contains_minor(MinorErrorCode::NotHdf5) {
        "it is not an HDF5 file"
    } else if error.contains_minor(MinorErrorCode::Truncated) {
        "the file is truncated"
    } else if error.contains_minor(MinorErrorCode::CantLockFile) {
        "another program has the file open for writing"
    } else {
        "the file is damaged or truncated"
    }
}

/// Reduces an error to the operating system's message, such as "No space left on device", if it quotes one.
/// HDF5 buries that message in a list of addresses and sizes.
fn shorten_system_error(error: anyhow::Error) -> anyhow::Error {
    let text = format!("{error:#}");
    if let Some((_, rest)) = text.split_once("error message = '")
        && let Some((message, _)) = rest.split_once('\'')
    {
        return anyhow!("{message}");
    }
    error
}

/// A name for an existing file that the `hdf5` crate accepts, which takes only names in UTF-8.
struct Utf8Name {
    /// The file's own path if that is valid UTF-8, and otherwise the path of its descriptor in `/dev/fd`.
    path: PathBuf,
    /// The open file, which keeps the descriptor valid.
    _handle: std::fs::File,
}

impl Utf8Name {
    fn new(path: &Path, is_writable: bool) -> Result<Self> {
        let handle = std::fs::File::options().read(true).write(is_writable).open(path)?;
        #[cfg(unix)]
        if path.to_str().is_none() {
            let descriptor = std::os::fd::AsRawFd::as_raw_fd(&handle);
            return Ok(Self { path: format!("/dev/fd/{descriptor}").into(), _handle: handle });
        }
        Ok(Self { path: path.to_owned(), _handle: handle })
    }
}
