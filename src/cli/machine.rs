//! The instruction set, the memory and the threads that this process takes.

use anyhow::{Context, Result};

use super::arguments::Machine;
use super::signals;
use crate::output::console;
use crate::runtime::memory;
use crate::runtime::ranks::{self, Communicator};
use crate::runtime::simd::Level;

pub fn configure(machine: &Machine, communicator: &Communicator) -> Result<()> {
    if let Some(launched) = ranks::launched_ranks().filter(|&launched| launched > communicator.rank_count()) {
        let (cause, help) = if cfg!(feature = "mpi") {
            (
                "its MPI library does not know the others",
                "start it with the launcher of the library that it was built with",
            )
        } else {
            ("is built without MPI", "`make mpi` builds target/mpi/release/asg-script")
        };
        console::report(
            communicator,
            &format!(
                "warning: this process is one of {launched} ranks, but {cause}: each runs the whole script, and writes the same files\n  = help: {help}"
            ),
        );
    }
    // The same bits on all ranks take the same instructions.
    let levels = Level::available();
    let common = communicator.gather(vec![levels.len()])?.into_iter().min().map(|count| levels[count - 1].name());
    communicator.agree(machine.simd.as_deref().or(common).map_or(Ok(()), Level::choose)).context("--simd")?;
    memory::set_limit(machine.max_memory, communicator.ranks_on_this_machine("")?);
    signals::survive_file_size_limit()?;
    if communicator.rank_count() > 1 {
        // Unwinding could leave the others waiting.
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            report(panic);
            std::process::abort();
        }));
    }
    let threads = machine.threads.map(usize::from).or(share_of_cores(communicator)?).unwrap_or(0);
    // This thread is one of the pool's, so a small loop never waits for another to wake.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread();
    communicator.agree(pool.build_global().context("cannot start the threads"))
}

/// Ranks that may use the same cores divide them. A launcher may have bound each to its own.
fn share_of_cores(communicator: &Communicator) -> Result<Option<usize>> {
    if communicator.rank_count() == 1 {
        return Ok(None);
    }
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let allowed = status.lines().find(|line| line.starts_with("Cpus_allowed_list")).unwrap_or_default();
    let (cores, sharing) =
        (std::thread::available_parallelism().map_or(1, usize::from), communicator.ranks_on_this_machine(allowed)?);
    Ok(std::env::var_os("RAYON_NUM_THREADS").is_none().then_some((cores / sharing).max(1)))
}
