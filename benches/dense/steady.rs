//! Compares the time to the steady flow in a cavity with that of the dense solver in `steady.c`.
//!
//! Each solver prints its seconds, its iterations and the force on the lid.

use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail};

use super::{compile, parse_numbers};

/// Runs the dense solver and `our_command(nu)` in turns, and prints the runs that take the median time.
pub fn compare(our_command: impl Fn(f64) -> Command, repeats: usize) -> Result<()> {
    let program = compile("steady", &["-ffast-math", "-DCELLS=32"])?;
    println!("\n{:<28}{:>12}{:>12}{:>12}", "steady cavity", "ms", "iterations", "force");
    for nu in [1.0, 10.0, 100.0] {
        let mut runs = [Vec::new(), Vec::new()];
        for _ in 0..repeats.max(1) {
            runs[0].push(measure(Command::new(&program).arg(nu.to_string()))?);
            runs[1].push(measure(&mut our_command(nu))?);
        }
        for (name, mut runs) in ["dense", "asg-script"].into_iter().zip(runs) {
            runs.sort_by(|a, b| a[0].total_cmp(&b[0]));
            let [seconds, iterations, force] = runs[runs.len() / 2];
            println!("{:<28}{:>12.1}{iterations:>12}{force:>12.5}", format!("nu = {nu}, {name}"), 1e3 * seconds);
        }
    }
    Ok(())
}

fn measure(command: &mut Command) -> Result<[f64; 3]> {
    let output = command.stderr(Stdio::inherit()).output().with_context(|| format!("cannot run {command:?}"))?;
    match parse_numbers(&String::from_utf8(output.stdout)?)?[..] {
        [seconds, iterations, force] if output.status.success() => Ok([seconds, iterations, force]),
        _ => bail!("{command:?} failed"),
    }
}
