//! Connects the processes of a run, which MPI calls its *ranks*.
//!
//! A [`Communicator`] is the only way to reach the other ranks. The layout of the patches holds one, and so does the
//! program's front end. A run of one process has a communicator too, so there is one code path.

mod alone;
mod communicator;
mod launch;
mod message;
#[cfg(feature = "mpi")]
mod mpi;
mod network;

pub use communicator::{Communicator, Frontend};
pub use launch::{join_launched_ranks, launched_ranks};
pub use message::{Envelope, Message, Reader};
