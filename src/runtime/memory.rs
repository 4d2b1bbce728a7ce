//! A budget for the large allocations, so that a run stops with an error before the system kills it.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::{Result, bail};
use indicatif::HumanBytes;

pub use super::reservation::Reservation;
use super::reservation::reserved;
use super::spares::spares;
use crate::fault::Fault;

/// The user's limit; 0 if there is none.
static LIMIT: AtomicU64 = AtomicU64::new(0);

/// Nine tenths of what the machine, or its control group, had available at the first request.
static AVAILABLE: LazyLock<u64> = LazyLock::new(|| {
    let mut system = sysinfo::System::new();
    system.refresh_memory_specifics(sysinfo::MemoryRefreshKind::nothing().with_ram());
    // On a system that it does not know, sysinfo reports 0.
    let machine = Some(system.available_memory()).filter(|&bytes| bytes > 0);
    machine.into_iter().chain(super::cgroup::available()).min().unwrap_or(u64::MAX) / 10 * 9
});

pub fn release_spares() {
    spares().clear();
}

/// An equal share, among so many processes, of these bytes or else of what is available now.
pub fn set_limit(bytes: Option<u64>, processes: usize) {
    let bytes = bytes.or_else(|| (processes > 1).then(|| *AVAILABLE));
    LIMIT.store(bytes.map_or(0, |bytes| (bytes / processes as u64).max(1)), Relaxed);
}

fn limit() -> u64 {
    match LIMIT.load(Relaxed) {
        0 => *AVAILABLE,
        bytes => bytes,
    }
}

/// Counts what a kernel cannot do without, and keeps. If that passes the limit, the next check fails.
#[cold]
pub fn note_work_space(bytes: usize) {
    let mut kept = Reservation::default();
    kept.add(bytes);
    std::mem::forget(kept);
}

/// Fails unless `bytes` more fit the budget. `dofs` is the size of the problem, for the message.
pub fn check(bytes: f64, dofs: f64) -> Result<()> {
    let need = || reserved() as f64 + bytes;
    if need() > limit() as f64 {
        release_spares();
    }
    if need() > limit() as f64 {
        let need = match need() {
            need if need < u64::MAX as f64 => HumanBytes(need as u64).to_string(),
            need => format!("{need:.1e} bytes"),
        };
        bail!(Fault::OutOfMemory.error(format!(
            "out of memory: a grid of {dofs:.0} DoFs needs at least {need}, and the limit is {}",
            HumanBytes(limit())
        )));
    }
    Ok(())
}

impl Reservation {
    pub fn new(bytes: usize, dofs: usize) -> Result<Self> {
        let mut reservation = Self::default();
        reservation.grow_to(bytes, dofs)?;
        Ok(reservation)
    }

    pub fn grow_to(&mut self, bytes: usize, dofs: usize) -> Result<()> {
        let more = bytes.saturating_sub(self.bytes());
        if more > 0 {
            check(more as f64, dofs as f64)?;
            self.add(more);
        }
        Ok(())
    }
}
