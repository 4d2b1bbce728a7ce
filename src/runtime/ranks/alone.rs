//! Implements the network of a run that has one process.

use super::message::{Envelope, Message};
use super::network::Network;

pub struct Alone;

impl Network for Alone {
    fn rank(&self) -> usize {
        0
    }

    fn count(&self) -> usize {
        1
    }

    fn host(&self) -> String {
        String::new()
    }

    fn maxima(&self, _: &mut [u32]) {}

    fn gather(&self, bytes: Vec<u8>) -> Vec<Vec<u8>> {
        vec![bytes]
    }

    fn broadcast(&self, _: usize, bytes: Vec<u8>) -> Vec<u8> {
        bytes
    }

    fn exchange(&self, outgoing: Vec<Envelope>, _: &[usize], meanwhile: &mut dyn FnMut()) -> Vec<Message> {
        meanwhile();
        outgoing.into_iter().map(|envelope| envelope.message).collect()
    }

    fn abort(&self, cause: &str) -> ! {
        eprintln!("error: {cause}");
        std::process::exit(1)
    }

    fn stop(&self) {}
}
