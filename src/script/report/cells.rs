//! Remembers where in a file a cell came from, so that using its text as a number is blamed on the right line.
//!
//! The cells of all loaded tables are numbered in one sequence from 1, row by row. A value that is not a number carries
//! the negated number of its cell as its Rhai tag, which follows it wherever the script copies it. Positive tags have
//! another use: they mark caught errors.

use std::cell::RefCell;
use std::rc::Rc;

use rhai::Dynamic;

use crate::output::Origin;

/// A loaded table whose cells have been given numbers.
#[derive(Clone)]
struct NumberedTable {
    /// The number of the cell in the first row and column.
    first_cell: usize,
    origin: Rc<Origin>,
}

impl NumberedTable {
    /// Returns the number after that of the last cell.
    fn end(&self) -> usize {
        self.first_cell + self.origin.lines.len() * self.origin.columns.len()
    }
}

thread_local! {
    /// The tables that have given out a tag, in the order of their numbers.
    static TABLES: RefCell<Vec<NumberedTable>> = const { RefCell::new(Vec::new()) };
}

/// Returns the number of a table's first cell. A table that is new gets the next free numbers.
fn first_cell_of(origin: &Rc<Origin>) -> usize {
    TABLES.with_borrow_mut(|tables| {
        if let Some(known) = tables.iter().rfind(|table| Rc::ptr_eq(&table.origin, origin)) {
            return known.first_cell;
        }
        let first_cell = tables.last().map_or(1, NumberedTable::end);
        tables.push(NumberedTable { first_cell, origin: origin.clone() });
        first_cell
    })
}

/// Tags the value of a cell with its place in the file, unless it is a number or its row was added after loading.
pub fn tag_cell(value: &mut Dynamic, origin: &Rc<Origin>, row: usize, column: usize) {
    if value.is_int() || value.is_float() || row >= origin.lines.len() {
        return;
    }
    let cell = first_cell_of(origin) + row * origin.columns.len() + column;
    // A cell whose number does not fit into a tag goes without one.
    value.set_tag(i32::try_from(cell).map_or(0, |cell| -cell));
}

/// Returns the message for a value that was used as a number, if [`tag_cell`] has tagged it.
pub fn misused_cell(value: &Dynamic) -> Option<String> {
    if value.tag() >= 0 {
        return None;
    }
    let cell = usize::try_from(value.tag().checked_neg()?).ok()?;
    let NumberedTable { first_cell, origin } =
        TABLES.with_borrow(|tables| tables.iter().rfind(|table| table.first_cell <= cell).cloned())?;

    // A script can set any tag itself, so the cell may lie outside the table.
    let offset = cell - first_cell;
    let row = offset.checked_div(origin.columns.len())?;
    let column = offset % origin.columns.len();
    let line = origin.lines.get(row)?;

    let found = if value.is_unit() { "is empty".to_owned() } else { format!("is the text \"{value}\"") };
    Some(format!(
        "a number is needed, but row {} (line {line}) of the column `{}` in {} {found}\n\
         help: mend the file, or leave the line out: `load_table(path, #{{ skip: [{line}] }})`",
        row + 1,
        origin.columns[column],
        origin.file
    ))
}
