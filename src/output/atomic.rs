//! Writing a file so that a kill or a full disk leaves the earlier one whole.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

/// Lets `write` fill a temporary file beside `path`, then syncs it and renames it. Folders are created.
pub fn replace(path: &Path, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    try_replace(path, write).with_context(|| format!("cannot write {}", path.display()))
}

/// Replaces a file by these contents. In a run on several ranks, only the first may call this.
pub fn write(path: &Path, contents: &[u8]) -> Result<()> {
    // A pipe, a device or an open file, such as /dev/stdout, takes the bytes itself.
    let descriptor = descriptor(&followed(path));
    if descriptor.is_some() || fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir()) {
        let written = match descriptor {
            Some(1) => io::stdout().write_all(contents).and_then(|()| io::stdout().flush()),
            Some(2) => io::stderr().write_all(contents),
            _ => File::options().append(true).open(path).and_then(|mut file| file.write_all(contents)),
        };
        return written.with_context(|| format!("cannot write {}", path.display()));
    }
    replace(path, |temporary| Ok(fs::write(temporary, contents)?))
}

/// The number of the open file that a path such as /dev/fd/1 stands for.
fn descriptor(path: &Path) -> Option<u32> {
    let (number, folder) = (path.file_name()?.to_str()?.parse().ok()?, fs::canonicalize(path.parent()?).ok()?);
    (fs::canonicalize("/dev/fd").ok()? == folder).then_some(number)
}

/// Where a chain of symbolic links ends, whether or not there is a file yet. It stops at a descriptor.
fn followed(path: &Path) -> PathBuf {
    let next = |path: &PathBuf| {
        Some(path.with_file_name("").join(fs::read_link(path).ok().filter(|_| descriptor(path).is_none())?))
    };
    std::iter::successors(Some(path.to_owned()), next).take(40).last().unwrap_or_default()
}

/// Finds out now whether [`replace`] could write the file later.
pub fn check_writable(path: &Path) -> Result<()> {
    prepare(path).map(drop).with_context(|| format!("cannot write {}", path.display()))
}

/// The file to replace, and an empty temporary one in its folder.
fn prepare(path: &Path) -> Result<(PathBuf, NamedTempFile)> {
    let path = followed(path);
    let existing = fs::symlink_metadata(&path).ok();
    ensure!(
        descriptor(&path).is_none() && existing.as_ref().is_none_or(fs::Metadata::is_file),
        "it is not a regular file"
    );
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
