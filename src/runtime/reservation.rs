//! Counts the bytes that the large allocations of this process take. The limit on that count is in `memory.rs`.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

static RESERVED: AtomicUsize = AtomicUsize::new(0);

/// Returns the sum of the bytes of all reservations.
pub(super) fn reserved() -> usize {
    RESERVED.load(Relaxed)
}

/// A number of bytes that count against the memory budget until this value is dropped.
#[derive(Debug, Default)]
pub struct Reservation {
    bytes: usize,
}

impl Reservation {
    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    /// Reserves `bytes` more, without checking the limit.
    pub(super) fn add(&mut self, bytes: usize) {
        RESERVED.fetch_add(bytes, Relaxed);
        self.bytes += bytes;
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        RESERVED.fetch_sub(self.bytes, Relaxed);
    }
}
