//! Arrays of numbers, within the memory budget.

use std::ops::{Deref, DerefMut};

use anyhow::{Context, Result};
use memmap2::MmapMut;

use super::memory::Reservation;
use super::spares::{HUGE_PAGE, Pages, Store, spares};

const CACHE_LINE: usize = 64;

/// An array that starts on a cache line.
pub struct Buffer {
    pages: Option<Pages>,
    len: usize,
}

impl Buffer {
    /// An array with arbitrary contents: the caller overwrites all that it will read.
    pub fn stale(len: usize) -> Result<Self> {
        let bytes = len * size_of::<f64>();
        let pages = if bytes < HUGE_PAGE / 2 { small_pages(bytes, len)? } else { large_pages(bytes, len)? };
        spares().note_in_use(&pages);
        Ok(Self { pages: Some(pages), len })
    }

    pub fn zeros(len: usize) -> Result<Self> {
        let mut buffer = Self::stale(len)?;
        super::parallel::for_each_run(&mut buffer, 1, |_, run| run.fill(0.0));
        Ok(buffer)
    }

    pub fn copy_of(values: &[f64]) -> Result<Self> {
        let mut buffer = Self::stale(values.len())?;
        super::parallel::for_each_run(&mut buffer, 1, |first, run| {
            run.copy_from_slice(&values[first..][..run.len()]);
        });
        Ok(buffer)
    }
}

/// There are four sizes to each doubling.
fn small_pages(bytes: usize, dofs: usize) -> Result<Pages> {
    let needed = bytes + CACHE_LINE;
    let size = needed.next_multiple_of(needed.next_power_of_two() / 8);
    if let Some(pages) = spares().take_small(size) {
        return Ok(pages);
    }
    let touched = Reservation::new(size, dofs)?;
    let numbers = bytemuck::try_zeroed_slice_box(size / size_of::<f64>()).ok().with_context(|| refused(size))?;
    Ok(Pages { store: Store::Heap(numbers), touched })
}

/// A new map leaves room to grow.
fn large_pages(bytes: usize, dofs: usize) -> Result<Pages> {
    let room = (2 * bytes).next_multiple_of(HUGE_PAGE);
    let spare = spares().take_map(bytes, room);
    let mut pages = match spare {
        Some(pages) => pages,
        None => {
            let touched = Reservation::new(bytes, dofs)?;
            let map = MmapMut::map_anon(room).with_context(|| refused(room))?;
            // A hint: sweeps jump between blocks, and small pages overflow the TLB.
            #[cfg(target_os = "linux")]
            map.advise(memmap2::Advice::HugePage).ok();
            Pages { store: Store::Map(map), touched }
        }
    };
    pages.touched.grow_to(bytes.next_multiple_of(HUGE_PAGE), dofs)?;
    Ok(pages)
}

fn refused(bytes: usize) -> String {
    format!("out of memory: the system refused {}", indicatif::HumanBytes(bytes as u64))
}

/// How many numbers lie before the first cache line.
fn lead(numbers: &[f64]) -> usize {
    numbers.as_ptr().addr().wrapping_neg() % CACHE_LINE / size_of::<f64>()
}

impl Drop for Buffer {
    fn drop(&mut self) {
        self.pages.take().into_iter().for_each(|pages| spares().give_back(pages));
    }
}

impl Deref for Buffer {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        match self.pages.as_ref().map(|pages| &pages.store) {
            Some(Store::Heap(numbers)) => &numbers[lead(numbers)..][..self.len],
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
                let lead = lead(numbers);
                &mut numbers[lead..][..self.len]
            }
            Some(Store::Map(map)) => &mut bytemuck::cast_slice_mut(map)[..self.len],
            None => &mut [],
        }
    }
}
