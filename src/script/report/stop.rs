//! Ending a script from outside.

use rhai::{Dynamic, EvalAltResult, Position};

/// A reason to end a script that `try` cannot catch.
#[derive(Clone, Debug)]
pub enum Stop {
    /// `--params` has seen all that it needs.
    ParametersListed,
    UnknownParameter(String),
    /// Standard output cannot be written.
    Output(std::io::ErrorKind),
    /// By this signal.
    Interrupted(u8),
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
    pub fn of(error: &EvalAltResult) -> Option<Self> {
        if let EvalAltResult::ErrorTerminated(value, _) = error.unwrap_inner() {
            value.clone().try_cast()
        } else {
            None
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
