//! Stopping a script on a signal, and the field to rescue when it stops or fails.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use crate::runtime::ranks::Communicator;
use crate::script::report::Stop;
use crate::state::State;

/// How long a script that rescues may go on in search of its next step.
const GRACE: Duration = Duration::from_secs(1);
/// Ranks meet at least so often, to learn of signals. Once they know of one they do so sooner, as operations may be slow.
const OPERATIONS_PER_MEETING: [u64; 2] = [1 << 16, 16];

pub struct Interruption {
    communicator: Communicator,
    /// This is kept at hand, since it is asked at every operation of the script.
    has_several_ranks: bool,
    /// The signal that was received, or 0.
    pub signal: Arc<AtomicUsize>,
    pub rescues: Cell<bool>,
    noticed: Cell<Option<Instant>>,
    /// Of the script, in what all ranks run.
    operations: Cell<u64>,
    /// The last good state, if the script rescues.
    pub last_state: RefCell<Option<State>>,
}

impl Interruption {
    pub fn new(communicator: Communicator) -> Self {
        Self {
            has_several_ranks: communicator.has_several_ranks(),
            communicator,
            signal: Arc::default(),
            rescues: Cell::default(),
            noticed: Cell::default(),
            operations: Cell::default(),
            last_state: RefCell::default(),
        }
    }

    /// Several ranks learn of a signal together.
    pub fn pending(&self) -> Option<Stop> {
        let signal = if !self.has_several_ranks {
            self.signal.load(Ordering::Relaxed) as u32
        } else {
            self.communicator.agreed_signal()
        };
        (signal != 0).then_some(Stop::Interrupted(signal as u8))
    }

    /// The stop, if it is due between two operations of the script. A script that rescues stops
    /// when its next step begins instead, so that the `adapt` after the last one is not lost.
    pub fn overdue(&self) -> Option<Stop> {
        if !self.has_several_ranks {
            return self.pending().filter(|_| self.has_no_grace());
        }
        self.operations.update(|count| count + u64::from(!self.communicator.is_working_alone()));
        let interval = OPERATIONS_PER_MEETING[usize::from(self.pending().is_some())];
        let is_time_to_ask = !self.communicator.is_working_alone() && self.operations.get().is_multiple_of(interval);
        let ask =
            || self.communicator.run_on_first(|| Ok(self.pending().is_some() && self.has_no_grace())).unwrap_or(false);
        (is_time_to_ask && ask()).then(|| self.pending())?
    }

    fn has_no_grace(&self) -> bool {
        let noticed = self.noticed.get().unwrap_or_else(Instant::now);
        self.noticed.set(Some(noticed));
        !self.rescues.get() || noticed.elapsed() > GRACE
    }

    pub fn remember(&self, state: &State) {
        if self.rescues.get() {
            self.last_state.replace(Some(state.clone()));
        }
    }
}
