//! The machine: vector units, threads, memory and clocks.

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
