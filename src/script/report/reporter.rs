//! Shows each warning and note once, however often and on however many ranks it arises.
//!
//! Every message has a topic, and a topic is told once. Only the first rank prints, so the others send their messages
//! to it. The reporter also holds what it takes to explain an error: the scripts' sources and the known functions.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::{HashMap, HashSet};
use std::rc::{Rc, Weak};
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result};
use rhai::{Engine, EvalAltResult, NativeCallContext};
use serde::{Deserialize, Serialize};

use super::diagnostic::{Error, Frame};
use super::explain::Explainer;
use super::measurements::MeasurementSchedule;
use super::signature::Signature;
use crate::finding::Doubt;
use crate::output::console::Console;
use crate::runtime::ranks::Communicator;
use crate::script::source::{Unit, Units};

/// Whether a notice points to a likely mistake, or only informs.
#[derive(PartialEq, Serialize, Deserialize)]
pub enum Severity {
    Warning,
    Note,
}

/// A warning or a note, ready to be printed or sent to the first rank.
#[derive(Serialize, Deserialize)]
pub struct Notice {
    /// The key by which repetitions are recognised. The user does not see it.
    pub topic: String,
    /// Another topic that is not told after this one, since it would now mislead.
    pub settles: Option<String>,
    pub severity: Severity,
    pub text: String,
}

/// A warning that is void if its doubt is dismissed.
struct ProvisionalNotice {
    notice: Notice,
    doubt: Doubt,
}

/// The means by which one host tells its user about errors, warnings and notes.
pub struct Reporter {
    pub communicator: Communicator,
    pub console: Console,
    /// The scripts and modules that have been read.
    pub units: Units,
    /// The signatures of the registered functions.
    pub signatures: RefCell<Vec<Signature>>,
    /// The largest share of the position nodes that a collision has skipped.
    pub skipped_share: Cell<f64>,
    /// The host's engine. The reference is weak, since the engine's functions hold the reporter.
    engine: OnceCell<Weak<Engine>>,
    /// The topics that have been told or settled.
    closed_topics: RefCell<HashSet<String>>,
    /// The notices that are held back for now.
    provisional: RefCell<Vec<ProvisionalNotice>>,
    /// The schedule for measuring the moments of the formulas on each line, by "file:line".
    pub(super) measurement_schedules: RefCell<HashMap<String, Arc<Mutex<MeasurementSchedule>>>>,
}

impl Reporter {
    pub fn new(communicator: Communicator) -> Self {
        Self {
            console: Console::new(communicator.clone()),
            communicator,
            units: Units::default(),
            signatures: RefCell::default(),
            skipped_share: Cell::default(),
            engine: OnceCell::new(),
            closed_topics: RefCell::default(),
            provisional: RefCell::default(),
            measurement_schedules: RefCell::default(),
        }
    }

    /// Gives the reporter the host's engine, once that is complete.
    pub fn attach(&self, engine: &Rc<Engine>) {
        self.engine.get_or_init(|| Rc::downgrade(engine));
    }

    /// Returns the host's engine. This fails for a formula that has outlived its host.
    pub fn engine(&self) -> Result<Rc<Engine>> {
        self.engine.get().and_then(Weak::upgrade).context("the host that made this formula no longer exists")
    }

    /// Tells whether a topic has been neither told nor settled yet.
    pub fn is_due(&self, topic: &str) -> bool {
        !self.closed_topics.borrow().contains(topic)
    }

    /// Tells whether a topic is due, and closes it. The caller must show its message if this returns `true`.
    pub fn claim_topic(&self, topic: &str) -> bool {
        self.is_due(topic) && self.closed_topics.borrow_mut().insert(topic.to_owned())
    }

    /// Shows a notice that only some ranks may have, unless its topic has been dealt with.
    pub fn tell(&self, notice: Notice) {
        if !self.claim_topic(&notice.topic) {
            return;
        }
        if let Some(settled) = &notice.settles {
            self.closed_topics.borrow_mut().insert(settled.clone());
        }

        if !self.communicator.is_first() {
            if let Ok(bytes) = postcard::to_stdvec(&notice) {
                self.communicator.post_notice(bytes);
            }
        } else if notice.severity == Severity::Warning {
            self.console.print_diagnostic(&notice.text);
        } else {
            self.console.note(&notice.text);
        }
    }

    /// Shows a notice that all ranks have, unless its topic has been dealt with.
    pub fn tell_on_first_rank(&self, notice: Notice) {
        if self.communicator.is_first() {
            self.tell(notice);
        }
    }

    /// Holds back a notice that all ranks have, until it is certain that its doubt is never dismissed.
    pub fn tell_unless_dismissed(&self, notice: Notice, doubt: Doubt) {
        self.resolve_provisional(|doubt| doubt.is_dismissed() || doubt.is_final());
        self.provisional.borrow_mut().push(ProvisionalNotice { notice, doubt });
    }

    /// Shows the notice that is held back for a doubt.
    pub fn confirm(&self, doubt: &Doubt) {
        self.resolve_provisional(|other| other.is_clone_of(doubt));
    }

    /// Shows the notices that are still held back when the script ends.
    pub fn tell_remaining(&self) {
        self.resolve_provisional(|_| true);
    }

    /// Shows or drops each notice that is held back, if `is_decided` says that its doubt can no longer change.
    fn resolve_provisional(&self, is_decided: impl Fn(&Doubt) -> bool) {
        let decided: Vec<_> = self.provisional.borrow_mut().extract_if(.., |held| is_decided(&held.doubt)).collect();
        for ProvisionalNotice { notice, doubt } in decided {
            if !doubt.is_dismissed() {
                self.tell_on_first_rank(notice);
            }
        }
    }

    /// Returns the place in the script at which a registered function is called.
    pub fn frame(&self, context: &NativeCallContext) -> Option<Frame> {
        let unit = self.units.by_id(context.call_source()?)?;
        Frame::new(&unit.source, context.call_position())
    }

    /// Puts an error of Rhai's into the script's own terms. Its outermost position refers to `unit`.
    pub fn explain(&self, error: &EvalAltResult, unit: Option<Rc<Unit>>) -> Error {
        let signatures = self.signatures.borrow();
        let explainer = Explainer { units: &self.units, signatures: &signatures, engine: self.engine().ok(), unit };
        explainer.explain(error)
    }
}
