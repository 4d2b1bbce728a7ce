//! Defines the arguments of the command line.
//!
//! The doc comments on clap's types and their fields are the text of `--help`, so notes for the reader of the code are
//! plain comments there.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

/// Kinetic simulation on adaptive sparse grids, scripted in Rhai.
#[derive(Parser)]
#[command(name = "asg-script", version, arg_required_else_help = true, subcommand_negates_reqs = true)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub run: RunOptions,
    #[command(flatten)]
    pub machine: MachineOptions,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run test scripts
    Test(TestOptions),
    /// Try things out interactively
    Repl,
    /// List the functions that scripts can call, or explain one
    Doc {
        /// A function, property, section or std/ module
        name: Option<String>,
        /// Print the whole reference as Markdown
        #[arg(long, conflicts_with_all = ["name", "definitions"])]
        markdown: bool,
        /// Print a Rhai definition file (.d.rhai) for editors
        #[arg(long, conflicts_with = "name")]
        definitions: bool,
    },
    /// List the built-in experiments, or print one
    Example { name: Option<String> },
    /// Summarise a saved field
    Info {
        file: PathBuf,
        /// Print the script that saved it instead
        #[arg(long)]
        script: bool,
    },
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

// These options belong to `asg-script test`.
#[derive(Args)]
pub struct TestOptions {
    /// Files, or folders to search for .rhai files; names that start with _ are skipped [default: tests, or .]
    pub paths: Vec<PathBuf>,

    /// Store the snapshots' values instead of comparing with them
    #[arg(long)]
    pub update: bool,

    /// Run only the tests whose path contains this
    #[arg(long, value_name = "TEXT")]
    pub filter: Option<String>,

    /// Write a JUnit XML report
    #[arg(long, value_name = "FILE")]
    pub junit: Option<PathBuf>,
}

// These options are for running one script, which is what the program does without a command.
#[derive(Args, Default, PartialEq)]
pub struct RunOptions {
    /// The script to run, or - for standard input
    #[arg(required_unless_present = "eval")]
    pub script: Option<PathBuf>,

    /// Run a snippet instead of a file
    #[arg(short, long, value_name = "CODE", conflicts_with = "script", allow_hyphen_values = true)]
    pub eval: Option<String>,

    /// Override a parameter. The value is a Rhai expression, or plain text for a string parameter
    #[arg(long, value_name = "NAME=VALUE", value_parser = parse_override)]
    pub set: Vec<ParameterOverride>,

    /// List the script's parameters, without running the simulation
    #[arg(long)]
    pub params: bool,

    /// On SIGINT, SIGTERM or a failure, save the last good state of the field that is being stepped
    #[arg(long, value_name = "FILE")]
    pub rescue: Option<PathBuf>,

    /// Show no progress and no notes
    #[arg(short, long)]
    pub quiet: bool,

    /// Print where the time went
    #[arg(long)]
    pub timings: bool,
}

// These options go with every command.
#[derive(Args)]
pub struct MachineOptions {
    /// The number of threads [default: RAYON_NUM_THREADS, or all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub threads: Option<u16>,

    /// Stop with an error rather than use more memory, as in 500M or 8G [default: 90 % of what is available]
    #[arg(long, global = true, value_name = "SIZE", value_parser = parse_size)]
    pub max_memory: Option<u64>,

    /// The instruction set: scalar, avx2, avx512 or neon [default: the fastest]
    #[arg(long, global = true, value_name = "LEVEL")]
    pub simd: Option<String>,
}

/// The new value that `--set` gives to a parameter.
#[derive(Clone, PartialEq)]
pub struct ParameterOverride {
    pub name: String,
    /// The text after the `=`, which has not been evaluated yet.
    pub value: String,
}

/// Parses `NAME=VALUE`. The value may hold further equals signs.
fn parse_override(text: &str) -> Result<ParameterOverride, String> {
    match text.split_once('=') {
        Some((name, value)) if !name.trim().is_empty() => {
            Ok(ParameterOverride { name: name.trim().to_owned(), value: value.to_owned() })
        }
        _ => Err("expected NAME=VALUE, as in nu=10".to_owned()),
    }
}

/// Parses a size such as `500M` or `1.5GiB` into a number of bytes.
fn parse_size(text: &str) -> Result<u64, String> {
    let digits = text.trim_end_matches(|last: char| last.is_ascii_alphabetic());
    let unit = &text[digits.len()..];
    if let Ok(number) = digits.trim().parse::<f64>()
        && let Some(unit_bytes) = bytes_per_unit(unit)
        && number * unit_bytes >= 1.0
    {
        return Ok((number * unit_bytes) as u64);
    }
    Err("expected a size such as 500M or 8G".to_owned())
}

/// Returns the number of bytes in a unit. As in batch systems, K, M, G and T are powers of 1024, whether they are
/// followed by B, by iB or by nothing.
fn bytes_per_unit(unit: &str) -> Option<f64> {
    let unit = unit.to_ascii_lowercase();
    let prefix = unit.strip_suffix("ib").or(unit.strip_suffix('b')).unwrap_or(&unit);
    let power = ["", "k", "m", "g", "t"].iter().position(|&known| known == prefix)?;
    Some(1024f64.powi(power as i32))
}
