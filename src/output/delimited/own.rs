//! The CSV that we write. It reads back exactly, whatever it looks like.

use anyhow::Result;

use crate::output::table::{Cell, Table};

/// Puts an apostrophe before text that a spreadsheet would run as a formula or read as a number.
fn guarded(text: &str) -> String {
    let is_risky = text.trim_start().starts_with(['=', '+', '-', '@', '\''])
        || text.starts_with(['\t', '\r'])
        || text.trim().parse::<f64>().is_ok();
    if is_risky { format!("'{text}") } else { text.to_owned() }
}

pub fn unguarded(text: &str) -> String {
    text.strip_prefix('\'').unwrap_or(text).to_owned()
}

fn parse(text: &str) -> Cell {
    let number = text.trim().parse().map(Cell::Integer).or_else(|_| text.trim().parse().map(Cell::Number));
    number.unwrap_or_else(|_| if text.is_empty() { Cell::Empty } else { Cell::Text(unguarded(text)) })
}

/// With as many digits as it takes to read each number back exactly. `is_plain` leaves out the quotes that
/// only keep text from being taken for several columns, as the first release did.
pub fn to_csv(table: &Table, is_plain: bool) -> Result<Vec<u8>> {
    let is_text = |row: &Vec<Cell>| matches!(row[..], [Cell::Text(_)]);
    let is_quoted = !is_plain && table.rows().iter().any(is_text);
    let style = if is_quoted { csv::QuoteStyle::NonNumeric } else { csv::QuoteStyle::Necessary };
    let mut writer = csv::WriterBuilder::new().quote_style(style).from_writer(Vec::new());
    writer.write_record(table.names().iter().map(|name| guarded(name)))?;
    for row in table.rows() {
        writer.write_record(row.iter().map(|cell| match cell {
            Cell::Empty => String::new(),
            Cell::Integer(value) => value.to_string(),
            Cell::Number(value) => format!("{value:?}"),
            Cell::Text(text) => guarded(text),
        }))?;
    }
    Ok(writer.into_inner()?)
}

/// The table and the line of each row, if writing it gives these very bytes.
pub fn from_csv(bytes: &[u8]) -> Option<(Table, Vec<usize>)> {
    // UTF-16 without its mark would pass as UTF-8.
    (!bytes.iter().take(2).any(|&byte| byte == 0)).then_some(())?;
    let (mut reader, mut lines) = (csv::Reader::from_reader(bytes), Vec::new());
    let mut table = Table::new(reader.headers().ok()?.iter().map(unguarded).collect()).ok()?;
    for record in reader.records() {
        let record = record.ok()?;
        lines.push(record.position()?.line() as usize);
        table.push(record.iter().map(parse).collect()).ok()?;
    }
    // Columns that are separated otherwise would pass as one of text, whose rows are mostly numbers.
    let is_numbers = |row: &Vec<Cell>| {
        let Some(Cell::Text(text)) = row.first().filter(|_| row.len() == 1) else { return false };
        let numbers = text
            .split([';', '\t', '|', ' '])
            .filter(|part| part.starts_with(|first: char| first.is_ascii_digit() || "-−".contains(first)));
        numbers.count() >= if text.contains([';', '\t', '|']) { 1 } else { 2 }
    };
    let may_be_plain = 2 * table.rows().iter().filter(|row| is_numbers(row)).count() < table.rows().len().max(1);
    let gives_bytes = |is_plain| to_csv(&table, is_plain).is_ok_and(|written| written == bytes);
    (gives_bytes(false) || (may_be_plain && gives_bytes(true))).then_some((table, lines))
}
