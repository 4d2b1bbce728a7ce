//! Implements `asg-script test`, which runs test scripts, each in a host of its own.
//!
//! A test passes if its script runs to the end, makes at least one assertion, and sets no exit status but 0.
//! What a script prints is shown only if it fails.

use std::ffi::OsString;
use std::io::{Write, stdout};
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use walkdir::{DirEntry, WalkDir};

use super::arguments::TestOptions;
use super::junit::{self, Outcome};
use super::signals;
use super::status::{FAILED, SUCCESS};
use crate::output::console::{self, use_colour};
use crate::runtime::ranks::Communicator;
use crate::script::{Error, Host};

/// Runs the tests, prints their results, and returns the exit status.
pub fn run(options: &TestOptions, communicator: &Communicator) -> Result<u8> {
    signals::handle(None)?;
    let files = select_tests(options, communicator)?;

    let mut output = console::standard_output(communicator);
    let mut outcomes = Vec::new();
    for file in &files {
        write!(output, "test {} ... ", file.display())?;
        output.flush()?;
        let outcome = run_test(file, options.update, communicator);
        writeln!(output, "{} ({:.2} s)", verdict(&outcome), outcome.seconds)?;
        outcomes.push(outcome);
    }

    let mut failures = 0;
    for outcome in &outcomes {
        if let Some(error) = &outcome.failure {
            writeln!(output, "\n---- {} ----\n{}{error}", outcome.name, outcome.output)?;
            failures += 1;
        }
    }
    writeln!(output, "\n{} passed, {failures} failed", outcomes.len() - failures)?;

    if let Some(path) = &options.junit {
        communicator.run_on_first(|| junit::write(path, &outcomes))?;
    }
    Ok(if failures == 0 { SUCCESS } else { FAILED })
}

/// Returns the test scripts that the options select. It is an error if there are none.
fn select_tests(options: &TestOptions, communicator: &Communicator) -> Result<Vec<PathBuf>> {
    let mut roots = options.paths.clone();
    if roots.is_empty() {
        roots.push(PathBuf::from(if Path::new("tests").is_dir() { "tests" } else { "." }));
    }

    // The paths travel to the other ranks as `OsString`s, since serde refuses a `PathBuf` that is not UTF-8.
    let names: Vec<OsString> =
        communicator.run_on_first(|| Ok(find_scripts(&roots)?.into_iter().map(OsString::from).collect()))?;
    let mut files: Vec<_> = names.into_iter().map(PathBuf::from).collect();
    if let Some(filter) = &options.filter {
        files.retain(|file| file.to_string_lossy().contains(filter));
    }

    if files.is_empty() {
        let searched: Vec<_> = roots.iter().map(|root| root.display().to_string()).collect();
        let condition = match &options.filter {
            Some(filter) => format!(" with \"{filter}\" in their path"),
            None => String::new(),
        };
        bail!(
            "no tests found{condition} in {}\nhelp: a test is a .rhai file whose name does not start with `_`",
            searched.join(", ")
        );
    }
    Ok(files)
}

/// Returns the `.rhai` files in the folders among `roots`, sorted by name. A root that is a file counts whatever its
/// name.
fn find_scripts(roots: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for root in roots {
        ensure!(root.exists(), "there is no file or folder {}", root.display());
        for entry in WalkDir::new(root).sort_by_file_name().into_iter().filter_entry(|entry| !is_hidden(entry)) {
            let entry = entry.with_context(|| format!("cannot search {}", root.display()))?;
            let is_root = entry.depth() == 0;
            let path = entry.into_path();
            let is_script = is_root || path.extension().is_some_and(|extension| extension == "rhai");
            if is_script && !path.is_dir() && !files.contains(&path) {
                files.push(path);
            }
        }
    }
    Ok(files)
}

/// Returns whether the search skips a file or a folder, which it does below the root if the name starts with `_` or
/// `.`.
fn is_hidden(entry: &DirEntry) -> bool {
    entry.depth() > 0 && entry.file_name().to_string_lossy().starts_with(['_', '.'])
}

fn run_test(path: &Path, updates_snapshots: bool, communicator: &Communicator) -> Outcome {
    let start = Instant::now();
    let mut host = Host::on_ranks(communicator);
    host.session().console().capture();
    host.session().snapshots.is_updating.set(updates_snapshots);

    let failure = match host.run_file(path) {
        Ok(_) => finish_test(&host, path).err().map(|error| Error::of(&error)),
        Err(error) => Some(error),
    };
    Outcome {
        name: path.display().to_string(),
        seconds: start.elapsed().as_secs_f64(),
        output: host.session().console().take_captured(),
        failure,
    }
}

/// Checks that a script that has run without an error counts as a passed test, and then stores its snapshots.
fn finish_test(host: &Host, path: &Path) -> Result<()> {
    let session = host.session();
    let status = session.exit_status.get();
    ensure!(status == SUCCESS, "the test exits with the status {status}");
    ensure!(session.assertions.get() > 0, "the test makes no assertion");
    session.snapshots.store(path, session.communicator())
}

/// Returns the word for a test's result, which on a terminal is green or red.
fn verdict(outcome: &Outcome) -> &'static str {
    let has_colour = use_colour(&stdout());
    match outcome.failure {
        None if has_colour => "\x1b[32mok\x1b[0m",
        None => "ok",
        Some(_) if has_colour => "\x1b[31mFAILED\x1b[0m",
        Some(_) => "FAILED",
    }
}
