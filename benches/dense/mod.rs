//! The time to an answer on Sod's problem, in turn with the dense solver in `dense.c`.

use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

const REFERENCE: &str = include_str!("sod_blocks.txt");

fn numbers(text: &str) -> Result<Vec<f64>> {
    let words = text.lines().filter(|line| !line.starts_with('#')).flat_map(str::split_whitespace);
    Ok(words.map(str::parse).collect::<Result<_, _>>()?)
}

/// The seconds, and the relative L2 errors of the blocks' density and energy in percent.
fn measure(command: &mut Command) -> Result<[f64; 3]> {
    let output = command.stderr(Stdio::inherit()).output()?;
    let (printed, exact) = (numbers(&String::from_utf8(output.stdout)?)?, numbers(REFERENCE)?);
    ensure!(output.status.success() && printed.len() == 1 + exact.len(), "{command:?} failed");
    let error = |column: usize| {
        let pairs = || printed[1..].iter().zip(&exact).skip(column).step_by(2);
        100.0 * (pairs().map(|(a, b)| (a - b).powi(2)).sum::<f64>() / pairs().map(|(_, b)| b * b).sum::<f64>()).sqrt()
    };
    Ok([printed[0], error(0), error(1)])
}

pub fn compare(ours: Command, threads: &str, repeats: usize) -> Result<()> {
    let program = concat!(env!("CARGO_TARGET_TMPDIR"), "/dense");
    let mut compiler = Command::new("cc");
    compiler.args(["-O3", "-march=native", "-fopenmp", "-DCELLS=64", "-DSPEEDS=24", "-o", program]);
    compiler.args([concat!(env!("CARGO_MANIFEST_DIR"), "/benches/dense/dense.c"), "-lm"]);
    ensure!(compiler.status().context("cannot run cc")?.success(), "dense.c needs a C compiler with OpenMP");
    let mut solvers = [("dense, 64² × 24²", Command::new(program), Vec::new()), ("asg-script", ours, Vec::new())];
    solvers[0].1.arg("10").env("OMP_NUM_THREADS", threads);
    for _ in 0..repeats.max(1) {
        for (_, command, runs) in &mut solvers {
            runs.push(measure(command)?);
        }
    }
    println!("\n{:<28}{:>12}{:>10}{:>10}", "answer: Sod at nu = 10", "seconds", "n, %", "energy, %");
    let seconds = solvers.map(|(name, _, mut runs)| {
        runs.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let [seconds, density, energy] = runs[runs.len() / 2];
        println!("{name:<28}{seconds:>12.2}{density:>10.3}{energy:>10.3}");
        seconds
    });
    println!("{:<28}{:>12.2}", "asg-script / dense", seconds[1] / seconds[0]);
    Ok(())
}
