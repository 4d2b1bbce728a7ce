//! Saves tables as CSV, and loads tables from text files, including those that people and other programs have written.
//!
//! A file that [`save`] has written reads back exactly (`own`). For any other file, the encoding, the separator, the
//! header and the decimal mark are inferred from its contents (`foreign`), unless a [`Dialect`] gives them. Where a
//! guess could silently give wrong numbers, loading fails instead.

mod foreign;
mod header;
mod loaded;
mod number;
mod own;
mod records;

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::rc::Rc;

use anyhow::{Context, Result, ensure};

use super::atomic;
use super::table::{Cell, Origin, Table};
use crate::runtime::ranks::Communicator;
use loaded::ParsedTable;

pub use foreign::Dialect;
pub use loaded::LoadedTable;

/// The size of the largest file from another program that is read. Parsing it takes up to about 30 times its size in
/// memory.
const MAX_FOREIGN_BYTES: u64 = 128 << 20;

/// The size of the largest file that is read if [`save`] has written it.
const MAX_OWN_BYTES: u64 = 2 << 30;

/// The number of bytes at the start of a large file that must look as if [`save`] had written them.
const PREVIEW_BYTES: u64 = 1 << 16;

const TOO_LARGE: &str = "it is larger than the limit: 128 MiB, or 2 GiB in the form that `save` writes";

/// Writes a table as CSV, with as many digits as it takes to read each number back exactly.
pub fn save(table: &Table, path: &Path) -> Result<()> {
    atomic::write(path, &own::to_csv(table)?)
}

/// Reads a table from a text file. The first rank reads the bytes, and all ranks parse them.
pub fn load(path: &Path, dialect: &Dialect, communicator: &Communicator) -> Result<LoadedTable> {
    let loaded = communicator.run_on_first(|| read_bytes(path)).and_then(|bytes| parse(&bytes, dialect, path));
    loaded.with_context(|| format!("cannot read the table {}", path.display()))
}

/// Reads a whole file, unless it is too large to be parsed.
fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let file = File::open(path)?;
    let size = file.metadata()?.len();
    let mut bytes = Vec::new();

    if size <= MAX_FOREIGN_BYTES {
        // A pipe or a device does not tell its size, so the limit is checked while reading too.
        (&file).take(MAX_FOREIGN_BYTES + 1).read_to_end(&mut bytes)?;
        ensure!(bytes.len() as u64 <= MAX_FOREIGN_BYTES, TOO_LARGE);
        return Ok(bytes);
    }

    (&file).take(PREVIEW_BYTES).read_to_end(&mut bytes)?;
    let end_of_last_line = bytes.iter().rposition(|&byte| byte == b'\n');
    let starts_as_own = end_of_last_line.is_some_and(|end| own::from_csv(&bytes[..=end]).is_some());
    ensure!(size <= MAX_OWN_BYTES && starts_as_own, TOO_LARGE);
    (&file).take(MAX_OWN_BYTES).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Parses the contents of the file at `path`.
fn parse(bytes: &[u8], dialect: &Dialect, path: &Path) -> Result<LoadedTable> {
    let own = if *dialect == Dialect::default() { own::from_csv(bytes) } else { None };
    let doubtful_line = own.as_ref().and_then(line_of_possible_units);
    let ParsedTable { mut table, row_lines, skipped_lines } = match own {
        Some(parsed) => parsed,
        None => {
            ensure!(bytes.len() as u64 <= MAX_FOREIGN_BYTES, "it is larger than the limit of 128 MiB");
            foreign::parse(&records::decode(bytes)?, dialect)?
        }
    };

    let origin = Origin { file: path.display().to_string(), columns: table.names().to_vec(), lines: row_lines };
    table.origin = Some(Rc::new(origin));
    Ok(LoadedTable { table, skipped_lines, doubtful_line })
}

/// Returns the line of the first row, if that row holds only text while the last row holds none.
fn line_of_possible_units(parsed: &ParsedTable) -> Option<usize> {
    let [first, .., last] = parsed.table.rows() else { return None };
    let is_doubtful = first.iter().all(Cell::is_text) && !last.iter().any(Cell::is_text);
    is_doubtful.then_some(parsed.row_lines[0])
}
