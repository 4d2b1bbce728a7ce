//! Runs a solver in a process of its own, and collects its times and its peak memory.

use std::io::Read;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Result, ensure};
use serde::Deserialize;
use wait4::Wait4;

use super::command;

/// Runs are not repeated if their first round takes more whole seconds than this.
const LONGEST_REPEATED_SECONDS: u64 = 30;

/// The cost of one run. The solver prints all but the peak memory as JSON, under these names.
#[derive(Clone, Copy, Deserialize)]
pub struct Measurement {
    /// The seconds before the first step.
    pub setup_s: f64,
    /// The seconds in the time loop.
    pub stepping_s: f64,
    /// The sum of the DoFs over all steps.
    pub dof_steps: f64,
    pub peak_dofs: f64,
    /// The load of the heaviest rank divided by the mean load.
    #[serde(default)]
    pub imbalance: f64,
    /// The bytes that the ranks have sent to each other.
    #[serde(default)]
    pub bytes_sent: f64,
    /// The largest resident memory of the process, as the operating system reports it.
    #[serde(skip)]
    pub peak_bytes: f64,
}

impl Measurement {
    /// Returns the nanoseconds per DoF and step.
    pub fn ns_per_dof(&self) -> f64 {
        1e9 * self.stepping_s / self.dof_steps
    }

    pub fn bytes_per_dof(&self) -> f64 {
        self.peak_bytes / self.peak_dofs
    }

    /// Prints the header of the table whose rows [`Self::print`] prints.
    pub fn print_header(title: &str) {
        println!("{title:<28}{:>12}{:>10}{:>10}{:>11}", "peak DoFs", "ns/DoF", "set-up s", "bytes/DoF");
    }

    pub fn print(&self, name: &str) {
        println!(
            "{name:<28}{:>12.0}{:>10.2}{:>10.3}{:>11.1}",
            self.peak_dofs,
            self.ns_per_dof(),
            self.setup_s,
            self.bytes_per_dof()
        );
    }
}

/// Runs a command once.
pub fn measure(command: &mut Command) -> Result<Measurement> {
    let mut child = command.stdout(Stdio::piped()).spawn()?;
    let mut output = String::new();
    if let Some(mut stdout) = child.stdout.take() {
        stdout.read_to_string(&mut output)?;
    }
    let ended = child.wait4()?;
    ensure!(ended.status.success(), "{command:?} failed");

    let mut measurement: Measurement = serde_json::from_str(&output)?;
    measurement.peak_bytes = ended.rusage.maxrss as f64;
    Ok(measurement)
}

/// Runs the commands several times, and returns the run of each that has the median cost per DoF and step.
///
/// The commands take turns, so that a change in the speed of the machine affects all of them alike.
pub fn measure_in_turns<const N: usize>(mut commands: [Command; N]) -> Result<[Measurement; N]> {
    let start = Instant::now();
    let mut runs = [const { Vec::new() }; N];
    for round in 0..command::repeats() {
        if round == 1 && start.elapsed().as_secs() > LONGEST_REPEATED_SECONDS {
            break;
        }
        for (command, its_runs) in commands.iter_mut().zip(&mut runs) {
            its_runs.push(measure(command)?);
        }
    }
    Ok(runs.map(median))
}

fn median(mut runs: Vec<Measurement>) -> Measurement {
    runs.sort_by(|a, b| a.ns_per_dof().total_cmp(&b.ns_per_dof()));
    runs[runs.len() / 2]
}
