//! Implements `asg-script repl`, which evaluates one entry after another and keeps their variables and functions.
//!
//! An entry spans several lines if it is incomplete after the first, as with an open bracket. On a terminal there is
//! line editing, with a history and the completion of names.

use std::collections::BTreeSet;
use std::io::{BufRead, IsTerminal, Write, stdin, stdout};
use std::sync::atomic::Ordering;

use anyhow::Result;
use rhai::Scope;
use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{CompletionType, Config, Editor, Helper};

use super::status::{CLOSED_PIPE, SUCCESS};
use super::{run, signals};
use crate::output::console;
use crate::script::{Error, Host, Manual, Source};

const GREETING: &str =
    concat!("asg-script ", env!("CARGO_PKG_VERSION"), ". Tab completes, `help NAME` explains, Ctrl-D ends.");

/// The name of the file with earlier entries. It is in the home folder, or else in the current one.
const HISTORY_FILE: &str = ".asg_script_history";

/// Runs the REPL until its input ends or the user quits, and returns the exit status.
pub fn run() -> Result<u8> {
    let host = Host::new();
    host.session().keep_definitions();
    signals::note_interrupts(&host.session().interruption.signal)?;

    let mut repl = Repl { manual: host.manual(), host, scope: Scope::new() };
    if stdin().is_terminal() { repl.read_terminal() } else { repl.read_pipe() }
}

/// What the REPL does after an entry.
enum AfterEntry {
    Continue,
    Exit { status: u8 },
}

struct Repl {
    host: Host,
    manual: Manual,
    /// The variables that earlier entries have defined.
    scope: Scope<'static>,
}

impl Repl {
    /// Runs the entries from standard input, without a prompt, and returns the exit status.
    fn read_pipe(&mut self) -> Result<u8> {
        let is_incomplete = self.host.incomplete_text_test();
        let mut entry = String::new();
        for line in stdin().lock().lines() {
            entry += &line?;
            entry.push('\n');
            if is_incomplete(&entry) {
                continue;
            }
            if let AfterEntry::Exit { status } = self.enter(&entry)? {
                return Ok(status);
            }
            entry.clear();
        }

        // An entry that is still incomplete is run too, so that its error is reported.
        match self.enter(&entry)? {
            AfterEntry::Exit { status } => Ok(status),
            AfterEntry::Continue => Ok(SUCCESS),
        }
    }

    /// Runs the entries that the user types, and returns the exit status.
    fn read_terminal(&mut self) -> Result<u8> {
        let config = Config::builder().auto_add_history(true).completion_type(CompletionType::List).build();
        let mut editor: Editor<EditorHelper, FileHistory> = Editor::with_config(config)?;
        // The history is only a convenience, so failures to read or write it are ignored.
        let history = std::env::home_dir().unwrap_or_default().join(HISTORY_FILE);
        editor.load_history(&history).ok();
        console::report(self.host.session().communicator(), GREETING);

        loop {
            editor.set_helper(Some(self.editor_helper()));
            let entry = match editor.readline(">> ") {
                Ok(entry) => entry,
                // Ctrl-C discards what has been typed.
                Err(ReadlineError::Interrupted) => continue,
                Err(ReadlineError::Eof) => return Ok(SUCCESS),
                Err(error) => return Err(error.into()),
            };
            editor.append_history(&history).ok();
            if let AfterEntry::Exit { status } = self.enter(&entry)? {
                return Ok(status);
            }
        }
    }

    /// Returns a helper for the line editor that knows the variables that are defined now.
    fn editor_helper(&self) -> EditorHelper {
        let variables = self.scope.iter_raw().map(|(name, ..)| name);
        let names = self.manual.names().chain(variables).map(str::to_owned).collect();
        EditorHelper { names, is_incomplete: Box::new(self.host.incomplete_text_test()) }
    }

    /// Runs one entry, which is either a command of the REPL or code.
    fn enter(&mut self, entry: &str) -> Result<AfterEntry> {
        let words: Vec<_> = entry.split_whitespace().collect();
        match words[..] {
            [] => {}
            ["quit" | "exit" | "exit()"] => return Ok(AfterEntry::Exit { status: SUCCESS }),
            ["help"] => print_result(&self.manual.index())?,
            ["help", name] => match self.manual.look_up(name) {
                Ok(text) => print_result(&text)?,
                Err(error) => console::report(self.host.session().communicator(), &Error::of(&error).as_error()),
            },
            _ => return self.evaluate(entry),
        }
        Ok(AfterEntry::Continue)
    }

    /// Evaluates code, and prints its value or its error. Only a closed standard output ends the REPL.
    fn evaluate(&mut self, code: &str) -> Result<AfterEntry> {
        // A Ctrl-C that has stopped an earlier entry must not stop this one.
        self.host.session().interruption.signal.store(0, Ordering::Relaxed);

        match self.host.evaluate(Source::snippet("<repl>", code), &mut self.scope) {
            Ok(value) if value.is_unit() => {}
            Ok(value) => print_result(&self.host.show(value))?,
            Err(error) => {
                let status = run::report_failure(&error, self.host.session().communicator());
                if status == CLOSED_PIPE {
                    return Ok(AfterEntry::Exit { status });
                }
            }
        }
        Ok(AfterEntry::Continue)
    }
}

fn print_result(text: &str) -> std::io::Result<()> {
    writeln!(stdout(), "{}", text.trim_end())
}

/// What the line editor needs to know about the language.
struct EditorHelper {
    /// The names that the Tab key completes.
    names: BTreeSet<String>,
    /// A test of whether an entry needs more lines.
    is_incomplete: Box<dyn Fn(&str) -> bool>,
}

impl Completer for EditorHelper {
    type Candidate = String;

    /// Returns the start of the word before the cursor, and the names that begin with that word.
    fn complete(&self, line: &str, cursor: usize, _: &rustyline::Context) -> rustyline::Result<(usize, Vec<String>)> {
        let start = line[..cursor].trim_end_matches(|last: char| last.is_alphanumeric() || last == '_').len();
        let prefix = &line[start..cursor];
        let candidates = self.names.iter().filter(|name| name.starts_with(prefix)).cloned().collect();
        Ok((start, candidates))
    }
}

impl Validator for EditorHelper {
    fn validate(&self, context: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        let is_incomplete = (self.is_incomplete)(context.input());
        Ok(if is_incomplete { ValidationResult::Incomplete } else { ValidationResult::Valid(None) })
    }
}

impl Hinter for EditorHelper {
    type Hint = String;
}

impl Highlighter for EditorHelper {}

impl Helper for EditorHelper {}
