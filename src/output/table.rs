//! Holds tables with named columns, and formats them for the console.

use std::collections::HashSet;
use std::fmt;
use std::rc::Rc;

use anyhow::{Result, ensure};

use super::text::rounded;

/// One value in a table. The cells of a column may differ in their kind.
#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    Empty,
    Integer(i64),
    Number(f64),
    Text(String),
}

impl Cell {
    pub(super) fn is_text(&self) -> bool {
        matches!(self, Self::Text(_))
    }

    /// Returns the cell as the console shows it, with a number rounded.
    fn rounded_text(&self) -> String {
        match self {
            Self::Empty => String::new(),
            Self::Integer(value) => value.to_string(),
            Self::Number(value) => rounded(*value),
            Self::Text(text) => text.clone(),
        }
    }
}

/// The place in a file from which a table was read, so that a message about a cell can point there.
#[derive(Debug)]
pub struct Origin {
    pub file: String,
    /// The names of the columns.
    pub columns: Vec<String>,
    /// The line of each row in the file, counted from 1.
    pub lines: Vec<usize>,
}

/// A table whose columns have distinct names, and whose rows each have a cell for every column.
#[derive(Clone, Debug, Default)]
pub struct Table {
    names: Vec<String>,
    rows: Vec<Vec<Cell>>,
    /// The file that the table was read from. Setting a column clears it, since the two then differ.
    pub origin: Option<Rc<Origin>>,
}

impl Table {
    /// Returns a table with these columns and no rows. This fails if a name occurs twice.
    pub fn new(names: Vec<String>) -> Result<Self> {
        let mut seen = HashSet::new();
        for name in &names {
            ensure!(seen.insert(name), "the column name `{name}` occurs twice");
        }
        Ok(Self { names, rows: Vec::new(), origin: None })
    }

    pub fn with_rows(names: Vec<String>, rows: Vec<Vec<Cell>>) -> Result<Self> {
        let mut table = Self::new(names)?;
        for row in rows {
            table.push(row)?;
        }
        Ok(table)
    }

    /// Returns the names of the columns.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    pub fn rows(&self) -> &[Vec<Cell>] {
        &self.rows
    }

    /// Appends a row, which must have a cell for every column.
    pub fn push(&mut self, row: Vec<Cell>) -> Result<()> {
        ensure!(
            row.len() == self.names.len(),
            "the row has {} values, but the table has {} columns",
            row.len(),
            self.names.len()
        );
        self.rows.push(row);
        Ok(())
    }

    /// Returns the cells of the column with this name, if there is one.
    pub fn column(&self, name: &str) -> Option<impl Iterator<Item = &Cell>> {
        let index = self.column_index(name)?;
        Some(self.rows.iter().map(move |row| &row[index]))
    }

    fn column_index(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|other| other == name)
    }

    /// Replaces the column with this name, or appends it. The first column of a table sets the number of rows.
    pub fn set_column(&mut self, name: &str, cells: Vec<Cell>) -> Result<()> {
        if self.names.is_empty() {
            self.rows = vec![Vec::new(); cells.len()];
        }
        ensure!(
            cells.len() == self.rows.len(),
            "the column `{name}` has {} values, but the table has {} rows",
            cells.len(),
            self.rows.len()
        );
        self.origin = None;

        if let Some(index) = self.column_index(name) {
            for (row, cell) in self.rows.iter_mut().zip(cells) {
                row[index] = cell;
            }
        } else {
            self.names.push(name.to_owned());
            for (row, cell) in self.rows.iter_mut().zip(cells) {
                row.push(cell);
            }
        }
        Ok(())
    }

    /// Returns the lines of one column, padded to one width: its name, a rule, and then its cells.
    fn aligned_column(&self, index: usize) -> Vec<String> {
        let name = &self.names[index];
        let texts: Vec<_> = self.rows.iter().map(|row| row[index].rounded_text()).collect();
        let width = texts.iter().chain([name]).map(|text| text.chars().count()).max().unwrap_or(0);

        let has_numbers = self.rows.iter().any(|row| matches!(row[index], Cell::Integer(_) | Cell::Number(_)));
        let padded = |text: &String| if has_numbers { format!("{text:>width$}") } else { format!("{text:<width$}") };

        let mut lines = vec![padded(name), "-".repeat(width)];
        lines.extend(texts.iter().map(padded));
        lines
    }
}

/// Shows the table in aligned columns. A column with numbers is aligned to the right, and any other to the left.
impl fmt::Display for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        const HEADER_LINES: usize = 2;
        let mut lines = vec![String::new(); HEADER_LINES + self.rows.len()];
        for index in 0..self.names.len() {
            for (line, text) in lines.iter_mut().zip(self.aligned_column(index)) {
                *line += &text;
                *line += "  ";
            }
        }
        let trimmed: Vec<_> = lines.iter().map(|line| line.trim_end()).collect();
        formatter.write_str(&trimmed.join("\n"))
    }
}
