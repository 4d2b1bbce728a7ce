//! Builds the modules of `stdlib/` into the binary, so that `import "std/.."` needs no files.

/// Pairs the import path of each named module with the text of its file.
macro_rules! embedded {
    ($($name:literal),*) => {
        &[$((concat!("std/", $name), include_str!(concat!("../../../stdlib/", $name, ".rhai")))),*]
    };
}

/// The import path and the text of each module of the standard library.
pub const STANDARD_MODULES: &[(&str, &str)] =
    embedded!("diagnostics", "experiment", "figures", "gas", "kinetic", "plasma", "profiles", "refinement");
