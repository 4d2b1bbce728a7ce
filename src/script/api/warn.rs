//! Decides when a finding is shown as a warning, at the line of the call that has led to it.
//!
//! A state is warned of each kind of finding once. A line of the script gives each kind once too, so that a loop over
//! many states does not repeat it.

use std::mem::discriminant;

use super::call::Call;
use crate::finding::{Concern, Finding};
use crate::script::report::{COLD_GAS, Error, Notice, Severity, VELOCITY_BOX, describe_finding};
use crate::state::State;

impl Call<'_> {
    /// Warns of those findings about a state that it has not been warned of before.
    ///
    /// A finding that the rest of the run may dismiss is held back until the state or the script has ended.
    pub fn warn_about(&self, state: &mut State, findings: impl IntoIterator<Item = Finding>) {
        for finding in findings {
            let may_yet_be_adapted = self.session.has_made_rule.get() && !state.history.is_grid_fixed();
            match finding.concern() {
                Some(concern) if concern != Concern::FixedGrid || may_yet_be_adapted => {
                    if !state.history.has_noted(&finding)
                        && let Some(doubt) = state.history.raise_doubt(concern)
                    {
                        self.session.reporter.tell_unless_dismissed(self.warning(&finding), doubt);
                    }
                }
                _ => self.warn_for_certain(state, [finding]),
            }
        }
    }

    /// Warns at once of those findings about a state that it has not been warned of before.
    pub fn warn_for_certain(&self, state: &mut State, findings: impl IntoIterator<Item = Finding>) {
        for finding in findings {
            if let Some(concern) = finding.concern() {
                state.history.dismiss_doubt(concern);
            }
            if state.history.note_finding(&finding) {
                self.warn(&finding);
            }
        }
    }

    /// Warns of a finding, unless the same has been said before.
    pub fn warn(&self, finding: &Finding) {
        let reporter = &self.session.reporter;

        // An earlier warning about a formula may have explained why the gas is too hot or too cold for the velocity
        // grid.
        let would_mislead = match finding {
            Finding::MaxwellianCutOff { .. } => !reporter.is_due(VELOCITY_BOX),
            Finding::ColdGas { .. } => !reporter.is_due(COLD_GAS),
            _ => false,
        };
        if !would_mislead {
            reporter.tell_on_first_rank(self.warning(finding));
        }
    }

    /// Shows a warning that is no finding of the core, unless one on the same topic has been shown before.
    pub fn warn_once(&self, topic: &str, message: impl FnOnce() -> String) {
        if self.session.reporter.claim_topic(topic) {
            let warning = Error::new(&message(), self.place().frames).as_warning();
            self.session.console().print_diagnostic(&warning);
        }
    }

    /// Puts a finding into words at the line of this call.
    fn warning(&self, finding: &Finding) -> Notice {
        let place = self.place();

        // Two findings of one kind are the same warning if they have the same subject.
        let subject = match finding {
            Finding::HiddenSolid(name) => name.clone(),
            Finding::Sliver(sliver) => format!("{:?} {:?}", sliver.position, sliver.cuts),
            Finding::IdleRanks { .. } => String::new(),
            _ => place.file_and_line(),
        };
        Notice {
            topic: format!("finding {:?} {subject}", discriminant(finding)),
            settles: None,
            severity: Severity::Warning,
            text: Error::new(&describe_finding(finding), place.frames).as_warning(),
        }
    }
}
