//! Errors as the user sees them: the cause, the source line with a caret, and the chain of calls.

use std::fmt;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use rhai::Position;

use super::advice::describe;
use super::stop::Stop;
use crate::output::console::use_colour;
use crate::script::source::Source;

/// Runaway recursion has thousands of frames.
const MAX_FRAMES: usize = 8;

/// A place in a script.
#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    pub file: String,
    pub line: usize,
    column: usize,
    text: String,
}

impl Frame {
    pub fn new(source: &Source, position: Position) -> Option<Self> {
        // An error at the end of the input belongs to its last line.
        let line = position.line()?.min(source.line_count());
        let column = if position.line() == Some(line) { position.position().unwrap_or(1) } else { usize::MAX };
        Some(Self { file: source.name.clone(), line, column, text: source.line(line)?.to_owned() })
    }

    fn snippet(&self) -> Snippet<'_, annotate_snippets::Annotation<'_>> {
        let start =
            self.text.char_indices().nth(self.column.saturating_sub(1)).map_or(self.text.len(), |(offset, _)| offset);
        let word: usize = self.text[start..]
            .chars()
            .take_while(|&next| next.is_alphanumeric() || next == '_')
            .map(char::len_utf8)
            .sum();
        let length = word.max(self.text[start..].chars().next().map_or(0, char::len_utf8));
        Snippet::source(&self.text)
            .line_start(self.line)
            .path(&self.file)
            .annotation(AnnotationKind::Primary.span(start..start + length))
    }
}

/// A failed script. It prints as the message, the source lines that led to it, and what to try.
#[derive(Clone, Debug)]
pub struct Error {
    message: String,
    help: Vec<String>,
    /// Innermost first.
    pub(crate) frames: Vec<Frame>,
    pub(crate) stop: Option<Stop>,
}

impl Error {
    /// Lines of `text` that start with "help: " are shown after the source.
    pub(crate) fn new(text: &str, mut frames: Vec<Frame>) -> Self {
        let mut parts = text.split("\nhelp: ").map(str::to_owned);
        frames.dedup_by(|outer, inner| (&outer.file, outer.line) == (&inner.file, inner.line));
        if frames.len() > MAX_FRAMES {
            frames.drain(MAX_FRAMES / 2..frames.len() - MAX_FRAMES / 2);
        }
        Self { message: parts.next().unwrap_or_default(), help: parts.collect(), frames, stop: None }
    }

    pub(crate) fn of(error: &anyhow::Error) -> Self {
        Self::new(&describe(error), Vec::new())
    }

    /// The cause, without the place.
    pub fn message(&self) -> &str {
        &self.message
    }

    pub(crate) fn full_text(&self) -> String {
        self.help.iter().fold(self.message.clone(), |text, help| format!("{text}\nhelp: {help}"))
    }

    /// The same, with the innermost line in words.
    pub(crate) fn with_place(mut self) -> String {
        self.message.extend(self.frames.first().map(|frame| format!(" (at {}:{})", frame.file, frame.line)));
        self.full_text()
    }

    /// For standard error, in colour if that suits it.
    pub(crate) fn as_error(&self) -> String {
        self.render(Level::ERROR, use_colour(&std::io::stderr()))
    }

    pub(crate) fn as_warning(&self) -> String {
        self.render(Level::WARNING, use_colour(&std::io::stderr()))
    }

    pub(crate) fn as_note(&self) -> String {
        self.render(Level::NOTE, use_colour(&std::io::stderr()))
    }

    fn render(&self, level: Level, is_coloured: bool) -> String {
        let mut groups = vec![
            Group::with_title(level.primary_title(&self.message)).elements(self.frames.first().map(Frame::snippet)),
        ];
        groups[0] = groups[0].clone().elements(self.help.iter().map(|help| Level::HELP.message(help)));
        groups.extend(
            self.frames
                .iter()
                .skip(1)
                .map(|frame| Level::NOTE.secondary_title("reached from here").element(frame.snippet())),
        );
        if is_coloured { Renderer::styled() } else { Renderer::plain() }.render(&groups)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.render(Level::ERROR, false))
    }
}

impl std::error::Error for Error {}
