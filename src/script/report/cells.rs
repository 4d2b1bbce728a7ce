//! Where in its file a cell that is no number came from. Its value carries a negative tag for that.

use std::cell::RefCell;
use std::rc::Rc;

use rhai::Dynamic;

use crate::output::Origin;

// Each table with the number of its first cell.
thread_local!(static ORIGINS: RefCell<Vec<(usize, Rc<Origin>)>> = const { RefCell::new(Vec::new()) });

pub fn tag_cell(value: &mut Dynamic, origin: &Rc<Origin>, row: usize, column: usize) {
    if value.is_int() || value.is_float() || row >= origin.lines.len() {
        return;
    }
    let first = ORIGINS.with_borrow_mut(|origins| {
        let known = origins.iter().rfind(|(_, other)| Rc::ptr_eq(other, origin)).map(|(first, _)| *first);
        known.unwrap_or_else(|| {
            let first = origins.last().map_or(1, |(first, last)| first + last.lines.len() * last.columns.len());
            origins.push((first, origin.clone()));
            first
        })
    });
    value.set_tag(i32::try_from(first + row * origin.columns.len() + column).map_or(0, |number| -number));
}

/// Says that a value is no number, if it is such a cell.
pub fn misused_cell(value: &Dynamic) -> Option<String> {
    let number = usize::try_from(value.tag().checked_neg()?).ok().filter(|&number| number > 0)?;
    let (first, origin) =
        ORIGINS.with_borrow(|origins| origins.iter().rfind(|(first, _)| *first <= number).cloned())?;
    let (row, column) = ((number - first).checked_div(origin.columns.len())?, (number - first) % origin.columns.len());
    let (line, found) = (
        origin.lines.get(row)?,
        if value.is_unit() { "is empty".to_owned() } else { format!("is the text \"{value}\"") },
    );
    Some(format!(
        "a number is needed, but row {} (line {line}) of the column `{}` in {} {found}\n\
         help: mend the file, or leave the line out: `load_table(path, #{{ skip: [{line}] }})`",
        row + 1,
        origin.columns[column],
        origin.file
    ))
}
