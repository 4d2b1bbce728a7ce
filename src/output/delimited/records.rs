//! From bytes to lines of fields.

use anyhow::{Result, ensure};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::number::is_number;

/// In order of preference. A space stands for any run of spaces and tabs.
const SEPARATORS: [char; 5] = ['\t', ';', '|', ',', ' '];
/// The lines at each end of a file from which its separator is told.
const SAMPLE: usize = 200;

pub struct Record {
    pub line: usize,
    /// Without the spaces around them.
    pub fields: Vec<String>,
    pub is_comment: bool,
}

impl Record {
    /// Without empty fields at the end.
    pub fn width(&self) -> usize {
        self.fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1)
    }
}

/// With \n at the end of each line.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let encoding = match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, _)), _) => encoding,
        (_, [1..=255, 0, ..]) => UTF_16LE,
        (_, [0, 1..=255, ..]) => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    let (text, is_damaged) = encoding.decode_with_bom_removal(bytes);
    ensure!(!text.contains('\0'), "it is not text; a spreadsheet must be saved as CSV first");
    ensure!(!is_damaged, "it starts as {}, but is not valid in that encoding", encoding.name());
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// The text after a comment's mark. A spreadsheet's #N/A is a value.
fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    let is_value = ["#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!"].iter().any(|value| line.starts_with(value));
    (!is_value && (line.starts_with(['#', '%', '!']) || line.starts_with("//")))
        .then(|| line.trim_start_matches(['#', '%', '!', '/']))
}

/// The fields at the start of a text, and what follows their line. A field in quotes may hold anything.
fn fields(mut text: &str, separator: char) -> (Vec<String>, &str) {
    let is_end = |next: char| next == separator || next == '\n' || (separator == ' ' && next == '\t');
    let mut fields = Vec::new();
    loop {
        text = text.trim_start_matches(|next| matches!(next, ' ' | '\t') && (separator != '\t' || next == ' '));
        let mut field = String::new();
        while let Some((quoted, rest)) = text.strip_prefix('"').and_then(|rest| rest.split_once('"')) {
            field.extend([quoted, if rest.starts_with('"') { "\"" } else { "" }]);
            text = rest;
        }
        let (bare, rest) = text.split_at(text.find(is_end).unwrap_or(text.len()));
        fields.push((field + bare).trim().to_owned());
        if !rest.starts_with(|next| next != '\n') {
            return (fields, rest.get(1..).unwrap_or(""));
        }
        text = &rest[rest.ceil_char_boundary(1)..];
    }
}

/// Those that hold anything, on the lines that are wanted.
pub fn records(mut text: &str, separator: char, is_wanted: impl Fn(usize) -> bool) -> Vec<Record> {
    let (mut records, mut line) = (Vec::new(), 1);
    while !text.is_empty() {
        let (first, mut rest) = text.split_once('\n').unwrap_or((text, ""));
        if is_wanted(line) {
            let mut record = Record { line, fields: Vec::new(), is_comment: comment(first).is_some() };
            match comment(first) {
                Some(words) => record.fields = fields(words, if words.contains(separator) { separator } else { ' ' }).0,
                None => (record.fields, rest) = fields(text, separator),
            }
            if separator == ' ' {
                record.fields.truncate(record.width());
            }
            records.extend(Some(record).filter(|record| record.width() > 0));
        }
        line += text[..text.len() - rest.len()].matches('\n').count();
        text = rest;
    }
    records
}

/// The one that makes numbers of the largest share of the fields.
pub fn separator(text: &str) -> char {
    let lines = || text.lines().filter(|line| comment(line).is_none());
    let sample: Vec<_> = lines().take(SAMPLE).chain(lines().rev().take(SAMPLE)).collect();
    let share = |separator: char| {
        let rows: Vec<_> = sample.iter().map(|line| fields(line, separator).0).collect();
        let is_used =
            2 * rows.iter().filter(|row| row.len() > 1).count() >= rows.iter().filter(|row| !row[0].is_empty()).count();
        // Titles and headers have no numbers, whatever the separator.
        let rows = rows.iter().zip(&sample).filter(|(_, line)| line.contains(|next: char| next.is_ascii_digit()));
        let cells: Vec<_> = rows.flat_map(|(row, _)| row).filter(|field| !field.is_empty()).collect();
        (is_used || separator == ' ')
            .then(|| cells.iter().filter(|field| is_number(field)).count() as f64 / cells.len().max(1) as f64)
    };
    let shares = SEPARATORS.into_iter().filter_map(|separator| Some((separator, share(separator)?)));
    // Spaces also occur in text, so they must do clearly better.
    let better = |best: (char, f64), next: (char, f64)| {
        if next.1 > best.1 + if next.0 == ' ' { 0.25 } else { 0.0 } { next } else { best }
    };
    shares.reduce(better).map_or(',', |(separator, _)| separator)
}
