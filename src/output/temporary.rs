//! Folders that are removed when they are dropped, or when a signal ends the process.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};

use anyhow::Result;

use crate::runtime::lock::locked;

static FOLDERS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn folders() -> MutexGuard<'static, Vec<PathBuf>> {
    locked(&FOLDERS)
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Result<Self> {
        let mut folders = folders();
        let folder = tempfile::Builder::new().prefix("asg-script-").tempdir()?;
        folders.push(folder.path().to_owned());
        Ok(Self(folder))
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        let mut folders = folders();
        std::fs::remove_dir_all(self.path()).ok();
        folders.retain(|other| other != self.path());
    }
}

/// Removes them all, and lets no more be made while `end` runs.
pub fn remove_all_and(end: impl FnOnce()) {
    let folders = folders();
    for folder in folders.iter() {
        // The script may still be writing there.
        (0..3).find(|_| std::fs::remove_dir_all(folder).is_ok());
    }
    end();
}
