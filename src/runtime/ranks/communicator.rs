//! Provides the operations that all ranks take part in.
//!
//! All ranks must call them in the same order, on the thread that started the run. Each operation but
//! [`Communicator::exchange`] starts by agreeing on whether any rank has failed. So a rank that fails alone meets the
//! others at their next operation, whichever that is, and none of them waits for ever.

use std::rc::{Rc, Weak};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use anyhow::{Result, anyhow, ensure};
use fragile::Fragile;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::alone::Alone;
use super::message::{Envelope, Message};
use super::network::Network;
use crate::fault::Fault;
use crate::runtime::lock::locked;
use crate::runtime::timings::{self, Phase};

/// The part of the program that runs the user's code on a rank and talks to the user.
pub trait Frontend {
    /// Turns an error into text for the other ranks, with all that only this rank knows about it.
    fn describe_error(&self, error: anyhow::Error) -> String;

    /// Returns the signal that this process has received, or 0.
    fn signal(&self) -> u32;

    /// Shows a notice that another rank has posted. This is called on the first rank only.
    fn show_notice(&self, notice: &[u8]);
}

/// A handle to the ranks of a run. Its clones refer to the same ranks.
#[derive(Clone)]
pub struct Communicator(Arc<Connection>);

struct Connection {
    network: Box<dyn Network>,
    frontend: Mutex<Option<Fragile<Weak<dyn Frontend>>>>,
    /// The notices that this rank has posted since the ranks last met.
    notices: Mutex<Vec<Vec<u8>>>,
    /// The signal that any rank had received when the ranks last met, or 0.
    agreed_signal: AtomicU32,
    is_working_alone: AtomicBool,
    bytes_sent: AtomicU64,
}

/// An error in the form in which it travels to the other ranks.
#[derive(Default, Serialize, Deserialize)]
struct SharedError {
    fault: Option<Fault>,
    text: String,
}

/// The reason for which a rank meets the others.
#[derive(Clone, Copy, PartialEq)]
enum Arrival {
    Succeeded,
    Failed,
    Stopping,
}

impl Communicator {
    pub(super) fn new(network: impl Network + 'static) -> Self {
        Self(Arc::new(Connection {
            network: Box::new(network),
            frontend: Mutex::default(),
            notices: Mutex::default(),
            agreed_signal: AtomicU32::new(0),
            is_working_alone: AtomicBool::new(false),
            bytes_sent: AtomicU64::new(0),
        }))
    }

    /// Returns the communicator of a run that has one process.
    pub fn alone() -> Self {
        Self::new(Alone)
    }

    pub fn rank(&self) -> usize {
        self.0.network.rank()
    }

    pub fn rank_count(&self) -> usize {
        self.0.network.count()
    }

    /// Without MPI this is a constant, so that the compiler leaves out all code that encodes messages.
    #[inline(always)]
    pub fn has_several_ranks(&self) -> bool {
        cfg!(feature = "mpi") && self.rank_count() > 1
    }

    /// Returns whether this is the rank that prints, and that reads and writes the files.
    pub fn is_first(&self) -> bool {
        self.rank() == 0
    }

    pub fn set_frontend(&self, frontend: Weak<dyn Frontend>) {
        *locked(&self.0.frontend) = Some(Fragile::new(frontend));
    }

    fn frontend(&self) -> Option<Rc<dyn Frontend>> {
        locked(&self.0.frontend).as_ref()?.try_get().ok()?.upgrade()
    }

    /// Queues a notice for the user. It reaches the first rank when the ranks next meet.
    pub fn post_notice(&self, notice: Vec<u8>) {
        locked(&self.0.notices).push(notice);
    }

    /// Returns the signal that any rank had received when the ranks last met, or 0.
    pub fn agreed_signal(&self) -> u32 {
        self.0.agreed_signal.load(Relaxed)
    }

    /// Runs a task that the other ranks do not run. If the task asks for them, it gets an error and not a deadlock.
    pub fn work_alone<T>(&self, task: impl FnOnce() -> T) -> T {
        if !self.has_several_ranks() {
            return task();
        }
        let was_working_alone = self.0.is_working_alone.swap(true, Relaxed);
        let output = task();
        self.0.is_working_alone.store(was_working_alone, Relaxed);
        output
    }

    /// Returns whether this rank is within [`Self::work_alone`] while there are other ranks.
    pub fn is_working_alone(&self) -> bool {
        self.0.is_working_alone.load(Relaxed)
    }

    fn require_all_ranks(&self) -> Result<()> {
        ensure!(
            !self.is_working_alone(),
            Fault::NeedsAllRanks
                .error("this needs all ranks, but is called while each evaluates a formula on its own patches")
        );
        Ok(())
    }

    /// Waits for all ranks, shares their signals and notices, and returns the first rank that has failed.
    fn meet(&self, arrival: Arrival) -> Option<usize> {
        let _timer = timings::enter(Phase::Waiting);
        // The network takes maxima, so a failure counts for more the lower its rank is.
        let failure = if arrival == Arrival::Failed { self.rank_count() - self.rank() } else { 0 };
        let signal = self.frontend().map_or(0, |frontend| frontend.signal());
        let has_notices = !locked(&self.0.notices).is_empty();
        let is_stopping = arrival == Arrival::Stopping;

        let mut status = [failure as u32, signal, has_notices.into(), is_stopping.into(), (!is_stopping).into()];
        self.0.network.maxima(&mut status);
        let [failure, signal, any_has_notices, any_stops, any_goes_on] = status;

        if any_stops > 0 && any_goes_on > 0 {
            let own_way = if is_stopping { "has ended" } else { "goes on" };
            self.0.network.abort(&format!("the ranks have taken different ways: rank {} {own_way}", self.rank()));
        }
        self.0.agreed_signal.store(signal, Relaxed);
        if any_has_notices > 0 {
            self.deliver_notices();
        }
        (failure > 0).then(|| self.rank_count() - failure as usize)
    }

    fn deliver_notices(&self) {
        let own = std::mem::take(&mut *locked(&self.0.notices));
        let by_rank = self.0.network.gather(postcard::to_stdvec(&own).unwrap_or_default());
        if self.is_first()
            && let Some(frontend) = self.frontend()
        {
            for bytes in by_rank {
                for notice in postcard::from_bytes::<Vec<Vec<u8>>>(&bytes).unwrap_or_default() {
                    frontend.show_notice(&notice);
                }
            }
        }
    }

    /// Returns the result, unless any rank has failed. Then all get the error of the first of those, in the same words.
    pub fn agree<T>(&self, result: Result<T>) -> Result<T> {
        if !self.has_several_ranks() {
            return result;
        }
        self.require_all_ranks()?;
        let arrival = if result.is_ok() { Arrival::Succeeded } else { Arrival::Failed };
        let Some(failed_rank) = self.meet(arrival) else { return result };

        let own = result.err().map(|error| self.shareable(error)).unwrap_or_default();
        let bytes = self.0.network.broadcast(failed_rank, postcard::to_stdvec(&own).unwrap_or_default());
        let SharedError { fault, text } = postcard::from_bytes(&bytes)?;
        Err(match fault {
            Some(fault) => fault.error(text),
            None => anyhow!("{text}"),
        })
    }

    fn shareable(&self, error: anyhow::Error) -> SharedError {
        let fault = Fault::of(&error);
        let text = match self.frontend() {
            // Finding the cause of an error may call the user's code, and only the ranks that have failed do that.
            Some(frontend) => self.work_alone(|| frontend.describe_error(error)),
            None => format!("{error:#}"),
        };
        SharedError { fault, text }
    }

    /// Returns the items of all ranks, in the order of the ranks.
    pub fn gather<T: Serialize + DeserializeOwned>(&self, own: Vec<T>) -> Result<Vec<T>> {
        if !self.has_several_ranks() {
            return Ok(own);
        }
        let own = self.agree(postcard::to_stdvec(&own).map_err(Into::into))?;
        let _timer = timings::enter(Phase::Waiting);
        let mut all = Vec::new();
        for bytes in self.0.network.gather(own) {
            all.extend(postcard::from_bytes::<Vec<T>>(&bytes)?);
        }
        Ok(all)
    }

    /// Runs `task` on the rank `root` alone, and returns its result on all ranks.
    pub fn run_on<T: Serialize + DeserializeOwned>(&self, root: usize, task: impl FnOnce() -> Result<T>) -> Result<T> {
        if !self.has_several_ranks() {
            return task();
        }
        self.require_all_ranks()?;
        let encoded = if self.rank() == root {
            self.work_alone(task).and_then(|output| Ok(postcard::to_stdvec(&output)?))
        } else {
            Ok(Vec::new())
        };
        let bytes = self.agree(encoded)?;
        let _timer = timings::enter(Phase::Waiting);
        Ok(postcard::from_bytes(&self.0.network.broadcast(root, bytes))?)
    }

    /// Runs `task` on the first rank alone, and returns its result on all ranks.
    pub fn run_on_first<T: Serialize + DeserializeOwned>(&self, task: impl FnOnce() -> Result<T>) -> Result<T> {
        self.run_on(0, task)
    }

    /// Sends the `outgoing` messages, runs `meanwhile`, and then waits for a message from each of the `sources`.
    pub fn exchange(&self, outgoing: Vec<Envelope>, sources: &[usize], mut meanwhile: impl FnMut()) -> Vec<Message> {
        let bytes = outgoing.iter().map(|envelope| envelope.message.bytes.len() as u64).sum();
        self.0.bytes_sent.fetch_add(bytes, Relaxed);
        self.0.network.exchange(outgoing, sources, &mut meanwhile)
    }

    /// Returns the number of bytes that all ranks together have sent through [`Self::exchange`].
    pub fn bytes_sent(&self) -> Result<u64> {
        Ok(self.gather(vec![self.0.bytes_sent.load(Relaxed)])?.into_iter().sum())
    }

    /// Counts the ranks that run on the same machine as this one and pass the same `key`, this one included.
    pub fn ranks_on_this_machine(&self, key: &str) -> Result<usize> {
        let own = format!("{}\n{key}", self.0.network.host());
        Ok(self.gather(vec![own.clone()])?.into_iter().filter(|other| *other == own).count())
    }

    /// Leaves the network, once all ranks are done.
    pub fn stop(&self) {
        if self.has_several_ranks() {
            self.meet(Arrival::Stopping);
        }
        self.0.network.stop();
    }
}
