//! Prefetches the blocks that a walk will need, a little at a time while it computes.
//!
//! Loads come in bursts of a whole pole, and a burst of prefetches would wait just as they do.

use crate::grid::{PoleNode, Tiling};
use crate::runtime::row::Row;

/// How far the prefetches may run ahead of the loads, in elements.
const LEAD: usize = 96;

/// The elements of a slab in the order in which they are loaded, and a tile.
pub type Visit<'a> = (&'a [PoleNode], usize);

pub struct Lookahead<'a> {
    pub tiling: &'a Tiling,
    /// The arrays that are read or written.
    pub arrays: &'a [*const f64],
    pub block: usize,
    /// The present visit and the next. The counts below run through both.
    pub visits: [Visit<'a>; 2],
    pub prefetched: usize,
    pub loaded: usize,
}

impl<'a> Lookahead<'a> {
    pub fn new(tiling: &'a Tiling, arrays: &'a [*const f64], block: usize) -> Self {
        Self { tiling, arrays, block, visits: [(&[], 0); 2], prefetched: 0, loaded: 0 }
    }

    #[inline(always)]
    pub fn note_loaded(&mut self, count: usize) {
        self.loaded = count;
        self.prefetched = self.prefetched.max(count);
    }

    /// Prefetches one of the P parts of the next element.
    #[inline(always)]
    pub fn advance<R: Row, const P: usize>(&mut self, part: usize) {
        let [(present, present_tile), (next, next_tile)] = self.visits;
        let (node, tile) = match present.get(self.prefetched) {
            Some(node) => (Some(node), present_tile),
            None => (next.get(self.prefetched - present.len()), next_tile),
        };
        if let Some(node) = node.filter(|_| self.prefetched < self.loaded + LEAD) {
            for array in self.arrays {
                self.tiling.prefetch::<R, P>(array.wrapping_add(node.element as usize * self.block), tile, part);
            }
            self.prefetched += usize::from(part + 1 == P);
        }
    }

    /// How many elements of the next visit are prefetched.
    pub fn carried_over(&self) -> usize {
        self.prefetched.saturating_sub(self.visits[0].0.len())
    }
}
