//! A budget for the large allocations, so that a run stops with an error before the system kills it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use anyhow::{Result, bail};
use indicatif::HumanBytes;
use memmap2::MmapMut;

use crate::fault::Fault;

static RESERVED: AtomicU64 = AtomicU64::new(0);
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

pub(super) struct Pages {
    pub map: MmapMut,
    /// The part that has been in use. The rest is address space only.
    pub touched: Reservation,
}

/// Arrays that are kept for reuse until the budget runs short.
static SPARES: Mutex<Vec<Pages>> = Mutex::new(Vec::new());

pub(super) fn spares() -> MutexGuard<'static, Vec<Pages>> {
    SPARES.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn release_spares() {
    spares().clear();
}

pub fn set_limit(bytes: u64) {
    LIMIT.store(bytes, Relaxed);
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
    RESERVED.fetch_add(bytes as u64, Relaxed);
}

/// Fails unless `bytes` more fit the budget. `dofs` is the size of the problem, for the message.
pub fn check(bytes: f64, dofs: f64) -> Result<()> {
    let need = || RESERVED.load(Relaxed) as f64 + bytes;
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

/// A share of the budget, returned on drop.
#[derive(Debug, Default)]
pub struct Reservation(u64);

impl Reservation {
    pub fn new(bytes: usize, dofs: usize) -> Result<Self> {
        let mut reservation = Self(0);
        reservation.grow_to(bytes, dofs)?;
        Ok(reservation)
    }

    pub fn grow_to(&mut self, bytes: usize, dofs: usize) -> Result<()> {
        let more = (bytes as u64).saturating_sub(self.0);
        if more > 0 {
            check(more as f64, dofs as f64)?;
            RESERVED.fetch_add(more, Relaxed);
            self.0 += more;
        }
        Ok(())
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        RESERVED.fetch_sub(self.0, Relaxed);
    }
}
