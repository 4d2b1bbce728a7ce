//! Describes the result of reading a table: the table itself, and what became of the lines of its file.
//!
//! Lines are counted from 1.

use crate::output::table::Table;

/// A table that has been loaded, with the lines that the user may want to hear about.
pub struct LoadedTable {
    pub table: Table,
    /// The lines that were left out since they hold neither the header nor data. Empty lines are not listed.
    pub skipped_lines: Vec<usize>,
    /// The line of a first row of text above rows of numbers, which may be a row of units. It is kept as data, since
    /// the file is exactly what saving such a table would write.
    pub doubtful_line: Option<usize>,
}

/// A table as one of the two parsers returns it.
pub struct ParsedTable {
    pub table: Table,
    /// The line on which each row starts.
    pub row_lines: Vec<usize>,
    /// The lines that hold something, but neither the header nor data.
    pub skipped_lines: Vec<usize>,
}
