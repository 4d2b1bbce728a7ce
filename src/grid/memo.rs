//! What a kernel has worked out about each slab, kept for a grid that stays in use.

use std::any::Any;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

/// A grid that changes with each step is used so often, and keeping anything would only cost.
const PASSING_USES: usize = 4;

/// For the slabs along one set of dimensions.
#[derive(Debug, Default)]
pub(super) struct MemoSlot {
    uses: AtomicUsize,
    entries: OnceLock<Box<dyn Any + Send + Sync>>,
}

pub struct Memo<'a, T> {
    roots: &'a [u32],
    entries: &'a [OnceLock<Arc<T>>],
}

impl MemoSlot {
    pub(super) fn memo<'a, T: Send + Sync + 'static>(&'a self, roots: &'a [u32]) -> Option<Memo<'a, T>> {
        (self.uses.fetch_add(1, Relaxed) >= PASSING_USES).then_some(())?;
        let entries = self.entries.get_or_init(|| Box::new(vec![OnceLock::<Arc<T>>::new(); roots.len()]));
        Some(Memo { roots, entries: entries.downcast_ref::<Vec<_>>()? })
    }
}

impl<'a, T> Memo<'a, T> {
    pub fn get(&self, root: u32, build: impl FnOnce() -> T) -> &'a Arc<T> {
        self.entries[self.roots.partition_point(|&other| other < root)].get_or_init(|| Arc::new(build()))
    }
}
