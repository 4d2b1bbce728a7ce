//! Implements the network that MPI provides. Only the main thread may call it.

use std::cell::RefCell;
use std::mem::ManuallyDrop;

use anyhow::{Context, Result, ensure};
use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, MatchedReceiveVec, Root, Source};
use mpi::{Count, Rank, Threading};

use super::message::{Envelope, Message};
use super::network::Network;
use crate::runtime::timings::{self, Phase};

/// MPI counts in 32 bits, so a longer message travels in pieces. A piece that is shorter is the last.
const PIECE: usize = 1 << 30;

// Dropping the universe waits for all ranks, which a process that fails must not do.
thread_local!(static UNIVERSE: RefCell<Option<ManuallyDrop<Universe>>> = const { RefCell::new(None) });

pub struct Mpi {
    rank: usize,
    count: usize,
}

fn world() -> SimpleCommunicator {
    SimpleCommunicator::world()
}

impl Mpi {
    pub fn start() -> Result<Self> {
        let (universe, threading) =
            mpi::initialize_with_threading(Threading::Funneled).context("MPI has been started before")?;
        UNIVERSE.set(Some(ManuallyDrop::new(universe)));
        ensure!(threading >= Threading::Funneled, "this MPI library does not allow threads");
        Ok(Self { rank: world().rank() as usize, count: world().size() as usize })
    }
}

impl Network for Mpi {
    fn rank(&self) -> usize {
        self.rank
    }

    fn count(&self) -> usize {
        self.count
    }

    fn host(&self) -> String {
        mpi::environment::processor_name().unwrap_or_default()
    }

    fn maxima(&self, values: &mut [u32]) {
        world().all_reduce_into(&values.to_vec(), values, SystemOperation::max());
    }

    fn gather(&self, bytes: Vec<u8>) -> Vec<Vec<u8>> {
        let mut lengths = vec![0u64; self.count];
        world().all_gather_into(&(bytes.len() as u64), &mut lengths[..]);
        let total: u64 = lengths.iter().sum();
        if total > PIECE as u64 {
            return (0..self.count)
                .map(|root| self.broadcast(root, if root == self.rank { bytes.clone() } else { Vec::new() }))
                .collect();
        }
        let counts: Vec<_> = lengths.iter().map(|&length| length as Count).collect();
        let mut starts = Vec::with_capacity(self.count);
        let mut end = 0;
        for count in &counts {
            starts.push(end);
            end += count;
        }
        // The spare byte keeps every start inside the buffer, even that of a last rank that sends nothing.
        let mut all = vec![0; total as usize + 1];
        world().all_gather_varcount_into(&bytes[..], &mut PartitionMut::new(&mut all[..], &counts[..], &starts[..]));
        starts.iter().zip(lengths).map(|(&start, length)| all[start as usize..][..length as usize].to_vec()).collect()
    }

    fn broadcast(&self, root: usize, mut bytes: Vec<u8>) -> Vec<u8> {
        let world = world();
        let mut length = bytes.len() as u64;
        let root = world.process_at_rank(root as Rank);
        root.broadcast_into(&mut length);
        bytes.resize(length as usize, 0);
        bytes.chunks_mut(PIECE).for_each(|piece| root.broadcast_into(piece));
        bytes
    }

    fn exchange(&self, outgoing: Vec<Envelope>, sources: &[usize], meanwhile: &mut dyn FnMut()) -> Vec<Message> {
        let world = world();
        let receive = |&source: &usize| {
            let piece = || world.process_at_rank(source as Rank).matched_probe().matched_receive_vec::<u8>().0;
            let mut bytes = piece();
            let mut pieces = 1;
            while bytes.len() == pieces * PIECE {
                bytes.extend(piece());
                pieces += 1;
            }
            Message { bytes }
        };
        mpi::request::scope(|scope| {
            let mut requests = Vec::new();
            for Envelope { destination, message: Message { bytes } } in &outgoing {
                for start in (0..=bytes.len()).step_by(PIECE) {
                    let piece = &bytes[start..bytes.len().min(start + PIECE)];
                    requests.push(world.process_at_rank(*destination as Rank).immediate_send(scope, piece));
                }
            }
            meanwhile();
            let _timer = timings::enter(Phase::Waiting);
            let incoming = sources.iter().map(receive).collect();
            requests.into_iter().for_each(|request| request.wait_without_status());
            incoming
        })
    }

    fn abort(&self, cause: &str) -> ! {
        eprintln!("error: {cause}");
        world().abort(1)
    }

    fn stop(&self) {
        drop(UNIVERSE.take().map(ManuallyDrop::into_inner));
    }
}
