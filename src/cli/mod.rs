//! Implements the command line: it parses the arguments, sets up the process, and runs a script or a command.

mod arguments;
mod example;
mod info;
mod junit;
mod machine;
mod repl;
mod report;
mod run;
mod signals;
mod status;
mod test;

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::{Result, ensure};
use clap::{CommandFactory, Parser};

use crate::output::console;
use crate::runtime::ranks::{self, Communicator};
use crate::script::{Error, Host};
use arguments::{Arguments, Command, RunOptions};
use status::{CLOSED_PIPE, FAILED, SUCCESS, WRONG_CALL};

/// Runs the `asg-script` program. This function is public only so that the binary can call it.
pub fn main() -> ExitCode {
    let communicator = match ranks::join_launched_ranks() {
        Ok(communicator) => communicator,
        Err(error) => return fail(&Communicator::alone(), &error, FAILED).into(),
    };
    let status = run_command_line(&communicator);
    communicator.stop();
    status.into()
}

/// Does what the arguments ask for, reports any error, and returns the exit status.
fn run_command_line(communicator: &Communicator) -> u8 {
    let arguments = match Arguments::try_parse() {
        Ok(arguments) => arguments,
        // clap also returns the text of `--help` and `--version` as an error, whose status is 0.
        Err(error) => {
            if communicator.is_first() {
                error.print().ok();
            }
            return error.exit_code() as u8;
        }
    };
    if let Err(error) = set_up(&arguments, communicator) {
        return fail(communicator, &error, WRONG_CALL);
    }

    let result = match arguments.command {
        Some(command) => execute(command, communicator),
        None => run::script(&arguments.run, communicator),
    };
    result.unwrap_or_else(|error| fail(communicator, &error, FAILED))
}

/// Makes the checks of the arguments that clap cannot make, and configures the process.
fn set_up(arguments: &Arguments, communicator: &Communicator) -> Result<()> {
    if let Some(command) = &arguments.command {
        ensure!(arguments.run == RunOptions::default(), "the options for running a script do not go with a command");
        let is_repl_on_ranks = matches!(command, Command::Repl) && communicator.has_several_ranks();
        ensure!(!is_repl_on_ranks, "the REPL does not run on several ranks\nhelp: start it without `mpirun`");
    }
    machine::configure(&arguments.machine, communicator)
}

/// Carries out a command, and returns the exit status. All commands but `test` and `repl` just print a text.
fn execute(command: Command, communicator: &Communicator) -> Result<u8> {
    let text = match command {
        Command::Test(options) => return test::run(&options, communicator),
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
        Command::Example { name: Some(name) } => example::script(&name)?.to_owned(),
        Command::Example { name: None } => example::list(),
        Command::Info { file, script } => info::describe(&file, script, communicator)?,
        Command::Completions { shell } => completion_script(shell)?,
    };
    writeln!(console::standard_output(communicator), "{}", text.trim_end())?;
    Ok(SUCCESS)
}

fn completion_script(shell: clap_complete::Shell) -> Result<String> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "asg-script", &mut script);
    Ok(String::from_utf8(script)?)
}

/// Reports an error, and returns `status`. A closed pipe is no fault, so it gets no message and a status of its own.
fn fail(communicator: &Communicator, error: &anyhow::Error, status: u8) -> u8 {
    let io_error = error.downcast_ref::<io::Error>();
    if io_error.is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe) {
        return CLOSED_PIPE;
    }
    console::report(communicator, &Error::of(error).as_error());
    status
}
