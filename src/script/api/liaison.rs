//! The script's side of a run on several ranks.

use std::sync::LazyLock;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use anyhow::Result;
use rhai::Engine;

use super::session::Session;
use crate::runtime::ranks::{self, Liaison};
use crate::script::report::{into_script_error, wording};

impl Liaison for Session {
    fn wording(&self, error: anyhow::Error) -> String {
        wording(error, |inner| self.reporter.explain(inner, None).with_place())
    }

    fn signal(&self) -> u32 {
        self.interruption.signal.load(Relaxed) as u32
    }

    fn deliver(&self, letter: &[u8]) {
        postcard::from_bytes(letter).into_iter().for_each(|notice| self.reporter.tell(notice));
    }
}

/// By the first rank's clock, counted from its start.
fn now() -> Result<Instant> {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    Ok(*START + ranks::from_first(|| -> Result<Duration> { Ok(START.elapsed()) })?)
}

/// Replaces Rhai's clock, or the ranks would disagree on whether something is due.
pub fn share_clock(engine: &mut Engine) {
    let elapsed = |then: Instant| {
        let seconds = |now: Instant| (now - then).as_secs_f64() - (then - now).as_secs_f64();
        now().map(seconds).map_err(|error| into_script_error(error, "elapsed"))
    };
    engine.register_fn("timestamp", || now().map_err(|error| into_script_error(error, "timestamp")));
    engine.register_fn("elapsed", elapsed).register_fn("get$elapsed", elapsed);
}
