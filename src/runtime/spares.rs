//! Keeps the memory of dropped arrays for reuse, because the page faults of a new array cost more than a sweep does.
//!
//! A *spare* is such a piece of memory. Spares still count against the memory budget, and are freed when it is short.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard};

use memmap2::MmapMut;

use super::lock::locked;
use super::reservation::Reservation;

/// The number of spare maps that may always be kept. It covers the temporaries of a stepper that a script defines.
const SPARE_MAPS_ALLOWED: usize = 8;

/// The bytes by which the spares on the heap may exceed the arrays that are in use there.
const SPARE_HEAP_ALLOWANCE: usize = 8 << 20;

/// The size of a huge page in bytes.
pub(super) const HUGE_PAGE: usize = 2 << 20;

/// The allocation that holds an array.
pub(super) enum Store {
    /// The memory of a small array. It is longer than the array by a cache line, so that the array can start on one.
    Heap(Box<[f64]>),
    /// The memory of a large array.
    Map(MmapMut),
}

/// An allocation, together with its share of the memory budget.
pub(super) struct Pages {
    pub store: Store,
    /// The reservation for the part that has been in use. The rest of a map is only address space, and is not counted.
    pub touched: Reservation,
}

impl Pages {
    /// Returns the size of the whole allocation, touched or not.
    fn bytes(&self) -> usize {
        match &self.store {
            Store::Heap(numbers) => size_of_val(&**numbers),
            Store::Map(map) => map.len(),
        }
    }
}

/// The pool of spares. It also counts the arrays in use, since those decide how many spares it keeps.
pub(super) struct Spares {
    /// The spare maps, in the order in which they were given back.
    maps: Vec<Pages>,
    maps_in_use: usize,
    /// The spares on the heap, grouped by their size in bytes.
    heap: BTreeMap<usize, Vec<Pages>>,
    heap_bytes_spare: usize,
    heap_bytes_in_use: usize,
}

/// Locks the pool of this process.
pub(super) fn spares() -> MutexGuard<'static, Spares> {
    static SPARES: Mutex<Spares> = Mutex::new(Spares {
        maps: Vec::new(),
        maps_in_use: 0,
        heap: BTreeMap::new(),
        heap_bytes_spare: 0,
        heap_bytes_in_use: 0,
    });
    locked(&SPARES)
}

impl Spares {
    /// Frees all spares.
    pub fn clear(&mut self) {
        self.maps.clear();
        self.heap.clear();
        self.heap_bytes_spare = 0;
    }

    /// Takes a spare of exactly this size from those on the heap.
    pub fn take_from_heap(&mut self, bytes: usize) -> Option<Pages> {
        let pages = self.heap.get_mut(&bytes)?.pop()?;
        self.heap_bytes_spare -= bytes;
        Some(pages)
    }

    /// Takes a spare map for an array of `bytes`. The caller would otherwise make a map of `new_map_bytes`.
    ///
    /// A map fits if it holds the array, and is no larger than three times that or than a new map. Of those that fit,
    /// this takes the one whose touched part is nearest to `bytes`, and in a tie the most recently used.
    pub fn take_map(&mut self, bytes: usize, new_map_bytes: usize) -> Option<Pages> {
        let fitting_sizes = bytes..=new_map_bytes.max(3 * bytes);
        let fits = |&index: &usize| fitting_sizes.contains(&self.maps[index].bytes());
        let mismatch = |&index: &usize| self.maps[index].touched.bytes().abs_diff(bytes) / HUGE_PAGE;
        let newest_first = (0..self.maps.len()).rev();
        if let Some(best) = newest_first.filter(fits).min_by_key(mismatch) {
            return Some(self.maps.remove(best));
        }

        // A map that narrowly fails to fit was made for a grid that has since grown or shrunk, and is of no more use.
        let just_too_small = bytes / 3 * 2..bytes;
        let just_too_large = 3 * bytes..4 * bytes;
        self.maps.retain(|pages| !just_too_small.contains(&pages.bytes()) && !just_too_large.contains(&pages.bytes()));
        None
    }

    /// Records that an array now uses these pages, whether they are new or were a spare.
    pub fn note_in_use(&mut self, pages: &Pages) {
        match pages.store {
            Store::Heap(_) => self.heap_bytes_in_use += pages.bytes(),
            Store::Map(_) => self.maps_in_use += 1,
        }
    }

    /// Keeps the pages of a dropped array as a spare, and frees spares if there are then too many.
    pub fn give_back(&mut self, pages: Pages) {
        match pages.store {
            Store::Heap(_) => self.give_back_to_heap(pages),
            Store::Map(_) => self.give_back_map(pages),
        }
    }

    fn give_back_map(&mut self, pages: Pages) {
        self.maps_in_use -= 1;
        self.maps.push(pages);

        // A run on many patches has many arrays, and needs spares in proportion. The oldest spares go first.
        let allowed = SPARE_MAPS_ALLOWED.max(self.maps_in_use / 2);
        let excess = self.maps.len().saturating_sub(allowed);
        self.maps.drain(..excess);
    }

    fn give_back_to_heap(&mut self, pages: Pages) {
        let bytes = pages.bytes();
        self.heap_bytes_spare += bytes;
        self.heap_bytes_in_use -= bytes;
        self.heap.entry(bytes).or_default().push(pages);

        // The excess is freed from the group of spares that takes the most memory.
        while self.heap_bytes_spare > self.heap_bytes_in_use + SPARE_HEAP_ALLOWANCE {
            let fullest = self.heap.iter_mut().max_by_key(|(bytes, group)| *bytes * group.len());
            let Some(freed) = fullest.and_then(|(_, group)| group.pop()) else { break };
            self.heap_bytes_spare -= freed.bytes();
        }
    }
}
