//! What it takes to tell the user something.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::{HashMap, HashSet};
use std::rc::{Rc, Weak};

use anyhow::{Context, Result};
use rhai::{Engine, EvalAltResult, NativeCallContext};

use super::diagnostic::{Error, Frame};
use super::explain::Explainer;
use super::signature::Entry;
use crate::output::console::Console;
use crate::script::source::{Unit, Units};

#[derive(Default)]
pub struct Reporter {
    pub console: Console,
    pub units: Units,
    /// The registered functions.
    pub entries: RefCell<Vec<Entry>>,
    /// The largest share of the position nodes that a collision has skipped.
    pub skipped_share: Cell<f64>,
    engine: OnceCell<Weak<Engine>>,
    said: RefCell<HashSet<String>>,
    /// How often the moments of the formulas on a line could have been measured; `None` once they were warned about.
    pub(super) measurements: RefCell<HashMap<String, Option<u64>>>,
}

impl Reporter {
    pub fn attach(&self, engine: &Rc<Engine>) {
        self.engine.get_or_init(|| Rc::downgrade(engine));
    }

    pub fn engine(&self) -> Result<Rc<Engine>> {
        self.engine.get().and_then(Weak::upgrade).context("the host that made this formula no longer exists")
    }

    /// Whether a message on this topic is still due. It is due once.
    pub fn is_first(&self, topic: &str) -> bool {
        !self.said.borrow().contains(topic) && self.said.borrow_mut().insert(topic.to_owned())
    }

    /// Where a registered function is called.
    pub fn frame(&self, context: &NativeCallContext) -> Option<Frame> {
        Frame::new(&self.units.by_id(context.call_source()?)?.source, context.call_position())
    }

    /// An error in the script's own terms. Its outermost position refers to `unit`.
    pub fn explain(&self, error: &EvalAltResult, unit: Option<Rc<Unit>>) -> Error {
        Explainer { units: &self.units, entries: &self.entries.borrow(), engine: self.engine().ok(), unit }
            .explain(error)
    }
}
