//! Where the calling thread's time goes.

use std::cell::RefCell;
use std::time::{Duration, Instant};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Advection,
    Forces,
    Poisson,
    Collisions,
    Formulas,
    Adapting,
    Output,
    Script,
    /// For other ranks.
    Waiting,
}

impl Phase {
    pub const ALL: [Self; 9] = [
        Self::Advection,
        Self::Forces,
        Self::Poisson,
        Self::Collisions,
        Self::Formulas,
        Self::Adapting,
        Self::Output,
        Self::Script,
        Self::Waiting,
    ];
}

struct Clock {
    phase: Phase,
    since: Instant,
    totals: [Duration; Phase::ALL.len()],
}

impl Clock {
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

/// Charges time to a phase until it is dropped, apart from the phases entered meanwhile.
#[must_use]
pub struct Timer {
    outer: Phase,
}

pub fn enter(phase: Phase) -> Timer {
    Timer { outer: CLOCK.with_borrow_mut(|clock| clock.switch(phase)) }
}

impl Drop for Timer {
    fn drop(&mut self) {
        CLOCK.with_borrow_mut(|clock| clock.switch(self.outer));
    }
}

pub fn total(phase: Phase) -> Duration {
    CLOCK.with_borrow_mut(|clock| {
        clock.switch(clock.phase);
        clock.totals[phase as usize]
    })
}
