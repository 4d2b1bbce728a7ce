//! Parses a table that a person or another program has written.
//!
//! The steps are to choose the separator, split the text into records, find the header and the start of the data,
//! choose the decimal mark, and convert the fields to cells.

use anyhow::{Result, bail, ensure};

use super::header;
use super::loaded::ParsedTable;
use super::number::{self, FieldText, is_number};
use super::own::unguarded;
use super::records::{self, Record};
use crate::output::table::{Cell, Table};

/// What the user knows about the format of a file. Whatever is not given is inferred from the contents.
#[derive(Default, PartialEq)]
pub struct Dialect {
    /// The character between two fields. A space stands for any run of spaces and tabs.
    pub separator: Option<char>,
    /// The decimal mark.
    pub decimal_mark: Option<char>,
    /// The number of lines to leave out at the start. The next one is the header, unless `columns` is given.
    pub lines_above: Option<usize>,
    /// The numbers of further lines to leave out, counted from 1.
    pub skipped_lines: Vec<usize>,
    /// The names of the columns, in place of a header in the file.
    pub columns: Option<Vec<String>>,
}

/// Parses the decoded text of a file.
pub fn parse(text: &str, dialect: &Dialect) -> Result<ParsedTable> {
    let declared = declared_separator(text);
    let separator = choose_separator(text, dialect, declared);
    let declaration_lines = usize::from(declared.is_some());
    let lines_above = dialect.lines_above.unwrap_or(0).max(declaration_lines);
    let is_wanted = |line| line > lines_above && !dialect.skipped_lines.contains(&line);
    let mut records = records::records(text, separator, is_wanted);
    ensure!(!records.is_empty(), "it holds no table");

    let Sections { header_index, data_index } = find_sections(&records, dialect)?;
    let names = column_names(header_index.map(|index| &records[index]), dialect)?;
    let mut rows = records.split_off(data_index);
    check_for_second_header(&rows, &names)?;

    let mut skipped_lines = Vec::new();
    for (index, record) in records.iter().enumerate() {
        if Some(index) != header_index {
            skipped_lines.push(record.line);
        }
    }
    for row in rows.extract_if(.., |row| row.is_comment || header::is_rule(row)) {
        skipped_lines.push(row.line);
    }

    let is_single_column = separator == ' ' && names.len() == 1;
    if is_single_column && dialect.separator.is_none() && dialect.decimal_mark.is_none() {
        check_for_ambiguous_commas(&rows)?;
    }
    let decimal_mark = match dialect.decimal_mark {
        Some(mark) => mark,
        None => number::decimal_mark(fields_of(&rows), separator)?,
    };

    let mut table = Table::new(names)?;
    let row_lines = rows.iter().map(|row| row.line).collect();
    for mut row in rows {
        // Text in a single column has been split at its spaces, and is put together again.
        if is_single_column && !row.fields.iter().all(|field| is_number(field)) {
            row.fields = vec![row.fields.join(" ")];
        }
        table.push(parse_row(&row, table.names().len(), decimal_mark)?)?;
    }
    Ok(ParsedTable { table, row_lines, skipped_lines })
}

/// Returns the separator that a first line such as `sep=;` declares. Excel has this convention.
fn declared_separator(text: &str) -> Option<char> {
    let first_line = text.lines().next()?;
    first_line.trim_matches('"').strip_prefix("sep=")?.chars().next()
}

/// Returns the separator that the user gives, or else the one that the file declares, or else the one that fits best.
fn choose_separator(text: &str, dialect: &Dialect, declared: Option<char>) -> char {
    if let Some(separator) = dialect.separator {
        return separator;
    }
    let separator = declared.unwrap_or_else(|| records::infer_separator(text));
    // The decimal mark cannot also separate the columns, unless the numbers are in quotes.
    let is_decimal_mark = dialect.decimal_mark == Some(separator) && !text.contains('"');
    if is_decimal_mark { ' ' } else { separator }
}

/// The places of the header and of the data among the records of a file.
struct Sections {
    /// The index of the header. There is none if the user names the columns.
    header_index: Option<usize>,
    /// The index of the first record of data.
    data_index: usize,
}

fn find_sections(records: &[Record], dialect: &Dialect) -> Result<Sections> {
    // This is `None` for a table without numbers.
    let data = header::start_of_data(records);

    if dialect.columns.is_some() {
        let data_index = match data {
            Some(data) if dialect.lines_above.is_none() => data.index,
            _ => 0,
        };
        return Ok(Sections { header_index: None, data_index });
    }
    if dialect.lines_above.is_some() {
        let data_index = data.map_or(1, |data| data.index.max(1));
        return Ok(Sections { header_index: Some(0), data_index });
    }
    if let Some(data) = data {
        let header_index = header::find_header(&records[..data.index], data.width)?;
        return Ok(Sections { header_index: Some(header_index), data_index: data.index });
    }
    let header_index = records.iter().position(|record| !record.is_comment).unwrap_or(0);
    Ok(Sections { header_index: Some(header_index), data_index: header_index + 1 })
}

/// Returns the names in the header if there is one, and else those that the user gives.
fn column_names(header: Option<&Record>, dialect: &Dialect) -> Result<Vec<String>> {
    if let Some(header) = header {
        return Ok(header.filled_fields().iter().map(|name| unguarded(name)).collect());
    }
    let names = dialect.columns.clone().unwrap_or_default();
    ensure!(!names.is_empty(), "`columns` is empty");
    Ok(names)
}

/// Fails if a comment among the data starts a block with other columns, as files for gnuplot may have.
fn check_for_second_header(rows: &[Record], names: &[String]) -> Result<()> {
    for comment in rows.iter().filter(|row| row.is_comment) {
        let fields = comment.filled_fields();
        if fields.len() == names.len() && fields[0] == names[0] && fields != names {
            let line = comment.line;
            bail!("line {line} names other columns; split the file there, or leave the line out with `skip: [{line}]`");
        }
    }
    Ok(())
}

/// Fails if a single column holds a number such as 1,5, since the file may just as well have two columns.
fn check_for_ambiguous_commas(rows: &[Record]) -> Result<()> {
    for FieldText { line, text } in fields_of(rows) {
        if text.contains(',') && is_number(text) {
            bail!("line {line}: {text} may be one number or two; `decimal`, or `separator` with `columns`, says which");
        }
    }
    Ok(())
}

/// Returns all fields of the rows, each with its line.
fn fields_of(rows: &[Record]) -> impl Iterator<Item = FieldText<'_>> {
    rows.iter().flat_map(|row| row.fields.iter().map(|text| FieldText { line: row.line, text }))
}

/// Converts a record to the cells of a table with `width` columns. Any further fields must be empty.
fn parse_row(row: &Record, width: usize, decimal_mark: char) -> Result<Vec<Cell>> {
    let line = row.line;
    ensure!(
        row.width() <= width && row.fields.len() >= width,
        "line {line} has {} values, but there are {width} columns; give `columns` or `separator` if those are wrong, \
         or leave the line out with `skip: [{line}]`",
        row.width()
    );
    Ok(row.fields[..width].iter().map(|field| parse_cell(field, decimal_mark)).collect())
}

fn parse_cell(field: &str, decimal_mark: char) -> Cell {
    if field.is_empty() {
        return Cell::Empty;
    }
    number::number(field, decimal_mark).unwrap_or_else(|| Cell::Text(unguarded(field)))
}
