//! Lays out an error as the user sees it: the cause, the source line with a caret, the advice, and the chain of calls.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Renderer, Snippet};
use rhai::Position;

use super::advice::describe;
use super::stop::Stop;
use crate::output::console::use_colour;
use crate::script::source::Source;

/// The most frames that an error shows, half from each end of the chain. A runaway recursion has thousands.
const MAX_FRAMES: usize = 8;

/// A column beyond the end of any line.
const END_OF_LINE: usize = usize::MAX;

/// A place in a script, with the text of its line.
#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    pub file: String,
    /// The number of the line, counted from 1.
    pub line: usize,
    /// The number of the character in the line, counted from 1.
    column: usize,
    /// The text of the whole line.
    text: String,
}

impl Frame {
    /// Returns the frame at a position in a script, or `None` if Rhai has recorded no position.
    pub fn new(source: &Source, position: Position) -> Option<Self> {
        // An error at the end of the input belongs to the end of its last line.
        let reported_line = position.line()?;
        let line = reported_line.min(source.line_count());
        let column = if line == reported_line { position.position().unwrap_or(1) } else { END_OF_LINE };
        Some(Self { file: source.name.clone(), line, column, text: source.line(line)?.to_owned() })
    }

    /// Returns the bytes of the line to underline: the word that starts at the column, or else one character.
    fn underlined_bytes(&self) -> Range<usize> {
        let start = match self.text.char_indices().nth(self.column.saturating_sub(1)) {
            Some((offset, _)) => offset,
            None => self.text.len(),
        };
        let rest = &self.text[start..];
        let word_length = rest.find(|next: char| !next.is_alphanumeric() && next != '_').unwrap_or(rest.len());
        let character_length = rest.chars().next().map_or(0, char::len_utf8);
        start..start + word_length.max(character_length)
    }

    fn snippet(&self) -> Snippet<'_, Annotation<'_>> {
        let underline = AnnotationKind::Primary.span(self.underlined_bytes());
        Snippet::source(&self.text).line_start(self.line).path(&self.file).annotation(underline)
    }
}

/// The failure of a script. It prints as the message, the source lines that led to it, and what to try.
#[derive(Clone, Debug)]
pub struct Error {
    message: String,
    /// The lines of advice, without their "help: ".
    help: Vec<String>,
    /// The chain of calls that led to the error, from the innermost to the outermost.
    pub(crate) frames: Vec<Frame>,
    /// The reason, if the script was stopped from outside.
    pub(crate) stop: Option<Stop>,
}

impl Error {
    /// Makes an error from its text. The lines that start with "help: " are shown after the source line.
    pub(crate) fn new(text: &str, mut frames: Vec<Frame>) -> Self {
        let mut parts = text.split("\nhelp: ").map(str::to_owned);
        let message = parts.next().unwrap_or_default();
        let help = parts.collect();

        frames.dedup_by(|outer, inner| outer.file == inner.file && outer.line == inner.line);
        if frames.len() > MAX_FRAMES {
            frames.drain(MAX_FRAMES / 2..frames.len() - MAX_FRAMES / 2);
        }

        Self { message, help, frames, stop: None }
    }

    /// Makes an error that belongs to no line of a script from an error of the core.
    pub(crate) fn of(error: &anyhow::Error) -> Self {
        Self::new(&describe(error), Vec::new())
    }

    /// Returns the cause, without the place and the advice.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// Returns the cause and the advice, in the form that [`Error::new`] takes.
    pub(crate) fn full_text(&self) -> String {
        let mut text = self.message.clone();
        for help in &self.help {
            text += "\nhelp: ";
            text += help;
        }
        text
    }

    /// Returns the cause, followed by the file and line of the innermost frame in words, and then the advice.
    pub(crate) fn text_with_place(mut self) -> String {
        if let Some(frame) = self.frames.first() {
            self.message += &format!(" (at {}:{})", frame.file, frame.line);
        }
        self.full_text()
    }

    /// Lays this out as an error for standard error, in colour if that stream takes colour.
    pub(crate) fn as_error(&self) -> String {
        self.render_for_standard_error(Level::ERROR)
    }

    /// Lays this out as a warning for standard error.
    pub(crate) fn as_warning(&self) -> String {
        self.render_for_standard_error(Level::WARNING)
    }

    /// Lays this out as a note for standard error.
    pub(crate) fn as_note(&self) -> String {
        self.render_for_standard_error(Level::NOTE)
    }

    fn render_for_standard_error(&self, level: Level) -> String {
        let renderer = if use_colour(&std::io::stderr()) { Renderer::styled() } else { Renderer::plain() };
        self.render(level, &renderer)
    }

    fn render(&self, level: Level, renderer: &Renderer) -> String {
        let cause = Group::with_title(level.primary_title(&self.message))
            .elements(self.frames.first().map(Frame::snippet))
            .elements(self.help.iter().map(|help| Level::HELP.message(help)));

        let mut groups = vec![cause];
        for caller in self.frames.iter().skip(1) {
            groups.push(Level::NOTE.secondary_title("reached from here").element(caller.snippet()));
        }
        renderer.render(&groups)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.render(Level::ERROR, &Renderer::plain()))
    }
}

impl std::error::Error for Error {}
