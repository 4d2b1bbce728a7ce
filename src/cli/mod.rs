//! The command line.

mod arguments;
mod report;
mod run;

use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::Parser;

use crate::output::console;
use crate::runtime::{memory, simd};
use crate::script::Error;
use arguments::{Arguments, Machine};

const FAILED: u8 = 1;
const WRONG_CALL: u8 = 2;

/// The `asg-script` binary. It is public only for that binary's sake.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    if let Err(error) = configure(&arguments.machine) {
        return fail(&error, WRONG_CALL).into();
    }
    run::script(&arguments.run).unwrap_or_else(|error| fail(&error, FAILED)).into()
}

fn fail(error: &anyhow::Error, status: u8) -> u8 {
    if error.downcast_ref::<std::io::Error>().is_some_and(|error| error.kind() == std::io::ErrorKind::BrokenPipe) {
        return run::CLOSED_PIPE;
    }
    console::report(&Error::plain(&format!("{error:#}")).as_error());
    status
}

fn configure(machine: &Machine) -> Result<()> {
    if let Some(name) = &machine.simd {
        simd::Level::choose(name).context("--simd")?;
    }
    if let Some(bytes) = machine.max_memory {
        memory::set_limit(bytes);
    }
    // This thread is one of the pool's, so a small loop never waits for another to wake.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(machine.threads.map_or(0, usize::from)).use_current_thread();
    pool.build_global().context("cannot start the threads")
}
