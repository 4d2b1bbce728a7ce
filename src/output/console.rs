//! Standard output for what a script prints; standard error for progress and notices.

use std::cell::{Cell, RefCell};
use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use indicatif::{FormattedDuration, HumanCount, ProgressBar, ProgressStyle};

use crate::runtime::ranks::Communicator;

const BAR_INTERVAL: Duration = Duration::from_millis(150);
const FIRST_LOG_LINE: Duration = Duration::from_secs(5);
const LONGEST_LOG_INTERVAL: Duration = Duration::from_secs(120);

/// Whether to colour what is written to `stream`.
pub fn use_colour(stream: &impl IsTerminal) -> bool {
    is_interactive(stream) && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

fn is_interactive(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("TERM").is_some_and(|name| name != "dumb")
}

/// Writes a line to standard error, on the first rank. If even that fails, there is nobody left to tell.
pub fn report(communicator: &Communicator, text: &str) {
    if communicator.is_first() {
        writeln!(io::stderr(), "{text}").ok();
    }
}

/// Standard output, which only the first rank writes to.
pub fn output(communicator: &Communicator) -> Box<dyn Write> {
    if communicator.is_first() { Box::new(io::stdout()) } else { Box::new(io::sink()) }
}

pub struct Console {
    communicator: Communicator,
    /// No progress and no notes. Warnings still show.
    pub is_quiet: Cell<bool>,
    /// Where all output goes while it is being held back.
    captured: RefCell<Option<String>>,
    bar: RefCell<Option<ProgressBar>>,
    /// The DoFs of the field that was stepped last.
    pub dofs: Cell<usize>,
}

impl Console {
    pub fn new(communicator: Communicator) -> Self {
        Self {
            communicator,
            is_quiet: Cell::default(),
            captured: RefCell::default(),
            bar: RefCell::default(),
            dofs: Cell::default(),
        }
    }

    pub fn capture(&self) {
        self.captured.replace(Some(String::new()));
    }

    pub fn take_captured(&self) -> String {
        self.captured.take().unwrap_or_default()
    }

    fn emit(&self, text: &str, write: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
        if let Some(captured) = &mut *self.captured.borrow_mut() {
            captured.extend([text, "\n"]);
            return Ok(());
        }
        match &*self.bar.borrow() {
            _ if !self.communicator.is_first() => Ok(()),
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }

    pub fn print(&self, text: &str) -> io::Result<()> {
        self.emit(text, || writeln!(io::stdout(), "{text}"))
    }

    /// A line on standard error.
    pub fn diagnostic(&self, text: &str) {
        self.emit(text, || writeln!(io::stderr(), "{text}")).ok();
    }

    pub fn note(&self, text: &str) {
        if !self.is_quiet.get() {
            self.diagnostic(text);
        }
    }

    /// Shows how far a time loop is, if that is due: as a bar on a terminal, else as a line now and then.
    pub fn show(&self, progress: &mut Progress, time: f64, remaining: u64) {
        let (elapsed, done) = (progress.start.elapsed(), progress.steps);
        progress.steps += 1;
        if elapsed < progress.next_report
            || done == 0
            || self.is_quiet.get()
            || self.captured.borrow().is_some()
            || !self.communicator.is_first()
        {
            return;
        }
        let is_terminal = is_interactive(&io::stderr());
        if !is_terminal && elapsed < FIRST_LOG_LINE {
            progress.next_report = FIRST_LOG_LINE;
            return;
        }
        let rate = done as f64 / elapsed.as_secs_f64();
        let left = FormattedDuration(Duration::try_from_secs_f64(remaining as f64 / rate).unwrap_or_default());
        let status =
            format!("t = {time:.5}, {} DoFs, {rate:.1} steps/s, {left} left", HumanCount(self.dofs.get() as u64));
        if is_terminal {
            let mut bar = self.bar.borrow_mut();
            let bar = bar.get_or_insert_with(new_bar);
            bar.set_length(done + remaining);
            bar.set_position(done);
            bar.set_message(status);
            progress.next_report = elapsed + BAR_INTERVAL;
        } else {
            report(&self.communicator, &format!("{:3}%  {status}", 100 * done / (done + remaining)));
            progress.next_report = elapsed + elapsed.min(LONGEST_LOG_INTERVAL);
        }
    }

    pub fn clear_progress(&self) {
        if let Some(bar) = self.bar.take() {
            bar.finish_and_clear();
        }
    }
}

fn new_bar() -> ProgressBar {
    let template = if use_colour(&io::stderr()) { "{wide_bar:.cyan/blue} {msg}" } else { "{wide_bar} {msg}" };
    ProgressBar::no_length()
        .with_style(ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()))
}

/// The clock of one time loop.
pub struct Progress {
    start: Instant,
    steps: u64,
    next_report: Duration,
}

impl Progress {
    pub fn start() -> Self {
        Self { start: Instant::now(), steps: 0, next_report: BAR_INTERVAL }
    }
}
