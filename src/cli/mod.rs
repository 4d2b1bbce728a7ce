//! The command line.

mod arguments;
mod example;
mod info;
mod junit;
mod repl;
mod report;
mod run;
mod signals;
mod status;
mod test;

use std::io::Write;
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::{CommandFactory, Parser};

use crate::output::console;
use crate::runtime::{memory, simd};
use crate::script::{Error, Host};
use arguments::{Arguments, Command, Machine, Run};
use status::{CLOSED_PIPE, FAILED, WRONG_CALL};

/// The `asg-script` binary. It is public only for that binary's sake.
pub fn main() -> ExitCode {
    let Arguments { command, run, machine } = Arguments::parse();
    if command.is_some() && run != Run::default() {
        return fail(&anyhow::anyhow!("the options for running a script do not go with a command"), WRONG_CALL).into();
    }
    if let Err(error) = configure(&machine) {
        return fail(&error, WRONG_CALL).into();
    }
    command.map_or_else(|| run::script(&run), execute).unwrap_or_else(|error| fail(&error, FAILED)).into()
}

/// Returns the exit status.
fn execute(command: Command) -> Result<u8> {
    let text = match command {
        Command::Test(arguments) => return test::run(&arguments),
        Command::Repl => return repl::run(),
        Command::Doc { name, markdown, definitions } => {
            let manual = Host::new().manual();
            match name {
                Some(name) => manual.look_up(&name)?,
                None if markdown => manual.markdown(),
                None if definitions => manual.definitions(),
                None => manual.index(),
            }
        }
        Command::Example { name } => example::text(name.as_deref())?,
        Command::Info { file, script } => info::describe(&file, script)?,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "asg-script", &mut script);
            String::from_utf8(script)?
        }
    };
    writeln!(std::io::stdout(), "{}", text.trim_end())?;
    Ok(0)
}

fn fail(error: &anyhow::Error, status: u8) -> u8 {
    if error.downcast_ref::<std::io::Error>().is_some_and(|error| error.kind() == std::io::ErrorKind::BrokenPipe) {
        return CLOSED_PIPE;
    }
    console::report(&Error::of(error).as_error());
    status
}

fn configure(machine: &Machine) -> Result<()> {
    if let Some(name) = &machine.simd {
        simd::Level::choose(name).context("--simd")?;
    }
    if let Some(bytes) = machine.max_memory {
        memory::set_limit(bytes);
    }
    signals::survive_file_size_limit()?;
    // This thread is one of the pool's, so a small loop never waits for another to wake.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(machine.threads.map_or(0, usize::from)).use_current_thread();
    pool.build_global().context("cannot start the threads")
}
