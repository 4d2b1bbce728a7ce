//! Running one script.

use std::io::{ErrorKind, Read, Write};
use std::path::Path;

use anyhow::{Context, Result};
use rhai::Scope;

use super::arguments::Run;
use super::status::{CLOSED_PIPE, FAILED, WRONG_CALL};
use super::{report, signals};
use crate::output::{atomic, console, rounded, state};
use crate::runtime::ranks::Communicator;
use crate::runtime::timings::{self, Phase};
use crate::script::{Error, Host, Source, Stop};

fn source(arguments: &Run, communicator: &Communicator) -> Result<Source> {
    match (&arguments.script, &arguments.eval) {
        (Some(path), _) if path.as_os_str() == "-" => {
            let bytes = communicator.run_on_first(|| {
                let mut bytes = Vec::new();
                std::io::stdin().read_to_end(&mut bytes).context("cannot read standard input").map(|_| bytes)
            })?;
            Source::decode("<stdin>", &bytes)
        }
        (Some(path), _) => Source::read(path, communicator),
        (None, code) => Ok(Source::snippet("<-e>", code.as_deref().unwrap_or_default())),
    }
}

/// Returns the exit status.
pub fn script(arguments: &Run, communicator: &Communicator) -> Result<u8> {
    let _clock = timings::enter(Phase::Script);
    let (source, mut host) = (source(arguments, communicator)?, Host::on_ranks(communicator));
    arguments.set.iter().for_each(|(name, value)| host.set(name, value));
    host.session().console().is_quiet.set(arguments.quiet);
    host.session().only_lists_parameters.set(arguments.params);
    let interruption = &host.session().interruption;
    interruption.rescues.set(arguments.rescue.is_some());
    signals::handle(arguments.rescue.as_ref().map(|_| &interruption.signal))?;
    if let Some(path) = &arguments.rescue {
        communicator.run_on_first(|| atomic::check_writable(path)).context("--rescue")?;
    }
    let failure = host.evaluate(source, &mut Scope::new()).err();
    let status = failure.as_ref().map_or(0, |error| report_failure(error, communicator));
    if let Some(path) = arguments.rescue.as_ref().filter(|_| status != 0) {
        rescue(&host, path)?;
    }
    if arguments.params && status == 0 {
        writeln!(console::output(communicator), "{}", report::parameters(host.session())?)?;
    }
    if arguments.timings {
        console::report(communicator, &report::timings(host.session())?);
    }
    if let Some(Stop::Interrupted(signal)) = failure.and_then(|error| error.stop) {
        communicator.stop();
        signals::end_by(signal.into());
    }
    Ok(status.max(host.session().exit_status.get()))
}

/// Returns the exit status.
pub fn report_failure(error: &Error, communicator: &Communicator) -> u8 {
    let status = match error.stop {
        Some(Stop::ParametersListed) => return 0,
        Some(Stop::Output(ErrorKind::BrokenPipe)) => return CLOSED_PIPE,
        Some(Stop::UnknownParameter(_)) => WRONG_CALL,
        Some(Stop::Interrupted(signal)) => 128 + signal,
        _ => FAILED,
    };
    console::report(communicator, &error.as_error());
    status
}

fn rescue(host: &Host, path: &Path) -> Result<()> {
    let communicator = host.session().communicator();
    let Some(last) = host.session().interruption.last_state.take() else {
        console::report(communicator, "nothing to rescue: no field has been stepped or adapted");
        return Ok(());
    };
    state::save(&last, path, &host.session().provenance())?;
    console::report(
        communicator,
        &format!("rescued the field at t = {} (step {}) to {}", rounded(last.time), last.steps, path.display()),
    );
    Ok(())
}
