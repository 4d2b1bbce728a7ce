//! Keeps what a term of an operator has prepared for each patch, from one use of the term to the next.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use anyhow::Result;

use super::cutting::Cutting;
use super::layout::Layout;
use crate::grid::Space;
use crate::runtime::lock::locked;

/// A value of type `T` for each of this rank's patches, which is built when it is first needed.
///
/// The values belong to the layout with which [`PatchCache::open`] was last called. They outlast changes of the grids.
pub struct PatchCache<T> {
    entries: Mutex<Entries<T>>,
}

struct Entries<T> {
    /// The layout to which the values belong, or `None` if no layout is open.
    key: Option<LayoutKey>,
    by_patch: HashMap<usize, Box<T>>,
}

/// The properties of a layout on which the values of a cache depend.
struct LayoutKey {
    cutting: Arc<Cutting>,
    space: Space,
    own_patches: Range<usize>,
}

impl<T> Default for PatchCache<T> {
    fn default() -> Self {
        Self { entries: Mutex::new(Entries { key: None, by_patch: HashMap::new() }) }
    }
}

impl<T> PatchCache<T> {
    /// Makes the cache serve a layout, and drops the values that do not suit it.
    ///
    /// If the cutting or the space differs from that of the last call, `check` must first accept the new layout.
    pub fn open(&self, layout: &Layout, check: impl FnOnce() -> Result<()>) -> Result<()> {
        let own_patches = layout.own_patches();
        let mut entries = locked(&self.entries);
        match entries.key.take() {
            Some(key) if key.cutting == layout.cutting && key.space == layout.space => {
                // At most the owners have changed, so the patches that stay on this rank keep their values.
                if key.own_patches != own_patches {
                    entries.by_patch.retain(|patch, _| own_patches.contains(patch));
                }
            }
            _ => {
                entries.by_patch.clear();
                drop(entries);
                check()?;
                entries = locked(&self.entries);
            }
        }
        entries.key = Some(LayoutKey { cutting: layout.cutting.clone(), space: layout.space.clone(), own_patches });
        Ok(())
    }

    /// Runs `task` on the value of a patch of the open layout. If there is no value yet, `build` makes it.
    ///
    /// The value is taken out of the cache meanwhile, so the tasks of different patches can run at the same time.
    pub fn with<R>(
        &self,
        patch: usize,
        build: impl FnOnce() -> Result<T>,
        task: impl FnOnce(&mut T) -> Result<R>,
    ) -> Result<R> {
        let kept = locked(&self.entries).by_patch.remove(&patch);
        let mut value = match kept {
            Some(value) => value,
            None => Box::new(build()?),
        };
        let result = task(&mut value);
        locked(&self.entries).by_patch.insert(patch, value);
        result
    }
}
