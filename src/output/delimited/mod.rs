//! Tables in text files: our own CSV, and what people and other programs save.

mod header;
mod number;
mod own;
mod records;

use std::io::Read;
use std::path::Path;
use std::rc::Rc;

use anyhow::{Context, Result, bail, ensure};

use super::atomic;
use super::table::{Cell, Origin, Table};
use crate::runtime::ranks::Communicator;
use records::Record;

/// For files that we have not written. Reading takes up to about 30 times the size.
const MAX_BYTES: u64 = 128 << 20;
const MAX_OWN_BYTES: u64 = 2 << 30;

/// What the user knows about a file. The rest is told from its contents.
#[derive(Default, PartialEq)]
pub struct Dialect {
    pub separator: Option<char>,
    pub decimal: Option<char>,
    /// The next line after so many is the header, or the first row if `columns` are given.
    pub lines_above: Option<usize>,
    /// Counted from 1.
    pub skipped_lines: Vec<usize>,
    pub columns: Option<Vec<String>>,
}

pub struct Loaded {
    pub table: Table,
    /// Those that hold something, but neither the header nor data.
    pub skipped_lines: Vec<usize>,
    /// A first row of text above numbers, which is kept since we may have written it.
    pub doubtful_line: Option<usize>,
}

pub fn save(table: &Table, path: &Path) -> Result<()> {
    atomic::write(path, &own::to_csv(table, false)?)
}

fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let (file, mut bytes) = (std::fs::File::open(path)?, Vec::new());
    let is_small = file.metadata()?.len() <= MAX_BYTES;
    (&file).take(if is_small { MAX_BYTES + 1 } else { 1 << 16 }).read_to_end(&mut bytes)?;
    if !is_small || bytes.len() as u64 > MAX_BYTES {
        let lines = &bytes[..bytes.iter().take(1 << 16).rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1)];
        let may_be_own =
            !is_small && file.metadata()?.len() <= MAX_OWN_BYTES && !lines.is_empty() && own::from_csv(lines).is_some();
        ensure!(may_be_own, "it is larger than the limit: 128 MiB, or 2 GiB in the form that `save` writes");
        (&file).take(MAX_OWN_BYTES).read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

pub fn load(path: &Path, dialect: &Dialect, communicator: &Communicator) -> Result<Loaded> {
    let read = || -> Result<Loaded> {
        let bytes = communicator.run_on_first(|| read_bytes(path))?;
        let own = (*dialect == Dialect::default()).then(|| own::from_csv(&bytes)).flatten();
        ensure!(own.is_some() || bytes.len() as u64 <= MAX_BYTES, "it is larger than the limit of 128 MiB");
        let is_text = |row: &Vec<Cell>| row.iter().all(|cell| matches!(cell, Cell::Text(_)));
        let is_doubtful = |table: &Table| matches!(table.rows(), [first, .., last] if is_text(first) && !last.iter().any(|cell| matches!(cell, Cell::Text(_))));
        let doubtful_line = own.as_ref().filter(|(table, _)| is_doubtful(table)).map(|(_, lines)| lines[0]);
        let mut skipped_lines = Vec::new();
        let (mut table, lines) =
            own.map_or_else(|| foreign(&records::decode(&bytes)?, dialect, &mut skipped_lines), Ok)?;
        table.origin =
            Some(Rc::new(Origin { file: path.display().to_string(), columns: table.names().to_vec(), lines }));
        Ok(Loaded { table, skipped_lines, doubtful_line })
    };
    read().with_context(|| format!("cannot read the table {}", path.display()))
}

/// The table, and the line of each row.
fn foreign(text: &str, dialect: &Dialect, skipped: &mut Vec<usize>) -> Result<(Table, Vec<usize>)> {
    // Excel's way to name the separator.
    let declared = text.lines().next().and_then(|line| line.trim_matches('"').strip_prefix("sep=")?.chars().next());
    let separator = dialect.separator.or(declared).unwrap_or_else(|| records::separator(text));
    let is_one_column = dialect.decimal == Some(separator) && dialect.separator.is_none() && !text.contains('"');
    let separator = if is_one_column { ' ' } else { separator };
    let above = dialect.lines_above.unwrap_or(0).max(usize::from(declared.is_some()));
    let mut records = records::records(text, separator, |line| line > above && !dialect.skipped_lines.contains(&line));
    ensure!(!records.is_empty(), "it holds no table");

    let (names, start) = names_and_start(&records, dialect, skipped)?;
    let mut rows = records.split_off(start);
    // As between the blocks of a file for gnuplot.
    let is_other_header = |row: &&Record| {
        row.is_comment && row.width() == names.len() && row.fields[..row.width()] != names && row.fields[0] == names[0]
    };
    if let Some(Record { line, .. }) = rows.iter().find(is_other_header) {
        bail!("line {line} names other columns; split the file there, or leave the line out with `skip: [{line}]`");
    }
    skipped.extend(rows.extract_if(.., |row| row.is_comment || header::is_rule(row)).map(|row| row.line));
    let cells = || rows.iter().flat_map(|row| row.fields.iter().map(|field| (row.line, field.as_str())));
    if let Some((line, text)) = cells()
        .find(|(_, text)| text.contains(',') && number::is_number(text))
        .filter(|_| separator == ' ' && names.len() == 1)
    {
        ensure!(
            dialect.separator.or(dialect.decimal).is_some(),
            "line {line}: {text} may be one number or two; `decimal`, or `separator` with `columns`, says which"
        );
    }
    let decimal = dialect.decimal.map_or_else(|| number::decimal_mark(cells(), separator), Ok)?;
    let cell = |text: &str| match text {
        "" => Cell::Empty,
        _ => number::number(text, decimal).unwrap_or_else(|| Cell::Text(own::unguarded(text))),
    };
    let (mut table, lines) = (Table::new(names)?, rows.iter().map(|row| row.line).collect());
    let width = table.names().len();
    for mut row in rows {
        if width == 1 && separator == ' ' && !row.fields.iter().all(|field| number::is_number(field)) {
            row.fields = vec![row.fields.join(" ")];
        }
        ensure!(
            row.width() <= width && row.fields.len() >= width,
            "line {} has {} values, but there are {width} columns; give `columns` or `separator` if those are wrong, or leave the line out with `skip: [{0}]`",
            row.line,
            row.width()
        );
        table.push(row.fields[..width].iter().map(|field| cell(field)).collect())?;
    }
    Ok((table, lines))
}

/// The names of the columns, and the index of the first record of data.
fn names_and_start(records: &[Record], dialect: &Dialect, skipped: &mut Vec<usize>) -> Result<(Vec<String>, usize)> {
    let first_plain = records.iter().position(|record| !record.is_comment).unwrap_or(0);
    let (header, start) = match (&dialect.columns, dialect.lines_above, header::start_of_data(records)) {
        (Some(_), Some(_), _) | (Some(_), _, None) => (None, 0),
        (Some(_), None, Some((start, _))) => (None, start),
        (None, Some(_), data) => (Some(0), data.map_or(1, |(start, _)| start.max(1))),
        (None, None, Some((start, width))) => (Some(header::header(&records[..start], width)?), start),
        (None, None, None) => (Some(first_plain), first_plain + 1),
    };
    skipped.extend((0..start).filter(|&index| Some(index) != header).map(|index| records[index].line));
    let names = match (&dialect.columns, header.map(|index| &records[index])) {
        (Some(names), _) if !names.is_empty() => names.clone(),
        (_, Some(header)) => header.fields[..header.width()].iter().map(|name| own::unguarded(name)).collect(),
        _ => bail!("`columns` is empty"),
    };
    Ok((names, start))
}
