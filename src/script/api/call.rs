//! What a registered function knows about its call: the session, and the place in the script.

use std::rc::Rc;

use rhai::NativeCallContext;

use super::session::Session;
use crate::runtime::ranks::Communicator;
use crate::script::report::Place;
use crate::script::source::Unit;

/// The call of a registered function. Every such function takes it as its first argument.
pub struct Call<'a> {
    pub context: &'a NativeCallContext<'a>,
    pub session: &'a Rc<Session>,
}

impl Call<'_> {
    pub fn communicator(&self) -> &Communicator {
        self.session.communicator()
    }

    /// Returns the place of the call in the script, at which later warnings can point.
    pub fn place(&self) -> Place {
        let reporter = self.session.reporter.clone();
        let frames = Vec::from_iter(reporter.frame(self.context));
        Place { reporter, frames }
    }

    /// Returns the unit in which the call is written.
    pub fn unit(&self) -> Option<Rc<Unit>> {
        self.session.reporter.units.by_id(self.context.call_source()?)
    }
}
