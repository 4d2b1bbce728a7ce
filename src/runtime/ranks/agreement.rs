//! What the ranks tell each other whenever they meet: failures, signals, and letters for the user.

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};

use anyhow::{Result, anyhow, ensure};

use super::launch::{count, network, rank};
use crate::fault::Fault;
use crate::runtime::home;
use crate::runtime::timings::{self, Phase};

/// Whoever runs the user's code on a rank.
pub trait Liaison {
    /// An error as text, with all that only this rank knows of it.
    fn wording(&self, error: anyhow::Error) -> String;
    /// The signal that this process has received, or 0.
    fn signal(&self) -> u32;
    /// On the first rank, with what another has posted.
    fn deliver(&self, letter: &[u8]);
}

thread_local! {
    static LIAISON: RefCell<Option<Weak<dyn Liaison>>> = const { RefCell::new(None) };
    static LETTERS: RefCell<Vec<Vec<u8>>> = const { RefCell::new(Vec::new()) };
    static SIGNAL: Cell<u32> = const { Cell::new(0) };
    static IS_APART: Cell<bool> = const { Cell::new(false) };
}

pub fn set_liaison(liaison: Weak<dyn Liaison>) {
    LIAISON.set(Some(liaison));
}

fn liaison() -> Option<Rc<dyn Liaison>> {
    LIAISON.with_borrow(|liaison| liaison.as_ref()?.upgrade())
}

/// The letter reaches the first rank when they next meet.
pub fn post(letter: Vec<u8>) {
    LETTERS.with_borrow_mut(|letters| letters.push(letter));
}

/// The signal that any rank had received when they last met, or 0.
pub fn agreed_signal() -> u32 {
    SIGNAL.get()
}

/// Whether this rank is doing something that the others are not.
pub fn is_apart() -> bool {
    IS_APART.get() || home::is_in_task()
}

pub(super) fn apart<T>(task: impl FnOnce() -> T) -> T {
    let outer = IS_APART.replace(true);
    let output = task();
    IS_APART.set(outer);
    output
}

pub(super) fn check_together() -> Result<()> {
    ensure!(
        !is_apart(),
        Fault::Apart.error("this needs all ranks, but is called while each evaluates a formula on its own patches")
    );
    Ok(())
}

/// Returns the first rank that has failed.
fn meet(has_failed: bool, is_stopping: bool) -> Option<usize> {
    let _timer = timings::enter(Phase::Waiting);
    let (failure, signal) =
        (if has_failed { count() - rank() } else { 0 }, liaison().map_or(0, |liaison| liaison.signal()));
    let has_letters = LETTERS.with_borrow(|letters| !letters.is_empty());
    let mut status = [failure as u32, signal, has_letters.into(), is_stopping.into(), (!is_stopping).into()];
    network().maxima(&mut status);
    let [failure, signal, has_letters, any_stops, any_goes_on] = status;
    if any_stops + any_goes_on == 2 {
        network().abort(&format!(
            "the ranks have taken different ways: rank {} {}",
            rank(),
            if is_stopping { "has ended" } else { "goes on" }
        ));
    }
    SIGNAL.set(signal);
    if has_letters > 0 {
        let bundles = network().gather(postcard::to_stdvec(&LETTERS.take()).unwrap_or_default());
        let letters =
            bundles.iter().flat_map(|bundle| postcard::from_bytes::<Vec<Vec<u8>>>(bundle).unwrap_or_default());
        liaison().filter(|_| rank() == 0).inspect(|liaison| letters.for_each(|letter| liaison.deliver(&letter)));
    }
    (failure > 0).then(|| count() - failure as usize)
}

/// The result, unless any rank has failed. Then all get the error of the first of those, in the same words.
pub fn agree<T>(result: Result<T>) -> Result<T> {
    if count() == 1 {
        return result;
    }
    check_together()?;
    let Some(first) = meet(result.is_err(), false) else { return result };
    let worded = |error: anyhow::Error| {
        let (fault, plain) = (Fault::of(&error), format!("{error:#}"));
        (fault, liaison().map_or(plain, |liaison| liaison.wording(error)))
    };
    let own = postcard::to_stdvec(&result.err().map(worded).unwrap_or_default()).unwrap_or_default();
    let (fault, text): (Option<Fault>, String) = postcard::from_bytes(&network().broadcast(first, own))?;
    Err(fault.map_or_else(|| anyhow!("{text}"), |fault| fault.error(&text)))
}

/// Leaves the network, once all ranks are done.
pub fn stop() {
    if count() > 1 {
        meet(false, true);
    }
    network().stop();
}
