//! Which network this process is on.

use std::sync::OnceLock;

use anyhow::Result;

use super::alone::Alone;
use super::network::Network;

/// Where Open MPI, MPICH and its kin, and Slurm give the number of ranks.
const SIZES: [&str; 4] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"];

static NETWORK: OnceLock<Box<dyn Network>> = OnceLock::new();

pub(super) fn network() -> &'static dyn Network {
    NETWORK.get().map_or(&Alone, |network| &**network)
}

pub fn rank() -> usize {
    network().rank()
}

pub fn count() -> usize {
    network().count()
}

/// How many processes a launcher says that it has started.
pub fn launched_ranks() -> Option<usize> {
    SIZES.iter().find_map(|name| std::env::var(name).ok()?.parse().ok())
}

/// Joins the other ranks, if a launcher has started this process and it is built for that. Call it on the main thread.
pub fn start() -> Result<()> {
    #[cfg(feature = "mpi")]
    if launched_ranks().is_some_and(|count| count > 1)
        || ["PMIX_RANK", "PMI_RANK", "PALS_RANKID", "ALPS_APP_PE"].iter().any(|name| std::env::var_os(name).is_some())
    {
        let network = Box::new(super::mpi::Mpi::start()?);
        NETWORK.get_or_init(|| network);
    }
    Ok(())
}
