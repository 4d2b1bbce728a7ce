//! Large arrays of numbers, recycled because page faults cost more than a sweep does.

use std::ops::{Deref, DerefMut};

use anyhow::{Context, Result};
use memmap2::MmapMut;

use super::memory::{Pages, Reservation, spares};

/// Enough for the temporaries of a stepper that is written in a script.
const MAX_SPARES: usize = 8;
const HUGE_PAGE: usize = 2 << 20;

/// A page-aligned array.
pub struct Buffer {
    pages: Option<Pages>,
    len: usize,
}

impl Buffer {
    /// An array with arbitrary contents: the caller overwrites all that it will read.
    pub fn stale(len: usize) -> Result<Self> {
        let bytes = len * size_of::<f64>();
        let mut pages = match take_spare(bytes) {
            Some(pages) => pages,
            None => {
                let touched = Reservation::new(bytes, len)?;
                Pages { map: map_with_room(bytes)?, touched }
            }
        };
        let page = if is_large(pages.map.len() / 2) { HUGE_PAGE } else { 1 };
        pages.touched.grow_to(bytes.next_multiple_of(page), len)?;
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

/// The most recently used spare of about this size.
fn take_spare(bytes: usize) -> Option<Pages> {
    let mut spares = spares();
    let fitting = bytes..=room_for(bytes).max(3 * bytes.max(4096));
    let found = spares.iter().rposition(|pages| fitting.contains(&pages.map.len()));
    if found.is_none() {
        // Arrays of a grid that has grown or shrunk will not be asked for again.
        let outgrown = |len| (bytes / 3 * 2..bytes).contains(&len) || (3 * bytes..4 * bytes).contains(&len);
        spares.retain(|pages| !outgrown(pages.map.len()));
    }
    found.map(|index| spares.remove(index))
}

fn is_large(bytes: usize) -> bool {
    bytes >= HUGE_PAGE / 2
}

/// The size of a new array, which leaves room to grow.
fn room_for(bytes: usize) -> usize {
    (2 * bytes).max(1).next_multiple_of(if is_large(bytes) { HUGE_PAGE } else { 4096 })
}

fn map_with_room(bytes: usize) -> Result<MmapMut> {
    let room = room_for(bytes);
    let map = MmapMut::map_anon(room)
        .with_context(|| format!("out of memory: the system refused {}", indicatif::HumanBytes(room as u64)))?;
    #[cfg(target_os = "linux")]
    if is_large(bytes) {
        // A hint: sweeps jump between blocks, and small pages overflow the TLB.
        map.advise(memmap2::Advice::HugePage).ok();
    }
    Ok(map)
}

impl Drop for Buffer {
    fn drop(&mut self) {
        let mut spares = spares();
        spares.extend(self.pages.take());
        if spares.len() > MAX_SPARES {
            spares.remove(0);
        }
    }
}

impl Deref for Buffer {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        self.pages.as_ref().map_or(&[], |pages| &bytemuck::cast_slice(&pages.map)[..self.len])
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [f64] {
        self.pages.as_mut().map_or(&mut [], |pages| &mut bytemuck::cast_slice_mut(&mut pages.map)[..self.len])
    }
}
