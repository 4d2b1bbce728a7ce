//! Hints that memory will be needed soon. Sweeps jump between blocks, which the processor cannot foresee.

#![allow(unsafe_code)]

/// The numbers in a cache line.
const LINE: usize = 8;

/// Brings `len` numbers into the second-level cache. The address need not be valid.
#[inline(always)]
pub fn prefetch(start: *const f64, len: usize) {
    let mut offset = 0;
    while offset + LINE < len {
        line(start.wrapping_add(offset));
        line(start.wrapping_add(offset + LINE));
        offset += 2 * LINE;
    }
    line(start.wrapping_add(len - 1));
}

#[inline(always)]
fn line(address: *const f64) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch neither faults nor changes what a program can see.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
