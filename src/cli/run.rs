//! Running one script.

use std::io::{ErrorKind, Read, Write};

use anyhow::{Context, Result};
use rhai::Scope;

use super::arguments::Run;
use super::{FAILED, WRONG_CALL, report};
use crate::output::console;
use crate::runtime::timings::{self, Phase};
use crate::script::{Error, Host, Source, Stop};

/// 128 + SIGPIPE.
pub const CLOSED_PIPE: u8 = 141;

fn source(arguments: &Run) -> Result<Source> {
    match (&arguments.script, &arguments.eval) {
        (Some(path), _) if path.as_os_str() == "-" => {
            let mut bytes = Vec::new();
            std::io::stdin().read_to_end(&mut bytes).context("cannot read standard input")?;
            Source::decode("<stdin>", &bytes)
        }
        (Some(path), _) => Source::read(path),
        (None, code) => Ok(Source::snippet("<-e>", code.as_deref().unwrap_or_default())),
    }
}

/// Returns the exit status.
pub fn script(arguments: &Run) -> Result<u8> {
    let _clock = timings::enter(Phase::Script);
    let (source, mut host) = (source(arguments)?, Host::new());
    arguments.set.iter().for_each(|(name, value)| host.set(name, value));
    host.session().console.is_quiet.set(arguments.quiet);
    host.session().only_lists_parameters.set(arguments.params);
    let status = host.evaluate(source, &mut Scope::new()).map_or_else(|error| report_failure(&error), |_| 0);
    if arguments.params && status == 0 {
        writeln!(std::io::stdout(), "{}", report::parameters(host.session())?)?;
    }
    if arguments.timings {
        console::report(&report::timings(host.session())?);
    }
    Ok(status)
}

/// Returns the exit status.
pub fn report_failure(error: &Error) -> u8 {
    let status = match error.stop {
        Some(Stop::ParametersListed) => return 0,
        Some(Stop::Output(ErrorKind::BrokenPipe)) => return CLOSED_PIPE,
        Some(Stop::UnknownParameter(_)) => WRONG_CALL,
        _ => FAILED,
    };
    console::report(&error.as_error());
    status
}
