//! The count of the bytes that the large allocations take.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

static RESERVED: AtomicUsize = AtomicUsize::new(0);

pub(super) fn reserved() -> usize {
    RESERVED.load(Relaxed)
}

/// A part of that count, which is returned on drop.
#[derive(Debug, Default)]
pub struct Reservation(usize);

impl Reservation {
    pub(super) fn bytes(&self) -> usize {
        self.0
    }

    pub(super) fn add(&mut self, bytes: usize) {
        RESERVED.fetch_add(bytes, Relaxed);
        self.0 += bytes;
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        RESERVED.fetch_sub(self.0, Relaxed);
    }
}
