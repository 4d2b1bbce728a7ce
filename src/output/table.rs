//! Tables with named columns, for the console and for CSV files.

use std::collections::HashSet;
use std::fmt;
use std::rc::Rc;

use anyhow::{Result, ensure};

#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    Empty,
    Integer(i64),
    Number(f64),
    Text(String),
}

/// Where the cells of a table are in its file.
#[derive(Debug)]
pub struct Origin {
    pub file: String,
    pub columns: Vec<String>,
    /// Of each row.
    pub lines: Vec<usize>,
}

#[derive(Clone, Debug, Default)]
pub struct Table {
    names: Vec<String>,
    rows: Vec<Vec<Cell>>,
    /// Until a column is set.
    pub origin: Option<Rc<Origin>>,
}

impl Table {
    pub fn new(names: Vec<String>) -> Result<Self> {
        let mut seen = HashSet::new();
        let repeated = names.iter().find(|&name| !seen.insert(name));
        ensure!(repeated.is_none(), "the column name `{}` occurs twice", repeated.map_or("", |name| name));
        Ok(Self { names, rows: Vec::new(), origin: None })
    }

    pub fn with_rows(names: Vec<String>, rows: Vec<Vec<Cell>>) -> Result<Self> {
        let mut table = Self::new(names)?;
        rows.into_iter().try_for_each(|row| table.push(row))?;
        Ok(table)
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    pub fn rows(&self) -> &[Vec<Cell>] {
        &self.rows
    }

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

    pub fn column(&self, name: &str) -> Option<impl Iterator<Item = &Cell>> {
        let index = self.names.iter().position(|other| other == name)?;
        Some(self.rows.iter().map(move |row| &row[index]))
    }

    /// Replaces a column, or adds one.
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
        let index = self.names.iter().position(|other| other == name).unwrap_or_else(|| {
            self.names.push(name.to_owned());
            self.rows.iter_mut().for_each(|row| row.push(Cell::Empty));
            self.names.len() - 1
        });
        self.rows.iter_mut().zip(cells).for_each(|(row, cell)| row[index] = cell);
        Ok(())
    }
}

/// Five significant digits.
pub fn rounded(value: f64) -> String {
    if value == 0.0 || !value.is_finite() {
        return format!("{}", value + 0.0);
    }
    let scientific = format!("{value:.4e}");
    let (mantissa, exponent) = scientific.split_once('e').unwrap_or((&scientific, "0"));
    match exponent.parse() {
        Ok(-3..=5) => scientific.parse().unwrap_or(value).to_string(),
        _ => format!("{}e{exponent}", mantissa.trim_end_matches('0').trim_end_matches('.')),
    }
}

/// Aligned columns: text to the left, numbers to the right.
impl fmt::Display for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let text = |cell: &Cell| match cell {
            Cell::Empty => String::new(),
            Cell::Integer(value) => value.to_string(),
            Cell::Number(value) => rounded(*value),
            Cell::Text(text) => text.clone(),
        };
        let mut lines = vec![String::new(); self.rows.len() + 2];
        for (index, name) in self.names.iter().enumerate() {
            let mut texts: Vec<_> = [name.clone(), String::new()]
                .into_iter()
                .chain(self.rows.iter().map(|row| text(&row[index])))
                .collect();
            let width = texts.iter().map(|text| text.chars().count()).max().unwrap_or(0);
            texts[1] = "-".repeat(width);
            let is_text = self.rows.iter().all(|row| matches!(row[index], Cell::Text(_) | Cell::Empty));
            for (line, text) in lines.iter_mut().zip(texts) {
                *line += &if is_text { format!("{text:<width$}  ") } else { format!("{text:>width$}  ") };
            }
        }
        formatter.write_str(&lines.iter().map(|line| line.trim_end()).collect::<Vec<_>>().join("\n"))
    }
}
