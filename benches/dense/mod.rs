//! Compares the time to an answer on Sod's problem with that of the dense solver in `dense.c`.
//!
//! Each solver prints its seconds, and then the density and the energy of each block of the domain. Its error in either
//! quantity q is ‖q − q_ref‖₂ / ‖q_ref‖₂ over the blocks, with the reference values from `sod_blocks.txt`.

pub mod steady;

use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

const REFERENCE: &str = include_str!("sod_blocks.txt");

/// The places of the quantities among the numbers of one block.
const DENSITY_COLUMN: usize = 0;
const ENERGY_COLUMN: usize = 1;
const COLUMNS: usize = 2;

/// The cost and the accuracy of one run.
#[derive(Clone, Copy)]
struct Answer {
    seconds: f64,
    density_error_percent: f64,
    energy_error_percent: f64,
}

impl Answer {
    fn print(&self, name: &str) {
        println!(
            "{name:<28}{:>12.2}{:>10.3}{:>10.3}",
            self.seconds, self.density_error_percent, self.energy_error_percent
        );
    }
}

/// Runs the dense solver and `our_command` in turns, and prints the run of each that takes the median time.
pub fn compare(mut our_command: Command, threads: usize, repeats: usize) -> Result<()> {
    let mut dense_command = Command::new(compile("dense", &["-fopenmp", "-DCELLS=64", "-DSPEEDS=24"])?);
    // The argument is the collision frequency.
    dense_command.arg("10").env("OMP_NUM_THREADS", threads.to_string());

    let mut dense_runs = Vec::new();
    let mut our_runs = Vec::new();
    for _ in 0..repeats.max(1) {
        dense_runs.push(measure(&mut dense_command)?);
        our_runs.push(measure(&mut our_command)?);
    }
    let dense = median(dense_runs);
    let ours = median(our_runs);

    println!("\n{:<28}{:>12}{:>10}{:>10}", "answer: Sod at nu = 10", "seconds", "n, %", "energy, %");
    dense.print("dense, 64² × 24²");
    ours.print("asg-script");
    println!("{:<28}{:>12.2}", "asg-script / dense", ours.seconds / dense.seconds);
    Ok(())
}

/// Compiles the C file of this name, and returns the path of the program.
fn compile(name: &str, options: &[&str]) -> Result<String> {
    let source = format!("{}/benches/dense/{name}.c", env!("CARGO_MANIFEST_DIR"));
    let program = format!("{}/{name}", env!("CARGO_TARGET_TMPDIR"));
    let status = Command::new("cc")
        .args(["-O3", "-march=native"])
        .args(options)
        .args(["-o", &program, &source, "-lm"])
        .status()
        .context("cannot run cc")?;
    ensure!(status.success(), "cannot compile {name}.c; the dense solvers need a C compiler with OpenMP");
    Ok(program)
}

/// Runs a solver once, and compares what it prints with the reference.
fn measure(command: &mut Command) -> Result<Answer> {
    let output = command.stderr(Stdio::inherit()).output()?;
    let printed = parse_numbers(&String::from_utf8(output.stdout)?)?;
    let reference = parse_numbers(REFERENCE)?;
    ensure!(output.status.success() && printed.len() == 1 + reference.len(), "{command:?} failed");

    let blocks = &printed[1..];
    Ok(Answer {
        seconds: printed[0],
        density_error_percent: 100.0 * relative_error(blocks, &reference, DENSITY_COLUMN),
        energy_error_percent: 100.0 * relative_error(blocks, &reference, ENERGY_COLUMN),
    })
}

/// Parses numbers that are separated by white space. Lines that start with `#` are comments.
fn parse_numbers(text: &str) -> Result<Vec<f64>> {
    let mut numbers = Vec::new();
    for line in text.lines().filter(|line| !line.starts_with('#')) {
        for word in line.split_whitespace() {
            numbers.push(word.parse()?);
        }
    }
    Ok(numbers)
}

/// Returns the relative L2 error of the quantity in one column.
fn relative_error(values: &[f64], reference: &[f64], column: usize) -> f64 {
    let mut squared_error = 0.0;
    let mut squared_norm = 0.0;
    for index in (column..reference.len()).step_by(COLUMNS) {
        squared_error += (values[index] - reference[index]).powi(2);
        squared_norm += reference[index] * reference[index];
    }
    (squared_error / squared_norm).sqrt()
}

fn median(mut runs: Vec<Answer>) -> Answer {
    runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    runs[runs.len() / 2]
}
