//! Reads a script without running it.
//!
//! A file is decoded into a [`Source`], which is scanned once into [`Tokens`]. Together they make a [`Unit`], and
//! [`first_lint`] checks that for syntax which does not mean what it seems to mean.

mod lint;
mod standard;
mod text;
mod tokens;
mod typography;
mod unit;

pub use lint::first_lint;
pub use standard::STANDARD_MODULES;
pub use text::Source;
pub use tokens::{Identifier, Tokens};
pub use unit::{FunctionHeader, Unit, Units};
