//! Implements `asg-script example`, which lists and prints the scripts that are built into the binary.

use anyhow::{Result, bail};

use crate::script::suggest;

/// A script from the folder `scripts/`.
struct Example {
    /// The name of the file, without `.rhai`.
    name: &'static str,
    text: &'static str,
}

/// Builds the scripts with these names into the binary.
macro_rules! embedded {
    ($($name:literal),*) => {
        &[$(Example { name: $name, text: include_str!(concat!("../../scripts/", $name, ".rhai")) }),*]
    };
}

const EXAMPLES: &[Example] = embedded!(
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
    "knudsen_force",
    "landau",
    "two_stream"
);

/// Returns a line for each example, with its name and the comment on its first line.
pub fn list() -> String {
    let mut lines = String::new();
    for Example { name, text } in EXAMPLES {
        let summary = text.lines().next().unwrap_or("").trim_start_matches("// ");
        lines += &format!("{name:<18}{summary}\n");
    }
    lines
}

/// Returns the text of one example. The name may end in `.rhai`.
pub fn script(name: &str) -> Result<&'static str> {
    let name = name.trim_end_matches(".rhai");
    if let Some(example) = EXAMPLES.iter().find(|example| example.name == name) {
        return Ok(example.text);
    }
    let names: Vec<_> = EXAMPLES.iter().map(|example| example.name).collect();
    bail!("there is no example `{name}`{}", suggest::choices(name, &names))
}
