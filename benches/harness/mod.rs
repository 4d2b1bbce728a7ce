//! Holds the parts of the benchmark. They are in a folder, since Cargo takes each file in `benches/` for a benchmark.

pub mod catalogue;
pub mod command;
pub mod machine;
pub mod measurement;
pub mod ranks;
