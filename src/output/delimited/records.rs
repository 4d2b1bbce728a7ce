//! Decodes a text file, infers the separator of its columns, and splits it into records of fields.
//!
//! A space as the separator stands for any run of spaces and tabs.

use anyhow::{Result, ensure};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::number::is_number;

/// The separators that are tried. Of two that fit equally well, the earlier one is taken.
const SEPARATORS: [char; 5] = ['\t', ';', '|', ',', ' '];

/// The number of lines at each end of a file from which its separator is inferred.
const SAMPLE_LINES: usize = 200;

/// Spaces also occur in text, so they are the separator only if they score this much higher than any other.
const SPACE_HANDICAP: f64 = 0.25;

/// What spreadsheets write for a value that is missing. These start like comments, but are data.
const SPREADSHEET_ERRORS: [&str; 5] = ["#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!"];

/// One row of a file. It is one line, unless a field in quotes holds line breaks.
pub struct Record {
    /// The line on which the record starts, counted from 1.
    pub line: usize,
    /// The fields, without their quotes and the spaces around them.
    pub fields: Vec<String>,
    /// Whether the line is a comment. Its words are split into fields too, since it may be the header.
    pub is_comment: bool,
}

impl Record {
    /// Returns the number of fields, not counting empty ones at the end.
    pub fn width(&self) -> usize {
        self.fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1)
    }

    /// Returns the fields up to the last one that is not empty.
    pub fn filled_fields(&self) -> &[String] {
        &self.fields[..self.width()]
    }
}

/// Decodes the contents of a file, and turns every kind of line break into `\n`.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let encoding = infer_encoding(bytes);
    let (text, is_damaged) = encoding.decode_with_bom_removal(bytes);
    ensure!(!text.contains('\0'), "it is not text; a spreadsheet must be saved as CSV first");
    ensure!(!is_damaged, "it starts as {}, but is not valid in that encoding", encoding.name());
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

fn infer_encoding(bytes: &[u8]) -> &'static Encoding {
    if let Some((encoding, _)) = Encoding::for_bom(bytes) {
        return encoding;
    }
    // In UTF-16, one of the two bytes of a Latin character is zero.
    match bytes {
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}

/// Returns the text after the comment mark, if the line is a comment.
fn comment_text(line: &str) -> Option<&str> {
    let line = line.trim_start();
    let has_mark = line.starts_with(['#', '%', '!']) || line.starts_with("//");
    let is_value = SPREADSHEET_ERRORS.iter().any(|value| line.starts_with(value));
    if has_mark && !is_value { Some(line.trim_start_matches(['#', '%', '!', '/'])) } else { None }
}

/// Reads the field at the start of `text`, and advances `text` to the separator or the line break that follows it.
///
/// A field in quotes may hold any character, and two quotes in a row stand for one.
fn take_field(text: &mut &str, separator: char) -> String {
    let is_padding = |next: char| next == ' ' || (next == '\t' && separator != '\t');
    *text = text.trim_start_matches(is_padding);

    let mut field = String::new();
    while let Some(after_quote) = text.strip_prefix('"')
        && let Some((quoted, rest)) = after_quote.split_once('"')
    {
        field += quoted;
        if rest.starts_with('"') {
            field.push('"');
        }
        *text = rest;
    }

    let ends_field = |next: char| next == separator || next == '\n' || (separator == ' ' && next == '\t');
    let (unquoted, rest) = text.split_at(text.find(ends_field).unwrap_or(text.len()));
    field += unquoted;
    *text = rest;
    field.trim().to_owned()
}

/// Reads the fields of the record at the start of `text`, and advances `text` to the next record.
fn take_fields(text: &mut &str, separator: char) -> Vec<String> {
    let mut fields = Vec::new();
    loop {
        fields.push(take_field(text, separator));
        let mut rest = text.chars();
        let terminator = rest.next();
        *text = rest.as_str();
        if matches!(terminator, None | Some('\n')) {
            return fields;
        }
    }
}

/// Splits a single line into its fields.
fn split_line(mut line: &str, separator: char) -> Vec<String> {
    take_fields(&mut line, separator)
}

/// Splits a text into records. It leaves out empty ones, and the lines whose number `is_wanted` rejects.
pub fn records(mut text: &str, separator: char, is_wanted: impl Fn(usize) -> bool) -> Vec<Record> {
    let mut records = Vec::new();
    let mut line = 1;
    while !text.is_empty() {
        let (first_line, mut rest) = text.split_once('\n').unwrap_or((text, ""));
        if is_wanted(line) {
            let comment = comment_text(first_line);
            let fields = match comment {
                Some(words) if words.contains(separator) => split_line(words, separator),
                Some(words) => split_line(words, ' '),
                None => {
                    // The record may go on beyond its first line.
                    rest = text;
                    take_fields(&mut rest, separator)
                }
            };

            let mut record = Record { line, fields, is_comment: comment.is_some() };
            if separator == ' ' {
                // Spaces at the end of a line do not start another field.
                record.fields.truncate(record.width());
            }
            if record.width() > 0 {
                records.push(record);
            }
        }

        let consumed = &text[..text.len() - rest.len()];
        line += consumed.matches('\n').count();
        text = rest;
    }
    records
}

/// Infers the separator: it is the one that turns the largest fraction of the fields into numbers.
pub fn infer_separator(text: &str) -> char {
    let lines = || text.lines().filter(|line| comment_text(line).is_none());
    let sample: Vec<_> = lines().take(SAMPLE_LINES).chain(lines().rev().take(SAMPLE_LINES)).collect();

    let mut best_separator = ',';
    let mut best_score = f64::NEG_INFINITY;
    for separator in SEPARATORS {
        let Some(score) = fraction_of_numbers(&sample, separator) else { continue };
        let handicap = if separator == ' ' { SPACE_HANDICAP } else { 0.0 };
        if score > best_score + handicap {
            best_separator = separator;
            best_score = score;
        }
    }
    best_separator
}

/// Returns the fraction of the fields that are numbers if the lines are split at `separator`.
///
/// Returns `None` if it splits fewer than half of the lines. The space is exempt, since it also serves a file with a
/// single column.
fn fraction_of_numbers(lines: &[&str], separator: char) -> Option<f64> {
    let rows: Vec<_> = lines.iter().map(|line| split_line(line, separator)).collect();
    let split_rows = rows.iter().filter(|row| row.len() > 1).count();
    let filled_rows = rows.iter().filter(|row| !row[0].is_empty()).count();
    if separator != ' ' && 2 * split_rows < filled_rows {
        return None;
    }

    let mut fields: usize = 0;
    let mut numbers: usize = 0;
    for (row, line) in rows.iter().zip(lines) {
        // A line without digits, such as a title or the header, has no numbers whatever the separator is.
        if line.contains(|character: char| character.is_ascii_digit()) {
            fields += row.iter().filter(|field| !field.is_empty()).count();
            numbers += row.iter().filter(|field| is_number(field)).count();
        }
    }
    Some(numbers as f64 / fields.max(1) as f64)
}
