//! Keeps the tables that a kernel builds for each slab, for as long as the grid stays in use.

use std::any::Any;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

/// The number of requests for a memo that are turned down first. A grid that is adapted after every step is used no
/// more often than this, and keeping its tables would only cost time.
const USES_BEFORE_KEEPING: usize = 4;

/// The storage that a grid has for the tables of its slabs along one set of dimensions.
#[derive(Debug, Default)]
pub(super) struct MemoSlot {
    /// The number of times that a memo has been asked for.
    uses: AtomicUsize,
    /// A `Vec<OnceLock<Arc<T>>>` with an entry for each slab. The first kernel to get a memo fixes the type `T`.
    tables: OnceLock<Box<dyn Any + Send + Sync>>,
}

impl MemoSlot {
    /// Returns the memo of the slabs with these roots, or `None` if the grid is still new or keeps another type here.
    pub(super) fn memo<'a, T: Send + Sync + 'static>(&'a self, roots: &'a [u32]) -> Option<Memo<'a, T>> {
        let earlier_uses = self.uses.fetch_add(1, Relaxed);
        if earlier_uses < USES_BEFORE_KEEPING {
            return None;
        }
        let tables = self.tables.get_or_init(|| Box::new(vec![OnceLock::<Arc<T>>::new(); roots.len()]));
        Some(Memo { roots, tables: tables.downcast_ref::<Vec<_>>()? })
    }
}

/// A table of type `T` for each slab, which is built when it is first asked for.
pub struct Memo<'a, T> {
    /// The index of each slab's root, in rising order.
    roots: &'a [u32],
    tables: &'a [OnceLock<Arc<T>>],
}

impl<'a, T> Memo<'a, T> {
    /// Returns the table of the slab with this root, and calls `build` to make it if there is none yet.
    pub fn get(&self, root: u32, build: impl FnOnce() -> T) -> &'a Arc<T> {
        let slab = self.roots.partition_point(|&other| other < root);
        self.tables[slab].get_or_init(|| Arc::new(build()))
    }
}
