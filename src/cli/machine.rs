//! Sets the instruction set, the memory limit and the number of threads of this process.
//!
//! Under MPI all ranks do this together, since they must agree on the instructions, and may share a machine.

use anyhow::{Context, Result};

use super::arguments::MachineOptions;
use super::signals;
use crate::output::console;
use crate::runtime::memory;
use crate::runtime::ranks::{self, Communicator};
use crate::runtime::simd::InstructionSet;

/// The thread count that lets rayon choose. It then reads `RAYON_NUM_THREADS`, or else takes all cores.
const RAYON_DEFAULT: usize = 0;

/// Applies the options. The caller must do this once, before any computation.
pub fn configure(options: &MachineOptions, communicator: &Communicator) -> Result<()> {
    warn_of_unconnected_ranks(communicator);
    choose_instruction_set(options.simd.as_deref(), communicator)?;
    memory::set_limit(options.max_memory, communicator.ranks_on_this_machine("")?);
    signals::survive_file_size_limit()?;
    if communicator.has_several_ranks() {
        abort_on_panic();
    }
    start_threads(options.threads, communicator)
}

/// Warns if a launcher such as `mpirun` has started more processes than this one can talk to.
fn warn_of_unconnected_ranks(communicator: &Communicator) {
    let Some(launched) = ranks::launched_ranks() else { return };
    if launched <= communicator.rank_count() {
        return;
    }

    let cause;
    let help;
    if cfg!(feature = "mpi") {
        cause = "its MPI library does not know the others";
        help = "start it with the launcher of the library that it was built with";
    } else {
        cause = "is built without MPI";
        help = "`make mpi` builds target/mpi/release/asg-script";
    }
    let warning = format!(
        "warning: this process is one of {launched} ranks, but {cause}: each runs the whole script, and writes the \
         same files\n  = help: {help}"
    );
    console::report(communicator, &warning);
}

/// Selects the `requested` instruction set, or else the fastest that all ranks have.
/// The ranks compute the same bits only if they use the same instructions.
fn choose_instruction_set(requested: Option<&str>, communicator: &Communicator) -> Result<()> {
    // The instruction sets are sorted from the slowest to the fastest, so the rank with the fewest decides.
    let sets = InstructionSet::available();
    let set_counts = communicator.gather(vec![sets.len()])?;
    let fastest_common = set_counts.into_iter().min().map(|count| sets[count - 1].name());

    let chosen = match requested.or(fastest_common) {
        Some(name) => InstructionSet::choose(name),
        None => Ok(()),
    };
    communicator.agree(chosen).context("--simd")
}

/// Makes a panic end the process right after its message. Unwinding could leave the other ranks waiting for ever.
fn abort_on_panic() {
    let print_message = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        print_message(panic);
        std::process::abort();
    }));
}

fn start_threads(requested: Option<u16>, communicator: &Communicator) -> Result<()> {
    // All ranks must take part in finding the default, even one that does not need it.
    let default = default_thread_count(communicator)?;
    let threads = requested.map_or(default, usize::from);

    // This thread is one of the pool's, so a small loop never waits for another thread to wake.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread();
    communicator.agree(pool.build_global().context("cannot start the threads"))
}

/// Returns the number of threads without `--threads`. Ranks that may run on the same cores divide those among them.
fn default_thread_count(communicator: &Communicator) -> Result<usize> {
    if !communicator.has_several_ranks() {
        return Ok(RAYON_DEFAULT);
    }

    // A launcher may have bound each rank to cores of its own. Only ranks with the same list of cores compete.
    let process_status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let allowed_cores = process_status.lines().find(|line| line.starts_with("Cpus_allowed_list")).unwrap_or_default();
    let competing_ranks = communicator.ranks_on_this_machine(allowed_cores)?;

    if std::env::var_os("RAYON_NUM_THREADS").is_some() {
        return Ok(RAYON_DEFAULT);
    }
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    Ok((cores / competing_ranks).max(1))
}
