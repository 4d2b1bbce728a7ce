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
use crate::runtime::ranks;
use crate::script::{Error, Host};
use arguments::{Arguments, Command, Run};
use status::{CLOSED_PIPE, FAILED, WRONG_CALL};

/// The `asg-script` binary. It is public only for that binary's sake.
pub fn main() -> ExitCode {
    let status = ranks::start().map_or_else(|error| fail(&error, FAILED), |()| run_command_line());
    ranks::stop();
    status.into()
}

fn run_command_line() -> u8 {
    let Arguments { command, run, machine } = match Arguments::try_parse() {
        Ok(arguments) => arguments,
        Err(error) => {
            ranks::is_first().then(|| error.print());
            return error.exit_code() as u8;
        }
    };
    if command.is_some() && run != Run::default() {
        return fail(&anyhow::anyhow!("the options for running a script do not go with a command"), WRONG_CALL);
    }
    if matches!(command, Some(Command::Repl)) && ranks::count() > 1 {
        return fail(
            &anyhow::anyhow!("the REPL does not run on several ranks\nhelp: start it without `mpirun`"),
            WRONG_CALL,
        );
    }
    if let Err(error) = machine::configure(&machine) {
        return fail(&error, WRONG_CALL);
    }
    command.map_or_else(|| run::script(&run), execute).unwrap_or_else(|error| fail(&error, FAILED))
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
    writeln!(console::output(), "{}", text.trim_end())?;
    Ok(0)
}

fn fail(error: &anyhow::Error, status: u8) -> u8 {
    if error.downcast_ref::<std::io::Error>().is_some_and(|error| error.kind() == std::io::ErrorKind::BrokenPipe) {
        return CLOSED_PIPE;
    }
    console::report(&Error::of(error).as_error());
    status
}
