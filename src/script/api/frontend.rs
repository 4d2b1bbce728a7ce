//! The script's side of a run on several ranks: what the communicator asks of the session, and a clock for all ranks.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use anyhow::Result;
use rhai::Engine;

use super::session::Session;
use crate::runtime::ranks::{Communicator, Frontend};
use crate::script::report::{describe_for_other_ranks, into_script_error};

impl Frontend for Session {
    fn describe_error(&self, error: anyhow::Error) -> String {
        describe_for_other_ranks(error, |script_error| self.reporter.explain(script_error, None).text_with_place())
    }

    fn signal(&self) -> u32 {
        self.interruption.signal.load(Relaxed) as u32
    }

    fn show_notice(&self, notice: &[u8]) {
        if let Ok(notice) = postcard::from_bytes(notice) {
            self.reporter.tell(notice);
        }
    }
}

/// A clock on which all ranks read the time of the first.
#[derive(Clone)]
struct SharedClock {
    start: Instant,
    communicator: Communicator,
}

impl SharedClock {
    fn now(&self) -> Result<Instant> {
        let elapsed_on_first = self.communicator.run_on_first(|| Ok(self.start.elapsed()))?;
        Ok(self.start + elapsed_on_first)
    }

    /// Returns the seconds since `then`, which are negative if that lies in the future.
    fn seconds_since(&self, then: Instant) -> Result<f64> {
        let now = self.now()?;
        // The difference of two instants is never negative, so one of the two terms is zero.
        Ok((now - then).as_secs_f64() - (then - now).as_secs_f64())
    }
}

/// Replaces Rhai's clock, since the ranks would otherwise disagree on whether something is due.
pub fn share_clock(engine: &mut Engine, communicator: &Communicator) {
    let clock = SharedClock { start: Instant::now(), communicator: communicator.clone() };
    for name in ["elapsed", "get$elapsed"] {
        let clock = clock.clone();
        engine.register_fn(name, move |then: Instant| {
            clock.seconds_since(then).map_err(|error| into_script_error(error, "elapsed"))
        });
    }
    engine.register_fn("timestamp", move || clock.now().map_err(|error| into_script_error(error, "timestamp")));
}
