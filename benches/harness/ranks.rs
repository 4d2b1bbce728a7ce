//! Measures the speed, the memory, the balance and the traffic of runs under MPI.

use std::path::Path;
use std::process::Command;

use anyhow::Result;

use super::command;
use super::measurement::{measure, measure_in_turns};

const MPI_BINARY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/target/mpi/release/asg-script");
const LARGE_SOD: &str = "sod levels=8 tolerance=8e-6 steps=12 patches=8 save=true";

/// The environment variables that let Open MPI run as root, as in a container, and start more ranks than there are
/// cores.
const OPEN_MPI_PERMISSIONS: [&str; 3] =
    ["OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "OMPI_MCA_rmaps_base_oversubscribe"];

/// Returns the command that runs an invocation on `count` ranks with one thread each.
fn on_ranks(count: usize, invocation: &str) -> Command {
    let single_threaded = command::asg_script(&format!("1 {invocation}"));
    let mut launcher = Command::new("mpirun");
    launcher.args(["-n", &count.to_string(), MPI_BINARY]).args(single_threaded.get_args());
    for name in OPEN_MPI_PERMISSIONS {
        launcher.env(name, "1");
    }
    launcher
}

/// Runs Sod's problem on one to eight ranks, if the binary with MPI has been built, and prints the results.
pub fn report() -> Result<()> {
    if !Path::new(MPI_BINARY).exists() {
        println!("\nranks: skipped, since `make mpi` has not been run");
        return Ok(());
    }

    let [one, two] = measure_in_turns([on_ranks(1, LARGE_SOD), on_ranks(2, LARGE_SOD)])?;
    let four = measure(&mut on_ranks(4, LARGE_SOD))?;
    println!("\nranks: speed of two / one: {:.2}", one.ns_per_dof() / two.ns_per_dof());
    // The peak memory that the system reports for `mpirun` is that of its largest rank.
    println!("ranks: peak memory of the largest of four / one: {:.2}", four.peak_bytes / one.peak_bytes);
    one.print("  one");
    two.print("  two");
    four.print("  four");

    let eight = measure(&mut on_ranks(8, "sod patches=()"))?;
    println!("ranks: heaviest of eight / the mean, over the reduced Sod run: {:.2}", eight.imbalance);
    println!("ranks: bytes that those send per DoF and step: {:.2}", eight.bytes_sent / eight.dof_steps);
    Ok(())
}
