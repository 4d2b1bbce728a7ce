//! Parallel loops over slabs: the elements that differ in some dimensions only.
//!
//! The blocks of a slab are scattered through the coefficients, so the borrow checker cannot see
//! that slabs are disjoint. This module checks it at run time instead.

#![allow(unsafe_code)]

use std::marker::PhantomData;

use super::element::level;
use super::{Coordinate, Element, Grid, Memo, Number, Slabs};
use crate::runtime::{parallel, scratch};

/// The tables take about 40 bytes per element and position, which the memory budget does not count.
const MAX_MEMO_ELEMENTS: usize = 1 << 18;

/// Exclusive access to the blocks of one slab.
pub struct SlabBlocks<'a> {
    data: SharedData<'a>,
    elements: &'a [Element],
    block: usize,
    /// All bits of the numbers that are the same throughout a slab.
    fixed: Element,
    root: u32,
    next_root: Option<u32>,
    /// If it has only the elements that lie in one half of a coordinate's box.
    half: Option<(Coordinate, Number)>,
}

#[derive(Clone, Copy)]
struct SharedData<'a>(*mut f64, PhantomData<&'a mut [f64]>);

// SAFETY: the pointer is only dereferenced in `SlabBlocks::block`, which keeps threads apart.
unsafe impl Sync for SharedData<'_> {}
// SAFETY: likewise.
unsafe impl Send for SharedData<'_> {}

impl SlabBlocks<'_> {
    /// The element of the slab whose free numbers are all 0.
    #[inline]
    pub fn root(&self) -> u32 {
        self.root
    }

    /// The root of the slab that this thread takes next.
    pub fn next_root(&self) -> Option<u32> {
        self.next_root
    }

    /// Where the data start, for prefetching.
    pub fn address(&self) -> *const f64 {
        self.data.0
    }

    /// Access to the elements that lie in the lower half of a coordinate's box, and to those in the upper one.
    pub fn halves(&mut self, coordinate: Coordinate) -> [SlabBlocks<'_>; 2] {
        assert!(self.half.is_none());
        let Self { data, elements, block, fixed, root, .. } = *self;
        [0, 1].map(|side| SlabBlocks {
            data,
            elements,
            block,
            fixed,
            root,
            next_root: None,
            half: Some((coordinate, side)),
        })
    }

    /// The block of an element, which must belong to the slab.
    #[inline(always)]
    pub fn block(&mut self, element: u32) -> &mut [f64] {
        assert!(self.elements[element as usize].masked(self.fixed) == self.elements[self.root as usize]);
        if let Some((coordinate, side)) = self.half {
            let number = self.elements[element as usize].number(coordinate);
            assert!(number >= 2 && number >> (level(number) - 2) == 2 + side);
        }
        // SAFETY: the data hold `block` numbers for each element, and are borrowed for the whole
        // loop. The assertions tie the element to this root and half, which no other usable `SlabBlocks` has, and
        // the borrow of `self` rules out a second reference from this one.
        unsafe { std::slice::from_raw_parts_mut(self.data.0.add(element as usize * self.block), self.block) }
    }
}

impl Grid {
    /// The elements whose numbers are 0 in all of `dimensions`.
    pub fn slab_roots(&self, dimensions: &[usize]) -> &[u32] {
        &self.slabs(dimensions).roots
    }

    pub(super) fn slabs(&self, dimensions: &[usize]) -> &Slabs {
        self.slabs[dimensions.iter().map(|dimension| 1 << dimension).sum::<usize>()].get_or_init(|| {
            let free = self.mask(|dimension| dimensions.contains(&dimension));
            let (mut roots, mut count) = (vec![0; self.len() + 1], 0);
            for (index, element) in self.elements.iter().enumerate() {
                roots[count] = index as u32;
                count += usize::from(element.masked(free) == Element::ROOT);
            }
            Box::new(Slabs { roots: roots[..count].to_vec(), section: Default::default(), memo: Default::default() })
        })
    }

    /// A place for one kind of table of each slab along `dimensions`, once the grid has been used a few times.
    pub fn memo<T: Send + Sync + 'static>(&self, dimensions: &[usize]) -> Option<Memo<'_, T>> {
        let Slabs { roots, memo, .. } = self.slabs(dimensions);
        (self.len() <= MAX_MEMO_ELEMENTS).then(|| memo.memo(roots))?
    }

    fn mask(&self, select: impl Fn(usize) -> bool) -> Element {
        let axes = self.space.axes().iter().enumerate().filter(|&(dimension, _)| select(dimension));
        axes.fold(Element::ROOT, |mask, (_, axis)| mask.with(axis.coordinate, Number::MAX))
    }

    /// Runs `task` on each slab along `dimensions`, in parallel, with its thread's work space.
    ///
    /// `data` holds the same count of numbers for each element.
    pub fn for_each_slab<W: Default + 'static>(
        &self,
        dimensions: &[usize],
        data: &mut [f64],
        task: impl Fn(&mut W, SlabBlocks) + Sync,
    ) {
        let block = data.len() / self.len();
        assert_eq!(data.len(), block * self.len());
        let (roots, fixed) = (self.slab_roots(dimensions), self.mask(|dimension| !dimensions.contains(&dimension)));
        let is_plentiful = roots.len() >= 16 * rayon::current_num_threads();
        let data = &SharedData(data.as_mut_ptr(), PhantomData);
        parallel::share(parallel::growing_batches(roots.len()), self.work(), |batches| {
            scratch::with(|work_space| {
                let mut roots = batches.flat_map(|batch| &roots[batch]).copied().peekable();
                while let Some(root) = roots.next() {
                    // With few slabs, claiming one ahead would leave other threads idle.
                    let next_root = if is_plentiful { roots.peek().copied() } else { None };
                    task(
                        work_space,
                        SlabBlocks { data: *data, elements: &self.elements, block, fixed, root, next_root, half: None },
                    );
                }
            });
        });
    }
}
