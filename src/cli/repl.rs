//! `asg-script repl`.

use std::io::{BufRead, IsTerminal, Write, stdin, stdout};
use std::path::PathBuf;
use std::sync::atomic::Ordering;

use anyhow::Result;
use rhai::Scope;
use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{CompletionType, Config, Editor, Helper, highlight::Highlighter, hint::Hinter};

use super::status::CLOSED_PIPE;
use super::{run, signals};
use crate::output::console;
use crate::script::{Error, Host, Manual, Source};

struct Repl {
    host: Host,
    manual: Manual,
    scope: Scope<'static>,
}

impl Repl {
    /// Runs one entry. Returns the exit status if the session is over.
    fn enter(&mut self, text: &str) -> Result<Option<u8>> {
        let shown = match text.split_whitespace().collect::<Vec<_>>()[..] {
            [] => return Ok(None),
            ["quit" | "exit" | "exit()"] => return Ok(Some(0)),
            ["help"] => self.manual.index(),
            ["help", name] => match self.manual.look_up(name) {
                Ok(text) => text,
                Err(error) => {
                    console::report(self.host.session().communicator(), &Error::of(&error).as_error());
                    return Ok(None);
                }
            },
            _ => {
                self.host.session().interruption.signal.store(0, Ordering::Relaxed);
                match self.host.evaluate(Source::snippet("<repl>", text), &mut self.scope) {
                    Ok(value) if value.is_unit() => return Ok(None),
                    Ok(value) => self.host.show(value),
                    Err(error) => {
                        return Ok(Some(run::report_failure(&error, self.host.session().communicator()))
                            .filter(|&status| status == CLOSED_PIPE));
                    }
                }
            }
        };
        writeln!(stdout(), "{}", shown.trim_end())?;
        Ok(None)
    }

    fn read_pipe(&mut self) -> Result<u8> {
        let (mut entry, is_incomplete) = (String::new(), self.host.incompleteness());
        for line in stdin().lock().lines() {
            entry.extend([line?.as_str(), "\n"]);
            if !is_incomplete(&entry)
                && let Some(status) = self.enter(&std::mem::take(&mut entry))?
            {
                return Ok(status);
            }
        }
        Ok(self.enter(&entry)?.unwrap_or(0))
    }

    fn read_terminal(&mut self) -> Result<u8> {
        let config = Config::builder().auto_add_history(true).completion_type(CompletionType::List).build();
        let mut editor: Editor<Words, FileHistory> = Editor::with_config(config)?;
        // The history is a convenience: a home that cannot be written must not stop the session.
        let history = std::env::home_dir()
            .map(|home| home.join(".asg_script_history"))
            .unwrap_or_else(|| PathBuf::from(".asg_script_history"));
        editor.load_history(&history).ok();
        console::report(
            self.host.session().communicator(),
            concat!("asg-script ", env!("CARGO_PKG_VERSION"), ". Tab completes, `help NAME` explains, Ctrl-D ends."),
        );
        loop {
            let names =
                self.manual.names().chain(self.scope.iter_raw().map(|(name, ..)| name)).map(str::to_owned).collect();
            editor.set_helper(Some(Words { names, is_incomplete: Box::new(self.host.incompleteness()) }));
            let status = match editor.readline(">> ") {
                Ok(entry) => {
                    editor.append_history(&history).ok();
                    self.enter(&entry)?
                }
                Err(ReadlineError::Interrupted) => None,
                Err(ReadlineError::Eof) => Some(0),
                Err(error) => return Err(error.into()),
            };
            if let Some(status) = status {
                return Ok(status);
            }
        }
    }
}

/// Returns the exit status.
pub fn run() -> Result<u8> {
    let host = Host::new();
    host.session().keep_definitions();
    signals::note_interrupts(&host.session().interruption.signal)?;
    let mut repl = Repl { manual: host.manual(), host, scope: Scope::new() };
    if stdin().is_terminal() { repl.read_terminal() } else { repl.read_pipe() }
}

struct Words {
    /// What Tab completes.
    names: std::collections::BTreeSet<String>,
    is_incomplete: Box<dyn Fn(&str) -> bool>,
}

impl Completer for Words {
    type Candidate = String;

    fn complete(&self, line: &str, end: usize, _: &rustyline::Context) -> rustyline::Result<(usize, Vec<String>)> {
        let start = line[..end].trim_end_matches(|last: char| last.is_alphanumeric() || last == '_').len();
        Ok((start, self.names.iter().filter(|word| word.starts_with(&line[start..end])).cloned().collect()))
    }
}

impl Validator for Words {
    fn validate(&self, context: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        Ok(if (self.is_incomplete)(context.input()) {
            ValidationResult::Incomplete
        } else {
            ValidationResult::Valid(None)
        })
    }
}

impl Hinter for Words {
    type Hint = String;
}

impl Highlighter for Words {}

impl Helper for Words {}
