//! Writing a file so that a kill or a full disk leaves the earlier one whole.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

/// Lets `write` fill a temporary file beside `path`, then syncs it and renames it. Folders are created.
pub fn replace(path: &Path, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    try_replace(path, write).with_context(|| format!("cannot write {}", path.display()))
}

pub fn write(path: &Path, contents: &[u8]) -> Result<()> {
    // A pipe or a device, such as /dev/stdout, takes the bytes itself.
    if fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir()) {
        return fs::write(path, contents).with_context(|| format!("cannot write {}", path.display()));
    }
    replace(path, |temporary| Ok(fs::write(temporary, contents)?))
}

/// Finds out now whether [`replace`] could write the file later.
pub fn check_writable(path: &Path) -> Result<()> {
    prepare(path).map(drop).with_context(|| format!("cannot write {}", path.display()))
}

/// The file to replace, and an empty temporary one in its folder.
fn prepare(path: &Path) -> Result<(PathBuf, NamedTempFile)> {
    // Write through a symbolic link, rather than over it.
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let existing = fs::metadata(&path).ok();
    ensure!(existing.as_ref().is_none_or(fs::Metadata::is_file), "it is not a regular file");
    let name = path.file_name().context("the path has no file name")?.to_string_lossy();
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    fs::create_dir_all(folder).with_context(|| format!("cannot create the folder {}", folder.display()))?;

    let prefix = format!(".{name:.40}.");
    let temporary =
        tempfile::Builder::new().prefix(&prefix).suffix(".partial").make_in(folder, |path| File::create_new(path))?;
    if let Some(existing) = existing {
        ensure!(!existing.permissions().readonly(), "it is read-only");
        temporary.as_file().set_permissions(existing.permissions())?;
    }
    Ok((path, temporary))
}

fn try_replace(path: &Path, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let (path, temporary) = prepare(path)?;
    write(temporary.path())?;
    temporary.as_file().sync_all()?;
    let folder = temporary.path().parent().map(File::open);
    temporary.persist(&path).map_err(|failure| failure.error)?;
    // Makes the rename durable, where the file system can sync a folder.
    folder.map(|folder| folder?.sync_all());
    Ok(())
}
