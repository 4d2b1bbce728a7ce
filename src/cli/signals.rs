//! SIGINT and SIGTERM.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use anyhow::Result;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::{flag, low_level};

use crate::output::temporary;

/// `timeout` and batch systems send a signal to the process and again to its group.
const ECHO: Duration = Duration::from_secs(1);

/// The first signal is only noted in `received`, if that is given. Any other but its echo ends the process at once.
pub fn handle(received: Option<&Arc<AtomicUsize>>) -> Result<()> {
    #[cfg(unix)]
    {
        let (mut signals, received) = (signal_hook::iterator::Signals::new([SIGINT, SIGTERM])?, received.cloned());
        std::thread::Builder::new().stack_size(1 << 18).spawn(move || {
            let mut first = None;
            for signal in signals.forever() {
                match (&received, first) {
                    (Some(received), None) => {
                        received.store(signal as usize, Ordering::Relaxed);
                        first = Some((signal, Instant::now()));
                    }
                    (_, Some((earlier, time))) if earlier == signal && time.elapsed() < ECHO => {}
                    _ => end_by(signal),
                }
            }
        })?;
    }
    Ok(())
}

/// A shell stops its loop only if the process has died of Ctrl-C, not if it exits with that status.
pub fn end_by(signal: i32) {
    temporary::remove_all_and(|| {
        if signal == SIGINT {
            low_level::emulate_default_handler(signal).ok();
        }
        low_level::exit(128 + signal)
    });
}

/// Ctrl-C is noted in `received`, however often it comes.
pub fn note_interrupts(received: &Arc<AtomicUsize>) -> Result<()> {
    Ok(flag::register_usize(SIGINT, received.clone(), SIGINT as usize).map(drop)?)
}

/// Makes a write past `ulimit -f` an error like a full disk, instead of the end of the process.
pub fn survive_file_size_limit() -> Result<()> {
    #[cfg(unix)]
    flag::register(signal_hook::consts::SIGXFSZ, Arc::default())?;
    Ok(())
}
