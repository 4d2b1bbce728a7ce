//! Tables.

use std::path::PathBuf;

use anyhow::{Context, Result};
use rhai::Dynamic;

use crate::output::{Cell, Table};
use crate::runtime::timings::{self, Phase};
use crate::script::api::convert::{Output, flexible, mismatch, plain};
use crate::script::api::{Api, Call};
use crate::script::report::suggest;

plain!(Table => "Table");

flexible!(Cell, "number or string", |value, call| match (value.as_int(), value.as_float()) {
    (Ok(integer), _) => Ok(Cell::Integer(integer)),
    (_, Ok(number)) => Ok(Cell::Number(number)),
    _ if value.is_unit() => Ok(Cell::Empty),
    _ if value.is_string() || value.is_bool() || value.is_char() => Ok(Cell::Text(value.to_string())),
    _ => Err(mismatch("number or string", &value, call)),
});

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

fn column(_: &Call, table: Table, name: String) -> Result<Vec<Cell>> {
    let cells = table
        .column(&name)
        .with_context(|| format!("the table has no column `{name}`{}", suggest::choices(&name, table.names())))?;
    Ok(cells.cloned().collect())
}

pub fn register(api: &mut Api) {
    api.section("Tables");
    api.opaque::<Table>(Table::to_string);
    api.define(
        "table()",
        "An empty table. `t[\"n\"] = values` sets a column, `t[\"n\"]` reads it, and `print(t)` aligns them.",
        |_: &Call| Ok(Table::default()),
    );
    api.define(
        "table(columns)",
        "A table with these column names, and no rows yet.",
        |_: &Call, names: Vec<String>| Table::new(names),
    );
    api.operator("index$get$(t, name)", column);
    api.operator("index$set$(t, name, values)", |_: &Call, table: &mut Table, name: String, cells: Vec<Cell>| {
        table.set_column(&name, cells)
    });
    api.define(
        "t.push(row)",
        "Adds a row, with a value for each column. `()` leaves a cell empty.",
        |_: &Call, table: &mut Table, row: Vec<Cell>| table.push(row),
    );
    api.define("t.columns", "The names of the columns. They can be assigned.", |_: &Call, table: Table| {
        Ok(table.names().to_vec())
    });
    // After a method is called on a property, Rhai writes it back: through the indexer, if it has no setter.
    api.operator("set$columns(t, names)", |_: &Call, table: &mut Table, names: Vec<String>| {
        *table = Table::with_rows(names, table.rows().to_vec())?;
        Ok(())
    });
    api.operator("set$rows(t, rows)", |_: &Call, table: &mut Table, rows: Vec<Vec<Cell>>| {
        *table = Table::with_rows(table.names().to_vec(), rows)?;
        Ok(())
    });
    api.define("t.rows", "The rows, each an array. They can be assigned.", |_: &Call, table: Table| {
        Ok(table.rows().to_vec())
    });
    api.define(
        "t.save(path)",
        "Writes CSV at full precision. Text that a spreadsheet would take for a formula or a number gets an apostrophe before it.",
        |_: &Call, table: Table, path: PathBuf| {
            let _timer = timings::enter(Phase::Output);
            table.save(&path)
        },
    );
    api.define("load_table(path)", "Reads a table that `save` wrote.", |_: &Call, path: PathBuf| Table::load(&path));
}
