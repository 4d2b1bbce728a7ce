//! Gives the other layers access to the machine: its vector units, threads, memory and clocks, and the ranks of MPI.
//!
//! Nothing here knows of grids or fields.

pub mod base;
pub mod buffer;
mod cgroup;
pub mod lock;
pub mod memory;
pub mod parallel;
pub mod prefetch;
pub mod ranks;
mod reservation;
pub mod row;
pub mod scratch;
pub mod simd;
mod spares;
pub mod special;
pub mod tasks;
pub mod timings;
pub mod weighted;
