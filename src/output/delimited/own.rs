//! Writes tables as CSV, and recognises such files again.
//!
//! A file counts as this program's own if writing the table that it holds reproduces it byte for byte. Such a file is
//! read without any guess about titles, units or decimal marks, so a saved table always reads back exactly.

use anyhow::Result;
use csv::QuoteStyle;

use super::loaded::ParsedTable;
use super::number::plain_number;
use crate::output::table::{Cell, Table};

/// Puts an apostrophe before text that a spreadsheet would run as a formula or read as a number.
fn guarded(text: &str) -> String {
    let is_risky = text.trim_start().starts_with(['=', '+', '-', '@', '\''])
        || text.starts_with(['\t', '\r'])
        || text.trim().parse::<f64>().is_ok();
    if is_risky { format!("'{text}") } else { text.to_owned() }
}

/// Removes the apostrophe that marks a field as text, if there is one.
pub fn unguarded(text: &str) -> String {
    text.strip_prefix('\'').unwrap_or(text).to_owned()
}

/// Writes a cell as a field. A number gets as many digits as it takes to read it back exactly.
fn format_cell(cell: &Cell) -> String {
    match cell {
        Cell::Empty => String::new(),
        Cell::Integer(value) => value.to_string(),
        Cell::Number(value) => format!("{value:?}"),
        Cell::Text(text) => guarded(text),
    }
}

/// Reads a field that [`format_cell`] has written.
fn parse_cell(field: &str) -> Cell {
    if field.is_empty() {
        return Cell::Empty;
    }
    plain_number(field.trim()).unwrap_or_else(|| Cell::Text(unguarded(field)))
}

/// Returns the contents of the CSV file for a table.
pub fn to_csv(table: &Table) -> Result<Vec<u8>> {
    // Without quotes, a single column of text such as `1;2` could be taken for several columns.
    let is_text_column = table.rows().iter().any(|row| matches!(row[..], [Cell::Text(_)]));
    write_csv(table, if is_text_column { QuoteStyle::NonNumeric } else { QuoteStyle::Necessary })
}

fn write_csv(table: &Table, quotes: QuoteStyle) -> Result<Vec<u8>> {
    let mut writer = csv::WriterBuilder::new().quote_style(quotes).from_writer(Vec::new());
    writer.write_record(table.names().iter().map(|name| guarded(name)))?;
    for row in table.rows() {
        writer.write_record(row.iter().map(format_cell))?;
    }
    Ok(writer.into_inner()?)
}

/// Reads a file that this program has written. Returns `None` for any other file.
pub fn from_csv(bytes: &[u8]) -> Option<ParsedTable> {
    // UTF-16 without a byte order mark would pass as UTF-8, but has a zero among its first two bytes.
    if bytes.iter().take(2).any(|&byte| byte == 0) {
        return None;
    }

    let mut reader = csv::Reader::from_reader(bytes);
    let names = reader.headers().ok()?.iter().map(unguarded).collect();
    let mut table = Table::new(names).ok()?;
    let mut row_lines = Vec::new();
    for record in reader.records() {
        let record = record.ok()?;
        row_lines.push(record.position()?.line() as usize);
        table.push(record.iter().map(parse_cell).collect()).ok()?;
    }

    let is_own = to_csv(&table).is_ok_and(|written| written == bytes) || is_from_first_release(&table, bytes);
    is_own.then_some(ParsedTable { table, row_lines, skipped_lines: Vec::new() })
}

/// Returns whether the first release would have written these bytes for the table. It did not quote a single column of
/// text.
fn is_from_first_release(table: &Table, bytes: &[u8]) -> bool {
    // Any file with another separator than the comma would pass as such a column, but most of its rows hold numbers.
    let rows_of_numbers = table.rows().iter().filter(|row| is_unsplit_numbers(row)).count();
    let is_mostly_text = 2 * rows_of_numbers < table.rows().len().max(1);
    is_mostly_text && write_csv(table, QuoteStyle::Necessary).is_ok_and(|written| written == bytes)
}

/// Returns whether a row is a single text that looks like several columns with numbers, such as `a;1` or `1 2`.
fn is_unsplit_numbers(row: &[Cell]) -> bool {
    let [Cell::Text(text)] = row else { return false };
    let starts_number = |first: char| first.is_ascii_digit() || matches!(first, '-' | '−');
    let numbers = text.split([';', '\t', '|', ' ']).filter(|part| part.starts_with(starts_number)).count();
    // Spaces also occur in ordinary text, so with no other separator it takes two numbers.
    let numbers_needed = if text.contains([';', '\t', '|']) { 1 } else { 2 };
    numbers >= numbers_needed
}
