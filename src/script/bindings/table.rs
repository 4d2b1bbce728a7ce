//! Binds the tables: making one, and reading and writing its rows and columns.

use anyhow::{Result, bail};
use rhai::Dynamic;

use crate::output::{Cell, Table};
use crate::script::api::convert::{Output, flexible, mismatch, plain};
use crate::script::api::{Api, Call};
use crate::script::report::{suggest, tag_cell};

plain!(Table => "Table");
flexible!(Cell, "number or string", to_cell);

fn to_cell(value: Dynamic, call: &Call) -> Result<Cell> {
    if let Ok(integer) = value.as_int() {
        Ok(Cell::Integer(integer))
    } else if let Ok(number) = value.as_float() {
        Ok(Cell::Number(number))
    } else if value.is_unit() {
        Ok(Cell::Empty)
    } else if value.is_string() || value.is_bool() || value.is_char() {
        Ok(Cell::Text(value.to_string()))
    } else {
        Err(mismatch("number or string", &value, call))
    }
}

impl Output for Cell {
    fn name() -> String {
        "number or string".to_owned()
    }

    fn into_dynamic(self) -> Dynamic {
        match self {
            Self::Empty => Dynamic::UNIT,
            Self::Integer(integer) => integer.into(),
            Self::Number(number) => number.into(),
            Self::Text(text) => text.into(),
        }
    }
}

/// Returns a cell as a script's value. If the table was loaded, the value is tagged with its place in the file.
fn value_of(table: &Table, cell: &Cell, row: usize, column: usize) -> Dynamic {
    let mut value = cell.clone().into_dynamic();
    if let Some(origin) = &table.origin {
        tag_cell(&mut value, origin, row, column);
    }
    value
}

fn column(_: &Call, table: Table, name: String) -> Result<Vec<Dynamic>> {
    let Some(cells) = table.column(&name) else {
        bail!("the table has no column `{name}`{}", suggest::choices(&name, table.names()));
    };
    let column = table.names().iter().position(|other| *other == name).unwrap_or(0);
    Ok(cells.enumerate().map(|(row, cell)| value_of(&table, cell, row, column)).collect())
}

fn rows(_: &Call, table: Table) -> Result<Vec<Vec<Dynamic>>> {
    let mut rows = Vec::with_capacity(table.rows().len());
    for (row, cells) in table.rows().iter().enumerate() {
        let values = cells.iter().enumerate().map(|(column, cell)| value_of(&table, cell, row, column));
        rows.push(values.collect());
    }
    Ok(rows)
}

fn set_column(_: &Call, table: &mut Table, name: String, cells: Vec<Cell>) -> Result<()> {
    table.set_column(&name, cells)
}

fn set_column_names(_: &Call, table: &mut Table, names: Vec<String>) -> Result<()> {
    *table = Table::with_rows(names, table.rows().to_vec())?;
    Ok(())
}

fn set_rows(_: &Call, table: &mut Table, rows: Vec<Vec<Cell>>) -> Result<()> {
    *table = Table::with_rows(table.names().to_vec(), rows)?;
    Ok(())
}

pub fn register(api: &mut Api) {
    api.opaque::<Table>(Table::to_string);
    api.define("table()", |_: &Call| Ok(Table::default()));
    api.define("table(columns)", |_: &Call, names: Vec<String>| Table::new(names));

    api.operator("index$get$(t, name)", column);
    api.operator("index$set$(t, name, values)", set_column);
    api.define("t.push(row)", |_: &Call, table: &mut Table, row: Vec<Cell>| table.push(row));
    api.define("t.columns", |_: &Call, table: Table| Ok(table.names().to_vec()));
    api.define("t.rows", rows);

    // After a method is called on a property, Rhai writes the property back. Without a setter it would use the indexer,
    // and so add a column named "rows".
    api.operator("set$columns(t, names)", set_column_names);
    api.operator("set$rows(t, rows)", set_rows);
}
