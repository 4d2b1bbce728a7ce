//! A [`Buffer`] is an array of numbers that counts against the memory budget, and whose memory is recycled.
//!
//! Small arrays live on the heap. Large ones get a memory map of their own, backed by huge pages where possible.

use std::ops::{Deref, DerefMut};

use anyhow::{Context, Result};
use memmap2::MmapMut;

use super::memory::Reservation;
use super::parallel;
use super::spares::{HUGE_PAGE, Pages, Store, spares};

/// The size of a cache line in bytes.
const CACHE_LINE: usize = 64;

/// The size in bytes from which an array gets a memory map of its own.
const SMALLEST_MAPPED: usize = HUGE_PAGE / 2;

/// An array of numbers that starts on a cache line.
pub struct Buffer {
    /// The memory, which is `None` only while the buffer is being dropped.
    pages: Option<Pages>,
    len: usize,
}

impl Buffer {
    /// Returns an array with arbitrary contents. The caller must write each number before it reads it.
    pub fn with_arbitrary_contents(len: usize) -> Result<Self> {
        let bytes = len * size_of::<f64>();
        let pages = if bytes < SMALLEST_MAPPED { heap_pages(bytes, len)? } else { mapped_pages(bytes, len)? };
        spares().note_in_use(&pages);
        Ok(Self { pages: Some(pages), len })
    }

    pub fn zeros(len: usize) -> Result<Self> {
        let mut buffer = Self::with_arbitrary_contents(len)?;
        parallel::for_each_run(&mut buffer, 1, |_, run| run.fill(0.0));
        Ok(buffer)
    }

    pub fn copy_of(values: &[f64]) -> Result<Self> {
        let mut buffer = Self::with_arbitrary_contents(values.len())?;
        parallel::for_each_run(&mut buffer, 1, |first, run| {
            run.copy_from_slice(&values[first..][..run.len()]);
        });
        Ok(buffer)
    }
}

/// Returns memory on the heap for a small array. `dofs` is only used in the message if memory runs out.
fn heap_pages(bytes: usize, dofs: usize) -> Result<Pages> {
    // The size is rounded up to one of four sizes per doubling, so that arrays of similar lengths share their spares.
    let needed = bytes + CACHE_LINE;
    let size = needed.next_multiple_of(needed.next_power_of_two() / 8);
    if let Some(pages) = spares().take_from_heap(size) {
        return Ok(pages);
    }

    let touched = Reservation::new(size, dofs)?;
    let numbers = bytemuck::try_zeroed_slice_box(size / size_of::<f64>()).ok().with_context(|| refusal(size))?;
    Ok(Pages { store: Store::Heap(numbers), touched })
}

/// Returns a memory map for a large array. `dofs` is only used in the message if memory runs out.
fn mapped_pages(bytes: usize, dofs: usize) -> Result<Pages> {
    // A new map has twice the size that is needed, so that it can be reused when the grid has grown.
    let new_map_bytes = (2 * bytes).next_multiple_of(HUGE_PAGE);
    let spare = spares().take_map(bytes, new_map_bytes);
    let mut pages = match spare {
        Some(pages) => pages,
        None => {
            let touched = Reservation::new(bytes, dofs)?;
            let map = MmapMut::map_anon(new_map_bytes).with_context(|| refusal(new_map_bytes))?;
            // Sweeps jump between blocks, so small pages would overflow the TLB. The system may ignore this hint.
            #[cfg(target_os = "linux")]
            map.advise(memmap2::Advice::HugePage).ok();
            Pages { store: Store::Map(map), touched }
        }
    };
    pages.touched.grow_to(bytes.next_multiple_of(HUGE_PAGE), dofs)?;
    Ok(pages)
}

/// Returns the message for an allocation that fitted the budget, but that the system refused.
fn refusal(bytes: usize) -> String {
    format!("out of memory: the system refused {}", indicatif::HumanBytes(bytes as u64))
}

/// Returns the index of the first number that starts a cache line.
fn first_aligned(numbers: &[f64]) -> usize {
    numbers.as_ptr().addr().wrapping_neg() % CACHE_LINE / size_of::<f64>()
}

impl Drop for Buffer {
    fn drop(&mut self) {
        if let Some(pages) = self.pages.take() {
            spares().give_back(pages);
        }
    }
}

impl Deref for Buffer {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        match self.pages.as_ref().map(|pages| &pages.store) {
            Some(Store::Heap(numbers)) => &numbers[first_aligned(numbers)..][..self.len],
            Some(Store::Map(map)) => &bytemuck::cast_slice(map)[..self.len],
            None => &[],
        }
    }
}

impl DerefMut for Buffer {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        match self.pages.as_mut().map(|pages| &mut pages.store) {
            Some(Store::Heap(numbers)) => {
                let start = first_aligned(numbers);
                &mut numbers[start..][..self.len]
            }
            Some(Store::Map(map)) => &mut bytemuck::cast_slice_mut(map)[..self.len],
            None => &mut [],
        }
    }
}
