//! Stops a script when the process receives a signal, and keeps the state to rescue when it stops or fails.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use crate::runtime::ranks::Communicator;
use crate::script::report::Stop;
use crate::state::State;

/// How long after a signal a script that rescues may go on in order to reach its next step.
const GRACE_PERIOD: Duration = Duration::from_secs(1);

/// The most operations of a script between two exchanges of the ranks, in which they learn of signals.
const OPERATIONS_PER_EXCHANGE: u64 = 1 << 16;

/// The operations between two exchanges once the ranks know of a signal. They are few, since each may be slow.
const OPERATIONS_PER_EXCHANGE_AFTER_SIGNAL: u64 = 16;

/// What a host knows of signals, and the state that it would rescue.
pub struct Interruption {
    communicator: Communicator,
    /// Whether the communicator has several ranks. It is copied here, since every operation of the script asks it.
    has_several_ranks: bool,
    /// The number of the signal that this process has received, or 0.
    pub signal: Arc<AtomicUsize>,
    /// Whether the last good state is saved when the script stops or fails.
    pub rescues: Cell<bool>,
    /// The time at which the grace period began.
    signal_noticed_at: Cell<Option<Instant>>,
    /// The number of the script's operations so far. Those that one rank runs alone do not count, so all ranks agree.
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
            signal_noticed_at: Cell::default(),
            operations: Cell::default(),
            last_state: RefCell::default(),
        }
    }

    /// Returns the stop that a signal asks for, if one has arrived. Several ranks learn of it at the same point.
    pub fn pending(&self) -> Option<Stop> {
        let signal = if self.has_several_ranks {
            self.communicator.agreed_signal()
        } else {
            self.signal.load(Ordering::Relaxed) as u32
        };
        (signal != 0).then_some(Stop::Interrupted(signal as u8))
    }

    /// Returns the stop that cannot wait any longer, if there is one. The host calls this at every operation.
    ///
    /// A script that rescues stops when its next step begins, so that the `adapt` after the last step is not lost.
    /// It is stopped here only if it does not get there within the grace period.
    pub fn overdue(&self) -> Option<Stop> {
        let is_overdue = if self.has_several_ranks { self.ranks_agree_to_stop() } else { self.must_stop() };
        if is_overdue { self.pending() } else { None }
    }

    /// Counts an operation, and now and then lets the first rank decide for all whether to stop.
    fn ranks_agree_to_stop(&self) -> bool {
        if self.communicator.is_working_alone() {
            return false;
        }
        self.operations.update(|count| count + 1);

        let interval = match self.pending() {
            Some(_) => OPERATIONS_PER_EXCHANGE_AFTER_SIGNAL,
            None => OPERATIONS_PER_EXCHANGE,
        };
        if !self.operations.get().is_multiple_of(interval) {
            return false;
        }
        self.communicator.run_on_first(|| Ok(self.must_stop())).unwrap_or(false)
    }

    /// Tells whether a signal has arrived and has no grace period left. The first call to see it starts that period.
    fn must_stop(&self) -> bool {
        if self.pending().is_none() {
            return false;
        }
        let noticed_at = self.signal_noticed_at.get().unwrap_or_else(Instant::now);
        self.signal_noticed_at.set(Some(noticed_at));
        !self.rescues.get() || noticed_at.elapsed() > GRACE_PERIOD
    }

    /// Keeps a state as the last good one, if the script rescues.
    pub fn remember(&self, state: &State) {
        if self.rescues.get() {
            self.last_state.replace(Some(state.clone()));
        }
    }
}
