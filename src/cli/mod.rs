//! The command line.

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

use std::io::Write;
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser};

use crate::output::console;
use crate::runtime::ranks::{self, Communicator};
use crate::script::{Error, Host};
use arguments::{Arguments, Command, Run};
use status::{CLOSED_PIPE, FAILED, WRONG_CALL};

/// The `asg-script` binary. It is public only for that binary's sake.
pub fn main() -> ExitCode {
    let communicator = match ranks::join_launched_ranks() {
        Ok(communicator) => communicator,
        Err(error) => return fail(&Communicator::alone(), &error, FAILED).into(),
    };
    let status = run_command_line(&communicator);
    communicator.stop();
    status.into()
}

fn run_command_line(communicator: &Communicator) -> u8 {
    let Arguments { command, run, machine } = match Arguments::try_parse() {
        Ok(arguments) => arguments,
        Err(error) => {
            communicator.is_first().then(|| error.print());
            return error.exit_code() as u8;
        }
    };
    if command.is_some() && run != Run::default() {
        return fail(
            communicator,
            &anyhow::anyhow!("the options for running a script do not go with a command"),
            WRONG_CALL,
        );
    }
    if matches!(command, Some(Command::Repl)) && communicator.has_several_ranks() {
        return fail(
            communicator,
            &anyhow::anyhow!("the REPL does not run on several ranks\nhelp: start it without `mpirun`"),
            WRONG_CALL,
        );
    }
    if let Err(error) = machine::configure(&machine, communicator) {
        return fail(communicator, &error, WRONG_CALL);
    }
    command
        .map_or_else(|| run::script(&run, communicator), |command| execute(command, communicator))
        .unwrap_or_else(|error| fail(communicator, &error, FAILED))
}

/// Returns the exit status.
fn execute(command: Command, communicator: &Communicator) -> Result<u8> {
    let text = match command {
        Command::Test(arguments) => return test::run(&arguments, communicator),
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
        Command::Info { file, script } => info::describe(&file, script, communicator)?,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "asg-script", &mut script);
            String::from_utf8(script)?
        }
    };
    writeln!(console::output(communicator), "{}", text.trim_end())?;
    Ok(0)
}

fn fail(communicator: &Communicator, error: &anyhow::Error, status: u8) -> u8 {
    if error.downcast_ref::<std::io::Error>().is_some_and(|error| error.kind() == std::io::ErrorKind::BrokenPipe) {
        return CLOSED_PIPE;
    }
    console::report(communicator, &Error::of(error).as_error());
    status
}
