//! `asg-script test`: runs test scripts, each in a host of its own.

use std::io::{Write, stdout};
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use walkdir::WalkDir;

use super::arguments::Test;
use super::junit::{self, Outcome};
use super::signals;
use super::status::FAILED;
use crate::output::console::{output, use_colour};
use crate::runtime::ranks::Communicator;
use crate::script::{Error, Host};

/// The `.rhai` files under the paths, but for names that start with `_` or `.`.
fn find(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for root in paths {
        ensure!(root.exists(), "there is no file or folder {}", root.display());
        let is_skipped = |entry: &walkdir::DirEntry| {
            entry.depth() > 0 && entry.file_name().to_string_lossy().starts_with(['_', '.'])
        };
        for entry in WalkDir::new(root).sort_by_file_name().into_iter().filter_entry(|entry| !is_skipped(entry)) {
            let entry = entry.with_context(|| format!("cannot search {}", root.display()))?;
            let is_script = entry.depth() == 0 || entry.path().extension().is_some_and(|extension| extension == "rhai");
            if is_script && !entry.path().is_dir() && !files.iter().any(|file| file == entry.path()) {
                files.push(entry.into_path());
            }
        }
    }
    Ok(files)
}

fn run_one(path: &Path, update: bool, communicator: &Communicator) -> Outcome {
    let (start, mut host) = (Instant::now(), Host::on_ranks(communicator));
    host.session().console().capture();
    host.session().snapshots.is_updating.set(update);
    let failure = host.run_file(path).err().or_else(|| {
        let status = host.session().exit_status.get();
        let checked = if status != 0 {
            Err(anyhow::anyhow!("the test exits with the status {status}"))
        } else if host.session().assertions.get() == 0 {
            Err(anyhow::anyhow!("the test makes no assertion"))
        } else {
            host.session().snapshots.store(path, communicator)
        };
        checked.err().map(|error| Error::of(&error))
    });
    Outcome {
        name: path.display().to_string(),
        seconds: start.elapsed().as_secs_f64(),
        output: host.session().console().take_captured(),
        failure,
    }
}

/// Returns the exit status.
pub fn run(arguments: &Test, communicator: &Communicator) -> Result<u8> {
    signals::handle(None)?;
    let default = [PathBuf::from(if Path::new("tests").is_dir() { "tests" } else { "." })];
    let paths = if arguments.paths.is_empty() { &default[..] } else { &arguments.paths };
    let names =
        communicator.run_on_first(|| Ok(find(paths)?.into_iter().map(PathBuf::into_os_string).collect::<Vec<_>>()))?;
    let mut files: Vec<_> = names.into_iter().map(PathBuf::from).collect();
    files.retain(|file| file.to_string_lossy().contains(arguments.filter.as_deref().unwrap_or("")));
    let searched = paths.iter().map(|path| path.display().to_string()).collect::<Vec<_>>().join(", ");
    let filtered =
        arguments.filter.as_ref().map_or_else(String::new, |filter| format!(" with \"{filter}\" in their path"));
    ensure!(
        !files.is_empty(),
        "no tests found{filtered} in {searched}\nhelp: a test is a .rhai file whose name does not start with `_`"
    );

    let verdicts =
        if use_colour(&stdout()) { ["\x1b[32mok\x1b[0m", "\x1b[31mFAILED\x1b[0m"] } else { ["ok", "FAILED"] };
    let mut outcomes = Vec::new();
    for file in &files {
        write!(output(communicator), "test {} ... ", file.display())?;
        output(communicator).flush()?;
        let outcome = run_one(file, arguments.update, communicator);
        writeln!(
            output(communicator),
            "{} ({:.2} s)",
            verdicts[usize::from(outcome.failure.is_some())],
            outcome.seconds
        )?;
        outcomes.push(outcome);
    }
    let failures: Vec<_> = outcomes.iter().filter_map(|outcome| Some((outcome, outcome.failure.as_ref()?))).collect();
    for (outcome, error) in &failures {
        writeln!(output(communicator), "\n---- {} ----\n{}{error}", outcome.name, outcome.output)?;
    }
    writeln!(output(communicator), "\n{} passed, {} failed", outcomes.len() - failures.len(), failures.len())?;
    if let Some(path) = &arguments.junit {
        communicator.run_on_first(|| junit::write(path, &outcomes))?;
    }
    Ok(if failures.is_empty() { 0 } else { FAILED })
}
