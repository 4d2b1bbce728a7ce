//! Finds out why a formula is not finite.
//!
//! Tables and fields give NaN outside their range, since the evaluator also runs the branches that are not taken. The
//! user's own code, called on the numbers of the failing point, gives a proper error there. But that code can run only
//! on the user's thread, so the failure carries it there, and [`explained`] calls it.

use std::fmt;
use std::sync::Arc;

use super::interpreter::Interpreter;
use super::point::{NotFinite, Point};

/// A value that is not finite, with the calls that may reveal its cause.
struct Unexplained {
    error: anyhow::Error,
    point: Point,
    probes: Vec<Probe>,
}

/// A call of the user's code at a point, which may fail with the error that is sought.
struct Probe {
    interpreter: Arc<dyn Interpreter>,
    point: Point,
}

impl fmt::Display for Unexplained {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{:#}", self.error)
    }
}

impl fmt::Debug for Unexplained {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.error.fmt(formatter)
    }
}

impl std::error::Error for Unexplained {}

/// If the error is about a value that is not finite, notes that `interpreter` may say why.
///
/// The failing point may lack some variables. It is tried once for each of the `fillers`, which gives those.
pub(super) fn with_probes(
    mut error: anyhow::Error,
    interpreter: &Arc<dyn Interpreter>,
    fillers: impl IntoIterator<Item = Point>,
) -> anyhow::Error {
    if let Some(point) = error.downcast_ref::<NotFinite>().map(|failure| failure.point) {
        error = Unexplained { error, point, probes: Vec::new() }.into();
    }
    if let Some(unexplained) = error.downcast_mut::<Unexplained>() {
        for filler in fillers {
            unexplained.probes.push(Probe { interpreter: interpreter.clone(), point: unexplained.point.or(&filler) });
        }
    }
    error
}

/// Returns the error that the user's code gives where its formula was not finite, or else the error as it is.
///
/// The caller must be on the thread that made the formula.
pub fn explained(mut error: anyhow::Error) -> anyhow::Error {
    let Some(unexplained) = error.downcast_mut::<Unexplained>() else { return error };
    for probe in std::mem::take(&mut unexplained.probes) {
        if let Err(cause) = probe.interpreter.value(&probe.point) {
            return cause;
        }
    }
    error
}

/// Returns whether an error says that the value of a formula is not finite.
pub fn is_not_finite(error: &anyhow::Error) -> bool {
    error.is::<NotFinite>() || error.is::<Unexplained>()
}
