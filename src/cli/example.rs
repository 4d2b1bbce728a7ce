//! The experiments that are built into the binary.

use anyhow::{Context, Result};

use crate::script::suggest;

macro_rules! embedded {
    ($($name:literal),*) => {
        &[$(($name, include_str!(concat!("../../scripts/", $name, ".rhai")))),*]
    };
}

const EXAMPLES: &[(&str, &str)] = embedded!(
    "shock_tube_1d",
    "sod",
    "relaxation",
    "shear",
    "expansion",
    "expansion_errors",
    "compare_weights",
    "couette",
    "heat_transfer",
    "channel",
    "shock",
    "cavity",
    "vacuum",
    "obstacle",
    "slit",
    "landau",
    "two_stream"
);

/// One script, or the list of all.
pub fn text(name: Option<&str>) -> Result<String> {
    let Some(name) = name.map(|name| name.trim_end_matches(".rhai")) else {
        let line = |(name, text): &(&str, &str)| {
            format!("{name:<18}{}\n", text.lines().next().unwrap_or("").trim_start_matches("// "))
        };
        return Ok(EXAMPLES.iter().map(line).collect());
    };
    let names: Vec<_> = EXAMPLES.iter().map(|(name, _)| name).collect();
    let found = EXAMPLES.iter().find(|(other, _)| *other == name);
    found
        .map(|(_, text)| (*text).to_owned())
        .with_context(|| format!("there is no example `{name}`{}", suggest::choices(name, &names)))
}
