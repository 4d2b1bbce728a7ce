//! What an operator has prepared for each patch.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use anyhow::Result;

use super::cutting::Cutting;
use super::layout::Layout;
use crate::grid::Space;
use crate::runtime::lock::locked;

/// It holds the entries of the layout in which it was last used.
pub struct PatchCache<T>(Mutex<Entries<T>>);

struct Entries<T> {
    key: Option<(Arc<Cutting>, Space, Range<usize>)>,
    by_patch: HashMap<usize, Box<T>>,
}

impl<T> Default for PatchCache<T> {
    fn default() -> Self {
        Self(Mutex::new(Entries { key: None, by_patch: HashMap::new() }))
    }
}

impl<T> PatchCache<T> {
    /// Drops the entries that do not suit a layout. `check` is called unless it has passed for this cutting and space.
    pub fn open(&self, layout: &Layout, check: impl FnOnce() -> Result<()>) -> Result<()> {
        let (mut entries, own) = (locked(&self.0), layout.own());
        match entries.key.take() {
            Some((cutting, space, patches)) if cutting == layout.cutting && space == layout.space => {
                if patches != own {
                    entries.by_patch.retain(|patch, _| own.contains(patch));
                }
            }
            _ => {
                entries.by_patch.clear();
                drop(entries);
                check()?;
                entries = locked(&self.0);
            }
        }
        entries.key = Some((layout.cutting.clone(), layout.space.clone(), own));
        Ok(())
    }

    /// Lends the entry of a patch of the open layout.
    pub fn with<R>(
        &self,
        patch: usize,
        build: impl FnOnce() -> Result<T>,
        task: impl FnOnce(&mut T) -> Result<R>,
    ) -> Result<R> {
        let kept = locked(&self.0).by_patch.remove(&patch);
        let mut entry = kept.map_or_else(|| build().map(Box::new), Ok)?;
        let result = task(&mut entry);
        locked(&self.0).by_patch.insert(patch, entry);
        result
    }
}
