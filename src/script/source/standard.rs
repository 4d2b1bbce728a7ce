//! The standard library, which is built into the binary.

macro_rules! embedded {
    ($($name:literal),*) => {
        &[$((concat!("std/", $name), include_str!(concat!("../../../stdlib/", $name, ".rhai")))),*]
    };
}

/// The name and text of each module.
pub const STANDARD: &[(&str, &str)] =
    embedded!("diagnostics", "experiment", "figures", "gas", "kinetic", "plasma", "profiles", "refinement");
