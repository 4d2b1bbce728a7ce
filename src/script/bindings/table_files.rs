//! Binds saving and loading tables as delimited text, and tells the user what was guessed in loading one.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use rhai::Map;
use serde::Deserialize;

use crate::output::Table;
use crate::output::delimited::{self, Dialect, LoadedTable};
use crate::runtime::timings::{self, Phase};
use crate::script::api::options::{self, Count};
use crate::script::api::{Api, Call};

/// The most numbers of skipped lines that a note lists.
const MAX_LISTED_LINES: usize = 8;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct LoadOptions {
    separator: Option<String>,
    decimal: Option<String>,
    skip: Option<SkipOption>,
    columns: Option<Vec<String>>,
}

/// The option `skip`, which says which lines are no part of the table.
#[derive(Deserialize)]
#[serde(untagged, expecting = "`skip` must be a number of lines, or an array of line numbers")]
enum SkipOption {
    /// This many lines stand above the table.
    Above(Count),
    /// The lines with these numbers are left out.
    Lines(Vec<Count>),
}

fn read_separator(text: &str) -> Result<char> {
    match text.parse() {
        Ok('"' | '\n' | '\r') | Err(_) => bail!("`separator` must be one character, not {text:?}"),
        Ok(separator) => Ok(separator),
    }
}

fn read_decimal_mark(text: &str) -> Result<char> {
    match text {
        "." => Ok('.'),
        "," => Ok(','),
        _ => bail!("`decimal` must be \".\" or \",\", not {text:?}"),
    }
}

/// Returns what the options of `load_table` say about the file. The rest is guessed from its text.
fn read_dialect(options: &Map) -> Result<Dialect> {
    let LoadOptions { separator, decimal, skip, columns } = options::parse(options)?;
    let mut dialect = Dialect { columns, ..Dialect::default() };
    if let Some(text) = separator {
        dialect.separator = Some(read_separator(&text)?);
    }
    if let Some(text) = decimal {
        dialect.decimal_mark = Some(read_decimal_mark(&text)?);
    }

    match skip {
        Some(SkipOption::Above(Count(count))) => dialect.lines_above = Some(count),
        Some(SkipOption::Lines(lines)) => dialect.skipped_lines = lines.into_iter().map(|Count(line)| line).collect(),
        None => {}
    }
    ensure!(!dialect.skipped_lines.contains(&0), "`skip` counts the lines from 1");
    Ok(dialect)
}

fn load_table(call: &Call, path: PathBuf, options: Map) -> Result<Table> {
    let dialect = read_dialect(&options)?;
    let LoadedTable { table, skipped_lines, doubtful_line } = delimited::load(&path, &dialect, call.communicator())?;

    // The two messages share a topic, so each file gives at most one of them, once.
    let topic = format!("table {}", path.display());
    if let Some(line) = doubtful_line {
        call.warn_once(&topic, || describe_doubtful_line(&path, line));
    }
    if !skipped_lines.is_empty() && call.session.reporter.claim_topic(&topic) {
        call.session.console().note(&describe_skipped_lines(&path, &skipped_lines, &table));
    }
    Ok(table)
}

fn describe_doubtful_line(path: &Path, line: usize) -> String {
    format!(
        "line {line} of {} is text above numbers. It is kept as a row, since `save` could have written it\n\
         help: if it holds units, give `#{{ skip: [{line}] }}`; if it is the header, `#{{ skip: {} }}`",
        path.display(),
        line - 1
    )
}

fn describe_skipped_lines(path: &Path, lines: &[usize], table: &Table) -> String {
    let mut listed: Vec<_> = lines.iter().take(MAX_LISTED_LINES).map(usize::to_string).collect();
    if lines.len() > MAX_LISTED_LINES {
        listed.push(format!("and {} more", lines.len() - MAX_LISTED_LINES));
    }
    let noun = if lines.len() == 1 { "line" } else { "lines" };
    format!(
        "note: {}: skipped {noun} {} as titles, units or comments; the columns are {}",
        path.display(),
        listed.join(", "),
        table.names().join(", ")
    )
}

fn save_table(call: &Call, table: Table, path: PathBuf) -> Result<()> {
    let _timer = timings::enter(Phase::Output);
    call.communicator().run_on_first(|| delimited::save(&table, &path))
}

pub fn register(api: &mut Api) {
    api.define("t.save(path)", save_table);
    api.define("load_table(path)", |call: &Call, path: PathBuf| load_table(call, path, Map::new()));
    api.define("load_table(path, options)", load_table);
}
