//! Runs the scripts in `cases/` through the release binary, and prints what they cost. `make bench` starts this.
//!
//! Arguments select the parts whose name contains one of them. These environment variables are read:
//!
//! - `ASGARD` names the driver that `asgard/build` makes. ASGarD then takes turns with asg-script on the same problems.
//! - `THREADS` is the number of threads of both solvers. It defaults to all cores.
//! - `REPEATS` is the number of runs of which the median is taken. It defaults to 3.
//! - `SIMD` is the instruction set of asg-script. It defaults to the fastest.

mod dense;
mod harness;

use anyhow::{Result, ensure};

use harness::catalogue::{CASES, Case, CostRatio, RATIOS, STUDIES, Study};
use harness::measurement::{Measurement, measure_in_turns};
use harness::{command, machine, ranks};

fn main() -> Result<()> {
    ensure!(command::repeats() > 0, "REPEATS must be at least 1");

    // Cargo passes flags of its own, such as --bench.
    let filters: Vec<_> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let is_wanted = |name: &str| filters.is_empty() || filters.iter().any(|filter| name.contains(filter));

    Measurement::print_header(&format!("threads: {}", command::threads()));
    for case in CASES.iter().filter(|case| is_wanted(case.name)) {
        report_case(case)?;
    }
    if is_wanted("answer") {
        dense::compare(command::asg_script("answer"), command::threads(), command::repeats())?;
    }
    if is_wanted("steady") {
        dense::steady::compare(|nu| command::asg_script(&format!("1 steady_answer nu={nu}")), command::repeats())?;
    }
    for ratio in RATIOS.iter().filter(|ratio| is_wanted(ratio.name)) {
        report_ratio(ratio)?;
    }
    for study in STUDIES.iter().filter(|study| is_wanted(study.script)) {
        run_study(study)?;
    }
    if is_wanted("ranks") {
        ranks::report()?;
    }
    if is_wanted("machine") {
        println!();
        machine::report()?;
    }
    Ok(())
}

/// Prints the cost of a case. If ASGarD can run it too, this also prints ASGarD's cost and the ratios of the two.
fn report_case(case: &Case) -> Result<()> {
    let our_command = command::asg_script(case.invocation);
    let Some(asgard_command) = case.asgard_arguments.and_then(command::asgard) else {
        let [ours] = measure_in_turns([our_command])?;
        ours.print(case.name);
        return Ok(());
    };

    let [ours, asgard] = measure_in_turns([our_command, asgard_command])?;
    ours.print(case.name);
    asgard.print("  ASGarD 0.9.0");

    let stepping_ratio = asgard.ns_per_dof() / ours.ns_per_dof();
    let setup_ratio = asgard.setup_s / ours.setup_s;
    let memory_ratio = asgard.bytes_per_dof() / ours.bytes_per_dof();
    println!("{:<40}{stepping_ratio:>10.1}{setup_ratio:>10.1}{memory_ratio:>11.1}", "  ASGarD / asg-script");
    Ok(())
}

fn report_ratio(ratio: &CostRatio) -> Result<()> {
    let commands = [ratio.numerator, ratio.denominator].map(command::asg_script);
    let [numerator, denominator] = measure_in_turns(commands)?;
    println!("\n{}: {:.2}", ratio.name, numerator.ns_per_dof() / denominator.ns_per_dof());
    numerator.print("");
    denominator.print("");
    Ok(())
}

fn run_study(study: &Study) -> Result<()> {
    println!("\n{}: {}", study.script, study.title);
    let status = command::asg_script(study.script).status()?;
    ensure!(status.success(), "{} failed", study.script);
    Ok(())
}
