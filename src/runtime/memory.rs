//! Keeps the large allocations within a budget, so that a run stops with an error before the system kills it.
//!
//! The owner of a large allocation holds a [`Reservation`] of its size. A new one fails if the sum of all would pass
//! the limit, which is the user's or else most of the available memory.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::{Result, bail};
use indicatif::HumanBytes;

use super::cgroup;
pub use super::reservation::Reservation;
use super::reservation::reserved;
use super::spares::spares;
use crate::fault::Fault;

/// The value of [`LIMIT`] while no limit has been set.
const NOT_SET: u64 = 0;

/// The limit in bytes that [`set_limit`] has set.
static LIMIT: AtomicU64 = AtomicU64::new(NOT_SET);

/// The default limit in bytes: nine tenths of what the machine, or the control group, had available at the first
/// request. The last tenth is left for the allocations that the budget does not count.
static AVAILABLE: LazyLock<u64> = LazyLock::new(|| {
    let mut system = sysinfo::System::new();
    system.refresh_memory_specifics(sysinfo::MemoryRefreshKind::nothing().with_ram());
    let on_machine = match system.available_memory() {
        // On a system that it does not know, sysinfo reports 0.
        0 => u64::MAX,
        bytes => bytes,
    };
    let in_group = cgroup::available().unwrap_or(u64::MAX);
    on_machine.min(in_group) / 10 * 9
});

/// Frees the memory of dropped arrays that was kept for reuse.
pub fn release_spares() {
    spares().clear();
}

/// Limits this process to an equal share of `bytes` among the `processes` on this machine.
///
/// Without `bytes`, the processes share the default limit.
pub fn set_limit(bytes: Option<u64>, processes: usize) {
    let share_of = |total: u64| (total / processes as u64).max(1);
    let limit = match bytes {
        Some(bytes) => share_of(bytes),
        None if processes > 1 => share_of(*AVAILABLE),
        None => NOT_SET,
    };
    LIMIT.store(limit, Relaxed);
}

fn limit() -> u64 {
    match LIMIT.load(Relaxed) {
        NOT_SET => *AVAILABLE,
        bytes => bytes,
    }
}

/// Counts work space that a kernel has allocated and will keep until the process ends.
///
/// This never fails, since a kernel cannot stop halfway. If the bytes pass the limit, the next [`check`] fails.
#[cold]
pub fn note_work_space(bytes: usize) {
    let mut kept = Reservation::default();
    kept.add(bytes);
    std::mem::forget(kept);
}

/// Fails unless `bytes` more fit the budget, if need be after the spare arrays have been freed.
///
/// `dofs` is the size of the problem, which the message gives. Both are floats so that no request can overflow.
pub fn check(bytes: f64, dofs: f64) -> Result<()> {
    let needed = || reserved() as f64 + bytes;
    if needed() > limit() as f64 {
        release_spares();
    }
    if needed() > limit() as f64 {
        bail!(Fault::OutOfMemory.error(format!(
            "out of memory: a grid of {dofs:.0} DoFs needs at least {}, and the limit is {}",
            describe_bytes(needed()),
            HumanBytes(limit())
        )));
    }
    Ok(())
}

fn describe_bytes(bytes: f64) -> String {
    if bytes < u64::MAX as f64 { HumanBytes(bytes as u64).to_string() } else { format!("{bytes:.1e} bytes") }
}

impl Reservation {
    /// Reserves `bytes`, or fails if they do not fit the budget. The message gives `dofs` as the size of the problem.
    pub fn new(bytes: usize, dofs: usize) -> Result<Self> {
        let mut reservation = Self::default();
        reservation.grow_to(bytes, dofs)?;
        Ok(reservation)
    }

    /// Raises the reservation to at least `bytes`, or fails if the increase does not fit the budget.
    pub fn grow_to(&mut self, bytes: usize, dofs: usize) -> Result<()> {
        let increase = bytes.saturating_sub(self.bytes());
        if increase > 0 {
            check(increase as f64, dofs as f64)?;
            self.add(increase);
        }
        Ok(())
    }
}
