//! What connects the ranks.

use super::message::Message;

pub trait Network: Send + Sync {
    fn rank(&self) -> usize;
    fn count(&self) -> usize;
    fn host(&self) -> String;

    /// Makes each value the largest that any rank has there.
    fn maxima(&self, values: &mut [u32]);

    /// The bytes of each rank.
    fn gather(&self, bytes: Vec<u8>) -> Vec<Vec<u8>>;

    /// The bytes of the root.
    fn broadcast(&self, root: usize, bytes: Vec<u8>) -> Vec<u8>;

    /// Returns a message from each source, once its own have been received too.
    fn exchange(&self, outgoing: Vec<(usize, Message)>, sources: &[usize], meanwhile: &mut dyn FnMut())
    -> Vec<Message>;

    /// Ends all ranks at once.
    fn abort(&self, cause: &str) -> !;

    fn stop(&self);
}
