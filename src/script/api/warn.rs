//! Decides when a finding is shown as a warning, at the line of the call that has led to it.
//!
//! A state is warned of each kind of finding once. A line of the script gives each kind once too, so that a loop over
//! many states does not repeat it.

use std::mem::discriminant;

use super::call::Call;
use crate::checks;
use crate::finding::Finding;
use crate::script::report::{Error, Notice, Severity, VELOCITY_BOX, describe_finding};
use crate::state::State;

impl Call<'_> {
    /// Warns of those findings about a state that it has not been warned of before.
    pub fn warn_about(&self, state: &mut State, findings: impl IntoIterator<Item = Finding>) {
        for finding in findings {
            let may_yet_be_adapted = self.session.has_made_rule.get() && !checks::is_grid_fixed(state);
            match finding {
                // This finding is about a formula, whichever state it acts on.
                Finding::UnresolvedDatum { .. } => self.warn(&finding),
                Finding::ForceOnFixedGrid if may_yet_be_adapted => {
                    if let Some(watch) = state.history.watch_for_adaptation() {
                        self.session.reporter.tell_unless_adapted(self.warning(&finding), watch);
                    }
                }
                _ => {
                    if state.history.note_finding(&finding) {
                        self.warn(&finding);
                    }
                }
            }
        }
    }

    /// Warns of a finding, unless the same has been said before.
    pub fn warn(&self, finding: &Finding) {
        let reporter = &self.session.reporter;

        // An earlier warning about a formula may have explained why the gas seems too hot for the box.
        let would_mislead = matches!(finding, Finding::MaxwellianCutOff { .. }) && !reporter.is_due(VELOCITY_BOX);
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
            Finding::UnresolvedDatum { location, .. } => location.clone().unwrap_or_default(),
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
