//! Values that a test stored earlier, in a JSON file beside it.

use std::cell::{Cell, RefCell};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use rhai::{Array, Dynamic, Map};
use serde_json::Value;

use crate::output::atomic;
use crate::runtime::ranks::Communicator;

#[derive(Default)]
pub struct Snapshots {
    pub is_updating: Cell<bool>,
    taken: RefCell<serde_json::Map<String, Value>>,
}

fn file_of(test: &Path) -> PathBuf {
    test.with_extension("snapshots.json")
}

impl Snapshots {
    /// Notes a value, and returns the stored one to compare it with, unless it is to replace that.
    pub fn exchange(
        &self,
        test: &Path,
        name: &str,
        value: &Dynamic,
        communicator: &Communicator,
    ) -> Result<Option<Dynamic>> {
        ensure!(
            self.taken.borrow_mut().insert(name.to_owned(), to_json(value)?).is_none(),
            "the test has two snapshots named \"{name}\""
        );
        if self.is_updating.get() {
            return Ok(None);
        }
        let (file, help) = (file_of(test), format!("\nhelp: `asg-script test --update {}` stores it", test.display()));
        let text = communicator.run_on_first(|| match std::fs::read_to_string(&file) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok("null".to_owned()),
            text => Ok(text?),
        })?;
        let stored: Value = serde_json::from_str(text.trim_start_matches('\u{feff}'))
            .with_context(|| format!("cannot read the snapshots in {}", file.display()))?;
        stored
            .get(name)
            .map(|value| Some(from_json(value)))
            .with_context(|| format!("the snapshot \"{name}\" is missing from {}{help}", file.display()))
    }

    /// Writes the values of a test that has passed, when updating.
    pub fn store(&self, test: &Path, communicator: &Communicator) -> Result<()> {
        let taken = self.taken.borrow();
        if !self.is_updating.get() || taken.is_empty() {
            return Ok(());
        }
        let text = format!("{}\n", serde_json::to_string_pretty(&*taken)?);
        communicator.run_on_first(|| atomic::write(&file_of(test), text.as_bytes()))
    }
}

fn to_json(value: &Dynamic) -> Result<Value> {
    let value = value.flatten_clone();
    Ok(match (value.as_int(), value.as_float(), value.as_bool()) {
        (Ok(integer), ..) => integer.into(),
        (_, Ok(number), _) if number.is_finite() => number.into(),
        (_, Ok(number), _) => bail!("a snapshot cannot hold {number}"),
        (.., Ok(flag)) => flag.into(),
        _ if value.is_unit() => Value::Null,
        _ if value.is_string() => value.to_string().into(),
        _ if value.is_array() => Value::Array(value.cast::<Array>().iter().map(to_json).collect::<Result<_>>()?),
        _ if value.is_map() => Value::Object(
            value
                .cast::<Map>()
                .iter()
                .map(|(key, entry)| Ok((key.to_string(), to_json(entry)?)))
                .collect::<Result<_>>()?,
        ),
        _ => bail!(
            "a snapshot holds numbers, strings, arrays and maps only\nhelp: of a field, store `f.norm()`, `f.totals()` or samples"
        ),
    })
}

fn from_json(value: &Value) -> Dynamic {
    match value {
        Value::Null => Dynamic::UNIT,
        Value::Bool(flag) => (*flag).into(),
        Value::Number(number) => {
            number.as_i64().map_or_else(|| number.as_f64().unwrap_or(f64::NAN).into(), Dynamic::from)
        }
        Value::String(text) => text.into(),
        Value::Array(entries) => Dynamic::from_array(entries.iter().map(from_json).collect()),
        Value::Object(entries) => {
            Dynamic::from_map(entries.iter().map(|(key, entry)| (key.into(), from_json(entry))).collect())
        }
    }
}
