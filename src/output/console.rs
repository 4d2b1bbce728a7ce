//! Writes what a script prints to standard output, and progress and notices to standard error.
//!
//! In a run on several ranks, all of them make the same calls, and only the first one writes.

use std::cell::{Cell, RefCell};
use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use indicatif::{FormattedDuration, HumanCount, ProgressBar, ProgressStyle};

use crate::runtime::ranks::Communicator;

/// The time between two updates of the progress bar on a terminal.
const BAR_INTERVAL: Duration = Duration::from_millis(150);

/// Without a terminal, progress is logged in lines. The first comes after this time, so a short loop logs nothing.
const FIRST_LOG_LINE: Duration = Duration::from_secs(5);

/// The time between two lines of logged progress doubles until it reaches this.
const LONGEST_LOG_INTERVAL: Duration = Duration::from_secs(120);

/// Returns whether what is written to `stream` should be coloured.
pub fn use_colour(stream: &impl IsTerminal) -> bool {
    is_interactive(stream) && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// Returns whether `stream` is a terminal that understands escape sequences.
fn is_interactive(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("TERM").is_some_and(|name| name != "dumb")
}

/// Writes a line to standard error, on the first rank. If even that fails, there is nobody left to tell.
pub fn report(communicator: &Communicator, text: &str) {
    if communicator.is_first() {
        writeln!(io::stderr(), "{text}").ok();
    }
}

/// Returns standard output on the first rank, and on the others a writer that discards everything.
pub fn standard_output(communicator: &Communicator) -> Box<dyn Write> {
    if communicator.is_first() { Box::new(io::stdout()) } else { Box::new(io::sink()) }
}

/// The output of one script. It keeps printed lines and the progress bar from overwriting each other.
pub struct Console {
    communicator: Communicator,
    /// Whether progress and notes are hidden. Warnings are shown all the same.
    pub is_quiet: Cell<bool>,
    /// The text of both streams, while it is being captured and not written.
    captured: RefCell<Option<String>>,
    /// The progress bar, while one is on the screen.
    bar: RefCell<Option<ProgressBar>>,
    /// The number of DoFs of the field that was stepped last, which is shown with the progress.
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

    /// Collects all further lines in place of writing them, until [`Self::take_captured`] is called.
    pub fn capture(&self) {
        self.captured.replace(Some(String::new()));
    }

    /// Ends the capture, and returns the lines that it has collected.
    pub fn take_captured(&self) -> String {
        self.captured.take().unwrap_or_default()
    }

    /// Writes a line to standard output.
    pub fn print(&self, text: &str) -> io::Result<()> {
        self.write_line(&mut io::stdout(), text)
    }

    /// Writes a line to standard error, even if the console is quiet.
    pub fn print_diagnostic(&self, text: &str) {
        self.write_line(&mut io::stderr(), text).ok();
    }

    /// Writes a line to standard error, unless the console is quiet.
    pub fn note(&self, text: &str) {
        if !self.is_quiet.get() {
            self.print_diagnostic(text);
        }
    }

    fn write_line(&self, stream: &mut dyn Write, text: &str) -> io::Result<()> {
        if let Some(captured) = &mut *self.captured.borrow_mut() {
            captured.push_str(text);
            captured.push('\n');
            return Ok(());
        }
        if !self.communicator.is_first() {
            return Ok(());
        }
        match &*self.bar.borrow() {
            Some(bar) => bar.suspend(|| writeln!(stream, "{text}")),
            None => writeln!(stream, "{text}"),
        }
    }

    /// Counts one step of a time loop, and shows the loop's progress if that is due.
    ///
    /// The caller must call this before every step. A terminal gets a bar, and any other stream a line now and then.
    pub fn show_progress(&self, progress: &mut Progress, time: f64, steps_left: u64) {
        self.show(progress, &|| format!("t = {time:.5}"), steps_left);
    }

    /// Does the same for an evaluation in a search for a steady state, whose latest estimate of the error is `error`.
    pub fn show_solving(&self, progress: &mut Progress, error: f64, steps_left: u64) {
        let reached =
            || if error.is_finite() { format!("error {error:.1e}") } else { "error not yet known".to_owned() };
        self.show(progress, &reached, steps_left);
    }

    fn show(&self, progress: &mut Progress, reached: &dyn Fn() -> String, steps_left: u64) {
        let elapsed = progress.start.elapsed();
        let steps_done = progress.steps;
        progress.steps += 1;

        // There is no rate to show before the first step is done.
        let is_due = elapsed >= progress.next_report && steps_done > 0;
        if !is_due || !self.shows_progress() {
            return;
        }
        let is_terminal = is_interactive(&io::stderr());
        if !is_terminal && elapsed < FIRST_LOG_LINE {
            progress.next_report = FIRST_LOG_LINE;
            return;
        }

        let rate = steps_done as f64 / elapsed.as_secs_f64();
        let time_left = FormattedDuration(Duration::try_from_secs_f64(steps_left as f64 / rate).unwrap_or_default());
        let dofs = HumanCount(self.dofs.get() as u64);
        let status = format!("{}, {dofs} DoFs, {rate:.1} steps/s, {time_left} left", reached());

        let total_steps = steps_done + steps_left;
        if is_terminal {
            let mut bar = self.bar.borrow_mut();
            let bar = bar.get_or_insert_with(new_bar);
            bar.set_length(total_steps);
            bar.set_position(steps_done);
            bar.set_message(status);
            progress.next_report = elapsed + BAR_INTERVAL;
        } else {
            let percent = 100 * steps_done / total_steps;
            report(&self.communicator, &format!("{percent:3}%  {status}"));
            progress.next_report = elapsed + elapsed.min(LONGEST_LOG_INTERVAL);
        }
    }

    fn shows_progress(&self) -> bool {
        !self.is_quiet.get() && self.captured.borrow().is_none() && self.communicator.is_first()
    }

    /// Removes the progress bar from the screen, if there is one.
    pub fn clear_progress(&self) {
        if let Some(bar) = self.bar.take() {
            bar.finish_and_clear();
        }
    }
}

fn new_bar() -> ProgressBar {
    let template = if use_colour(&io::stderr()) { "{wide_bar:.cyan/blue} {msg}" } else { "{wide_bar} {msg}" };
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::no_length().with_style(style)
}

/// The clock and the step counter of one time loop, from which [`Console::show_progress`] estimates the time that is
/// left.
pub struct Progress {
    start: Instant,
    /// The number of steps that have been started.
    steps: u64,
    /// The time since `start` at which the progress is next shown.
    next_report: Duration,
}

impl Progress {
    pub fn start() -> Self {
        Self { start: Instant::now(), steps: 0, next_report: BAR_INTERVAL }
    }
}
