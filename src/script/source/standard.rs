//! Builds the modules of `stdlib/` into the binary, so that `import "std/.."` needs no files.

/// Pairs the import path of each named module with the text of its file.
macro_rules! embedded {
    ($($name:literal),*) => {
        &[$(StandardModule {
            path: concat!("std/", $name),
            text: include_str!(concat!("../../../stdlib/", $name, ".rhai")),
        }),*]
    };
}

/// A module of the standard library.
pub struct StandardModule {
    /// The path by which a script imports the module, such as `std/gas`.
    pub path: &'static str,
    pub text: &'static str,
}

/// All modules of the standard library.
pub const STANDARD_MODULES: &[StandardModule] =
    embedded!("diagnostics", "experiment", "figures", "gas", "kinetic", "plasma", "profiles", "refinement");
