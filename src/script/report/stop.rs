//! Lists the reasons to end a script from outside. They travel as an error of Rhai's that no script can catch.

use rhai::{Dynamic, EvalAltResult, Position};

/// A reason to end a script that `try` cannot catch.
#[derive(Clone, Debug)]
pub enum Stop {
    /// The script has declared its parameters, which is all that `--params` needs of it.
    ParametersListed,
    /// The command line sets a parameter that the script does not have. This holds the message.
    UnknownParameter(String),
    /// Standard output cannot be written.
    Output(std::io::ErrorKind),
    /// The process has received the signal with this number.
    Interrupted(u8),
    /// The stack of the script's thread is nearly used up.
    StackExhausted,
    /// The tracer gives up on a formula.
    Untraceable,
}

impl From<Stop> for Box<EvalAltResult> {
    fn from(stop: Stop) -> Self {
        EvalAltResult::ErrorTerminated(Dynamic::from(stop), Position::NONE).into()
    }
}

impl Stop {
    /// Returns the stop that an error carries, however deep in calls it was raised.
    pub fn of(error: &EvalAltResult) -> Option<Self> {
        match error.unwrap_inner() {
            EvalAltResult::ErrorTerminated(value, _) => value.clone().try_cast(),
            _ => None,
        }
    }

    pub(super) fn message(&self) -> String {
        match self {
            Self::ParametersListed => "the script was stopped before its simulation".to_owned(),
            Self::UnknownParameter(message) => message.clone(),
            Self::Output(kind) => format!("cannot write to standard output: {kind}"),
            Self::Interrupted(signal) => format!("interrupted by signal {signal}"),
            Self::StackExhausted => {
                "calls and expressions are nested too deeply\nhelp: look for a recursion that never ends".to_owned()
            }
            Self::Untraceable => "the formula cannot be traced".to_owned(),
        }
    }
}
