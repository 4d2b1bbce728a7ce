//! Runs one script with the options of the command line, and turns the way in which it ends into an exit status.

use std::io::{ErrorKind, Read, Write};
use std::path::Path;

use anyhow::{Context, Result};
use rhai::Scope;

use super::arguments::RunOptions;
use super::status::{CLOSED_PIPE, FAILED, SIGNAL_BASE, SUCCESS, WRONG_CALL};
use super::{report, signals};
use crate::output::{atomic, console, rounded, state};
use crate::runtime::ranks::Communicator;
use crate::runtime::timings::{self, Phase};
use crate::script::{Error, Host, Source, Stop};

/// Runs the script, reports its failure if it fails, and returns the exit status.
///
/// If a signal has stopped the script, this ends the process by that signal and does not return.
pub fn script(options: &RunOptions, communicator: &Communicator) -> Result<u8> {
    let _timer = timings::enter(Phase::Script);
    let source = read_source(options, communicator)?;
    let mut host = prepare_host(options, communicator)?;

    let failure = host.evaluate(source, &mut Scope::new()).err();
    let status = match &failure {
        Some(error) => report_failure(error, communicator),
        None => SUCCESS,
    };

    if status != SUCCESS
        && let Some(path) = &options.rescue
    {
        rescue(&host, path)?;
    }
    if status == SUCCESS && options.params {
        writeln!(console::standard_output(communicator), "{}", report::parameters(host.session())?)?;
    }
    if options.timings {
        console::report(communicator, &report::timings(host.session())?);
    }

    if let Some(Stop::Interrupted(signal)) = failure.and_then(|error| error.stop) {
        communicator.stop();
        signals::end_by(signal.into());
    }
    // The script may have set an exit status of its own.
    Ok(status.max(host.session().exit_status.get()))
}

/// Returns the code to run, which comes from `--eval`, from standard input or from a file.
fn read_source(options: &RunOptions, communicator: &Communicator) -> Result<Source> {
    let Some(path) = &options.script else {
        return Ok(Source::snippet("<-e>", options.eval.as_deref().unwrap_or_default()));
    };
    if path.as_os_str() == "-" {
        let bytes = communicator.run_on_first(read_standard_input)?;
        return Source::decode("<stdin>", &bytes);
    }
    Source::read(path, communicator)
}

fn read_standard_input() -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes).context("cannot read standard input")?;
    Ok(bytes)
}

/// Creates a host with the settings of the command line, and starts to handle signals.
fn prepare_host(options: &RunOptions, communicator: &Communicator) -> Result<Host> {
    let mut host = Host::on_ranks(communicator);
    for parameter in &options.set {
        host.set(&parameter.name, &parameter.value);
    }
    let session = host.session();
    session.console().is_quiet.set(options.quiet);
    session.only_lists_parameters.set(options.params);
    session.interruption.rescues.set(options.rescue.is_some());

    if let Some(path) = &options.rescue {
        // A signal must not end the process before the field is saved, so it only asks the script to stop.
        signals::handle(Some(&session.interruption.signal))?;
        // A path that cannot be written is better found now than after a long run.
        communicator.run_on_first(|| atomic::check_writable(path)).context("--rescue")?;
    } else {
        signals::handle(None)?;
    }
    Ok(host)
}

/// Prints the error that has ended a script, and returns the exit status for it.
/// Nothing is printed if the script has only stopped because its parameters are known, or because its output is closed.
pub fn report_failure(error: &Error, communicator: &Communicator) -> u8 {
    let status = match error.stop {
        Some(Stop::ParametersListed) => return SUCCESS,
        Some(Stop::Output(ErrorKind::BrokenPipe)) => return CLOSED_PIPE,
        Some(Stop::UnknownParameter(_)) => WRONG_CALL,
        Some(Stop::Interrupted(signal)) => SIGNAL_BASE + signal,
        _ => FAILED,
    };
    console::report(communicator, &error.as_error());
    status
}

/// Saves the last good state of the field that the script was stepping or adapting, and says so.
fn rescue(host: &Host, path: &Path) -> Result<()> {
    let session = host.session();
    let Some(last) = session.interruption.last_state.take() else {
        console::report(session.communicator(), "nothing to rescue: no field has been stepped or adapted");
        return Ok(());
    };

    state::save(&last, path, &session.provenance())?;
    let message =
        format!("rescued the field at t = {} (step {}) to {}", rounded(last.time), last.steps, path.display());
    console::report(session.communicator(), &message);
    Ok(())
}
