//! Handles the signals that ask the program to stop, which are SIGINT (Ctrl-C) and SIGTERM.
//!
//! A signal can be *noted*: its number is stored in an atomic variable, which the running script polls, so that it can
//! stop in good order. Otherwise the process ends at once, after removing its temporary folders.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use anyhow::Result;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::{flag, low_level};

use super::status::SIGNAL_BASE;
use crate::output::temporary;

/// A signal that repeats the first one within this time is ignored. `timeout` and batch systems send a signal twice,
/// once to the process and once to its group.
const REPEAT_WINDOW: Duration = Duration::from_secs(1);

/// The stack size of the thread that waits for signals, which needs very little.
const STACK_BYTES: usize = 256 << 10;

/// Starts a thread that handles SIGINT and SIGTERM.
///
/// If `received` is given, the first signal is only noted there, and a second one ends the process. Otherwise the first
/// signal ends it.
pub fn handle(received: Option<&Arc<AtomicUsize>>) -> Result<()> {
    #[cfg(unix)]
    {
        let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM])?;
        let received = received.cloned();
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
        thread.spawn(move || respond_to(signals.forever(), received.as_deref()))?;
    }
    Ok(())
}

/// Waits for signals, and returns only if there can be no more.
fn respond_to(mut signals: impl Iterator<Item = i32>, received: Option<&AtomicUsize>) {
    let Some(first_signal) = signals.next() else { return };
    let Some(received) = received else { return end_by(first_signal) };
    received.store(first_signal as usize, Ordering::Relaxed);
    let first_arrival = Instant::now();

    for signal in signals {
        let is_repeat = signal == first_signal && first_arrival.elapsed() < REPEAT_WINDOW;
        if !is_repeat {
            end_by(signal);
        }
    }
}

/// Removes the temporary folders, and ends the process with the status that belongs to `signal`.
pub fn end_by(signal: i32) {
    temporary::remove_all_and(|| {
        // A shell stops a loop of commands only if one has really died of Ctrl-C, and not if it exits with that status.
        if signal == SIGINT {
            low_level::emulate_default_handler(signal).ok();
        }
        low_level::exit(i32::from(SIGNAL_BASE) + signal)
    });
}

/// Notes every Ctrl-C in `received`, so that it never ends the process.
pub fn note_interrupts(received: &Arc<AtomicUsize>) -> Result<()> {
    flag::register_usize(SIGINT, received.clone(), SIGINT as usize)?;
    Ok(())
}

/// Makes a write past `ulimit -f` an error like a full disk, instead of the end of the process.
pub fn survive_file_size_limit() -> Result<()> {
    #[cfg(unix)]
    flag::register(signal_hook::consts::SIGXFSZ, Arc::default())?;
    Ok(())
}
