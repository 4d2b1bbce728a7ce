//! Runs a task on each slab of a grid in parallel. A slab is the set of the elements that differ in certain dimensions
//! only, which are its *free* dimensions.
//!
//! The blocks of a slab are scattered through the array of coefficients, so the borrow checker cannot see that
//! different slabs are disjoint. This module checks that at run time instead, on each access to a block.

#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ops::Range;

use super::element::level;
use super::{Coordinate, Element, Grid, Memo, Number, Slabs};
use crate::runtime::{parallel, scratch};

/// The number of elements above which a grid keeps no tables of its slabs. Such tables take about 40 bytes for each
/// element and position dimension, and the memory budget does not count them.
const MAX_MEMO_ELEMENTS: usize = 1 << 18;

/// With at least this many slabs for each thread, a thread claims its next slab early so that it can be prefetched.
/// With fewer, that would leave other threads idle.
const SLABS_PER_THREAD_TO_LOOK_AHEAD: usize = 16;

/// Exclusive access to the blocks of one slab.
pub struct SlabBlocks<'a> {
    data: SharedData<'a>,
    /// The elements of the whole grid.
    elements: &'a [Element],
    /// The count of numbers that the data hold for each element.
    block: usize,
    /// The mask that keeps the numbers which are the same throughout a slab.
    fixed: Element,
    root: u32,
    next_root: Option<u32>,
    /// The half of the box to which the access is restricted, if any.
    half: Option<HalfOfBox>,
}

/// The lower or the upper half of the box along one coordinate.
#[derive(Clone, Copy)]
struct HalfOfBox {
    coordinate: Coordinate,
    /// 0 stands for the lower half, and 1 for the upper one.
    side: Number,
}

impl HalfOfBox {
    /// Returns whether the support of an element lies within this half.
    #[inline(always)]
    fn contains(self, element: Element) -> bool {
        // The halves are the supports of the elements 2 and 3 of level 2, so this looks at the ancestor on that level.
        let number = element.number(self.coordinate);
        number >= 2 && number >> (level(number) - 2) == 2 + self.side
    }
}

/// A mutable borrow of the data of all elements, which the threads share.
#[derive(Clone, Copy)]
struct SharedData<'a> {
    start: *mut f64,
    borrow: PhantomData<&'a mut [f64]>,
}

// SAFETY: The pointer is dereferenced only in `SlabBlocks::block`, which gives no two threads the same block.
unsafe impl Sync for SharedData<'_> {}
// SAFETY: The pointer is dereferenced only in `SlabBlocks::block`, which gives no two threads the same block.
unsafe impl Send for SharedData<'_> {}

impl SlabBlocks<'_> {
    /// Returns the index of the slab's root, the element whose numbers in the free dimensions are all 0.
    #[inline]
    pub fn root(&self) -> u32 {
        self.root
    }

    /// Returns the root of the slab that this thread will take next, if it has claimed one already.
    pub fn next_root(&self) -> Option<u32> {
        self.next_root
    }

    /// Returns the address at which the data of the whole grid start. It is meant for prefetching only.
    pub fn address(&self) -> *const f64 {
        self.data.start
    }

    /// Splits the access into that to the elements in the lower half of a coordinate's box, and in the upper half.
    ///
    /// Neither part reaches the levels 0 and 1, which span both halves. A part cannot be split again.
    pub fn halves(&mut self, coordinate: Coordinate) -> [SlabBlocks<'_>; 2] {
        assert!(self.half.is_none());
        [0, 1].map(|side| SlabBlocks { next_root: None, half: Some(HalfOfBox { coordinate, side }), ..*self })
    }

    /// Returns the block of the element with this index. Panics if the element does not belong to the slab.
    #[inline(always)]
    pub fn block(&mut self, element: u32) -> &mut [f64] {
        let index = element as usize;
        assert!(self.elements[index].masked(self.fixed) == self.elements[self.root as usize]);
        if let Some(half) = self.half {
            assert!(half.contains(self.elements[index]));
        }
        // SAFETY: The data hold `block` numbers for each element, and are borrowed for the whole loop. The assertions
        // tie the element to this root and half, which no other usable `SlabBlocks` has. The borrow of `self` rules
        // out a second reference from this one.
        unsafe { std::slice::from_raw_parts_mut(self.data.start.add(index * self.block), self.block) }
    }
}

impl Grid {
    /// Returns the indices of the roots of the slabs along `dimensions`: the elements whose numbers in those are all 0.
    pub fn slab_roots(&self, dimensions: &[usize]) -> &[u32] {
        &self.slabs(dimensions).roots
    }

    /// Returns what the grid keeps about its slabs along `dimensions`, which must be distinct.
    pub(super) fn slabs(&self, dimensions: &[usize]) -> &Slabs {
        let bit_set: usize = dimensions.iter().map(|dimension| 1 << dimension).sum();
        self.slabs[bit_set].get_or_init(|| {
            let roots = self.find_slab_roots(dimensions);
            Box::new(Slabs { roots, section: Default::default(), memo: Default::default() })
        })
    }

    fn find_slab_roots(&self, dimensions: &[usize]) -> Vec<u32> {
        let free = self.mask(|dimension| dimensions.contains(&dimension));
        let mut roots = vec![0; self.len() + 1];
        let mut count = 0;
        // To avoid an unpredictable branch, every index is written, and is overwritten unless it is that of a root.
        for (index, element) in self.elements.iter().enumerate() {
            roots[count] = index as u32;
            count += usize::from(element.masked(free) == Element::ROOT);
        }
        roots[..count].to_vec()
    }

    /// Returns a place where a kernel can keep a table for each slab along `dimensions`.
    ///
    /// There is none for a very large grid, for one that has hardly been used yet, or if those slabs already keep
    /// tables of another type. The kernel then builds its tables anew each time.
    pub fn memo<T: Send + Sync + 'static>(&self, dimensions: &[usize]) -> Option<Memo<'_, T>> {
        let Slabs { roots, memo, .. } = self.slabs(dimensions);
        if self.len() <= MAX_MEMO_ELEMENTS { memo.memo(roots) } else { None }
    }

    /// Returns the mask for [`Element::masked`] that keeps the numbers of the dimensions which `keep` accepts.
    fn mask(&self, keep: impl Fn(usize) -> bool) -> Element {
        let mut mask = Element::ROOT;
        for (dimension, axis) in self.space.axes().iter().enumerate() {
            if keep(dimension) {
                mask = mask.with(axis.coordinate, Number::MAX);
            }
        }
        mask
    }

    /// Runs `task` on each slab along `dimensions`, in parallel.
    ///
    /// `data` must hold the same count of numbers for each element. The task gets access to the slab's part of them,
    /// and its thread's work space of type `W`, which holds whatever its last user left in it.
    pub fn for_each_slab<W: Default + 'static>(
        &self,
        dimensions: &[usize],
        data: &mut [f64],
        task: impl Fn(&mut W, SlabBlocks) + Sync,
    ) {
        self.share_slabs(dimensions, data, &|queue| {
            scratch::with(|work_space| {
                while let Some(blocks) = queue.next_slab() {
                    task(work_space, blocks);
                }
            });
        });
    }

    /// Runs `worker` on several threads, which share out the slabs.
    ///
    /// It is not generic, because it would otherwise be compiled again for every copy of every kernel.
    fn share_slabs(&self, dimensions: &[usize], data: &mut [f64], worker: &(dyn Fn(&mut SlabQueue) + Sync)) {
        let block = data.len() / self.len();
        assert_eq!(data.len(), block * self.len());
        let data = SharedData { start: data.as_mut_ptr(), borrow: PhantomData };
        let elements = &self.elements[..];
        let fixed = self.mask(|dimension| !dimensions.contains(&dimension));

        // The slabs with coarse roots come first and are the largest, so the batches start small.
        let roots = self.slab_roots(dimensions);
        let looks_ahead = roots.len() >= SLABS_PER_THREAD_TO_LOOK_AHEAD * rayon::current_num_threads();
        parallel::share(parallel::growing_batches(roots.len()), self.work(), |batches| {
            worker(&mut SlabQueue { batches, batch: 0..0, roots, looks_ahead, data, elements, block, fixed });
        });
    }
}

/// One thread's source of slabs. Its last four fields are those of each [`SlabBlocks`] that it hands out.
struct SlabQueue<'a> {
    /// The batches that no thread has claimed yet, as ranges of `roots`.
    batches: &'a mut dyn Iterator<Item = Range<usize>>,
    /// The rest of this thread's batch.
    batch: Range<usize>,
    roots: &'a [u32],
    /// Whether the thread claims its next slab before it works on the present one.
    looks_ahead: bool,
    data: SharedData<'a>,
    elements: &'a [Element],
    block: usize,
    fixed: Element,
}

impl SlabQueue<'_> {
    /// Returns the root of this thread's next slab. It claims another batch if the last is used up.
    #[inline]
    fn peek(&mut self) -> Option<u32> {
        if self.batch.is_empty() {
            self.batch = self.batches.next()?;
        }
        Some(self.roots[self.batch.start])
    }

    #[inline]
    fn next_slab(&mut self) -> Option<SlabBlocks<'_>> {
        let root = self.peek()?;
        self.batch.start += 1;
        let next_root = if self.looks_ahead { self.peek() } else { None };
        let Self { data, elements, block, fixed, .. } = *self;
        Some(SlabBlocks { data, elements, block, fixed, root, next_root, half: None })
    }
}
