//! Holds what the checks remember about how a state came to be.
//!
//! The history travels with its state, and a copy of a state has a copy of the history. So what happens to one state
//! never hides, or is blamed for, what happens to another. It has no effect on any number, and is not saved.

use std::mem::{Discriminant, discriminant};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::finding::{Finding, LongStep};

/// A failure is put down to a step that was too long only if fewer than this many steps have followed that one.
/// Stable steps damp what an unstable one has amplified, so its damage shows at once or not at all.
const STEPS_OF_SUSPICION: u64 = 8;

#[derive(Clone, Default)]
pub struct History {
    /// The kinds of finding that the user has been told of.
    reported: Vec<Discriminant<Finding>>,
    /// The steps since the grid was last adapted, or since the state was made.
    steps_on_grid: u64,
    has_been_adapted: bool,
    watch: Option<AdaptationWatch>,
    /// The last step, if the user chose its length.
    last_step: Option<Arc<CheckedStep>>,
    recent_long_step: Option<RecentLongStep>,
}

/// A step whose length the user has chosen, and the verdict on it.
pub struct CheckedStep {
    pub stepper: &'static str,
    pub dt: f64,
    /// The finest levels that each field used.
    pub levels: Vec<Vec<usize>>,
    /// The details, if the step was too long to be stable.
    pub excess: Option<Arc<LongStep>>,
}

#[derive(Clone)]
struct RecentLongStep {
    step: Arc<LongStep>,
    steps_since: u64,
}

/// A watch tells whether a state, or any that has come from it, has been adapted since the watch was set.
#[derive(Clone, Default)]
pub struct AdaptationWatch(Arc<AtomicBool>);

impl AdaptationWatch {
    pub fn has_been_adapted(&self) -> bool {
        self.0.load(Relaxed)
    }

    /// Returns whether the watched states are all gone, so that none of them can be adapted any more.
    pub fn is_final(&self) -> bool {
        Arc::strong_count(&self.0) == 1
    }
}

impl History {
    /// Notes a finding, and returns whether it is the first of its kind.
    pub fn note_finding(&mut self, finding: &Finding) -> bool {
        let is_first = !self.reported.contains(&discriminant(finding));
        if is_first {
            self.reported.push(discriminant(finding));
        }
        is_first
    }

    pub fn note_adaptation(&mut self) {
        self.steps_on_grid = 0;
        self.has_been_adapted = true;
        if let Some(watch) = self.watch.take() {
            watch.0.store(true, Relaxed);
        }
    }

    /// Notes a step, with its check if the user chose its length.
    pub fn note_step(&mut self, checked: Option<Arc<CheckedStep>>) {
        self.steps_on_grid += 1;
        self.recent_long_step = match checked.as_ref().and_then(|step| step.excess.clone()) {
            Some(step) => Some(RecentLongStep { step, steps_since: 0 }),
            None => (self.recent_long_step.take())
                .map(|recent| RecentLongStep { steps_since: recent.steps_since + 1, ..recent })
                .filter(|recent| recent.steps_since < STEPS_OF_SUSPICION),
        };
        self.last_step = checked;
    }

    pub fn steps_on_grid(&self) -> u64 {
        self.steps_on_grid
    }

    pub fn has_been_adapted(&self) -> bool {
        self.has_been_adapted
    }

    /// Sets a watch for the next adaptation, or returns `None` if one is set already.
    pub fn watch_for_adaptation(&mut self) -> Option<AdaptationWatch> {
        match &self.watch {
            // A watch that has gone off did so for a copy of this state, and no longer speaks for this one.
            Some(watch) if !watch.has_been_adapted() => None,
            _ => Some(self.watch.insert(AdaptationWatch::default()).clone()),
        }
    }

    pub fn last_step(&self) -> Option<&Arc<CheckedStep>> {
        self.last_step.as_ref()
    }

    /// Returns the last step that was too long, if it is recent enough to have caused a failure now.
    pub fn recent_long_step(&self) -> Option<&LongStep> {
        self.recent_long_step.as_ref().map(|recent| &*recent.step)
    }
}
