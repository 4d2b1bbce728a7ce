//! `make bench`: runs the scripts in `cases/` through the release binary, and prints what they cost.
//!
//! `ASGARD` names the driver that `asgard/build` makes; it then runs in turn with ours.
//! `THREADS` (default: all cores) and `REPEATS` (default 3) apply to both. Arguments select parts by name.

mod dense;

use std::io::Read;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Result, ensure};
use rayon::prelude::*;
use serde::Deserialize;
use wait4::Wait4;

const BINARY: &str = env!("CARGO_BIN_EXE_asg-script");
const MPI_BINARY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/target/mpi/release/asg-script");
const LARGE_SOD: &str = "sod levels=8 tolerance=8e-6 steps=12 patches=8 save=true";
const STREAMING: &str = "expansion nu=0 degree=2 levels=6 dt=1e-3 steps=100";
const SIX_DIMENSIONS: &str = "expansion dimensions=3 nu=1000 levels=[6,6,6,3,3,3] tolerance=5e-6 dt=1/1350 steps=2";

/// The name, our script with its parameters, and the driver's arguments.
const CASES: &[(&str, &str, &str)] = &[
    ("expansion 2x2v", "expansion", "-expansion,-nu,10,-d,3,-l,5 5 3 3,-m,5 5 3 3,-ar,1e-5,-dt,2e-3,-n,40"),
    (
        "expansion 3x3v",
        SIX_DIMENSIONS,
        "-expansion3,-nu,1000,-d,3,-l,6 6 6 3 3 3,-m,6 6 6 3 3 3,-ar,5e-6,-dt,7.407407407407407e-4,-n,2",
    ),
    ("free streaming 2x2v", STREAMING, "-stream,-d,2,-l,6,-m,6,-dt,1e-3,-n,100"),
    ("two streams 1x1v, full", "streams", "-two-streams,-d,2,-l,7,-m,7,-g,dense,-dt,2e-3,-n,200"),
    (
        "two streams 1x1v, adaptive",
        "streams tolerance=1e-7 steps=1500",
        "-two-streams,-d,2,-l,7,-m,7,-a,1e-7,-dt,2e-3,-n,1500",
    ),
    ("Sod, reduced", "sod", ""),
    ("shear flow", "shear", ""),
    ("patches: Sod on 4 × 4, large", "sod levels=9 tolerance=1.1e-6 steps=10 patches=4", ""),
];

/// The name, and the two runs whose costs per DoF are divided. A leading number is a thread count.
const RATIOS: &[(&str, &str, &str)] = &[
    (
        "size: Sod at 100 M DoFs / at 10 M",
        "sod levels=9 tolerance=1.1e-6 steps=10",
        "sod levels=7 tolerance=4e-5 steps=10",
    ),
    ("threads: one / two, expansion 2x2v", "1 expansion steps=100", "2 expansion steps=100"),
    ("threads: one / two, Sod", "1 sod steps=15", "2 sod steps=15"),
    ("patches: Sod on 4 × 4 / on one", "sod steps=100 patches=4", "sod steps=100"),
    ("patches: Sod on 8 × 8 / on one", "sod steps=100 patches=8", "sod steps=100"),
    ("patches and threads: one / two, Sod on 32 × 32", "1 sod steps=15 patches=32", "2 sod steps=15 patches=32"),
    ("patches: 100,000 / 10,000 in 1x1v", "line patches=100000", "line patches=10000"),
    ("threads: one / two, a small 1x1v run", "1 tube", "2 tube"),
    ("shapes: 1x1v / 1x2v, 30 k DoFs", "tube levels=[9,7] tolerance=1e-7 steps=500", "tube levels=[6,5,5] steps=500"),
    (
        "shapes: k = 1 / k = 2 in 2x2v",
        "expansion degree=1 levels=[6,6,5,5] tolerance=1e-5 dt=5e-4",
        "expansion degree=2 levels=[5,5,4,4] tolerance=1e-5 dt=5e-4",
    ),
    ("weight: Sod with 0.1*M/n / without", "sod steps=10 weight=|p|0.1*p.M/p.n", "sod steps=10 weight=()"),
    ("stepper: imex2 in a script / built in", "expansion steps=100 scripted=true", "expansion steps=100"),
];

/// The scripts that compare steppers within one process or run a model, and print their own tables.
const TURNS: &[(&str, &str)] = &[
    ("cavity", "cost against periodic boundaries and a constant nu"),
    ("formulas", "cost against uniform walls and no source"),
    ("forces", "cost against no force"),
    ("scaling", "a model of a cluster"),
    ("steppers", "cost against imex2, and the steps to a steady state"),
];

#[derive(Clone, Copy, Deserialize)]
struct Figures {
    setup_s: f64,
    stepping_s: f64,
    dof_steps: f64,
    peak_dofs: f64,
    #[serde(default)]
    imbalance: f64,
    #[serde(default)]
    bytes_sent: f64,
    #[serde(skip)]
    peak_bytes: f64,
}

impl Figures {
    fn ns_per_dof(&self) -> f64 {
        1e9 * self.stepping_s / self.dof_steps
    }

    fn bytes_per_dof(&self) -> f64 {
        self.peak_bytes / self.peak_dofs
    }

    fn print(&self, name: &str) {
        println!(
            "{name:<28}{:>12.0}{:>10.2}{:>10.3}{:>11.1}",
            self.peak_dofs,
            self.ns_per_dof(),
            self.setup_s,
            self.bytes_per_dof()
        );
    }
}

fn setting(name: &str, default: usize) -> usize {
    std::env::var(name).ok().and_then(|value| value.parse().ok()).unwrap_or(default)
}

fn threads() -> String {
    setting("THREADS", rayon::current_num_threads()).to_string()
}

fn ours(case: &str) -> Command {
    let mut words = case.split(' ').peekable();
    let threads = words.next_if(|word| word.parse::<usize>().is_ok()).map_or_else(threads, str::to_owned);
    let mut command = Command::new(BINARY);
    command.arg(format!("{}/benches/cases/{}.rhai", env!("CARGO_MANIFEST_DIR"), words.next().unwrap_or_default()));
    command.args(["--quiet", "--threads", &threads]).args(words.flat_map(|parameter| ["--set", parameter]));
    command.args(std::env::var("SIMD").iter().flat_map(|level| ["--simd", level]));
    command
}

fn measure(command: &mut Command) -> Result<Figures> {
    let (mut child, mut output) = (command.stdout(Stdio::piped()).spawn()?, String::new());
    child.stdout.take().map(|mut stdout| stdout.read_to_string(&mut output)).transpose()?;
    let ended = child.wait4()?;
    ensure!(ended.status.success(), "{command:?} failed");
    Ok(Figures { peak_bytes: ended.rusage.maxrss as f64, ..serde_json::from_str(&output)? })
}

/// Runs the commands in turn, and keeps each one's median run. Runs of over half a minute are not repeated.
fn alternate(commands: &mut [Command]) -> Result<Vec<Figures>> {
    let (start, mut runs) = (Instant::now(), vec![Vec::new(); commands.len()]);
    for repeat in 0..setting("REPEATS", 3) {
        if repeat == 1 && start.elapsed().as_secs() > 30 {
            break;
        }
        for (command, runs) in commands.iter_mut().zip(&mut runs) {
            runs.push(measure(command)?);
        }
    }
    runs.iter_mut().for_each(|runs| runs.sort_by(|a, b| a.ns_per_dof().total_cmp(&b.ns_per_dof())));
    Ok(runs.iter().map(|runs| runs[runs.len() / 2]).collect())
}

fn compare(name: &str, case: &str, arguments: &str) -> Result<()> {
    let mut commands = vec![ours(case)];
    if let Some(driver) = std::env::var_os("ASGARD").filter(|driver| !driver.is_empty() && !arguments.is_empty()) {
        commands.push(Command::new(driver));
        commands[1].args(arguments.split(',')).env("OMP_NUM_THREADS", threads());
    }
    let figures = alternate(&mut commands)?;
    figures[0].print(name);
    if let [ours, theirs] = figures[..] {
        theirs.print("  ASGarD 0.9.0");
        let ratios = [
            theirs.ns_per_dof() / ours.ns_per_dof(),
            theirs.setup_s / ours.setup_s,
            theirs.bytes_per_dof() / ours.bytes_per_dof(),
        ];
        println!("{:<40}{:>10.1}{:>10.1}{:>11.1}", "  ASGarD / asg-script", ratios[0], ratios[1], ratios[2]);
    }
    Ok(())
}

/// A case with one thread on each of so many ranks.
fn on_ranks(count: usize, case: &str) -> Command {
    let mut command = Command::new("mpirun");
    command.args(["-n", &count.to_string(), MPI_BINARY]).args(ours(&format!("1 {case}")).get_args());
    command.envs(
        ["OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "OMPI_MCA_rmaps_base_oversubscribe"]
            .map(|name| (name, "1")),
    );
    command
}

/// The peak memory of `mpirun` is that of its largest rank.
fn ranks() -> Result<()> {
    if !std::path::Path::new(MPI_BINARY).exists() {
        println!("\nranks: skipped, since `make mpi` has not been run");
        return Ok(());
    }
    let figures = alternate(&mut [1, 2].map(|count| on_ranks(count, LARGE_SOD)))?;
    let (one, two, four) = (figures[0], figures[1], measure(&mut on_ranks(4, LARGE_SOD))?);
    println!("\nranks: speed of two / one: {:.2}", one.ns_per_dof() / two.ns_per_dof());
    println!("ranks: peak memory of the largest of four / one: {:.2}", four.peak_bytes / one.peak_bytes);
    [("  one", one), ("  two", two), ("  four", four)].iter().for_each(|(name, figures)| figures.print(name));
    let eight = measure(&mut on_ranks(8, "sod patches=()"))?;
    println!("ranks: heaviest of eight / the mean, over the reduced Sod run: {:.2}", eight.imbalance);
    println!("ranks: bytes that those send per DoF and step: {:.2}", eight.bytes_sent / eight.dof_steps);
    Ok(())
}

fn machine() -> Result<()> {
    let start = Instant::now();
    (0..20).try_for_each(|_| Command::new(BINARY).args(["-e", "1"]).status().map(drop))?;
    println!("start-up: {:.1} ms", start.elapsed().as_secs_f64() * 1e3 / 20.0);
    let (mut sum, other) = (vec![1.0f64; 1 << 26], vec![2.0f64; 1 << 26]);
    let start = Instant::now();
    for _ in 0..8 {
        sum.par_chunks_mut(1 << 14)
            .zip(other.par_chunks(1 << 14))
            .for_each(|(sum, other)| sum.iter_mut().zip(other).for_each(|(a, b)| *a += b));
    }
    println!(
        "memory bandwidth, a += b: {:.1} GB/s",
        8.0 * 24.0 * std::hint::black_box(sum).len() as f64 / start.elapsed().as_secs_f64() / 1e9
    );
    Ok(())
}

fn main() -> Result<()> {
    let filters: Vec<_> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let is_wanted = |name: &str| filters.is_empty() || filters.iter().any(|filter| name.contains(filter));
    println!(
        "{:<28}{:>12}{:>10}{:>10}{:>11}",
        format!("threads: {}", threads()),
        "peak DoFs",
        "ns/DoF",
        "set-up s",
        "bytes/DoF"
    );
    for (name, case, arguments) in CASES.iter().filter(|(name, ..)| is_wanted(name)) {
        compare(name, case, arguments)?;
    }
    if is_wanted("answer") {
        dense::compare(ours("answer"), &threads(), setting("REPEATS", 3))?;
    }
    for (name, first, second) in RATIOS.iter().filter(|(name, ..)| is_wanted(name)) {
        let figures = alternate(&mut [ours(first), ours(second)])?;
        println!("\n{name}: {:.2}", figures[0].ns_per_dof() / figures[1].ns_per_dof());
        figures.iter().for_each(|figures| figures.print(""));
    }
    for (case, title) in TURNS.iter().filter(|(case, _)| is_wanted(case)) {
        println!("\n{case}: {title}");
        ensure!(ours(case).status()?.success(), "{case} failed");
    }
    if is_wanted("ranks") {
        ranks()?;
    }
    if is_wanted("machine") {
        println!();
        machine()?;
    }
    Ok(())
}
