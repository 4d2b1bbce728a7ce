//! Evaluates a closure point by point, with numbers in place of symbols.
//!
//! This is how a formula that cannot be traced gets its values. A traced formula is called so only to find out why its
//! expression is not finite at a point.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Mutex;

use anyhow::{Context, Result};

use super::callable::{Callable, ConfinedCallable, is_mistake};
use super::tracer::{self, ESCAPED_SYMBOL, PointLayout, Untraced, number};
use crate::formula::{Dependencies, Interpreter, Point, RootedGraph};
use crate::runtime::lock::locked;
use crate::script::report::{Error, Notice, Place, Severity, from_script_error};

/// A closure that is called for each point, or traced for each position.
pub struct ClosureInterpreter {
    callable: ConfinedCallable,
    layout: PointLayout,
    /// The variables that the closure has asked for so far.
    reads: Mutex<Dependencies>,
    /// The reason why the closure is not traced, until the user has been told it.
    untold_reason: Mutex<Option<String>>,
}

impl ClosureInterpreter {
    /// Makes an interpreter. If there is a `reason` why the closure is not traced, the user will be told it once.
    pub fn new(callable: Rc<Callable>, layout: PointLayout, reason: Option<String>) -> Self {
        Self {
            callable: ConfinedCallable::new(callable),
            layout,
            reads: Mutex::default(),
            untold_reason: Mutex::new(reason),
        }
    }

    /// Tells the user why the formula is slow, unless that has been done.
    ///
    /// This waits until the closure has given a value. If it fails on numbers too, its error is all that the user
    /// needs.
    fn give_notice(&self, place: &Place) {
        let Some(reason) = locked(&self.untold_reason).take() else { return };
        let message = format!(
            "this formula cannot be traced, and is interpreted point by point, slowly: {reason}\n\
             help: a narrow or brief feature in it is found only if a sample falls on it"
        );
        let topic = format!("{:?}", place.frames.first());
        let text = Error::new(&message, place.frames.clone()).as_note();
        place.reporter.tell(Notice { topic, settles: None, severity: Severity::Note, text });
    }
}

impl Interpreter for ClosureInterpreter {
    fn value(&self, point: &Point) -> Result<f64> {
        let callable = self.callable.get()?;
        let reads = Cell::new(self.reads());
        let result = tracer::interpret(self.layout, point, &reads, |handle| callable.call(handle));
        *locked(&self.reads) = reads.get();

        let value = result.map_err(from_script_error)?;
        self.give_notice(&callable.place);
        number(&value).context(ESCAPED_SYMBOL)
    }

    fn trace_at(&self, point: &Point) -> Result<Option<RootedGraph>> {
        let callable = self.callable.get()?;
        let reads = Cell::new(self.reads());
        let result = tracer::trace(self.layout, Some(point), &reads, |handle| callable.call(handle));
        *locked(&self.reads) = reads.get();

        match result {
            Ok(expression) => {
                self.give_notice(&callable.place);
                Ok(Some(expression))
            }
            Err(Untraced::Failed { obstacle: None, error: Some(error) }) if is_mistake(&error) => {
                Err(from_script_error(error))
            }
            Err(_) => Ok(None),
        }
    }

    fn reads(&self) -> Dependencies {
        *locked(&self.reads)
    }
}
