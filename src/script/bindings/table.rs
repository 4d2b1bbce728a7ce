//! Tables.

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use rhai::{Dynamic, Map};
use serde::Deserialize;

use crate::output::delimited::{self, Dialect, Loaded};
use crate::output::{Cell, Table};
use crate::runtime::timings::{self, Phase};
use crate::script::api::convert::{Output, flexible, mismatch, plain};
use crate::script::api::options::{self, Count};
use crate::script::api::{Api, Call};
use crate::script::report::{suggest, tag_cell};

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

fn column(_: &Call, table: Table, name: String) -> Result<Vec<Dynamic>> {
    let cells = table
        .column(&name)
        .with_context(|| format!("the table has no column `{name}`{}", suggest::choices(&name, table.names())))?;
    let column = table.names().iter().position(|other| *other == name).unwrap_or(0);
    Ok(cells.enumerate().map(|(row, cell)| value_of(&table, cell, row, column)).collect())
}

fn value_of(table: &Table, cell: &Cell, row: usize, column: usize) -> Dynamic {
    let mut value = cell.clone().into_dynamic();
    table.origin.iter().for_each(|origin| tag_cell(&mut value, origin, row, column));
    value
}

fn rows(_: &Call, table: Table) -> Result<Vec<Vec<Dynamic>>> {
    let values = |(row, cells): (usize, &Vec<Cell>)| {
        cells.iter().enumerate().map(|(column, cell)| value_of(&table, cell, row, column)).collect()
    };
    Ok(table.rows().iter().enumerate().map(values).collect())
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct LoadOptions {
    separator: Option<String>,
    decimal: Option<String>,
    skip: Option<Skip>,
    columns: Option<Vec<String>>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "`skip` must be a number of lines, or an array of line numbers")]
enum Skip {
    Above(Count),
    Lines(Vec<Count>),
}

fn load_table(call: &Call, path: PathBuf, options: Map) -> Result<Table> {
    let LoadOptions { separator, decimal, skip, columns } = options::parse(&options)?;
    let character = |name: &str, text: String| match text.chars().collect::<Vec<_>>()[..] {
        [one] if !"\"\n\r".contains(one) && (name != "decimal" || ".,".contains(one)) => Ok(one),
        _ => bail!(
            "`{name}` must be {}, not {text:?}",
            if name == "decimal" { "\".\" or \",\"" } else { "one character" }
        ),
    };
    let (separator, decimal) =
        (separator.map(|text| character("separator", text)), decimal.map(|text| character("decimal", text)));
    let mut dialect =
        Dialect { separator: separator.transpose()?, decimal: decimal.transpose()?, columns, ..Dialect::default() };
    match skip {
        Some(Skip::Above(count)) => dialect.lines_above = Some(count.0),
        Some(Skip::Lines(lines)) => dialect.skipped_lines = lines.iter().map(|line| line.0).collect(),
        None => {}
    }
    ensure!(!dialect.skipped_lines.contains(&0), "`skip` counts the lines from 1");
    let Loaded { table, skipped_lines, doubtful_line } = delimited::load(&path, &dialect, call.communicator())?;
    if let Some(line) = doubtful_line {
        call.warn_once(&format!("table {}", path.display()), || {
            format!(
                "line {line} of {} is text above numbers. It is kept as a row, since `save` could have written it\n\
                 help: if it holds units, give `#{{ skip: [{line}] }}`; if it is the header, `#{{ skip: {} }}`",
                path.display(),
                line - 1
            )
        });
    }
    if !skipped_lines.is_empty() && call.session.reporter.is_first(&format!("table {}", path.display())) {
        let mut lines: Vec<_> = skipped_lines.iter().take(8).map(usize::to_string).collect();
        lines.extend((skipped_lines.len() > 8).then(|| format!("and {} more", skipped_lines.len() - 8)));
        let noun = if lines.len() == 1 { "line" } else { "lines" };
        call.session.console().note(&format!(
            "note: {}: skipped {noun} {} as titles, units or comments; the columns are {}",
            path.display(),
            lines.join(", "),
            table.names().join(", ")
        ));
    }
    Ok(table)
}

pub fn register(api: &mut Api) {
    api.opaque::<Table>(Table::to_string);
    api.define("table()", |_: &Call| Ok(Table::default()));
    api.define("table(columns)", |_: &Call, names: Vec<String>| Table::new(names));
    api.operator("index$get$(t, name)", column);
    api.operator("index$set$(t, name, values)", |_: &Call, table: &mut Table, name: String, cells: Vec<Cell>| {
        table.set_column(&name, cells)
    });
    api.define("t.push(row)", |_: &Call, table: &mut Table, row: Vec<Cell>| table.push(row));
    api.define("t.columns", |_: &Call, table: Table| Ok(table.names().to_vec()));
    // After a method is called on a property, Rhai writes it back: through the indexer, if it has no setter.
    api.operator("set$columns(t, names)", |_: &Call, table: &mut Table, names: Vec<String>| {
        *table = Table::with_rows(names, table.rows().to_vec())?;
        Ok(())
    });
    api.operator("set$rows(t, rows)", |_: &Call, table: &mut Table, rows: Vec<Vec<Cell>>| {
        *table = Table::with_rows(table.names().to_vec(), rows)?;
        Ok(())
    });
    api.define("t.rows", rows);
    api.define("t.save(path)", |call: &Call, table: Table, path: PathBuf| {
        let _timer = timings::enter(Phase::Output);
        call.communicator().run_on_first(|| delimited::save(&table, &path))
    });
    api.define("load_table(path)", |call: &Call, path: PathBuf| load_table(call, path, Map::new()));
    api.define("load_table(path, options)", load_table);
}
