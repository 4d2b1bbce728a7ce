//! Hints that memory will be needed soon. Sweeps jump between blocks, which the processor cannot foresee.

#![allow(unsafe_code)]

/// The numbers in a cache line.
const LINE: usize = 8;

#[inline(always)]
pub fn prefetch(values: &[f64]) {
    let (fours, rest) = values.as_chunks::<{ 4 * LINE }>();
    for four in fours {
        (0..4).for_each(|index| line(&four[index * LINE]));
    }
    (0..4).filter_map(|index| rest.get(index * LINE)).for_each(line);
    if let Some(last) = values.last() {
        line(last);
    }
}

#[inline(always)]
fn line(value: &f64) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch changes nothing that a program can see.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(std::ptr::from_ref(value).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = value;
}
