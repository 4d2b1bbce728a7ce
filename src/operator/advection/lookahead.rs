//! Prefetches the blocks that a walk will need, a little at a time while it computes.
//!
//! A walk loads a whole pole in one burst. A burst of prefetches would wait for the memory just as those loads do, so
//! the prefetches are spread over the arithmetic between the bursts.

use crate::grid::{PoleNode, Tiling};
use crate::runtime::row::Row;

/// The prefetches run at most this many elements ahead of the loads, so that their blocks stay in the cache until then.
const MAX_LEAD: usize = 96;

/// One walk over a slab.
#[derive(Clone, Copy)]
pub struct TileVisit<'a> {
    /// The elements of the slab, in the order in which the walk loads them.
    pub nodes: &'a [PoleNode],
    /// The tile of their blocks that the walk reads.
    pub tile: usize,
}

impl TileVisit<'_> {
    /// The visit that has nothing to prefetch.
    pub const NONE: Self = Self { nodes: &[], tile: 0 };
}

/// The progress of the prefetches. Its counts run through the elements of the present visit and on into the next.
pub struct Lookahead<'a> {
    tiling: &'a Tiling,
    /// The start of each array of coefficients that the walk reads or writes.
    arrays: &'a [*const f64],
    /// The number of coefficients of an element.
    block_size: usize,
    present: TileVisit<'a>,
    next: TileVisit<'a>,
    /// The number of elements that have been prefetched or loaded.
    prefetched: usize,
    /// The number of elements that have been loaded.
    loaded: usize,
}

impl<'a> Lookahead<'a> {
    pub fn new(tiling: &'a Tiling, arrays: &'a [*const f64], block_size: usize) -> Self {
        Self { tiling, arrays, block_size, present: TileVisit::NONE, next: TileVisit::NONE, prefetched: 0, loaded: 0 }
    }

    /// Starts on the visit `present`, whose first `prefetched` elements have been prefetched during the last one.
    #[inline(always)]
    pub fn begin(&mut self, present: TileVisit<'a>, next: TileVisit<'a>, prefetched: usize) {
        self.present = present;
        self.next = next;
        self.prefetched = prefetched;
    }

    /// Notes that the walk has loaded the first `count` elements, so that it is too late to prefetch those.
    #[inline(always)]
    pub fn note_loaded(&mut self, count: usize) {
        self.loaded = count;
        self.prefetched = self.prefetched.max(count);
    }

    /// Prefetches one of the P parts of the next element's tile. After the last part it moves on by one element.
    #[inline(always)]
    pub fn advance<R: Row, const P: usize>(&mut self, part: usize) {
        let Self { present, next, .. } = *self;
        let mut node = present.nodes.get(self.prefetched);
        let mut tile = present.tile;
        if node.is_none() {
            node = next.nodes.get(self.prefetched - present.nodes.len());
            tile = next.tile;
        }

        if let Some(node) = node
            && self.prefetched < self.loaded + MAX_LEAD
        {
            for array in self.arrays {
                self.tiling.prefetch::<R, P>(array.wrapping_add(node.element as usize * self.block_size), tile, part);
            }
            self.prefetched += usize::from(part + 1 == P);
        }
    }

    /// Returns how many elements of the next visit have been prefetched.
    pub fn carried_over(&self) -> usize {
        self.prefetched.saturating_sub(self.present.nodes.len())
    }
}
