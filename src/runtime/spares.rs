//! The memory of arrays, which is kept for reuse because page faults cost more than a sweep does.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard};

use memmap2::MmapMut;

use super::lock::locked;
use super::reservation::Reservation;

/// Enough for the temporaries of a stepper that is written in a script. Many patches get as many as are in use.
const LEAST_MAPS: usize = 8;
/// The bytes of small spares, beyond those of the small arrays in use.
const SMALL_ALLOWANCE: usize = 8 << 20;
pub(super) const HUGE_PAGE: usize = 2 << 20;

pub(super) enum Store {
    /// For a small array. It has a cache line more than that needs, to start on one.
    Heap(Box<[f64]>),
    Map(MmapMut),
}

pub(super) struct Pages {
    pub store: Store,
    /// The part that has been in use. The rest is address space only.
    pub touched: Reservation,
}

impl Pages {
    fn bytes(&self) -> usize {
        match &self.store {
            Store::Heap(numbers) => size_of_val(&**numbers),
            Store::Map(map) => map.len(),
        }
    }
}

pub(super) struct Spares {
    /// The oldest come first.
    maps: Vec<Pages>,
    maps_in_use: usize,
    /// By their bytes.
    small: BTreeMap<usize, Vec<Pages>>,
    /// The bytes of those, and of the small arrays in use.
    small_bytes: [usize; 2],
}

pub(super) fn spares() -> MutexGuard<'static, Spares> {
    static SPARES: Mutex<Spares> =
        Mutex::new(Spares { maps: Vec::new(), maps_in_use: 0, small: BTreeMap::new(), small_bytes: [0; 2] });
    locked(&SPARES)
}

impl Spares {
    pub fn clear(&mut self) {
        self.maps.clear();
        self.small.clear();
        self.small_bytes[0] = 0;
    }

    /// A spare on the heap of exactly this size.
    pub fn take_small(&mut self, bytes: usize) -> Option<Pages> {
        self.small.get_mut(&bytes)?.pop().inspect(|_| self.small_bytes[0] -= bytes)
    }

    /// The map that is nearest to this size, and of those the most recently used. `room` is the size of a new one.
    pub fn take_map(&mut self, bytes: usize, room: usize) -> Option<Pages> {
        let fitting =
            self.maps.iter().enumerate().filter(|(_, pages)| (bytes..=room.max(3 * bytes)).contains(&pages.bytes()));
        let found = fitting.rev().min_by_key(|(_, pages)| pages.touched.bytes().abs_diff(bytes) / HUGE_PAGE);
        let found = found.map(|(index, _)| index);
        if found.is_none() {
            // Arrays of a grid that has grown or shrunk will not be asked for again.
            let outgrown = |len| (bytes / 3 * 2..bytes).contains(&len) || (3 * bytes..4 * bytes).contains(&len);
            self.maps.retain(|pages| !outgrown(pages.bytes()));
        }
        found.map(|index| self.maps.remove(index))
    }

    pub fn note_in_use(&mut self, pages: &Pages) {
        match pages.store {
            Store::Heap(_) => self.small_bytes[1] += pages.bytes(),
            Store::Map(_) => self.maps_in_use += 1,
        }
    }

    pub fn give_back(&mut self, pages: Pages) {
        if let Store::Map(_) = pages.store {
            self.maps_in_use -= 1;
            self.maps.push(pages);
            self.maps.drain(..self.maps.len().saturating_sub(LEAST_MAPS.max(self.maps_in_use / 2)));
            return;
        }
        let ([spare, in_use], bytes) = (&mut self.small_bytes, pages.bytes());
        (*spare, *in_use) = (*spare + bytes, *in_use - bytes);
        self.small.entry(bytes).or_default().push(pages);
        while *spare > *in_use + SMALL_ALLOWANCE {
            let fullest = self.small.iter_mut().max_by_key(|(bytes, spares)| *bytes * spares.len());
            let Some(pages) = fullest.and_then(|(_, spares)| spares.pop()) else { break };
            *spare -= pages.bytes();
        }
    }
}
