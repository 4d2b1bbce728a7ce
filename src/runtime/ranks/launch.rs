//! Finds out from the environment whether a launcher such as `mpirun` has started this process.

use anyhow::Result;

use super::communicator::Communicator;

/// The variables in which Open MPI, MPICH and its kin, and Slurm give the number of ranks.
const SIZE_VARIABLES: [&str; 4] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"];

/// The variables in which launchers give a process its rank. Some set one of these and no size.
#[cfg(feature = "mpi")]
const RANK_VARIABLES: [&str; 4] = ["PMIX_RANK", "PMI_RANK", "PALS_RANKID", "ALPS_APP_PE"];

/// Returns how many processes a launcher says that it has started.
pub fn launched_ranks() -> Option<usize> {
    SIZE_VARIABLES.iter().find_map(|name| std::env::var(name).ok()?.parse().ok())
}

/// Joins the other ranks, if a launcher has started this process and the program is built with MPI.
///
/// The caller must be on the main thread, and must call this only once.
pub fn join_launched_ranks() -> Result<Communicator> {
    #[cfg(feature = "mpi")]
    if launched_ranks().is_some_and(|count| count > 1)
        || RANK_VARIABLES.iter().any(|name| std::env::var_os(name).is_some())
    {
        return Ok(Communicator::new(super::mpi::Mpi::start()?));
    }
    Ok(Communicator::alone())
}
