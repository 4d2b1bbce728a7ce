//! Measures how a thread's wall time divides among the phases of a run.
//!
//! Each thread has its own clock, which charges every moment to exactly one phase: the one that was entered last.

use std::cell::RefCell;
use std::time::{Duration, Instant};

/// A kind of work whose time is reported separately.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Advection,
    Forces,
    Poisson,
    Collisions,
    Formulas,
    Adapting,
    /// The preconditioner of Newton's method.
    Solving,
    Output,
    /// The time that belongs to no other phase.
    Script,
    /// The time spent waiting for other ranks.
    Waiting,
}

impl Phase {
    pub const ALL: [Self; 10] = [
        Self::Advection,
        Self::Forces,
        Self::Poisson,
        Self::Collisions,
        Self::Formulas,
        Self::Adapting,
        Self::Solving,
        Self::Output,
        Self::Script,
        Self::Waiting,
    ];
}

/// The time that one thread has spent in each phase.
struct Clock {
    /// The phase that the thread is in.
    phase: Phase,
    /// The moment up to which the time has been added to `totals`.
    since: Instant,
    totals: [Duration; Phase::ALL.len()],
}

impl Clock {
    /// Charges the time since the last switch to the present phase, enters `phase`, and returns the phase that it left.
    fn switch(&mut self, phase: Phase) -> Phase {
        let now = Instant::now();
        self.totals[self.phase as usize] += now - self.since;
        self.since = now;
        std::mem::replace(&mut self.phase, phase)
    }
}

thread_local! {
    static CLOCK: RefCell<Clock> = RefCell::new(Clock {
        phase: Phase::Script,
        since: Instant::now(),
        totals: Default::default(),
    });
}

/// A guard that keeps the thread in a phase until it is dropped.
#[must_use]
pub struct Timer {
    /// The phase to which the thread returns.
    outer: Phase,
}

/// Charges this thread's time to `phase` until the timer is dropped, except while a further phase is entered.
pub fn enter(phase: Phase) -> Timer {
    Timer { outer: CLOCK.with_borrow_mut(|clock| clock.switch(phase)) }
}

impl Drop for Timer {
    fn drop(&mut self) {
        CLOCK.with_borrow_mut(|clock| clock.switch(self.outer));
    }
}

/// Returns the time that this thread has spent in `phase` so far.
pub fn total(phase: Phase) -> Duration {
    CLOCK.with_borrow_mut(|clock| {
        clock.switch(clock.phase);
        clock.totals[phase as usize]
    })
}
