//! The values that a test has stored in an earlier run, in a JSON file beside it, to compare later runs with.

use std::cell::{Cell, RefCell};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use rhai::{Array, Dynamic, Map};
use serde_json::Value;

use crate::output::atomic;
use crate::runtime::ranks::Communicator;

/// Some editors put this character at the start of a file.
const BYTE_ORDER_MARK: char = '\u{feff}';

/// The snapshots of the test that is running.
#[derive(Default)]
pub struct Snapshots {
    /// Whether this run's values replace the stored ones, instead of being compared with them.
    pub is_updating: Cell<bool>,
    /// The values that this run has produced, by name.
    taken: RefCell<serde_json::Map<String, Value>>,
}

impl Snapshots {
    /// Records a value, and returns the stored one to compare it with. Returns `None` when updating.
    pub fn exchange(
        &self,
        test: &Path,
        name: &str,
        value: &Dynamic,
        communicator: &Communicator,
    ) -> Result<Option<Dynamic>> {
        let earlier = self.taken.borrow_mut().insert(name.to_owned(), to_json(value)?);
        ensure!(earlier.is_none(), "the test has two snapshots named \"{name}\"");
        if self.is_updating.get() {
            return Ok(None);
        }

        let file = snapshot_file(test);
        match read_snapshots(&file, communicator)?.get(name) {
            Some(stored) => Ok(Some(from_json(stored))),
            None => bail!(
                "the snapshot \"{name}\" is missing from {}\nhelp: `asg-script test --update {}` stores it",
                file.display(),
                test.display()
            ),
        }
    }

    /// Writes the values of a test that has passed to its file, if they are being updated.
    pub fn store(&self, test: &Path, communicator: &Communicator) -> Result<()> {
        let taken = self.taken.borrow();
        if !self.is_updating.get() || taken.is_empty() {
            return Ok(());
        }
        let text = format!("{}\n", serde_json::to_string_pretty(&*taken)?);
        communicator.run_on_first(|| atomic::write(&snapshot_file(test), text.as_bytes()))
    }
}

fn snapshot_file(test: &Path) -> PathBuf {
    test.with_extension("snapshots.json")
}

/// Reads a file of snapshots on the first rank, for all ranks. A file that does not exist holds no snapshots.
fn read_snapshots(file: &Path, communicator: &Communicator) -> Result<Value> {
    let text = communicator.run_on_first(|| match std::fs::read_to_string(file) {
        Ok(text) => Ok(text),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok("null".to_owned()),
        Err(error) => Err(error.into()),
    })?;
    serde_json::from_str(text.trim_start_matches(BYTE_ORDER_MARK))
        .with_context(|| format!("cannot read the snapshots in {}", file.display()))
}

fn to_json(value: &Dynamic) -> Result<Value> {
    let value = value.flatten_clone();
    if let Ok(integer) = value.as_int() {
        Ok(integer.into())
    } else if let Ok(number) = value.as_float() {
        ensure!(number.is_finite(), "a snapshot cannot hold {number}");
        Ok(number.into())
    } else if let Ok(flag) = value.as_bool() {
        Ok(flag.into())
    } else if value.is_unit() {
        Ok(Value::Null)
    } else if value.is_string() {
        Ok(value.to_string().into())
    } else if value.is_array() {
        let entries = value.cast::<Array>().iter().map(to_json).collect::<Result<_>>()?;
        Ok(Value::Array(entries))
    } else if value.is_map() {
        let mut entries = serde_json::Map::new();
        for (key, entry) in value.cast::<Map>() {
            entries.insert(key.to_string(), to_json(&entry)?);
        }
        Ok(Value::Object(entries))
    } else {
        bail!(
            "a snapshot holds numbers, strings, arrays and maps only\n\
             help: of a field, store `f.norm()`, `f.totals()` or samples"
        )
    }
}

fn from_json(value: &Value) -> Dynamic {
    match value {
        Value::Null => Dynamic::UNIT,
        Value::Bool(flag) => (*flag).into(),
        Value::Number(number) => match number.as_i64() {
            Some(integer) => integer.into(),
            None => number.as_f64().unwrap_or(f64::NAN).into(),
        },
        Value::String(text) => text.into(),
        Value::Array(entries) => Dynamic::from_array(entries.iter().map(from_json).collect()),
        Value::Object(entries) => {
            Dynamic::from_map(entries.iter().map(|(key, entry)| (key.into(), from_json(entry))).collect())
        }
    }
}
