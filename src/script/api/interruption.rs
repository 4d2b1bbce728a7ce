//! Stopping a script on a signal, and the field to rescue when it stops or fails.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use crate::field::Field;
use crate::script::report::Stop;

/// How long a script that rescues may go on in search of its next step.
const GRACE: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Interruption {
    /// The signal that was received, or 0.
    pub signal: Arc<AtomicUsize>,
    pub rescues: Cell<bool>,
    noticed: Cell<Option<Instant>>,
    /// The last good state, if the script rescues.
    pub field: RefCell<Option<Field>>,
}

impl Interruption {
    pub fn pending(&self) -> Option<Stop> {
        Some(self.signal.load(Ordering::Relaxed))
            .filter(|&signal| signal != 0)
            .map(|signal| Stop::Interrupted(signal as u8))
    }

    /// The stop, if it is due between two operations of the script. A script that rescues stops
    /// when its next step begins instead, so that the `adapt` after the last one is not lost.
    pub fn overdue(&self) -> Option<Stop> {
        let stop = self.pending()?;
        let noticed = self.noticed.get().unwrap_or_else(Instant::now);
        self.noticed.set(Some(noticed));
        (!self.rescues.get() || noticed.elapsed() > GRACE).then_some(stop)
    }

    pub fn remember(&self, field: &Field) {
        if self.rescues.get() {
            self.field.replace(Some(field.clone()));
        }
    }
}
