//! Measures the start-up time of the binary, and the memory bandwidth of the machine.

use std::hint::black_box;
use std::process::Command;
use std::time::Instant;

use anyhow::Result;
use rayon::prelude::*;

use super::command::BINARY;

pub fn report() -> Result<()> {
    println!("start-up: {:.1} ms", start_up_seconds()? * 1e3);
    println!("memory bandwidth, a += b: {:.1} GB/s", bytes_per_second() / 1e9);
    Ok(())
}

/// Returns the mean time that the binary takes to run a trivial script.
fn start_up_seconds() -> Result<f64> {
    const STARTS: u32 = 20;
    let start = Instant::now();
    for _ in 0..STARTS {
        Command::new(BINARY).args(["-e", "1"]).status()?;
    }
    Ok(start.elapsed().as_secs_f64() / f64::from(STARTS))
}

/// Returns the rate at which all cores together move memory while they add one array to another.
fn bytes_per_second() -> f64 {
    /// Each array takes 512 MiB, which is far more than the caches hold.
    const LENGTH: usize = 1 << 26;
    const CHUNK_LENGTH: usize = 1 << 14;
    const SWEEPS: usize = 8;
    /// An addition reads two numbers and writes one.
    const BYTES_PER_ADDITION: usize = 3 * size_of::<f64>();

    let mut sums = vec![1.0f64; LENGTH];
    let terms = vec![2.0f64; LENGTH];
    let start = Instant::now();
    for _ in 0..SWEEPS {
        sums.par_chunks_mut(CHUNK_LENGTH).zip(terms.par_chunks(CHUNK_LENGTH)).for_each(|(sums, terms)| {
            for (sum, term) in sums.iter_mut().zip(terms) {
                *sum += term;
            }
        });
    }
    let bytes = SWEEPS * BYTES_PER_ADDITION * black_box(sums).len();
    bytes as f64 / start.elapsed().as_secs_f64()
}
