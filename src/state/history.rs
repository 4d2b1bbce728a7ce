//! Holds what the checks remember about how a state came to be.
//!
//! The history travels with its state, and a copy of a state has a copy of the history. So what happens to one state
//! never hides, or is blamed for, what happens to another. It is not saved. It has two effects on the numbers: a grid
//! is refined for the data only while it is being adapted, and the length of an implicit step follows from the last.

use std::mem::{Discriminant, discriminant};
use std::sync::Arc;

use crate::finding::{Concern, Doubt, Finding, LongStep};
use crate::survey::GridChoice;

/// A failure is put down to a step that was too long only if fewer than this many steps have followed that one.
/// Stable steps damp what an unstable one has amplified, so its damage shows at once or not at all.
const STEPS_OF_SUSPICION: u64 = 8;

/// A run that adapts may do so only now and then. After this many steps on one grid, that grid counts as fixed.
const LONGEST_ADAPTING_INTERVAL: u64 = 100;

#[derive(Clone, Default)]
pub struct History {
    /// The kinds of finding that the user has been told of.
    reported: Vec<Discriminant<Finding>>,
    /// The steps since the grid was last adapted, or since the state was made.
    steps_on_grid: u64,
    has_been_adapted: bool,
    /// Whether the grid has come from a file, which does not say who chose it.
    pub is_loaded: bool,
    adaptations: u64,
    doubts: Vec<OpenDoubt>,
    pub weakness: Weakness,
    /// The step that the error estimate of the last implicit step has proposed.
    pub proposed_step: Option<f64>,
    /// The sum of the norms of the changes in all implicit steps.
    pub distance: f64,
    /// The last step, if the user chose its length.
    last_step: Option<Arc<CheckedStep>>,
    recent_long_step: Option<RecentLongStep>,
}

/// What the checks of weak flows remember. Each norm is a share of that of the whole state.
#[derive(Clone, Copy, Default)]
pub struct Weakness {
    /// The largest signal so far.
    pub peak_signal: f64,
    /// The largest net flux through a wall or an inflow so far, as a share of the flux that enters there.
    pub peak_drive: f64,
    /// The relative error of the plain walls and inflows, when it was last measured.
    pub imbalance: Option<f64>,
    /// The share of the energy that collisions at degree 1 change while a particle crosses the box.
    pub energy_drift: f64,
    /// The least norm of the finest position levels so far, and their least share of the signal.
    pub least_finest: Option<f64>,
    pub least_finest_share: Option<f64>,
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
struct OpenDoubt {
    concern: Concern,
    doubt: Doubt,
}

#[derive(Clone)]
struct RecentLongStep {
    step: Arc<LongStep>,
    steps_since: u64,
}

impl History {
    /// Notes a finding, and returns whether it is the first of its kind.
    pub fn note_finding(&mut self, finding: &Finding) -> bool {
        let is_first = !self.has_noted(finding);
        if is_first {
            self.reported.push(discriminant(finding));
        }
        is_first
    }

    /// Returns whether a finding of this kind has been noted.
    pub fn has_noted(&self, finding: &Finding) -> bool {
        self.reported.contains(&discriminant(finding))
    }

    pub fn note_adaptation(&mut self) {
        self.steps_on_grid = 0;
        self.has_been_adapted = true;
        self.adaptations += 1;
        self.dismiss_doubt(Concern::FixedGrid);
    }

    /// Notes that the user has moved the state to a grid of their own choice.
    pub fn note_chosen_grid(&mut self) {
        self.has_been_adapted = false;
        self.is_loaded = false;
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

    pub fn adaptations(&self) -> u64 {
        self.adaptations
    }

    /// Returns whether the state has gone so long without adapting that its grid is surely meant to stay.
    pub fn is_grid_fixed(&self) -> bool {
        self.steps_on_grid > LONGEST_ADAPTING_INTERVAL + 1
    }

    /// Returns whether a rule has chosen the grid, and is likely to change it again.
    pub fn is_being_adapted(&self) -> bool {
        self.has_been_adapted && !self.is_grid_fixed()
    }

    /// Returns who chooses the grid of the next step. A loaded run goes on adapting if the script `has_rule`.
    pub fn grid_choice(&self, has_rule: bool) -> GridChoice {
        let is_resumed = self.is_loaded && has_rule && !self.is_grid_fixed();
        if self.is_being_adapted() || is_resumed { GridChoice::Engine } else { GridChoice::User }
    }

    pub fn has_doubt(&self, concern: Concern) -> bool {
        self.doubts.iter().any(|open| open.concern == concern)
    }

    /// Raises a doubt, or returns `None` if there is one with this concern already.
    pub fn raise_doubt(&mut self, concern: Concern) -> Option<Doubt> {
        // A doubt that has been dismissed was so for a copy of this state, and no longer speaks for this one.
        self.doubts.retain(|open| !open.doubt.is_dismissed());
        if self.has_doubt(concern) {
            return None;
        }
        let doubt = Doubt::default();
        self.doubts.push(OpenDoubt { concern, doubt: doubt.clone() });
        Some(doubt)
    }

    pub fn dismiss_doubt(&mut self, concern: Concern) {
        for open in self.doubts.extract_if(.., |open| open.concern == concern) {
            open.doubt.dismiss();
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
