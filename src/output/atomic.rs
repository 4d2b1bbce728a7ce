//! Replaces a file in one step, so that a kill or a full disk leaves the earlier file whole.
//!
//! The new contents go into a temporary file in the same folder, which is synced to the disk and then renamed.
//! In a run on several ranks, only the first rank may call these functions.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

const STDOUT_DESCRIPTOR: u32 = 1;
const STDERR_DESCRIPTOR: u32 = 2;

/// The greatest number of paths in a chain of symbolic links. Linux too gives up at 40, since links may form a circle.
const LONGEST_LINK_CHAIN: usize = 40;

/// The number of characters of a file's name that its temporary file repeats. Names have a limited length.
const NAME_PREFIX_LENGTH: usize = 40;

/// Lets `write` fill a temporary file, whose path it gets, and then renames that to `path`.
///
/// Missing folders are created. If `path` is a symbolic link, the file that it points to is replaced.
pub fn replace(path: &Path, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let replaced = Replacement::prepare(path).and_then(|replacement| {
        write(replacement.temporary.path())?;
        replacement.commit()
    });
    replaced.with_context(|| cannot_write(path))
}

/// Replaces a file by these contents. A pipe, a device or an open file such as `/dev/stdout` cannot be replaced, and
/// gets the contents appended instead.
pub fn write(path: &Path, contents: &[u8]) -> Result<()> {
    let descriptor = descriptor_of(&follow_links(path));
    let is_special_file = fs::metadata(path).is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir());
    if descriptor.is_some() || is_special_file {
        return append(path, descriptor, contents).with_context(|| cannot_write(path));
    }
    replace(path, |temporary| Ok(fs::write(temporary, contents)?))
}

/// Finds out now whether [`replace`] could write the file later.
pub fn check_writable(path: &Path) -> Result<()> {
    Replacement::prepare(path).with_context(|| cannot_write(path))?;
    Ok(())
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

/// Appends to a file that cannot be replaced. The standard streams are written through Rust's own handles, so that the
/// contents stay in order with what has been printed.
fn append(path: &Path, descriptor: Option<u32>, contents: &[u8]) -> io::Result<()> {
    match descriptor {
        Some(STDOUT_DESCRIPTOR) => {
            io::stdout().write_all(contents)?;
            io::stdout().flush()
        }
        Some(STDERR_DESCRIPTOR) => io::stderr().write_all(contents),
        _ => File::options().append(true).open(path)?.write_all(contents),
    }
}

/// Returns the number of the file descriptor that a path such as `/dev/fd/1` stands for, if it is such a path.
fn descriptor_of(path: &Path) -> Option<u32> {
    let number = path.file_name()?.to_str()?.parse().ok()?;
    let folder = fs::canonicalize(path.parent()?).ok()?;
    let descriptor_folder = fs::canonicalize("/dev/fd").ok()?;
    (folder == descriptor_folder).then_some(number)
}

/// Returns the path at which a chain of symbolic links ends, whether or not there is a file yet.
/// The path of a file descriptor counts as an end, although it is a link too.
fn follow_links(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 1..LONGEST_LINK_CHAIN {
        let Ok(target) = fs::read_link(&path) else { break };
        if descriptor_of(&path).is_some() {
            break;
        }
        // A relative target starts in the folder of the link.
        path = path.with_file_name("").join(target);
    }
    path
}

/// A temporary file that is to take the place of another. It is removed if it is dropped before it has done so.
struct Replacement {
    /// The file to replace, with symbolic links resolved.
    target: PathBuf,
    temporary: NamedTempFile,
}

impl Replacement {
    /// Creates an empty temporary file in the folder of the file at `path`, with that file's permissions if it exists.
    fn prepare(path: &Path) -> Result<Self> {
        let target = follow_links(path);
        let existing = fs::symlink_metadata(&target).ok();
        let is_replaceable = descriptor_of(&target).is_none() && existing.as_ref().is_none_or(fs::Metadata::is_file);
        ensure!(is_replaceable, "it is not a regular file");

        let name = target.file_name().context("the path has no file name")?.to_string_lossy();
        let folder = match target.parent() {
            Some(folder) if !folder.as_os_str().is_empty() => folder,
            _ => Path::new("."),
        };
        fs::create_dir_all(folder).with_context(|| format!("cannot create the folder {}", folder.display()))?;

        // `File::create_new` gives the usual permissions of a new file, whereas `tempfile` would make it private.
        let prefix = format!(".{name:.NAME_PREFIX_LENGTH$}.");
        let temporary = tempfile::Builder::new()
            .prefix(&prefix)
            .suffix(".partial")
            .make_in(folder, |path| File::create_new(path))?;
        if let Some(existing) = existing {
            ensure!(!existing.permissions().readonly(), "it is read-only");
            temporary.as_file().set_permissions(existing.permissions())?;
        }
        Ok(Self { target, temporary })
    }

    /// Syncs the temporary file to the disk, and renames it to the target.
    fn commit(self) -> Result<()> {
        self.temporary.as_file().sync_all()?;
        let folder = self.temporary.path().parent().map(File::open);
        self.temporary.persist(&self.target).map_err(|failure| failure.error)?;

        // Syncing the folder makes the renaming durable. Not every file system can do that, so a failure is ignored.
        if let Some(Ok(folder)) = folder {
            folder.sync_all().ok();
        }
        Ok(())
    }
}
