//! The processes of a run, its *ranks*. All call these functions in the same order, on their home thread.
//!
//! Each but [`exchange`] starts with [`agree`], so a rank that has failed meets the others wherever they are next.

mod agreement;
mod alone;
mod launch;
mod message;
#[cfg(feature = "mpi")]
mod mpi;
mod network;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::Result;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::timings::{self, Phase};
pub use agreement::{Liaison, agree, agreed_signal, is_apart, post, set_liaison, stop};
use launch::network;
pub use launch::{count, launched_ranks, rank, start};
pub use message::{Message, Reader};

static BYTES_SENT: AtomicU64 = AtomicU64::new(0);

/// The rank that prints, and reads and writes the files.
pub fn is_first() -> bool {
    rank() == 0
}

/// The items of all ranks, in their order.
pub fn gather<T: Serialize + DeserializeOwned>(own: Vec<T>) -> Result<Vec<T>> {
    if count() == 1 {
        return Ok(own);
    }
    let (own, _timer) = (agree(postcard::to_stdvec(&own).map_err(Into::into))?, timings::enter(Phase::Waiting));
    let mut all = Vec::new();
    for bytes in network().gather(own) {
        all.extend(postcard::from_bytes::<Vec<T>>(&bytes)?);
    }
    Ok(all)
}

/// Whether something holds on any rank.
pub fn any(holds: bool) -> Result<bool> {
    Ok(gather(vec![holds])?.contains(&true))
}

/// What `task` gives on one rank, which alone runs it.
pub fn from_rank<T: Serialize + DeserializeOwned>(root: usize, task: impl FnOnce() -> Result<T>) -> Result<T> {
    if count() == 1 {
        return task();
    }
    agreement::check_together()?;
    let encoded = || Ok(postcard::to_stdvec(&agreement::apart(task)?)?);
    let (bytes, _timer) =
        (agree(if rank() == root { encoded() } else { Ok(Vec::new()) })?, timings::enter(Phase::Waiting));
    Ok(postcard::from_bytes(&network().broadcast(root, bytes))?)
}

pub fn from_first<T: Serialize + DeserializeOwned>(task: impl FnOnce() -> Result<T>) -> Result<T> {
    from_rank(0, task)
}

/// Sends a message to each of some other ranks, runs `meanwhile`, and then waits for one from each of the `sources`.
pub fn exchange(outgoing: Vec<(usize, Message)>, sources: &[usize], mut meanwhile: impl FnMut()) -> Vec<Message> {
    BYTES_SENT.fetch_add(outgoing.iter().map(|(_, message)| message.0.len() as u64).sum(), Relaxed);
    network().exchange(outgoing, sources, &mut meanwhile)
}

/// By all ranks, in their messages to one another.
pub fn bytes_sent() -> Result<u64> {
    Ok(gather(vec![BYTES_SENT.load(Relaxed)])?.into_iter().sum())
}

/// How many ranks have this one's host, and the same `key` there.
pub fn sharing_host(key: String) -> Result<usize> {
    let own = (network().host(), key);
    Ok(gather(vec![own.clone()])?.into_iter().filter(|other| *other == own).count())
}
