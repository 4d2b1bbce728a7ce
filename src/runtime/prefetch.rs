//! Tells the processor that memory will be needed soon, since it cannot foresee how a sweep jumps between blocks.

#![allow(unsafe_code)]

/// The count of numbers in a cache line.
const NUMBERS_PER_LINE: usize = 8;

/// Asks for the `len` numbers at `start` to be brought into the second-level cache. The address need not be valid.
#[inline(always)]
pub fn prefetch(start: *const f64, len: usize) {
    let mut offset = 0;
    while offset + NUMBERS_PER_LINE < len {
        prefetch_line(start.wrapping_add(offset));
        prefetch_line(start.wrapping_add(offset + NUMBERS_PER_LINE));
        offset += 2 * NUMBERS_PER_LINE;
    }
    prefetch_line(start.wrapping_add(len - 1));
}

/// Asks for the cache line that holds `address`. This does nothing on processors other than x86-64.
#[inline(always)]
fn prefetch_line(address: *const f64) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch neither faults nor changes what a program can see.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
