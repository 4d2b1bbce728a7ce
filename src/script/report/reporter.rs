//! What it takes to tell the user something.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::{HashMap, HashSet};
use std::rc::{Rc, Weak};
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result};
use rhai::{Engine, EvalAltResult, NativeCallContext};
use serde::{Deserialize, Serialize};

use super::diagnostic::{Error, Frame};
use super::explain::Explainer;
use super::signature::Signature;
use crate::output::console::Console;
use crate::runtime::ranks::Communicator;
use crate::script::source::{Unit, Units};
use crate::state::AdaptationWatch;

/// How often the moments of some formulas could have been measured, by box; `None` once they were warned about.
pub(super) type Measurements = Option<HashMap<String, u64>>;

#[derive(Serialize, Deserialize)]
pub struct Notice {
    pub topic: String,
    /// Another topic, on which a message would now mislead.
    pub settles: Option<String>,
    pub is_warning: bool,
    pub text: String,
}

/// A warning about a fixed grid, which is void if its state is adapted after all.
struct ProvisionalNotice {
    notice: Notice,
    watch: AdaptationWatch,
}

pub struct Reporter {
    pub communicator: Communicator,
    pub console: Console,
    pub units: Units,
    /// The registered functions.
    pub signatures: RefCell<Vec<Signature>>,
    /// The largest share of the position nodes that a collision has skipped.
    pub skipped_share: Cell<f64>,
    engine: OnceCell<Weak<Engine>>,
    said: RefCell<HashSet<String>>,
    provisional: RefCell<Vec<ProvisionalNotice>>,
    /// By line.
    pub(super) measurements: RefCell<HashMap<String, Arc<Mutex<Measurements>>>>,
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
            said: RefCell::default(),
            provisional: RefCell::default(),
            measurements: RefCell::default(),
        }
    }

    pub fn attach(&self, engine: &Rc<Engine>) {
        self.engine.get_or_init(|| Rc::downgrade(engine));
    }

    pub fn engine(&self) -> Result<Rc<Engine>> {
        self.engine.get().and_then(Weak::upgrade).context("the host that made this formula no longer exists")
    }

    /// Whether a message on this topic is still due. It is due once.
    pub fn is_first(&self, topic: &str) -> bool {
        self.is_due(topic) && self.said.borrow_mut().insert(topic.to_owned())
    }

    /// Shows a notice that only some ranks may have, unless its topic has been dealt with.
    pub fn tell(&self, notice: Notice) {
        if !self.is_first(&notice.topic) {
            return;
        }
        self.said.borrow_mut().extend(notice.settles.clone());
        if !self.communicator.is_first() {
            if let Ok(bytes) = postcard::to_stdvec(&notice) {
                self.communicator.post_notice(bytes);
            }
        } else if notice.is_warning {
            self.console.diagnostic(&notice.text);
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

    /// Holds a notice back until it is certain that the watched state is never adapted.
    pub fn tell_unless_adapted(&self, notice: Notice, watch: AdaptationWatch) {
        self.resolve_provisional(|watch| watch.has_been_adapted() || watch.is_final());
        self.provisional.borrow_mut().push(ProvisionalNotice { notice, watch });
    }

    /// Shows the notices that are still held back when the script ends.
    pub fn tell_remaining(&self) {
        self.resolve_provisional(|_| true);
    }

    fn resolve_provisional(&self, is_decided: impl Fn(&AdaptationWatch) -> bool) {
        let decided: Vec<_> = self.provisional.borrow_mut().extract_if(.., |held| is_decided(&held.watch)).collect();
        for ProvisionalNotice { notice, watch } in decided {
            if !watch.has_been_adapted() {
                self.tell_on_first_rank(notice);
            }
        }
    }

    pub fn is_due(&self, topic: &str) -> bool {
        !self.said.borrow().contains(topic)
    }

    /// Where a registered function is called.
    pub fn frame(&self, context: &NativeCallContext) -> Option<Frame> {
        Frame::new(&self.units.by_id(context.call_source()?)?.source, context.call_position())
    }

    /// An error in the script's own terms. Its outermost position refers to `unit`.
    pub fn explain(&self, error: &EvalAltResult, unit: Option<Rc<Unit>>) -> Error {
        Explainer { units: &self.units, signatures: &self.signatures.borrow(), engine: self.engine().ok(), unit }
            .explain(error)
    }
}
