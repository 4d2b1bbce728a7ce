//! The arguments and their help.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

/// Kinetic simulation on adaptive sparse grids, scripted in Rhai.
#[derive(Parser)]
#[command(name = "asg-script", version, arg_required_else_help = true, subcommand_negates_reqs = true)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub run: Run,
    #[command(flatten)]
    pub machine: Machine,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run test scripts
    Test(Test),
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

#[derive(Args)]
pub struct Test {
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

#[derive(Args, Default, PartialEq)]
pub struct Run {
    /// The script to run, or - for standard input
    #[arg(required_unless_present = "eval")]
    pub script: Option<PathBuf>,

    /// Run a snippet instead of a file
    #[arg(short, long, value_name = "CODE", conflicts_with = "script", allow_hyphen_values = true)]
    pub eval: Option<String>,

    /// Override a parameter. The value is a Rhai expression, or plain text for a string parameter
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub set: Vec<(String, String)>,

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

#[derive(Args)]
pub struct Machine {
    /// The number of threads [default: RAYON_NUM_THREADS, or all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub threads: Option<u16>,

    /// Stop with an error rather than use more memory, as in 500M or 8G [default: 90 % of what is available]
    #[arg(long, global = true, value_name = "SIZE", value_parser = size)]
    pub max_memory: Option<u64>,

    /// The instruction set: scalar, avx2, avx512 or neon [default: the fastest]
    #[arg(long, global = true, value_name = "LEVEL")]
    pub simd: Option<String>,
}

fn assignment(text: &str) -> Result<(String, String), String> {
    let parts = text.split_once('=').filter(|(name, _)| !name.trim().is_empty());
    parts
        .map(|(name, value)| (name.trim().to_owned(), value.to_owned()))
        .ok_or_else(|| "expected NAME=VALUE, as in nu=10".to_owned())
}

/// K, M, G and T are powers of 1024, as batch systems have them, with or without B or iB.
fn size(text: &str) -> Result<u64, String> {
    let digits = text.trim_end_matches(|last: char| last.is_ascii_alphabetic());
    let unit = text[digits.len()..].to_ascii_lowercase();
    let power = ["", "k", "m", "g", "t"]
        .iter()
        .position(|prefix| unit.strip_prefix(prefix).is_some_and(|rest| ["", "b", "ib"].contains(&rest)));
    let bytes = digits.trim().parse::<f64>().ok().zip(power).map(|(number, power)| number * 1024f64.powi(power as i32));
    bytes
        .filter(|&bytes| bytes >= 1.0)
        .map(|bytes| bytes as u64)
        .ok_or_else(|| "expected a size such as 500M or 8G".to_owned())
}
