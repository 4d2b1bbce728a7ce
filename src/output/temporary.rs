//! Creates temporary folders that are removed when they are dropped, and also when a signal ends the process.
//!
//! A process that a signal ends runs no destructors. So all folders are kept in a list, which the thread that handles
//! signals goes through with [`remove_all_and`].

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use anyhow::Result;

use crate::runtime::lock::locked;

/// The paths of all temporary folders that exist. The lock is held while a folder is created or removed.
static FOLDERS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// The number of attempts to remove a folder after a signal. One may fail since the script is still writing there.
const REMOVAL_ATTEMPTS: usize = 3;

/// A temporary folder, which is removed with its contents when this value is dropped.
pub struct TemporaryFolder {
    directory: tempfile::TempDir,
}

impl TemporaryFolder {
    /// Creates an empty folder in the system's place for temporary files.
    pub fn new() -> Result<Self> {
        let mut folders = locked(&FOLDERS);
        let directory = tempfile::Builder::new().prefix("asg-script-").tempdir()?;
        folders.push(directory.path().to_owned());
        Ok(Self { directory })
    }

    pub fn path(&self) -> &Path {
        self.directory.path()
    }
}

impl Drop for TemporaryFolder {
    fn drop(&mut self) {
        let mut folders = locked(&FOLDERS);
        std::fs::remove_dir_all(self.path()).ok();
        folders.retain(|other| other != self.path());
    }
}

/// Removes all temporary folders, and then calls `end_process`. No thread can create another folder in between.
pub fn remove_all_and(end_process: impl FnOnce()) {
    let folders = locked(&FOLDERS);
    for folder in folders.iter() {
        for _ in 0..REMOVAL_ATTEMPTS {
            if std::fs::remove_dir_all(folder).is_ok() {
                break;
            }
        }
    }
    end_process();
}
