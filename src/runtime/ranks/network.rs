//! Defines the few operations that a communicator needs from whatever connects the ranks.

use super::message::{Envelope, Message};

pub trait Network: Send + Sync {
    fn rank(&self) -> usize;

    /// Returns the number of ranks.
    fn count(&self) -> usize;

    /// Returns the name of the machine that this rank runs on.
    fn host(&self) -> String;

    /// Replaces each value by the largest that any rank has in its place.
    fn maxima(&self, values: &mut [u32]);

    /// Returns the bytes of each rank, in the order of the ranks.
    fn gather(&self, bytes: Vec<u8>) -> Vec<Vec<u8>>;

    /// Returns the bytes of the rank `root`.
    fn broadcast(&self, root: usize, bytes: Vec<u8>) -> Vec<u8>;

    /// Sends the `outgoing` messages and runs `meanwhile`. Returns a message from each of the `sources`, once the
    /// outgoing ones have been received too.
    fn exchange(&self, outgoing: Vec<Envelope>, sources: &[usize], meanwhile: &mut dyn FnMut()) -> Vec<Message>;

    /// Ends all ranks at once.
    fn abort(&self, cause: &str) -> !;

    /// Leaves the network in good order.
    fn stop(&self);
}
