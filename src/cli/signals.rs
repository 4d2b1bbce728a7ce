//! SIGINT and SIGTERM.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use anyhow::Result;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// The first signal is only noted in `received`, if that is given. Any other ends the process at once.
pub fn handle(received: Option<&Arc<AtomicUsize>>) -> Result<()> {
    let is_fatal = Arc::new(AtomicBool::new(received.is_none()));
    for signal in [SIGINT, SIGTERM] {
        flag::register_conditional_shutdown(signal, 128 + signal, is_fatal.clone())?;
        flag::register(signal, is_fatal.clone())?;
        received.map(|received| flag::register_usize(signal, received.clone(), signal as usize)).transpose()?;
    }
    Ok(())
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
